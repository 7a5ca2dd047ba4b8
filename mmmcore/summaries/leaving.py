"""Leaving, pace and destinations, for a fit whose family has tables of them."""

import pandas as pd

from mmmcore.models.fitted import Fitted
from mmmcore.models.registry import family_named

LEAVING_TABLES = ("leaving", "pace", "destinations")
_SLIGHT = 1.25  # a smaller odds ratio between the quickest and slowest tenth is hardly one
_WHOLE_FROM = 3  # a larger ratio is not known to a decimal place
_VAST = 100


def describes_leaving(fit: Fitted) -> bool:
    """Whether the fit's family has all of `LEAVING_TABLES`, and any patient has a second step."""
    tables = family_named(fit.family).tables(fit)
    return all(name in tables for name in LEAVING_TABLES) and bool(fit.cohort.lengths.max() > 1)


def family_table(fit: Fitted, name: str) -> pd.DataFrame:
    """One of the tables that the fit's family adds. docs/reference.md lists their columns."""
    return family_named(fit.family).tables(fit)[name]()


def pace_in_words(pace: pd.DataFrame, n_clusters: int) -> str:
    """A sentence on how much patients differ, from the table "pace"."""
    ratio = pace["odds_ratio"].iloc[-1] / pace["odds_ratio"].iloc[0]
    among = "Among these patients" if n_clusters == 1 else "Within a cluster"
    if ratio < _SLIGHT:
        return f"{among}, the fit finds little difference in how readily they leave a treatment."
    if ratio < _WHOLE_FROM:
        times = f"about {ratio:.1f}"
    elif ratio < _VAST:
        times = f"about {ratio:.0f}"
    else:
        times = f"over {_VAST}"
    return (
        f"{among}, the quickest tenth have {times} times the odds of leaving of the slowest tenth, "
        "after the same time on the same treatment and line."
    )
