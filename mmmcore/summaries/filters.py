"""Look at some of the patients. A filter is a criterion as `--keep` takes it, or `cluster=2`."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.criteria_fields import EVER, FIRST_TREATMENT
from mmmcore.cohort.patients.criteria_syntax import Criterion
from mmmcore.cohort.subsets import restricted
from mmmcore.errors import InputError
from mmmcore.models.filtered import Filtered
from mmmcore.models.own_groups import NOT_RECORDED, OwnGroups
from mmmcore.models.partition import Partition
from mmmcore.summaries.filter_fields import FilterField, field_named, filter_fields

Filter = Criterion
Filters = Iterable[Filter | str] | Filter | str

EVERYBODY = "All patients"
# The day that a bare year stands for: after 2015 is after its last day.
DAY_OF_A_YEAR = {">": "12-31", "<=": "12-31", ">=": "01-01", "<": "01-01"}


def filtered(source: Partition | Cohort, filters: Filters) -> Filtered:
    """The patients who meet every filter, for any summary or figure. Nothing is fitted again.

    Args:
        source: A fit or any other partition. A cohort counts as one group of everybody.
        filters: As for `matching`.

    Returns:
        A `Partition` with the same clusters, of which some may be empty. Its `cohort` holds only
        these patients, and `positions` tells where they stand in the whole one.

    Raises:
        InputError: A filter does not suit the patients, or nobody meets them all.

    Example:
        young = mmmcore.filtered(fit, ["sex=Female", "age<40", "first_date>2015"])
        mmmcore.characteristics(young)
    """
    rules = read_filters(source, filters)
    stays = matching(source, rules)
    written = " and ".join(map(str, rules))
    if not stays.any():
        raise InputError(f"No patient meets {written}. Loosen a filter, or leave one out.")
    whole = source if isinstance(source, Partition) else everybody(source)
    cohort = whole.cohort
    if rules:
        cohort = restricted(cohort, stays, f"Does not meet {written}")
    return Filtered(cohort=cohort, whole=whole, positions=np.flatnonzero(stays), filters=rules)


def matching(source: Partition | Cohort, filters: Filters) -> Flags:
    """Whether each patient meets every filter, in the order of `cohort.ids`.

    Args:
        source: A cohort, or a fit or any other partition.
        filters: Each is a field, one of <, <=, >, >=, = and !=, and a value, as for `--keep`. The
            fields are the patients' columns, `first_treatment`, `ever`, `switches`, `first_date`,
            and a partition's `cluster`. A date may be a bare year. A patient with no value meets
            no filter on it, unless it lists the value "Not recorded".

    Example:
        mmmcore.matching(fit, ["ever=Natalizumab", "cluster=1,2"]).sum()
    """
    cohort = source if isinstance(source, Cohort) else source.cohort
    fields = filter_fields(source)
    stays = np.ones(cohort.n_patients, dtype=bool)
    for rule in read_filters(source, filters):
        stays &= _meets(fields[rule.field], rule, cohort.n_patients)
    return stays


def without_a_value(source: Partition | Cohort, filters: Filters) -> int:
    """How many patients are left out only because they lack a value that a filter asks about."""
    cohort = source if isinstance(source, Cohort) else source.cohort
    fields = filter_fields(source)
    stays = np.ones(cohort.n_patients, dtype=bool)
    might_stay = np.ones(cohort.n_patients, dtype=bool)
    for rule in read_filters(source, filters):
        field = fields[rule.field]
        meets = _meets(field, rule, cohort.n_patients)
        stays &= meets
        if field.n_missing and not _names_the_missing(rule):
            meets = meets | field.values.isna().to_numpy()
        might_stay &= meets
    return int((might_stay & ~stays).sum())


def everybody(cohort: Cohort) -> OwnGroups:
    """The partition with one group."""
    labels = np.zeros(cohort.n_patients, dtype=np.int64)
    return OwnGroups(cohort=cohort, names=(EVERYBODY,), labels=labels)


def read_filters(source: Partition | Cohort, filters: Filters) -> tuple[Filter, ...]:
    """Each with its field's own name and whole dates. Text is checked against the patients.

    A `Filter` is taken as it is, so that it may name a value which these patients do not have.
    """
    fields = filter_fields(source)
    rules = []
    for given in [filters] if isinstance(filters, Filter | str) else filters:
        try:
            rule = given if isinstance(given, Filter) else Filter.read(given)
            field = field_named(fields, rule.field)
            rule = _with_whole_date(replace(rule, field=field.name), field)
            if not isinstance(given, Filter):
                rule.check(_possible_values(source, field))
        except InputError as fault:
            raise InputError(str(fault).replace("--keep", "The filter", 1)) from None
        rules.append(rule)
    return tuple(rules)


def _with_whole_date(rule: Filter, field: FilterField) -> Filter:
    is_ordered_date = field.values.dtype.kind == "M" and rule.comparison in DAY_OF_A_YEAR
    if is_ordered_date and re.fullmatch(r"\d{4}", rule.values[0]):
        return replace(rule, values=(f"{rule.values[0]}-{DAY_OF_A_YEAR[rule.comparison]}",))
    return rule


def _possible_values(source: Partition | Cohort, field: FilterField) -> pd.Series:
    cohort = source if isinstance(source, Cohort) else source.cohort
    if field.fact in (FIRST_TREATMENT, EVER):  # a treatment is known even if it is nobody's first
        return pd.Series([*field.tally.index, *cohort.states], dtype="str")
    if field.values.dtype.kind in "fM":
        return field.values
    return field.values.fillna(NOT_RECORDED)


def _names_the_missing(rule: Filter) -> bool:
    return bool(rule.names(pd.Series([NOT_RECORDED], dtype="str"))[0])


def _meets(field: FilterField, rule: Filter, n_patients: int) -> Flags:
    if field.fact == EVER:
        return rule.met_by_any(field.values, n_patients)
    meets = rule.met_by(field.values)
    if rule.comparison == "=" and _names_the_missing(rule):
        return np.asarray(meets | field.values.isna().to_numpy())
    return meets
