"""What a verdict asks of a mixture: does it predict, and does it resemble the data?"""

from dataclasses import replace

import numpy as np

from mmmcore.evidence.checks import Checks
from mmmcore.evidence.findings import CAUTION, FAILED, NOT_CHECKED, PASSED, Answer, named_clusters
from mmmcore.evidence.heldout import HeldOut, counts_to_judge, paired_gain
from mmmcore.models.fitted import Fitted
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.settings import clusters_in_words
from mmmcore.wording import in_words

PREDICTS = "Does it predict new patients?"
BEYOND_MEMORY = "Does it predict better than one population with memory?"

CLEAR = 0.7  # members' mean chance of belonging to their cluster
SURPRISING = 0.01  # a check's p-value


def suggested_count(count: int, held: HeldOut | None, compared: list[int] | None) -> str:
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


def prediction_answer(count: int, held: HeldOut | None) -> Answer:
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


def prediction_of_the_stable(count: int, held: HeldOut) -> Answer:
    """Larger counts whose clusters do not come back are no rivals."""
    if count == 1:
        return CAUTION, "More clusters predict better, so patients differ, but in no stable groups."
    up_to_it = {k: scores for k, scores in held.scores.items() if k <= count}
    return prediction_answer(count, replace(held, scores=up_to_it))


def memory_answer(count: int, held: HeldOut) -> Answer | None:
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


def clarity_answer(fit: Fitted) -> Answer:
    empty = fit.sizes == 0
    if empty.any():
        verb = "is" if empty.sum() == 1 else "are"
        return FAILED, f"{named_clusters(empty).capitalize()} {verb} nobody's likeliest cluster."
    unclear = fit.certainty < CLEAR
    if unclear.any():
        chances = in_words(f"{value:.0%}" for value in fit.certainty[unclear])
        return (
            CAUTION,
            f"Members of {named_clusters(unclear)} belong there with a chance of only {chances}.",
        )
    least = min(np.floor(fit.certainty.min() * 100), 99)
    return (
        PASSED,
        f"Members belong to their cluster with an average chance of {least:.0f}% or more.",
    )


def search_answer(fit: MixtureFit) -> Answer:
    if fit.search_doubt is not None:
        return CAUTION, fit.search_doubt
    if len(fit.searches) == 1:
        return CAUTION, "Only one search was run, so a better fit may exist."
    return PASSED, fit.search_summary


def realism_answer(checks: Checks | None) -> Answer:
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
