"""Any layout as one list of treatment records: a patient, a treatment, and a place in time."""

import shlex
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.ledger import NO_ID, Account, open_account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.step_columns import out_of_order
from mmmcore.cohort.treatments.drug_maps import (
    classify,
    lasting_days,
    notes_on_products,
    treatment_key,
)
from mmmcore.cohort.treatments.partial_starts import sentences_on_unknown_order
from mmmcore.cohort.treatments.statuses import without_void_records
from mmmcore.cohort.treatments.times import Days, clock_of, read_days, read_step_numbers
from mmmcore.errors import InputError, quoted
from mmmcore.tables.date_clock import YEAR_DAYS, Clock
from mmmcore.tables.distinct import ascends
from mmmcore.tables.table import Column, Table, code_text

NOT_MAPPED = "Not in the drug map"
_BLANK = "No treatment"
_NAMES_SHOWN = 50
_ROUNDED_ID = r"\d(?:[.,]\d+)?E\+\d\d"  # 1.23457E+11


@dataclass(frozen=True, eq=False)
class TreatmentRecords:
    """One entry of each array for each cell, or part of a cell, that could name a treatment."""

    row: Ints  # position in the table
    patient: Ints  # code among the ids
    treatment: Ints  # position in `names`; -1 for a blank
    start: Floats  # a day, or in layouts without dates the step's rank
    stop: Floats  # the day after the last; NaN if there is none
    ongoing: Flags  # has no stop, and is marked as still going on
    lasts: np.ndarray  # the days for which it counts, by the drug map; NaN if that does not say
    names: pd.Index
    stops_included: bool = False  # whether the file wrote each stop as the last day covered

    def where(self, chosen: Flags | Ints) -> "TreatmentRecords":
        """The chosen records."""
        return TreatmentRecords(
            row=self.row[chosen],
            patient=self.patient[chosen],
            treatment=self.treatment[chosen],
            start=self.start[chosen],
            stop=self.stop[chosen],
            ongoing=self.ongoing[chosen],
            lasts=self.lasts[chosen],
            names=self.names,
            stops_included=self.stops_included,
        )

    def kept_by(self, account: Account) -> "TreatmentRecords":
        """The records whose rows have not been set aside."""
        if account.kept.all():
            return self
        kept = account.kept[self.row]
        return self if kept.all() else self.where(kept)

    def first_start(self, n_patients: int) -> Floats:
        """Each patient's earliest start; NaN for one with no record."""
        first = np.full(n_patients, np.inf)
        np.minimum.at(first, self.patient, self.start)
        return np.where(np.isinf(first), np.nan, first)

    def last_start(self, n_patients: int) -> Floats:
        """Each patient's latest start; NaN for one with no record."""
        last = np.full(n_patients, -np.inf)
        np.maximum.at(last, self.patient, self.start)
        return np.where(np.isinf(last), np.nan, last)


@dataclass(frozen=True, eq=False)
class Treatments:
    """The treatments' table, read. Every later stage knows a patient by their code in `ids`."""

    ids: Column
    records: TreatmentRecords  # those that can become steps
    unmapped: TreatmentRecords  # those that the drug map leaves out, under the file's names
    first_day: Floats  # by patient, the earliest start among `records`; NaN if there is none
    account: Account
    clock: Clock  # on which the times of every other table are to be read
    never_treated: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # their codes
    # The codes of those whose first record comes after the landmark, and so is not in `records`.
    treated_later: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @property
    def treated(self) -> Ints:
        """The codes of the patients who have a usable record."""
        return np.flatnonzero(~np.isnan(self.first_day))

    @property
    def candidates(self) -> Ints:
        """The codes of all who can have a sequence: with an index, the never treated too."""
        is_candidate = ~np.isnan(self.first_day)
        is_candidate[self.never_treated] = True
        is_candidate[self.treated_later] = True
        return np.flatnonzero(is_candidate)


