"""How many patients are still on each treatment a year after starting it, by cluster."""

import pandas as pd

from mmmcore.models.partition import Partition
from mmmcore.summaries.persistence import (
    ENDINGS,
    ENOUGH_AT_RISK,
    Persistence,
    persistence,
    time_in_words,
    times_told,
)

_ESTIMATES = ["still_on", "ci_low", "ci_high"]
_COLUMNS = ["cluster", "treatment", "patients", "after", *_ESTIMATES]


def still_on(fit: Partition, clusters: tuple[int, ...]) -> pd.DataFrame:
    """The curves of `persistence` read at a year, or sooner if none can be read then.

    Args:
        fit: a fit, or any other partition.
        clusters: those wanted, counted from 1.

    Returns:
        A row for each `cluster` and `treatment`: the `patients` who started it, and the share
        `still_on` it `after` a time such as "a year", with its 95% interval, `ci_low` to `ci_high`.
        The share is missing where too few were followed. If none can be given, there are no rows.

    Example:
        >>> still_on(fit, (1, 2)).pivot(index="treatment", columns="cluster", values="still_on")
    """
    curves = {cluster: persistence(fit, cluster=cluster) for cluster in clusters}
    for time in times_told(fit.cohort):
        tables = [
            _read_at(own, time).assign(cluster=cluster)
            for cluster, own in curves.items()
            if not own.groups.empty
        ]
        if any(table["still_on"].notna().any() for table in tables):
            return pd.concat(tables, ignore_index=True)[_COLUMNS]
    return pd.DataFrame(columns=_COLUMNS)


def _read_at(curves: Persistence, time: float) -> pd.DataFrame:
    table = curves.groups.merge(curves.at([time])[["group", "at_risk", *_ESTIMATES]])
    # Few are at risk on a treatment that most leave early, and yet its share is well known.
    # So the test is of Peto's effective number: those at risk had nobody left.
    n_ended = table[list(ENDINGS)].sum(axis=1)
    n_followed = (table["at_risk"] / table["still_on"]).where(table["still_on"] != 0, n_ended)
    is_known = n_followed.round() >= ENOUGH_AT_RISK
    table.loc[~is_known, _ESTIMATES] = float("nan")
    return table.assign(treatment=table["group"], after=time_in_words(time, curves.unit))
