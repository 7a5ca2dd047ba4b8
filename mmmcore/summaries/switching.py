"""The fitted chains as tables, with the counts behind them."""

import numpy as np
import pandas as pd

from mmmcore.errors import InputError
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.models.partition import ALMOST_NOBODY, Partition
from mmmcore.models.shrinkage import FIRM, shrunk

_ENOUGH_TO_COMPARE = 10  # visits to a treatment, in each of two clusters


def transitions(
    fit: Partition, *, switches_only: bool = False, bootstrap: Bootstrap | None = None
) -> pd.DataFrame:
    """By `cluster`, `from` and `to`: the `probability`, and the `count` `of` so many, weighted by membership.

    `from` is missing for the first treatment, and `probability` where the cluster has no data.
    With `switches_only`, staying is left out and the probability is of each destination given a switch.
    """
    counts, chains, states = (
        fit.expected_counts.copy(),
        fit.transition_chances.copy(),
        np.array(fit.cohort.states, object),
    )
    if switches_only:
        for table in (counts, chains):
            table[:, range(len(states)), range(len(states))] = 0.0
        chains /= chains.sum(axis=2, keepdims=True).clip(1e-300)
    totals = np.broadcast_to(counts.sum(axis=2, keepdims=True), counts.shape)
    cluster, row, column = np.indices(counts.shape).reshape(3, -1)
    columns = {
        "cluster": cluster + 1,
        "from": pd.array([*states, None], dtype="str")[row],
        "to": states[column],
        "probability": np.where(totals >= ALMOST_NOBODY, chains, np.nan).ravel(),
        "count": counts.ravel(),
        "of": totals.ravel(),
        "ci_low": np.nan,
        "ci_high": np.nan,
        "interval": "none",
    }
    if bootstrap is not None and not switches_only:
        columns.update(
            ci_low=bootstrap.chain_low.ravel(),
            ci_high=bootstrap.chain_high.ravel(),
            interval=bootstrap.kind,
        )
    return pd.DataFrame(columns)[(row != column) | (not switches_only)].reset_index(drop=True)


def differences(fit: Partition, first: int, second: int, most: int = 8) -> pd.DataFrame:
    """The starts and moves that best tell two clusters apart: the rows of `transitions`, side by side.

    They are ranked by the two chances' difference in standard errors, among rows with data in both.
    """
    if first == second or not {first, second} <= set(range(1, fit.n_clusters + 1)):
        raise InputError(f"Choose two different clusters from 1 to {fit.n_clusters}.")
    table, steady = transitions(fit), shrunk(fit.expected_counts, FIRM).reshape(fit.n_clusters, -1)
    one, other = (table[table["cluster"] == k].reset_index(drop=True) for k in (first, second))
    a, b = steady[first - 1], steady[second - 1]
    error = np.sqrt(a * (1 - a) / (one["of"] + FIRM) + b * (1 - b) / (other["of"] + FIRM) + 1e-12)
    ranked = (
        (abs(a - b) / error)[np.minimum(one["of"], other["of"]) >= _ENOUGH_TO_COMPARE]
        .nlargest(most)
        .index
    )
    sides = [
        side[["probability", "count", "of"]].add_suffix(end)
        for side, end in ((one, "_first"), (other, "_second"))
    ]
    return pd.concat([one[["from", "to"]], *sides], axis=1).loc[ranked].reset_index(drop=True)


def move_in_words(origin: object, destination: str) -> str:
    if not isinstance(origin, str):
        return f"Starting on {destination}"
    return (
        f"Staying on {origin}"
        if origin == destination
        else f"Switching from {origin} to {destination}"
    )
