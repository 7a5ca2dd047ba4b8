"""How far ahead a cohort lets us look, and one patient's chance of staying on until then."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.periods import DAYS_A_MONTH, Period
from mmmcore.execution.overlap import remembered
from mmmcore.models.design import Histories
from mmmcore.models.fitted import Fitted
from mmmcore.models.registry import likelihood_family
from mmmcore.summaries.clock import steps_in_words
from mmmcore.summaries.states import is_untreated

MONTHS_AHEAD = (6, 12, 24)
STEPS_AHEAD = (2, 4, 8)
FEWEST_STAYS = 10  # that were followed as far as a forecast looks
_NEAR_ENOUGH = 0.04  # so that 26 weeks, or 180 days, are called 6 months


@dataclass(frozen=True)
class Horizon:
    """How far a forecast looks: in steps, and in words such as "1 year" or "4 steps"."""

    steps: int
    words: str


def horizons_of(cohort: Cohort) -> list[Horizon]:
    """The whole steps nearest to 6, 12 and 24 months, each named by its true length.

    They are 2, 4 and 8 steps where steps are no length of time, or histories are too brief.
    """
    period = cohort.period
    if period is None:
        return [Horizon(steps, f"{steps} steps") for steps in STEPS_AHEAD]
    words: dict[int, str] = {}
    for months in MONTHS_AHEAD:
        exact = months * DAYS_A_MONTH / period.mean_days
        steps = max(round(exact), 1)
        if abs(steps / exact - 1) <= _NEAR_ENOUGH:
            words[steps] = steps_in_words(Period(months=1), months)
        else:
            words[steps] = steps_in_words(period, steps)
    nearest = min(words)
    if nearest > max(STEPS_AHEAD) and (cohort.lengths > nearest).sum() < FEWEST_STAYS:
        words = {steps: steps_in_words(period, steps) for steps in STEPS_AHEAD}
    return [Horizon(steps, text) for steps, text in words.items()]


def unbroken_runs(histories: Histories) -> tuple[Ints, Ints]:
    """For each step, how many of its stay's steps come before it, and how many after."""
    steps = histories.steps
    opens = np.append(True, steps[1:] != steps[:-1])
    opens[histories.offsets[:-1]] = True
    first = np.flatnonzero(opens)
    lengths = np.diff(first, append=len(steps))
    before = np.arange(len(steps)) - np.repeat(first, lengths)
    return before, np.repeat(lengths, lengths) - before - 1


def followed_steps(histories: Histories) -> Ints:
    """The places of the observed steps whose patient's next step was observed too."""
    observed = histories.steps >= 0
    followed = observed & np.roll(observed, -1)
    followed[histories.offsets[1:] - 1] = False
    return np.flatnonzero(followed)


@remembered
def reach_of(cohort: Cohort) -> Ints:
    """`(states,)`: the most steps into a stay after which `FEWEST_STAYS` were seen to go on or end.

    A forecast h steps ahead, for someone with d earlier steps in their stay, needs d + h of them.
    """
    histories = Histories.of(cohort)
    before, _ = unbroken_runs(histories)
    followed = followed_steps(histories)
    states = cohort.steps[followed]
    before = before[followed]
    at_risk = [np.bincount(before[states == state]) for state in range(len(cohort.states))]
    return np.array([(stays >= FEWEST_STAYS).sum() for stays in at_risk])


def staying_table(fit: Fitted, patient: Histories, membership: Floats) -> pd.DataFrame:
    """`Placement.staying`, for one living patient whose last step was observed."""
    before, _ = unbroken_runs(patient)
    furthest = reach_of(fit.cohort)[patient.steps[-1]] - before[-1]
    horizons = [each for each in horizons_of(fit.cohort) if each.steps <= furthest]
    ahead = np.array([each.steps for each in horizons], dtype=np.int64)
    chances = likelihood_family(fit.family).staying(fit, patient, ahead, membership[None])
    return pd.DataFrame(
        {"after": [each.words for each in horizons], "steps": ahead, "probability": chances[0]}
    )


def destination_table(
    fit: Fitted, patient: Histories, membership: Floats, within: int
) -> pd.DataFrame:
    """`Placement.destinations`, for a patient who leaves `within` so many steps."""
    current = patient.steps[-1]
    seen = fit.expected_counts.sum(axis=0)[current].round().astype(np.int64)
    seen[current] = 0
    if not seen.any():
        return pd.DataFrame(columns=["treatment", "probability", "seen", "of"])
    chances = likelihood_family(fit.family).destinations(fit, patient, within, membership)
    table = pd.DataFrame(
        {"treatment": fit.cohort.states, "probability": chances, "seen": seen, "of": seen.sum()}
    )
    return table.drop(index=current).sort_values(
        "probability", ascending=False, kind="stable", ignore_index=True
    )


def staying_in_words(treatment: str, after: str, chance: float) -> str:
    """Such as "Of 100 people with this history, 81 are still on Natalizumab 1 year later."."""
    count = round(100 * chance)
    people = {0: "fewer than 1 is", 1: "1 is", 100: "more than 99 are"}.get(count, f"{count} are")
    return f"Of 100 people with this history, {people} still {_on(treatment)} {after} later."


def limits_in_words(cohort: Cohort, treatment: str, staying: pd.DataFrame) -> str:
    """Why a `staying` table is not for 6, 12 and 24 months. Empty if it is."""
    horizons = horizons_of(cohort)
    sentences = []
    if cohort.period is None:
        sentences.append("This cohort's steps are no length of time, so forecasts count steps.")
    if len(staying) < len(horizons):
        sentences.append(
            f"There is no forecast for {horizons[len(staying)].words} ahead or more. Fewer than "
            f"{FEWEST_STAYS} of the cohort's patients were followed {_on(treatment)}, without a "
            "break, for as long as that would take."
        )
    return " ".join(sentences)


def _on(treatment: str) -> str:
    return "untreated" if is_untreated(treatment) else f"on {treatment}"
