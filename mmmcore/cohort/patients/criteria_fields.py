"""What a criterion may name: the patients' columns, and four facts of each history."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints, changes
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.columns import PatientColumns
from mmmcore.cohort.patients.dates import AGE
from mmmcore.cohort.patients.descriptors import holds_dates
from mmmcore.cohort.patients.histories import observed_steps
from mmmcore.cohort.patients.joining import JoinedTable
from mmmcore.cohort.patients.values import ages_at_first_treatment, numbers_or_text
from mmmcore.cohort.picks import Pick
from mmmcore.cohort.recognition.layout import Layout
from mmmcore.cohort.treatments.steps import DIED, NO_TREATMENT
from mmmcore.cohort.treatments.treatment_records import Treatments
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.dates import as_dates
from mmmcore.tables.table import find_name, name_key, text_key

EVER = "ever"
FIRST_TREATMENT = "first_treatment"
FIRST_DATE = "first_date"
SWITCHES = "switches"
_COMBINED = " + "
_NAMES_SHOWN = 40


@dataclass(frozen=True, eq=False)
class _Lines:
    """Each patient's treatments in order, without repeats, untreated time or missing steps."""

    patient: Ints
    treatment: Ints  # position in `names`
    names: pd.Index


@dataclass(frozen=True, eq=False)
class Fields:
    """Every value is by patient code, and is worked out only when it is asked for."""

    treatments: Treatments
    columns: PatientColumns
    layout: Layout
    options: CohortOptions
    whole: "Fields | None" = None  # if these are cut at a landmark, the same without it
    picks: tuple[Pick, ...] = ()

    @property
    def n_patients(self) -> int:
        return len(self.treatments.ids.values)

    @property
    def names(self) -> list[str]:
        """The patients' columns, dates among them, and then what is worked out."""
        own = [name for source in self.columns.sources for name in source.rows]
        derived = [] if self.columns.dates.birth is None else [AGE]
        derived += [FIRST_TREATMENT, EVER, SWITCHES]
        if self.layout.start is not None:
            derived.append(FIRST_DATE)
        taken = set(map(name_key, own))
        return own + [name for name in derived if name_key(name) not in taken]

    def require(self, wanted: str) -> str:
        """The field that a criterion names, whatever its case and punctuation."""
        names = self.names
        found = find_name(wanted, names)
        if found is not None:
            return found
        advice = f"Give --keep one of {listed(names, _NAMES_SHOWN)}"
        if self.columns.own_table is None:
            advice += ", or the table that has it with --patients"
        raise InputError(
            f"{self.columns.file} has no column {quoted(wanted)} that describes patients. "
            f"{advice}.",
            option="keep",
        )

    def source_of(self, name: str) -> JoinedTable | None:
        """The table that holds a field. None for one that is worked out."""
        return next((source for source in self.columns.sources if name in source.rows), None)

    def values(self, name: str) -> pd.Series:
        """Numbers, dates or text, indexed by patient code. `ever` has a row for each treatment."""
        everybody = np.arange(self.n_patients)
        if (source := self.source_of(name)) is not None:
            return self._column(source, name)
        if name == AGE:
            ages, _ = ages_at_first_treatment(self.columns, self.treatments, everybody)
            return ages
        if name == FIRST_DATE:
            day = self.treatments.first_day
            return pd.Series(day if self.treatments.clock.relative else as_dates(day))
        lines = self._lines
        if name == EVER:
            return treatments_had(lines.patient, lines.treatment, lines.names)
        if name == SWITCHES:
            n_lines = np.bincount(lines.patient, minlength=self.n_patients)
            return pd.Series(np.maximum(n_lines - 1, 0), dtype=np.float64)
        is_first = changes(lines.patient)
        treated = lines.patient[is_first]
        first = lines.names[lines.treatment[is_first]]
        return pd.Series(first, index=treated, dtype="str").reindex(everybody)

    def _column(self, source: JoinedTable, name: str) -> pd.Series:
        column = source.column(name, np.arange(self.n_patients))
        if name not in self.columns.dates.columns and not holds_dates(column):
            # A column of numbers compares as numbers, even where the model takes it as a category.
            plain = CohortOptions(decimal=self.options.decimal)
            values, _ = numbers_or_text(column, source.table, plain)
            return values
        clock = self.columns.dates.clock
        if clock.relative:
            clock = Clock(date_order=self.options.date_order)
        # The table's other dates may be all that settles the order of day and month.
        others = [each for each in source.rows if each in self.columns.dates.columns]
        whole = source.table.column(name)
        try:
            (dates,) = clock.read([whole])
        except InputError:
            dates, *_ = clock.read([whole, *map(source.table.column, others)])
        return pd.Series(as_dates(np.append(dates.days, np.nan)[source.rows[name]]))

    @cached_property
    def _lines(self) -> _Lines:
        """From the days where there are any, so that a treatment too brief for a step counts."""
        records = self.treatments.records
        if not len(records.row):
            nobody = np.zeros(0, dtype=np.int64)
            return _Lines(patient=nobody, treatment=nobody, names=records.names)
        steps = observed_steps(records, self.layout, self.options, self.columns.dates)
        spells = steps.spells
        patient = steps.patient if spells is None else spells.patient
        treatment = steps.treatment if spells is None else spells.state
        names = steps.names if spells is None else spells.names

        untreated = {text_key(NO_TREATMENT), text_key(DIED)}
        is_treatment = [text_key(name) not in untreated for name in names]
        kept = np.flatnonzero(np.array([*is_treatment, False])[treatment])  # -1 is a missing step
        new_patient = changes(patient[kept])
        new_treatment = changes(treatment[kept])
        kept = kept[new_patient | new_treatment]
        return _Lines(
            patient=patient[kept],
            treatment=treatment[kept],
            names=names,
        )


def treatments_had(patient: Ints, treatment: Ints, names: pd.Index) -> pd.Series:
    """By patient, the name of each treatment. One on a combination has had it and its parts."""
    had = pd.DataFrame({"patient": patient, "code": treatment}).drop_duplicates()
    parts = pd.DataFrame(
        [
            (code, part)
            for code, name in enumerate(names)
            for part in (name, *name.split(_COMBINED))
        ],
        columns=["code", "part"],
    )
    named = had.merge(parts.drop_duplicates(), on="code").drop_duplicates(["patient", "part"])
    return pd.Series(named["part"].array, index=named["patient"].to_numpy(), dtype="str")