def read_treatments(table: Table, layout: Layout, options: CohortOptions) -> Treatments:
    """The records that can become steps. Every row that cannot is set aside, with its reason."""
    ids = patient_ids(table, layout)
    n_patients = len(ids.values)
    account = open_account(table, ids.codes).with_notes(f"Read in the {layout}.", *layout.warnings)
    account = account.without(ids.codes < 0, NO_ID)
    if layout.status and not layout.row_is_patient:
        account = without_void_records(account, layout)
    account = account.with_notes(*_sentences_on_fallback(account, layout))

    cells, row = treatment_cells(table, layout)
    if layout.row_is_patient:
        account = _one_row_each(account, layout)
    if layout.step and not layout.row_is_patient:
        start, account = read_step_numbers(account, table.column(layout.step), options.decimal)
    else:
        start = np.arange(len(row), dtype=np.float64)  # the file's order, until more is known
    records = TreatmentRecords(
        row=row,
        patient=ids.codes[row] if layout.row_is_patient else ids.codes,
        treatment=cells.codes,
        start=start,
        stop=np.broadcast_to(np.nan, len(row)),  # which takes no memory
        ongoing=np.zeros(len(row), dtype=bool),
        lasts=np.broadcast_to(np.float32(np.nan), len(row)),
        names=cells.values,
    )

    if layout.start is not None:
        account = account.without(cells.codes < 0, _BLANK)
    clock = clock_of(layout, options)
    if options.start_from and (layout.start is None or clock.relative):
        lack = "counts time from each patient's own zero" if layout.start else "has no dates"
        raise InputError(
            f"{table.name} {lack}, so --start-from cannot apply. Leave it out.",
            option="start_from",
        )
    records, unmapped, account = _apply_drug_map(records, cells, account, options)

    if layout.start is None:
        records, account = _without_padding(records, account, n_patients)
    else:
        days, account = read_days(account, layout, options, cells)
        clock = days.clock
        records, account = _with_days(records, days, account, n_patients, layout, options)
    return Treatments(
        ids=ids,
        records=records,
        unmapped=unmapped,
        first_day=records.first_start(n_patients),
        account=account,
        clock=clock,
    )


def require_records(treatments: Treatments) -> None:
    """Raise an error that gives the reasons, if every row was set aside."""
    if len(treatments.unmapped.row) and len(treatments.ids.values):
        advice = "Check --drugs against the names in the file."
        treatments.account.require_rows(advice, option="drugs")
    treatments.account.require_rows("Check which column is what, and the options.")


def patient_ids(table: Table, layout: Layout) -> Column:
    """The id column, with its values in order."""
    if layout.id is None:
        return Column(
            file=table.name,
            name="row",
            codes=np.arange(len(table.rows)),
            values=pd.Index(table.rows).astype("str"),
            rows=table.rows,
        )
    ids = table.column(layout.id)
    rounded = ids.values.str.fullmatch(_ROUNDED_ID)
    if rounded.any():
        place, value = ids.first(rounded)
        raise InputError(
            f"{place}: a spreadsheet has rounded this id to {value}, so different patients may "
            "share it. Export the file again, with the ids as text."
        )
    return in_id_order(ids)


def in_id_order(ids: Column) -> Column:
    """With its values in order: as numbers if all are digits, else as text."""
    text = pa.array(ids.values)
    keys = {"text": text}
    if ids.values.str.isdigit().all():
        keys = {"length": pc.utf8_length(text), "text": text}  # an id may be too long for a number
    elif ascends(text):
        return ids
    sort_keys = [(key, "ascending") for key in keys]
    order = pc.sort_indices(pa.table(keys), sort_keys).to_numpy().astype(np.int64)
    rank = np.empty(len(order), dtype=np.int32)
    rank[order] = np.arange(len(order))
    return replace(ids, codes=ids.spread(rank, -1), values=ids.values[order])


def treatment_cells(table: Table, layout: Layout) -> tuple[Column, Ints]:
    """Every cell or part of a cell that names a treatment, left to right, and the row of each."""
    name = layout.treatment or ""
    row: Ints = np.arange(len(table.rows), dtype=np.int32)
    if layout.kind == "wide":
        row = np.tile(row, len(layout.steps))
        chunks = [chunk for step in layout.steps for chunk in table.cells[step].chunks]
        cells = code_text(table.name, name, pa.chunked_array(chunks), table.rows[row])
    elif layout.kind == "joined":
        parts = pc.split_pattern_regex(pa.array(table.column(name).text()), layout.split)
        row = pc.list_parent_indices(parts).to_numpy()
        text = pa.chunked_array([pc.list_flatten(parts)])
        cells = code_text(table.name, name, text, table.rows[row])
    elif layout.treatment_fallback:
        cells = _filled_from(table.column(name), table.column(layout.treatment_fallback))
    else:
        cells = table.column(name)
    return cells.folded(treatment_key), row


def _filled_from(cells: Column, fallback: Column) -> Column:
    """The cells, with the fallback's value in each blank."""
    is_filled = (cells.codes < 0) & (fallback.codes >= 0)
    codes = np.where(is_filled, fallback.codes + len(cells.values), cells.codes)
    both = replace(cells, codes=codes, values=cells.values.append(fallback.values))
    return both.take(np.arange(len(codes)))


def _sentences_on_fallback(account: Account, layout: Layout) -> list[str]:
    name = layout.treatment_fallback or layout.offered_fallback
    if name is None or layout.treatment is None or layout.row_is_patient:
        return []
    is_blank = account.table.column(layout.treatment).codes < 0
    is_named = account.table.column(name).codes >= 0
    n_rows = np.count_nonzero(is_blank & is_named & account.kept)
    if not n_rows:
        return []
    rows = f"Rows with no {quoted(layout.treatment)}"
    if layout.treatment_fallback:
        return [f"{rows}, whose treatment was taken from {quoted(name)}: {n_rows:,}."]
    return [
        f"{rows} that {quoted(name)} could name: {n_rows:,}. "
        f"To use them, give --treatment-fallback {shlex.quote(name)}."
    ]


