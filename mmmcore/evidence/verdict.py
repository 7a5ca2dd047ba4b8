"""One verdict on a fit, in plain words.

docs/methods.md states the rules. No reason gives a cluster's size, so a report may quote any.
"""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Flags
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.sequences import OTHER, TOO_MUCH_OTHER
from mmmcore.evidence.checks import Checks, length_share
from mmmcore.evidence.heldout import HeldOut, counts_to_judge, paired_gain
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.models.fitted import Fitted
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.settings import clusters_in_words
from mmmcore.wording import in_words

PASSED = "passed"
CAUTION = "caution"
FAILED = "failed"
NOT_CHECKED = "not checked"

PREDICTS = "Does it predict new patients?"
COMES_BACK = "Do the clusters come back?"
BEYOND_MEMORY = "Does it predict better than one population with memory?"
TOLD_APART = "Are the treatments told apart?"

STABLE = 0.75  # Jaccard index
DISSOLVED = 0.5
FEWEST_RESAMPLES = 20
MOST_FAILURES = 0.1  # of the resamples
CLEAR = 0.7  # members' mean chance of belonging to their cluster
MOSTLY_LENGTH = 0.3  # of the variation in length
SURPRISING = 0.01  # a check's p-value

# The worst status of any finding sets the level.
_LEVELS = {FAILED: "not supported", NOT_CHECKED: "not checked", CAUTION: "tentative"}
_ALL_PASSED = "well supported"

_Answer = tuple[str, str]  # a status and its reason


@dataclass(frozen=True)
class Finding:
    """One question, its `status` (passed, caution, failed or not checked), and the reason."""

    question: str
    status: str
    text: str


@dataclass(frozen=True)
class Verdict:
    """How far a fit can be trusted. `str` gives the level and its reasons.

    Attributes:
        level: "well supported", "tentative", "not supported", or "not checked".
        findings: each `question` that was asked, with its `status` and `text`.
        suggestion: a sentence on the number of clusters that held-out patients suggest.

    Example:
        >>> verdict = analysis.with_held_out().with_bootstrap().verdict
        >>> verdict.level, verdict.why
    """

    level: str
    findings: tuple[Finding, ...]
    suggestion: str = ""

    @property
    def why(self) -> str:
        """The reasons that set the level, and which number of clusters is suggested."""
        decisive = [each for each in self.findings if _LEVELS.get(each.status) == self.level]
        reasons = [each.text for each in decisive or self.findings[:2]]
        # Pooled treatments or memory may be the cause of any other doubt, so they are always told.
        reasons += [
            each.text
            for each in self.findings
            if each.question in (TOLD_APART, BEYOND_MEMORY) and each.status == CAUTION
        ]
        return " ".join([*dict.fromkeys(reasons), self.suggestion]).strip()

    @property
    def cautions(self) -> tuple[str, ...]:
        """The cautions that `why` leaves unsaid."""
        found = [each.text for each in self.findings if each.status == CAUTION]
        return tuple(text for text in found if text not in self.why)

    def __str__(self) -> str:
        return f"{self.level.capitalize()}. {self.why}"


