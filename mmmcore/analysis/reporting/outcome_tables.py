"""The tables of an analysis's outcomes, each with a first column `outcome`."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from mmmcore.analysis.analysis import Analysis
from mmmcore.outcomes.definitions import outcome_data

_SUMMARY = [
    "outcome",
    "cluster",
    "method",
    "patients",
    "events",
    "hazard_ratio",
    "ci_low",
    "ci_high",
]
# By file name, the attribute of `Outcome` that the file holds.
_DETAILS = {
    "outcome_hazard_ratios": "hazard_ratios",
    "outcome_curves": "curves",
    "outcome_restricted_means": "restricted_means",
    "outcome_proportional_hazards": "proportional_hazards",
    "outcome_rate_ratios": "rate_ratios",
}
OUTCOME_TABLES = ("outcomes", *_DETAILS)


def outcome_tables(analysis: Analysis) -> dict[str, Callable[[], pd.DataFrame]]:
    """By file name, what makes each table. Rate ratios come only with an event that recurs."""
    if not analysis.outcomes:
        return {}
    tables: dict[str, Callable[[], pd.DataFrame]] = {"outcomes": partial(_summary, analysis)}
    for name, attribute in _DETAILS.items():
        tables[name] = partial(_stacked, analysis, attribute)
    if all(outcome_data(analysis.cohort, each).counts is None for each in analysis.outcomes):
        del tables["outcome_rate_ratios"]
    return tables


def _summary(analysis: Analysis) -> pd.DataFrame:
    """The table of outcomes.csv: the adjusted ratios if there are any, and otherwise the crude."""
    ratios = _stacked(analysis, "hazard_ratios")
    asked_for = ratios["adjusted"] == bool(analysis.adjust)
    return ratios.loc[asked_for, _SUMMARY].reset_index(drop=True)


def _stacked(analysis: Analysis, attribute: str) -> pd.DataFrame:
    parts = []
    for result in analysis.outcome_results():
        table = getattr(result, attribute)
        if table is not None:
            parts.append(table.assign(outcome=result.outcome)[["outcome", *table.columns]])
    return pd.concat(parts, ignore_index=True)
