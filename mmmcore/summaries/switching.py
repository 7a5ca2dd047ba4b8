"""The chances of starting, staying and switching, with the counts behind them."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.models.partition import ALMOST_NOBODY, Partition
from mmmcore.models.shrinkage import FIRM, shrunk
from mmmcore.summaries.states import is_death, is_untreated, treatment_codes

_ENOUGH_TO_COMPARE = 10  # visits to a treatment, in each of two clusters
_LEAST_CHANCE = 1e-300  # of any switch, so that a treatment nobody leaves is not divided by zero
_LEAST_VARIANCE = 1e-12  # likewise, for a move that is certain or impossible in both clusters


def transitions(
    fit: Partition, *, switches_only: bool = False, bootstrap: Bootstrap | None = None
) -> pd.DataFrame:
    """Each cluster's chances of its first treatment, and of going from one step to the next.

    Args:
        fit: a fit, or any other partition.
        switches_only: leave out staying, stopping, restarting and dying, and give each
            destination's chance given a switch straight from one treatment to another.
        bootstrap: that fit's bootstrap, for intervals. There are none with `switches_only`.

    Returns:
        A row for each `cluster`, `from` and `to`, with `from` missing for the first treatment.
        `probability` is missing where the cluster has no data. The move was seen `count` times
        `of` so many, weighted by membership. `interval` says what `ci_low` and `ci_high` are.
        Where steps are periods, `per` says in how long, such as "3 months".

    Example:
        >>> mmmcore.transitions(fit, switches_only=True).query("cluster == 1 and count >= 5")
    """
    states = np.array(fit.cohort.states, object)
    counts = fit.expected_counts.copy()
    chances = fit.transition_chances.copy()
    if switches_only:
        kept = _starts_and_switches(fit.cohort)
        counts *= kept
        chances *= kept
        chances /= chances.sum(axis=2, keepdims=True).clip(_LEAST_CHANCE)
    totals = np.broadcast_to(counts.sum(axis=2, keepdims=True), counts.shape)
    cluster, origin, destination = np.indices(counts.shape).reshape(3, -1)
    columns = {
        "cluster": cluster + 1,
        "from": pd.array([*states, None], dtype="str")[origin],
        "to": states[destination],
        "probability": np.where(totals >= ALMOST_NOBODY, chances, np.nan).ravel(),
        "count": counts.ravel(),
        "of": totals.ravel(),
        "ci_low": np.nan,
        "ci_high": np.nan,
        "interval": "none",
    }
    if switches_only:
        return pd.DataFrame(columns)[kept[origin, destination]].reset_index(drop=True)
    if bootstrap is not None:
        columns["ci_low"] = bootstrap.chain_low.ravel()
        columns["ci_high"] = bootstrap.chain_high.ravel()
        columns["interval"] = bootstrap.kind
    if fit.cohort.period is not None:
        columns["per"] = np.where(origin < len(states), str(fit.cohort.period), "")
    return pd.DataFrame(columns)


def _starts_and_switches(cohort: Cohort) -> Flags:
    """`(states + 1, states)`: the moves between different treatments, and last the starts."""
    is_treatment = treatment_codes(cohort)[:-1]
    switches = np.outer(is_treatment, is_treatment)
    np.fill_diagonal(switches, False)
    return np.vstack([switches, np.ones_like(is_treatment)])


def differences(fit: Partition, first: int, second: int, most: int = 8) -> pd.DataFrame:
    """The starts and moves that best tell two clusters apart.

    They are ranked by the difference between the two chances, in standard errors. A move counts
    only if both clusters have at least ten visits to the treatment that it leaves.

    Args:
        fit: a fit, or any other partition.
        first, second: two different clusters, counted from 1.
        most: how many rows to give.

    Returns:
        `from` and `to`, and then the `probability`, `count` and `of` of `transitions` for each
        cluster, ending in `_first` and `_second`, and its `per` if it has one.

    Example:
        >>> mmmcore.differences(fit, 1, 2, most=3)
    """
    if first == second or not {first, second} <= set(range(1, fit.n_clusters + 1)):
        raise InputError(f"Choose two different clusters from 1 to {fit.n_clusters}.")
    table = transitions(fit)
    one = table[table["cluster"] == first].reset_index(drop=True)
    other = table[table["cluster"] == second].reset_index(drop=True)

    # Shrunk chances, so that 0 of 10 has a standard error.
    steady = shrunk(fit.expected_counts, FIRM)
    one_chance = steady[first - 1].ravel()
    other_chance = steady[second - 1].ravel()
    one_variance = one_chance * (1 - one_chance) / (one["of"] + FIRM)
    other_variance = other_chance * (1 - other_chance) / (other["of"] + FIRM)
    error = np.sqrt(one_variance + other_variance + _LEAST_VARIANCE)
    distance = abs(one_chance - other_chance) / error
    comparable = np.minimum(one["of"], other["of"]) >= _ENOUGH_TO_COMPARE
    ranked = distance[comparable].nlargest(most).index

    measures = ["probability", "count", "of"]
    sides = [one[measures].add_suffix("_first"), other[measures].add_suffix("_second")]
    side_by_side = pd.concat([one[["from", "to"]], *sides, one.filter(["per"])], axis=1)
    return side_by_side.loc[ranked].reset_index(drop=True)


def step_unit(table: pd.DataFrame) -> str:
    """What a move's count is of, in `transitions` or `differences`. A start's is of patients."""
    return "periods" if "per" in table else "steps"


def move_unit(table: pd.DataFrame) -> str:
    """As `step_unit`, for whole clusters of `transitions`, which may be of switches alone."""
    has_staying = (table["from"] == table["to"]).any()
    return step_unit(table) if has_staying else "switches"


def move_in_words(origin: object, destination: str) -> str:
    """A row of `transitions` as a phrase, such as "Switching from A to B"."""
    if not isinstance(origin, str):
        if is_death(destination):
            return "Having died at the start"
        return "Starting untreated" if is_untreated(destination) else f"Starting on {destination}"
    if is_death(origin):
        return "Remaining dead" if is_death(destination) else f"{destination} recorded after death"
    if is_untreated(origin):
        if is_death(destination):
            return "Dying while untreated"
        if is_untreated(destination):
            return "Staying untreated"
        return f"Starting {destination} after time untreated"
    if is_death(destination):
        return f"Dying while on {origin}"
    if is_untreated(destination):
        return f"Stopping {origin}"
    if origin == destination:
        return f"Staying on {origin}"
    return f"Switching from {origin} to {destination}"