def verdict(
    fit: Fitted,
    held_out: HeldOut | None = None,
    bootstrap: Bootstrap | None = None,
    checks: Checks | None = None,
    compared: list[int] | None = None,
    recommended: int | None = None,
) -> Verdict:
    """The verdict on the evidence that is given.

    `compared` are the counts from which one is suggested; by default, all that were scored.
    `recommended` is the largest count, up to that one, whose clusters come back.
    """
    suggested = None if held_out is None else held_out.simplest(compared or list(held_out.scores))
    stepped_down = recommended is not None and recommended != suggested
    answers: dict[str, _Answer] = {}
    if held_out is not None and stepped_down and fit.n_clusters == recommended:
        answers[PREDICTS] = _prediction_of_the_stable(fit.n_clusters, held_out)
    elif isinstance(fit, MixtureFit):
        answers[PREDICTS] = _prediction(fit.n_clusters, held_out)
    else:
        answers[PREDICTS] = CAUTION, "These groups describe the cohort, and predict nothing."
    if fit.n_clusters > 1:
        answers[COMES_BACK] = _stability(bootstrap)
        answers["Are patients placed clearly?"] = _clarity(fit)
        if isinstance(fit, MixtureFit):
            answers["Was the best fit found?"] = _search(fit)
        share = length_share(fit) if checks is None else checks.length_share
        answers["Is it more than length of history?"] = _length(share)
    if isinstance(fit, MixtureFit):
        answers["Does it reproduce the data?"] = _realism(checks)

    if (hidden := _other_share(fit.cohort)) > TOO_MUCH_OTHER:
        answers[TOLD_APART] = (
            CAUTION,
            f"'{OTHER}' holds {hidden:.0%} of all steps, and hides the switches within it. "
            "Group the drugs into classes.",
        )

    if held_out is not None and (answer := _beyond_memory(fit.n_clusters, held_out)):
        answers[BEYOND_MEMORY] = answer

    findings = tuple(Finding(question, *answer) for question, answer in answers.items())
    statuses = {each.status for each in findings}
    level = next((_LEVELS[status] for status in _LEVELS if status in statuses), _ALL_PASSED)
    suggestion = _suggestion(fit.n_clusters, held_out, compared)
    if stepped_down:
        suggestion = (
            f"Held-out patients suggest {suggested} clusters, but those do not all come back on "
            f"resampling. The recommended number is {recommended}."
        )
    return Verdict(level, findings, suggestion)


def _other_share(cohort: Cohort) -> float:
    """The share of the steps that are on pooled rare treatments."""
    if not cohort.pooled or OTHER not in cohort.states:
        return 0.0
    return float(np.mean(cohort.steps == cohort.states.index(OTHER)))


def _suggestion(count: int, held: HeldOut | None, compared: list[int] | None) -> str:
    if held is None:
        return ""
    counts = compared or sorted(held.scores)
    if len(counts) < 2:
        return ""
    suggested = held.simplest(counts)
    contiguous = len(counts) > 2 and len(counts) == counts[-1] - counts[0] + 1
    tried = f"{counts[0]} to {counts[-1]}" if contiguous else in_words(counts)
    ending = "" if suggested == count else f", not {count}"
    return f"Of {tried} clusters, the suggested number is {suggested}{ending}."


def _prediction(count: int, held: HeldOut | None) -> _Answer:
    if held is None or not _can_judge(count, held):
        return NOT_CHECKED, "Prediction of held-out patients has not been checked."

    def beside(other: int, words: str) -> str:
        gain, error = held.gain(count, other)
        return (
            f"Patients held back for testing are predicted {words} by {clusters_in_words(count)} "
            f"than by {'one' if other == 1 else other} "
            f"({gain:+.1f} in log-likelihood, standard error {error:.1f})."
        )

    fewer = [k for k in held.scores if k < count]
    more = [k for k in held.scores if k > count]
    if fewer and not held.beats(count, 1, held.errors_allowed):
        return FAILED, beside(1, "no better")
    if fewer and held.beats(held.best(fewer), count, 2):
        return FAILED, beside(held.best(fewer), "worse")
    if more and held.beats(held.best(more), count, held.errors_allowed):
        refuted = count == 1 and held.beats(held.best(more), 1, 2)
        return FAILED if refuted else CAUTION, beside(held.best(more), "worse")
    if not fewer:
        return (
            PASSED,
            "No larger number of clusters that was tried "
            "predicts held-out patients clearly better.",
        )
    if close := [k for k in fewer if not held.beats(count, k, 2)]:
        return CAUTION, beside(held.best(close), "not clearly better")
    return PASSED, beside(held.best(fewer), "clearly better")


def _prediction_of_the_stable(count: int, held: HeldOut) -> _Answer:
    """Larger counts whose clusters do not come back are no rivals."""
    if count == 1:
        return CAUTION, "More clusters predict better, so patients differ, but in no stable groups."
    up_to_it = {k: scores for k, scores in held.scores.items() if k <= count}
    return _prediction(count, replace(held, scores=up_to_it))


