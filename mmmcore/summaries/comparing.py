"""Groups to set side by side: two subgroups, or the levels of a column."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.criteria_fields import EVER
from mmmcore.cohort.subsets import restricted
from mmmcore.errors import InputError, quoted
from mmmcore.models.own_groups import NOT_RECORDED, OwnGroups
from mmmcore.models.partition import Partition
from mmmcore.summaries.filter_fields import field_named, filter_fields
from mmmcore.summaries.filters import Filters, matching
from mmmcore.summaries.level_order import level_order

OTHER_VALUES = "All other values"
EVERYBODY_ELSE = "Everybody else"
_MOST_LEVELS = 7  # with the patients who have no value, that is two rows of panels
_MOST_UNBANDED = 5  # different values of a number
_MOST_CUTS = 4
_BULK = (0.1, 0.9)  # the quantiles between which bands are cut
_ROUND_WIDTHS = (1, 2, 5, 10)  # times a power of ten


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(OwnGroups):
    """Made by `two_subgroups`. Its `cohort` holds only the patients who are in one or both.

    Attributes:
        n_both: The patients who are in both, and so form a group of their own.
        n_neither: The patients who are left out.
    """

    n_both: int = 0
    n_neither: int = 0


def two_subgroups(
    source: Partition | Cohort,
    first: Filters,
    second: Filters | None = None,
    *,
    names: Sequence[str] = ("First subgroup", "Second subgroup"),
    among: Filters = (),
) -> Subgroups:
    """Two subgroups as a `Partition`, for any summary or figure of clusters.

    Nobody is counted twice: patients who are in both form a third group.

    Args:
        source: A cohort, or a fit or any other partition.
        first: The filters that its patients meet, as for `matching`.
        second: Likewise, or None for everybody else, including those who lack a value.
        names: What the two are called.
        among: Filters that all must meet.

    Returns:
        A `Partition` with `names`, `n_both` and `n_neither`. An empty group is left out.

    Example:
        >>> groups = mmmcore.two_subgroups(cohort, "age<40", "age>=50", names=["Young", "Old"])
        >>> figures.sequence_plot(groups, names=groups.names).show()
    """
    in_view = matching(source, among)
    in_first = in_view & matching(source, first)
    in_second = in_view & (~in_first if second is None else matching(source, second))
    first_name = names[0]
    second_name = EVERYBODY_ELSE if second is None else names[1]
    for name, members in ((first_name, in_first), (second_name, in_second)):
        if not members.any():
            raise InputError(f"No patient is in the subgroup {quoted(name)}. Change a condition.")

    in_both = in_first & in_second
    in_either = in_first | in_second
    if in_both.any():
        first_name = f"Only {first_name}"
        second_name = f"Only {second_name}"
    all_names = [first_name, second_name, "In both"]
    codes = np.select([in_both, in_first], [2, 0], default=1)
    used, labels = np.unique(codes[in_either], return_inverse=True)
    return Subgroups(
        cohort=_only(source, in_either),
        names=tuple(all_names[code] for code in used),
        labels=labels,
        n_both=int(in_both.sum()),
        n_neither=int((in_view & ~in_either).sum()),
    )


def _only(source: Partition | Cohort, stays: Flags) -> Cohort:
    cohort = source if isinstance(source, Cohort) else source.cohort
    return cohort if stays.all() else restricted(cohort, stays, "In neither subgroup")


def level_groups(cohort: Cohort, name: str) -> OwnGroups:
    """The levels of a column as a `Partition`, merged until they are few enough to draw.

    A number with over five values is cut into round bands of one width, open at both ends. A date
    counts as its year. Of over seven levels of text, the rarest become "All other values".

    Args:
        cohort: From `load_cohort`.
        name: A column of the patients, or `first_treatment`, `switches` or `first_date`.

    Returns:
        A `Partition` with `names`: numbers and stages in rising order, and other text from the
        commonest. Patients with no value come last, as "Not recorded".

    Example:
        >>> groups = mmmcore.level_groups(cohort, "age")
        >>> groups.names, mmmcore.characteristics(groups)
    """
    field = field_named(filter_fields(cohort), name)
    if field.fact == EVER:
        raise InputError("A patient may have had several treatments. Compare two subgroups.")
    values = field.values
    if values.dtype.kind == "M":
        values = values.dt.year.astype(np.float64)
    if values.count() == 0:
        raise InputError(f"None of these patients has a value of {quoted(name)}. Choose another.")
    names, codes = _bands(values) if values.dtype.kind == "f" else _levels(values)
    if NOT_RECORDED not in names:
        names.append(NOT_RECORDED)
    codes = np.where(values.isna(), names.index(NOT_RECORDED), codes)
    used, labels = np.unique(codes, return_inverse=True)
    return OwnGroups(
        cohort=cohort, names=tuple(names[code] for code in used), labels=labels, column=field.name
    )


def _levels(values: pd.Series) -> tuple[list[str], Ints]:
    tally = values.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    if len(tally) > _MOST_LEVELS:
        tally = tally.iloc[: _MOST_LEVELS - 1]
    levels = tally.index[level_order(list(tally.index), tally.to_numpy())]
    codes = levels.get_indexer(pd.Index(values))
    return [*map(str, levels), OTHER_VALUES], np.where(codes < 0, len(levels), codes)


def _bands(values: pd.Series) -> tuple[list[str], Ints]:
    known = values.dropna().to_numpy()
    distinct = np.unique(known)
    if len(distinct) <= _MOST_UNBANDED:
        return list(map(_number, distinct)), np.searchsorted(distinct, values)
    is_whole = not (distinct % 1).any()
    cuts = _round_cuts(known, is_whole)
    names = [f"Under {_number(cuts[0])}"]
    for low, high in pairwise(cuts):
        if not is_whole:
            names.append(f"{_number(low)} to under {_number(high)}")
        elif high - low > 1:
            names.append(f"{_number(low)} to {_number(high - 1)}")
        else:
            names.append(_number(low))
    names.append(f"{_number(cuts[-1])} or more")
    return names, np.searchsorted(cuts, values, side="right")


def _round_cuts(known: np.ndarray, is_whole: bool) -> list[float]:
    """The multiples of a round width that lie within the bulk of the values."""
    low, high = np.quantile(known, _BULK, method="inverted_cdf")
    if low == high:
        low = known.min()
        high = known.max()
    narrowest = (high - low) / _MOST_CUTS
    if is_whole:
        narrowest = max(narrowest, 1)
    power = 10.0 ** math.floor(math.log10(narrowest))
    width = next(each * power for each in _ROUND_WIDTHS if each * power >= narrowest)
    multiples = range(math.floor(low / width) + 1, math.floor(high / width) + 1)
    # By way of its text, so that a cut of 0.3 is not 0.30000000000000004.
    return [float(_number(multiple * width)) for multiple in multiples]


def _number(value: float) -> str:
    return f"{value:.15g}"
