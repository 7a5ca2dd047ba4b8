"""One verdict on a fit, in plain words. docs/methods.md states the rules; no reason gives a count of patients."""

from dataclasses import dataclass

import numpy as np

from mmmcore.evidence.checks import Checks
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.evidence.selection import clusters_in_words
from mmmcore.models.chain.result import Fit

PASSED, CAUTION, FAILED, NOT_CHECKED = "passed", "caution", "failed", "not checked"
STABLE, DISSOLVED, FEWEST_RESAMPLES = 0.75, 0.5, 20
CLEAR, MOSTLY_LENGTH, SURPRISING = 0.7, 0.3, 0.01


@dataclass(frozen=True)
class Finding:
    question: str
    status: str  # passed, caution, failed or not checked
    text: str


@dataclass(frozen=True)
class Verdict:
    """`level` is "well supported", "tentative", "not supported", or "not checked" while evidence is lacking."""

    level: str
    findings: tuple[Finding, ...]

    @property
    def why(self) -> str:
        status = {"not supported": FAILED, "tentative": CAUTION, NOT_CHECKED: NOT_CHECKED}.get(
            self.level
        )
        shown = [each for each in self.findings if each.status == status] or self.findings[:2]
        return " ".join(each.text for each in shown)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those that `why` leaves unsaid."""
        return tuple(
            each.text
            for each in self.findings
            if each.status == CAUTION and each.text not in self.why
        )

    def __str__(self) -> str:
        return f"{self.level.capitalize()}. {self.why}"


def verdict(
    fit: Fit,
    held_out: HeldOut | None = None,
    bootstrap: Bootstrap | None = None,
    checks: Checks | None = None,
) -> Verdict:
    several = fit.n_clusters > 1
    answers = {
        "Does it predict new patients?": _prediction(fit.n_clusters, held_out),
        "Do the clusters come back?": _stability(bootstrap) if several else None,
        "Are patients placed clearly?": _clarity(fit) if several else None,
        "Was the best fit found?": _search(fit) if several else None,
        "Is it more than length of history?": _length(checks) if several else None,
        "Does it reproduce the data?": _realism(checks),
    }
    findings = tuple(Finding(question, *answer) for question, answer in answers.items() if answer)
    statuses = {each.status for each in findings}
    levels = ((FAILED, "not supported"), (NOT_CHECKED, NOT_CHECKED), (CAUTION, "tentative"))
    return Verdict(
        next((level for status, level in levels if status in statuses), "well supported"), findings
    )


def _prediction(count: int, held: HeldOut | None) -> tuple[str, str]:
    if (
        held is None
        or count not in held.scores
        or len(held.scores) < 2
        or max(count - 1, 1) not in held.scores
    ):
        return NOT_CHECKED, "Prediction of held-out patients has not been checked."

    def beside(other: int, words: str) -> str:
        gain, error = held.gain(count, other)
        return (
            f"Patients held back for testing are predicted {words} by {clusters_in_words(count)} than by "
            f"{'one' if other == 1 else other} ({gain:+.1f} in log-likelihood, standard error {error:.1f})."
        )

    fewer, more = [k for k in held.scores if k < count], [k for k in held.scores if k > count]
    if fewer and not held.beats(count, 1, 1):
        return FAILED, beside(1, "no better")
    if fewer and held.beats(held.best(fewer), count, 2):
        return FAILED, beside(held.best(fewer), "worse")
    if more and held.beats(held.best(more), count, 1):
        return FAILED if count == 1 and held.beats(held.best(more), 1, 2) else CAUTION, beside(
            held.best(more), "worse"
        )
    if not fewer:
        return (
            PASSED,
            "No larger number of clusters that was tried predicts held-out patients clearly better.",
        )
    if close := [k for k in fewer if not held.beats(count, k, 2)]:
        return CAUTION, beside(held.best(close), "not clearly better")
    return PASSED, beside(held.best(fewer), "clearly better")


def _stability(bootstrap: Bootstrap | None) -> tuple[str, str]:
    if bootstrap is None or bootstrap.n_resamples < FEWEST_RESAMPLES:
        return (
            NOT_CHECKED,
            f"Stability has not been checked{' on enough resamples' * (bootstrap is not None)}.",
        )
    weakest, least = int(bootstrap.jaccard.argmin()) + 1, bootstrap.jaccard.min()
    if least < STABLE:
        status, words = (
            (FAILED, "does not come back")
            if least < DISSOLVED
            else (CAUTION, "comes back only in part")
        )
        return (
            status,
            f"Cluster {weakest} {words} when patients are resampled (overlap {least:.2f} of 1).",
        )
    if bootstrap.n_failed > 0.1 * bootstrap.n_resamples:
        return (
            CAUTION,
            f"{bootstrap.n_failed} of {bootstrap.n_resamples} resamples could not be refitted.",
        )
    return (
        PASSED,
        f"Every cluster comes back when patients are resampled (overlap at least {least:.2f} of 1).",
    )


def _clarity(fit: Fit) -> tuple[str, str]:
    if fit.sizes.min() == 0:
        return FAILED, f"Cluster {fit.sizes.argmin() + 1} is nobody's likeliest cluster."
    least = fit.certainty.min()
    if least < CLEAR:
        return (
            CAUTION,
            f"Members of cluster {fit.certainty.argmin() + 1} belong to it with a chance of only {least:.0%}.",
        )
    return (
        PASSED,
        f"Members belong to their cluster with an average chance of {min(np.floor(least * 100), 99):.0f}% or more.",
    )


def _search(fit: Fit) -> tuple[str, str]:
    if not fit.converged or fit.n_agreeing < 2:
        alone = fit.converged and len(fit.searches) == 1
        return (
            CAUTION,
            "Only one search was run, so a better fit may exist." if alone else fit.warnings[0],
        )
    return PASSED, f"{fit.n_agreeing} of {len(fit.searches)} independent searches reached this fit."


def _length(checks: Checks | None) -> tuple[str, str]:
    if checks is None:
        return NOT_CHECKED, "The part played by length of history has not been checked."
    share = f"they account for {checks.length_share:.0%} of the variation in length"
    if checks.length_share >= MOSTLY_LENGTH:
        return CAUTION, f"The clusters largely separate short histories from long ones: {share}."
    return PASSED, f"The clusters are not just short and long histories: {share}."


def _realism(checks: Checks | None) -> tuple[str, str]:
    if checks is None:
        return NOT_CHECKED, "The model has not been checked against simulated cohorts."
    faults = {
        "treatment shares drift from what it expects": checks.p_shares,
        "stays on a treatment have other lengths than it expects": checks.p_stays,
        "the step before last matters": checks.p_memory,
    }
    if found := [fault for fault, p in faults.items() if p <= SURPRISING]:
        return (
            CAUTION,
            f"The model misses part of the data, which can create extra clusters: {'; '.join(found)}.",
        )
    return (
        PASSED,
        "Simulated cohorts resemble this one in treatment shares, stays and the step before last.",
    )
