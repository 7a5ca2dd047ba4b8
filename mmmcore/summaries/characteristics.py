"""The table of characteristics by cluster."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.fitting.result import Fit

MAX_LEVELS = 30  # a text column with more is an id or free text, and is not tabulated

_Row = tuple[str, str, str, list[str]]


def history_measures(cohort: Cohort) -> pd.DataFrame:
    """For each patient: steps, switches between known steps, and different treatments."""
    known = cohort.steps >= 0
    owner, steps = cohort.owner[known], cohort.steps[known].astype(np.int64)
    switched = (np.diff(steps) != 0) & (np.diff(owner) == 0)
    pairs = pd.unique(owner * len(cohort.states) + steps)
    columns = {
        "Steps recorded": np.bincount(owner, minlength=cohort.n_patients),
        "Switches": np.bincount(owner[1:][switched], minlength=cohort.n_patients),
        "Different treatments": np.bincount(pairs // len(cohort.states), minlength=cohort.n_patients),
    }
    return pd.DataFrame(columns, index=cohort.ids, dtype=np.float64)


def characteristics(fit: Fit) -> pd.DataFrame:
    """The table of characteristics.csv, by likeliest cluster. Percentages are of patients with a value."""
    groups = [fit.clusters == k + 1 for k in range(fit.n_clusters)] + [np.ones(fit.cohort.n_patients, dtype=bool)]
    rows: list[_Row] = [("Patients", "", "n (%)", [_share(int(group.sum()), len(group)) for group in groups])]
    for frame in (fit.cohort.patients, history_measures(fit.cohort)):
        for name, values in frame.items():
            rows.extend(_describe(str(name), values, [values[group] for group in groups]))
    columns = ["variable", "level", "statistic", *(f"cluster_{k + 1}" for k in range(fit.n_clusters)), "overall"]
    return pd.DataFrame([(*row[:3], *row[3]) for row in rows], columns=columns)


def _describe(name: str, values: pd.Series, parts: list[pd.Series]) -> Iterator[_Row]:
    known = [part.dropna() for part in parts]
    if values.dtype.kind == "f":
        digits = _digits(values)
        yield name, "", "mean (SD)", [_mean(part, digits) for part in known]
        yield name, "", "median [IQR]", [_median(part, digits) for part in known]
    elif values.nunique() <= MAX_LEVELS:
        for level in values.value_counts().sort_index().sort_values(ascending=False, kind="stable").index:
            yield name, str(level), "n (%)", [_share(int((part == level).sum()), len(part)) for part in known]
    else:
        return
    if values.isna().any():
        yield name, "", "missing, n", [str(part.isna().sum()) for part in parts]


def _digits(values: pd.Series) -> int:
    spread = values.std()
    return int(np.clip(1 - np.floor(np.log10(spread)), 1, 8)) if spread > 0 else 1


def _share(count: int, total: int) -> str:
    return f"{count} ({count / total:.1%})" if total else "no data"


def _mean(values: pd.Series, digits: int) -> str:
    spread = f"{values.std():.{digits}f}" if len(values) > 1 else "no SD"
    return f"{values.mean():.{digits}f} ({spread})" if len(values) else "no data"


def _median(values: pd.Series, digits: int) -> str:
    middle, low, high = (f"{values.quantile(q):.{digits}f}" for q in (0.5, 0.25, 0.75))
    return f"{middle} [{low}, {high}]" if len(values) else "no data"
