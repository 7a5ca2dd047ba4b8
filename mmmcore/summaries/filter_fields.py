"""What a filter may name: the patients' columns, facts of their histories, and their cluster."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints, changes
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.criteria_fields import (
    EVER,
    FIRST_DATE,
    FIRST_TREATMENT,
    SWITCHES,
    treatments_had,
)
from mmmcore.cohort.patients.descriptors import holds_dates
from mmmcore.errors import InputError, listed, quoted
from mmmcore.execution.overlap import remembered
from mmmcore.models.partition import Partition
from mmmcore.summaries.courses import NEVER_TREATED, therapy_lines
from mmmcore.summaries.states import treatment_codes
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.dates import as_dates, as_days
from mmmcore.tables.table import Column, name_key

CLUSTER = "cluster"
_NAMES_SHOWN = 40


@dataclass(frozen=True, eq=False)
class FilterField:
    """Something by which patients can be chosen.

    Attributes:
        name: As a filter writes it.
        values: Numbers, dates or text, indexed by the patient's position. `ever` has a row for
            each treatment of each patient.
        fact: `CLUSTER`, `EVER`, `FIRST_DATE`, `FIRST_TREATMENT` or `SWITCHES`. None for a column.
    """

    name: str
    values: pd.Series
    fact: str | None = None

    @cached_property
    def tally(self) -> pd.Series:
        """The patients who have each value, the commonest first."""
        return self.values.value_counts()

    @cached_property
    def n_missing(self) -> int:
        """The patients who have no value."""
        return int(self.values.isna().sum())


def filter_fields(source: Partition | Cohort) -> dict[str, FilterField]:
    """By name: the patients' columns, the facts of their histories, and a partition's `cluster`.

    As in `--keep`, a column comes before a fact of the same name. That fact is then called, say,
    "switches (worked out)".
    """
    cohort = source if isinstance(source, Cohort) else source.cohort
    found = dict(_fields_of(cohort))
    if isinstance(source, Partition):
        clusters = _fact(cohort, CLUSTER, pd.Series(source.clusters, dtype=np.float64))
        found[clusters.name] = clusters
    return found


def field_named(fields: dict[str, FilterField], wanted: str) -> FilterField:
    """The field that a filter names, whatever its case and punctuation."""
    if wanted in fields:
        return fields[wanted]
    for name, field in fields.items():
        if name_key(name) == name_key(wanted):
            return field
    raise InputError(
        f"These patients have no {quoted(wanted)} to filter by. "
        f"Choose one of {listed(fields, _NAMES_SHOWN)}."
    )


@remembered
def _fields_of(cohort: Cohort) -> dict[str, FilterField]:
    fields = [
        FilterField(name=str(name), values=_typed(cohort, str(name), values.reset_index(drop=True)))
        for name, values in cohort.patients.items()
    ]
    fields += [_fact(cohort, fact, values) for fact, values in _history_facts(cohort).items()]
    return {field.name: field for field in fields}


def _fact(cohort: Cohort, fact: str, values: pd.Series) -> FilterField:
    is_taken = name_key(fact) in map(name_key, cohort.patients.columns)
    return FilterField(name=f"{fact} (worked out)" if is_taken else fact, values=values, fact=fact)


def _typed(cohort: Cohort, name: str, values: pd.Series) -> pd.Series:
    """A column of dates is kept as text, and has to be read. One that is in doubt stays text."""
    if values.dtype.kind == "f" or name in cohort.described_columns:
        return values
    codes, distinct = pd.factorize(values)
    rows = np.arange(len(codes))
    column = Column(file="", name=name, codes=codes, values=pd.Index(distinct), rows=rows)
    if not holds_dates(column):
        return values
    try:
        (dates,) = Clock(date_order=cohort.options.date_order).read([column])
    except InputError:
        return values
    return pd.Series(as_dates(dates.days))


def _history_facts(cohort: Cohort) -> dict[str, pd.Series]:
    lines = therapy_lines(cohort)
    patient = lines["patient"].to_numpy()
    state = lines["state"].to_numpy()
    is_first = (lines["line"] == 0).to_numpy()
    first = np.full(cohort.n_patients, len(cohort.states))
    first[patient[is_first]] = state[is_first]
    is_switch = ~is_first
    if cohort.unobserved is not None:
        is_switch &= ~lines["after_gap"].to_numpy()
    n_switches = np.bincount(patient[is_switch], minlength=cohort.n_patients)

    facts = {
        FIRST_TREATMENT: pd.Series(pd.Index([*cohort.states, NEVER_TREATED], dtype="str")[first]),
        EVER: treatments_had(patient, state, pd.Index(cohort.states)),
        SWITCHES: pd.Series(n_switches, dtype=np.float64),
    }
    if cohort.spells is not None:
        facts[FIRST_DATE] = _first_dates(cohort, cohort.spells)
    return facts


def _first_dates(cohort: Cohort, spells: pd.DataFrame) -> pd.Series:
    """The day of each patient's first treatment: a date, or with relative time a count of days."""
    treated = spells[treatment_codes(cohort)[spells["state"].to_numpy()]]
    patient: Ints = treated["patient"].to_numpy()
    is_first = changes(patient)
    days = np.full(cohort.n_patients, np.nan)
    days[patient[is_first]] = as_days(treated["start"])[is_first]
    return pd.Series(days if cohort.relative_time else as_dates(days))
