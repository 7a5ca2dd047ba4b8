"""One verdict on a fit, in plain words.

docs/methods.md states the rules. No reason gives a cluster's size, so a report may quote any.
"""

from dataclasses import dataclass

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.sequences import OTHER, TOO_MUCH_OTHER, share_of_other
from mmmcore.evidence.checks import Checks, length_share
from mmmcore.evidence.findings import (
    CAUTION,
    COMES_BACK,
    DISSOLVED,
    FAILED,
    FEWEST_RESAMPLES,
    NOT_CHECKED,
    NOT_LENGTH,
    PASSED,
    STABLE,
    Answer,
    length_answer,
    stability_answer,
)
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.mixture_findings import (
    BEYOND_MEMORY,
    PREDICTS,
    clarity_answer,
    memory_answer,
    prediction_answer,
    prediction_of_the_stable,
    realism_answer,
    search_answer,
    suggested_count,
)
from mmmcore.evidence.one_population import OnePopulation
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.evidence.typology_findings import BEYOND_ONE_POPULATION, DESCRIPTION, typology_answers
from mmmcore.evidence.typology_selection import TypologySelection
from mmmcore.models.fitted import Fitted
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.typology import TypologyFit

__all__ = [
    "CAUTION",
    "COMES_BACK",
    "DISSOLVED",
    "FAILED",
    "FEWEST_RESAMPLES",
    "NOT_CHECKED",
    "PASSED",
    "PREDICTS",
    "STABLE",
    "Finding",
    "Verdict",
    "typology_verdict",
    "verdict",
]

TOLD_APART = "Are the treatments told apart?"

# The worst status of any finding sets the level.
_LEVELS = {FAILED: "not supported", NOT_CHECKED: "not checked", CAUTION: "tentative"}
_ALL_PASSED = "well supported"
# These cautions may be the cause of any other doubt.
_ALWAYS_TOLD = (TOLD_APART, BEYOND_MEMORY, BEYOND_ONE_POPULATION)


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
        suggestion: a sentence on the number of clusters that is suggested.
        caveat: what a typology is not. Nothing for a mixture.

    Example:
        >>> verdict = analysis.with_held_out().with_bootstrap().verdict
        >>> verdict.level, verdict.why
    """

    level: str
    findings: tuple[Finding, ...]
    suggestion: str = ""
    caveat: str = ""

    @property
    def why(self) -> str:
        """The reasons that set the level, and which number of clusters is suggested."""
        decisive = [each for each in self.findings if _LEVELS.get(each.status) == self.level]
        reasons = [each.text for each in decisive or self.findings[:2]]
        reasons += [
            each.text
            for each in self.findings
            if each.question in _ALWAYS_TOLD and each.status == CAUTION
        ]
        return " ".join([self.caveat, *dict.fromkeys(reasons), self.suggestion]).strip()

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
    answers: dict[str, Answer] = {}
    if held_out is not None and stepped_down and fit.n_clusters == recommended:
        answers[PREDICTS] = prediction_of_the_stable(fit.n_clusters, held_out)
    elif isinstance(fit, MixtureFit):
        answers[PREDICTS] = prediction_answer(fit.n_clusters, held_out)
    else:
        answers[PREDICTS] = CAUTION, "These groups describe the cohort, and predict nothing."
    if fit.n_clusters > 1:
        answers[COMES_BACK] = stability_answer(bootstrap)
        answers["Are patients placed clearly?"] = clarity_answer(fit)
        if isinstance(fit, MixtureFit):
            answers["Was the best fit found?"] = search_answer(fit)
        share = length_share(fit) if checks is None else checks.length_share
        answers[NOT_LENGTH] = length_answer(share)
    if isinstance(fit, MixtureFit):
        answers["Does it reproduce the data?"] = realism_answer(checks)
    answers |= _pooling(fit.cohort)
    if held_out is not None and (answer := memory_answer(fit.n_clusters, held_out)):
        answers[BEYOND_MEMORY] = answer

    suggestion = suggested_count(fit.n_clusters, held_out, compared)
    if stepped_down:
        suggestion = (
            f"Held-out patients suggest {suggested} clusters, but those do not all come back on "
            f"resampling. The recommended number is {recommended}."
        )
    return _verdict_of(answers, suggestion)


def typology_verdict(
    fit: TypologyFit,
    bootstrap: Bootstrap | None = None,
    one_population: OnePopulation | None = None,
    selection: TypologySelection | None = None,
) -> Verdict:
    """The verdict on groups of similar histories, on the evidence that is given."""
    answers = typology_answers(fit, bootstrap, one_population) | _pooling(fit.cohort)
    suggestion = "" if selection is None else selection.advice(fit.n_clusters)
    return _verdict_of(answers, suggestion, caveat=DESCRIPTION)


def _pooling(cohort: Cohort) -> dict[str, Answer]:
    """A caution, if the pooled rare treatments hold too many of the steps."""
    hidden = share_of_other(cohort.states, cohort.steps)
    if not cohort.pooled or hidden <= TOO_MUCH_OTHER:
        return {}
    reason = (
        f"'{OTHER}' holds {hidden:.0%} of all steps, and hides the switches within it. "
        "Group the drugs into classes."
    )
    return {TOLD_APART: (CAUTION, reason)}


def _verdict_of(answers: dict[str, Answer], suggestion: str, caveat: str = "") -> Verdict:
    findings = tuple(Finding(question, *answer) for question, answer in answers.items())
    statuses = {each.status for each in findings}
    level = next((_LEVELS[status] for status in _LEVELS if status in statuses), _ALL_PASSED)
    return Verdict(level=level, findings=findings, suggestion=suggestion, caveat=caveat)