def _one_row_each(account: Account, layout: Layout) -> Account:
    names = layout.steps or (layout.treatment or "",)
    account = account.without_repeats(account.table.column(name) for name in names)
    if out_of_order(layout.steps):
        account = account.with_notes(
            "The steps were read from left to right, although their columns are numbered otherwise."
        )
    return account


def _apply_drug_map(
    records: TreatmentRecords, cells: Column, account: Account, options: CohortOptions
) -> tuple[TreatmentRecords, TreatmentRecords, Account]:
    """The records under their classes, those that have no class, and the account."""
    if options.drugs is None:
        return records, records.where(np.zeros(0, dtype=np.int64)), account
    classes = pd.Index(classify(records.names, options.drugs), dtype="str")
    class_of_name, class_names = pd.factorize(classes.where(classes != ""), sort=True)
    treatment = cells.spread(class_of_name, -1)
    is_unmapped = cells.spread(class_of_name < 0, False)
    if is_unmapped.any():
        account = account.with_notes(_sentence_on_unmapped(cells, class_of_name < 0))

    account = account.with_notes(*notes_on_products(records.names, options.drugs))

    # A row of several treatments stays if any one of them has a class.
    leaving = np.zeros(len(account.kept), dtype=bool)
    leaving[records.row[is_unmapped]] = True
    leaving[records.row[treatment >= 0]] = False
    account = account.without(leaving, NOT_MAPPED)

    lasts = cells.spread(lasting_days(records.names, options.drugs), np.nan).astype(np.float32)
    mapped = replace(records, treatment=treatment, lasts=lasts, names=pd.Index(class_names))
    return mapped.where(~is_unmapped), records.where(is_unmapped), account


def _sentence_on_unmapped(cells: Column, has_no_class: Flags) -> str:
    tally = pd.Series(cells.tally(), index=cells.values)[has_no_class]
    commonest = tally.sort_values(ascending=False, kind="stable").head(_NAMES_SHOWN)
    shown = ", ".join(f"{quoted(name)} ({size:,})" for name, size in commonest.items())
    if len(tally) > _NAMES_SHOWN:
        shown += f" and {len(tally) - _NAMES_SHOWN:,} more"
    return f"{NOT_MAPPED}, and left out: {shown}."


def _without_padding(
    records: TreatmentRecords, account: Account, n_patients: int
) -> tuple[TreatmentRecords, Account]:
    """Drop the blanks before a patient's first treatment and after their last."""
    records = records.kept_by(account)
    is_known = records.treatment >= 0
    if not is_known.all():
        known = records.where(is_known)
        first = known.first_start(n_patients)[records.patient]
        last = known.last_start(n_patients)[records.patient]
        records = records.where((first <= records.start) & (records.start <= last))
    has_record = np.zeros(len(account.kept), dtype=bool)
    has_record[records.row] = True
    return records, account.without(~has_record, _BLANK)


def _with_days(
    records: TreatmentRecords,
    days: Days,
    account: Account,
    n_patients: int,
    layout: Layout,
    options: CohortOptions,
) -> tuple[TreatmentRecords, Account]:
    """Give each record its start and stop, and drop those whose days are of no use."""
    records = replace(
        records,
        start=days.start[records.row],
        stop=days.stop[records.row],
        ongoing=days.ongoing[records.row],
        stops_included=days.stops_included,
    )
    if options.start_from:
        first_allowed = np.datetime64(options.start_from, "D").astype(np.int64)
        first_day = records.kept_by(account).first_start(n_patients)
        too_early = np.flatnonzero(first_day < first_allowed)
        account = account.without_patients(too_early, f"First treated before {options.start_from}")
    account = account.without(days.stop < days.start, "Stops before it starts")

    n_ongoing = (days.ongoing & account.kept).sum()
    if n_ongoing:
        account = account.with_notes(
            f"Rows marked as ongoing: {n_ongoing:,}. Each runs to the end of follow-up, or else to "
            "the patient's last date, and later treatments are added to it."
        )
    n_open_ended = (np.isnan(days.stop) & account.kept).sum() - n_ongoing
    if layout.kind == "episodes" and n_open_ended:
        account = account.with_notes(
            f"Rows with no stop date: {n_open_ended:,}. "
            "Each runs to the next treatment, or to the end of the records."
        )
    records = records.kept_by(account)
    if days.clock.relative:
        long_before = np.unique(records.patient[records.start < -YEAR_DAYS])
        if len(long_before):
            account = account.with_notes(
                "Patients with a treatment over a year before their time zero, perhaps for an "
                f"earlier illness, with which their sequence begins: {len(long_before):,}."
            )
    if days.latest_start is not None:
        sentences = sentences_on_unknown_order(
            records.patient, records.treatment, records.start, days.latest_start[records.row]
        )
        account = account.with_notes(*sentences)
    return records, account