def _beyond_memory(count: int, held: HeldOut) -> _Answer | None:
    if count == 1 or count not in held.scores or held.rival_scores is None:
        return None
    gain, error = paired_gain(held.scores[count], held.rival_scores)
    figures = f"({gain:+.1f} in log-likelihood, standard error {error:.1f})"
    if gain > error:
        return PASSED, f"These clusters predict better than one population with memory {figures}."
    return (
        CAUTION,
        f"These clusters predict no better than one population with memory {figures}, "
        "so they may only reflect time on treatment.",
    )


def _can_judge(count: int, held: HeldOut) -> bool:
    if count == 1:
        return len(held.scores) > 1
    return counts_to_judge(count) <= held.scores.keys()


def _stability(bootstrap: Bootstrap | None) -> _Answer:
    if bootstrap is None:
        return NOT_CHECKED, "Stability has not been checked."
    if bootstrap.n_resamples < FEWEST_RESAMPLES:
        return NOT_CHECKED, "Stability has not been checked on enough resamples."
    jaccard = bootstrap.jaccard
    kinds = [
        (jaccard < DISSOLVED, "does not come back", "do not come back"),
        (
            (jaccard >= DISSOLVED) & (jaccard < STABLE),
            "comes back only in part",
            "come back only in part",
        ),
        (jaccard >= STABLE, "comes back", "come back"),
    ]
    if jaccard.min() < STABLE:
        clauses = []
        for which, singular, plural in kinds:
            if which.any():
                values = in_words(f"{value:.2f}" for value in jaccard[which])
                verb = singular if which.sum() == 1 else plural
                clauses.append(f"{_clusters(which)} {verb} (overlap {values} of 1)")
        status = FAILED if jaccard.min() < DISSOLVED else CAUTION
        return status, f"When patients are resampled, {in_words(clauses)}."
    if bootstrap.n_failed > MOST_FAILURES * bootstrap.n_resamples:
        failed = f"{bootstrap.n_failed} of {bootstrap.n_resamples}"
        return CAUTION, f"{failed} resamples could not be refitted."
    return (
        PASSED,
        "Every cluster comes back when patients are resampled "
        f"(overlap at least {jaccard.min():.2f} of 1).",
    )


def _clusters(which: Flags) -> str:
    """As in "cluster 2" and "clusters 1 and 3"."""
    noun = "cluster" if which.sum() == 1 else "clusters"
    return f"{noun} {in_words(np.flatnonzero(which) + 1)}"


def _clarity(fit: Fitted) -> _Answer:
    empty = fit.sizes == 0
    if empty.any():
        verb = "is" if empty.sum() == 1 else "are"
        return FAILED, f"{_clusters(empty).capitalize()} {verb} nobody's likeliest cluster."
    unclear = fit.certainty < CLEAR
    if unclear.any():
        chances = in_words(f"{value:.0%}" for value in fit.certainty[unclear])
        return (
            CAUTION,
            f"Members of {_clusters(unclear)} belong there with a chance of only {chances}.",
        )
    least = min(np.floor(fit.certainty.min() * 100), 99)
    return (
        PASSED,
        f"Members belong to their cluster with an average chance of {least:.0f}% or more.",
    )


def _search(fit: MixtureFit) -> _Answer:
    if fit.search_doubt is not None:
        return CAUTION, fit.search_doubt
    if len(fit.searches) == 1:
        return CAUTION, "Only one search was run, so a better fit may exist."
    return PASSED, fit.search_summary


def _length(share: float) -> _Answer:
    reason = f"they account for {share:.0%} of the variation in length"
    if share >= MOSTLY_LENGTH:
        return CAUTION, f"The clusters largely separate short histories from long ones: {reason}."
    return PASSED, f"The clusters are not just short and long histories: {reason}."


def _realism(checks: Checks | None) -> _Answer:
    if checks is None:
        return NOT_CHECKED, "The model has not been checked against simulated cohorts."
    p_values = {
        "treatment shares drift from what it expects": checks.p_shares,
        "stays on a treatment have other lengths than it expects": checks.p_stays,
        "the step before last matters": checks.p_memory,
    }
    if faults := [fault for fault, p in p_values.items() if p <= SURPRISING]:
        return (
            CAUTION,
            "The model misses part of the data, which can create extra clusters: "
            f"{'; '.join(faults)}.",
        )
    return (
        PASSED,
        "Simulated cohorts resemble this one in treatment shares, stays and the step before last.",
    )
