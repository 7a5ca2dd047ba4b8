"""Any layout as one list of records: a patient, a treatment, and a place in order or in time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.ledger import Account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.step_columns import out_of_order
from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.cohort.treatments.drug_maps import classify, treatment_key
from mmmcore.errors import InputError, quoted
from mmmcore.tables.dates import read_dates, without_open_ends
from mmmcore.tables.numbers import require_numbers
from mmmcore.tables.table import Column, Table, code_text

MAX_SUPPLY = 365


@dataclass(frozen=True, eq=False)
class Records:
    row: Ints  # position in the table
    patient: Ints
    treatment: Ints  # position in `names`; -1 for a blank
    start: Floats  # a day, or in layouts without dates the step's rank
    stop: Floats  # the day after the last; NaN if there is none
    names: pd.Index

    def where(self, chosen: Flags | Ints) -> "Records":
        arrays = (self.row, self.patient, self.treatment, self.start, self.stop)
        return Records(*(array[chosen] for array in arrays), names=self.names)  # type: ignore[arg-type, misc]

    def kept_by(self, account: Account) -> "Records":
        kept = account.kept[self.row]
        return self if kept.all() else self.where(kept)

    def first(self, n_patients: int) -> Floats:
        """Each patient's earliest start; NaN for one with no record."""
        first = np.full(n_patients, np.inf)
        np.minimum.at(first, self.patient, self.start)
        return np.where(np.isinf(first), np.nan, first)


def patient_ids(table: Table, layout: Layout) -> Column:
    """The id column, with its values in order: as numbers if all are digits, else as text."""
    if layout.id is None:
        numbers = pd.Index(table.rows).astype("str")
        return Column(table.name, "row", np.arange(len(table.rows)), numbers, table.rows)
    ids = table.column(layout.id)
    if (rounded := ids.values.str.fullmatch(r"\d(?:[.,]\d+)?E\+\d\d")).any():
        place, value = ids.first(rounded)
        raise InputError(
            f"{place}: a spreadsheet has rounded this id to {value}, so different patients may share it. "
            "Export the file again, with the ids as text."
        )
    text = pa.array(ids.values)
    keys = (
        {"length": pc.utf8_length(text), "text": text}
        if ids.values.str.isdigit().all()
        else {"text": text}
    )
    order = (
        pc.sort_indices(pa.table(keys), [(key, "ascending") for key in keys])
        .to_numpy()
        .astype(np.int64)
    )
    return replace(
        ids, codes=ids.spread(np.argsort(order).astype(np.int32), -1), values=ids.values[order]
    )


def treatment_cells(table: Table, layout: Layout) -> tuple[Column, Ints]:
    """Every cell or part of a cell that names a treatment, left to right, and the row of each."""
    row = np.arange(len(table.rows))
    if layout.kind == "wide":
        row = np.tile(row, len(layout.steps))
        text = pa.chunked_array(
            [chunk for name in layout.steps for chunk in table.cells[name].chunks]
        )
    elif layout.kind == "joined":
        parts = pc.split_pattern_regex(
            pa.array(table.column(layout.treatment or "").text()), layout.split
        )
        row, text = (
            pc.list_parent_indices(parts).to_numpy(),
            pa.chunked_array([pc.list_flatten(parts)]),
        )
    else:
        return table.column(layout.treatment or "").folded(treatment_key), row
    return code_text(table.name, layout.treatment or "", text, table.rows[row]).folded(
        treatment_key
    ), row


def read_records(account: Account, layout: Layout, options: CohortOptions) -> Records:
    """The records that can become steps. Every row that cannot is set aside in `account`."""
    account.set_aside(account.patient < 0, "No patient id")
    cells, row = treatment_cells(account.table, layout)
    rank = np.arange(len(row), dtype=np.float64)
    records = Records(
        row, account.patient[row], cells.codes, rank, np.full(len(row), np.nan), cells.values
    )
    if layout.kind in ("wide", "joined"):
        _drop_repeated_rows(account, layout)
        if out_of_order(layout.steps):
            account.note(
                "The steps were read from left to right, although their columns are numbered otherwise."
            )
    elif layout.step:
        records = replace(records, start=_step_numbers(account, account.table.column(layout.step)))
    if layout.start is None:
        if options.start_from:
            raise InputError(
                f"{cells.file} has no dates, so --start-from cannot apply. Leave it out.",
                option="start_from",
            )
        return _without_padding(account, _mapped(account, records, cells, options))
    account.set_aside(cells.codes < 0, "No treatment")
    return _dated(account, _mapped(account, records, cells, options), layout, options)


def _drop_repeated_rows(account: Account, layout: Layout) -> None:
    names = layout.steps or (layout.treatment or "",)
    account.keep_one_row_each(account.table.column(name) for name in names)


def _step_numbers(account: Account, column: Column) -> Floats:
    prefixes = column.values.str.extract(r"^([^\d+.-]*)", expand=False)
    if prefixes.str.lower().nunique() == 1:  # as in V1, V2 or "Step 1"
        column = replace(column, values=column.values.str.replace(r"^[^\d+.-]*", "", regex=True))
    numbers = require_numbers(
        column, "Number each patient's steps, or name another column with --step."
    )
    account.set_aside(np.isnan(numbers), "No step number")
    kept = np.flatnonzero(account.kept)
    order = kept[np.lexsort((numbers[kept], account.patient[kept]))]
    same, rise = np.diff(account.patient[order]) == 0, np.diff(numbers[order])
    twice = np.flatnonzero(same & (rise == 0))
    if column.name in named(account.table, "elapsed"):
        if len(twice):
            account.note(
                f"Rows that share a patient and a {quoted(column.name)} were left in the file's order."
            )
        return np.argsort(np.argsort(numbers, kind="stable")).astype(np.float64)
    if (skips := same & (rise > 1)).any() and (same & (rise == 1)).any():
        account.note(
            f"Jumps in {quoted(column.name)}, read as one step and not as missing steps: {skips.sum():,}."
        )
    if len(twice):
        first, second = order[twice[0]], order[twice[0] + 1]
        raise InputError(
            f"{column.file}, rows {column.rows[first]} and {column.rows[second]}, column {quoted(column.name)}: one "
            f"patient has step {numbers[first]:g} twice. Keep one row for each step, or write a combination as 'A + B'."
        )
    return numbers


def _mapped(account: Account, records: Records, cells: Column, options: CohortOptions) -> Records:
    if options.drugs is None:
        return records
    classes = pd.Index(classify(records.names, options.drugs), dtype="str")
    codes, names = pd.factorize(classes.where(classes != ""), sort=True)
    unmatched = cells.spread(codes < 0, False)
    if unmatched.any():
        tally = pd.Series(cells.tally(), cells.values)[codes < 0].sort_values(
            ascending=False, kind="stable"
        )
        shown = ", ".join(f"{quoted(name)} ({size:,})" for name, size in tally.head(50).items())
        account.note(
            f"Not in the drug map, and left out: {shown}{f' and {len(tally) - 50:,} more' * (len(tally) > 50)}."
        )
        account.unmatched = (cells.values, cells.codes[unmatched], records.patient[unmatched])
    treatment = cells.spread(codes, -1)
    rows = np.zeros(len(account.kept), dtype=bool)
    rows[records.row[unmatched]] = True
    rows[records.row[treatment >= 0]] = False
    account.set_aside(rows, "Not in the drug map")
    return replace(records, treatment=treatment, names=pd.Index(names)).where(~unmatched)


def _without_padding(account: Account, records: Records) -> Records:
    records = records.kept_by(account)
    known, size = records.where(records.treatment >= 0), account.patient.max() + 1
    first, last = known.first(size), -replace(known, start=-known.start).first(size)
    records = records.where(
        (records.start >= first[records.patient]) & (records.start <= last[records.patient])
    )
    account.set_aside(np.bincount(records.row, minlength=len(account.kept)) == 0, "No treatment")
    return records


def _dated(account: Account, records: Records, layout: Layout, options: CohortOptions) -> Records:
    table = account.table
    stops = [without_open_ends(table.column(layout.stop))] if layout.stop else []
    dates = read_dates([table.column(layout.start or ""), *stops], options.date_order)
    for each in dates:
        account.set_aside(each.unreadable, "A date that cannot be read")
        for note in each.notes:
            account.note(note)
    start, stop = (
        dates[0].days,
        dates[1].days if layout.stop else np.full(len(account.kept), np.nan),
    )
    account.set_aside(np.isnan(start), "No date")
    if layout.days_supply:
        supply = require_numbers(
            table.column(layout.days_supply), "Correct it.", table.separator, options.decimal
        )
        odd = ((supply < 1) | (supply > MAX_SUPPLY)) & np.isnan(stop) & account.kept
        if odd.any():
            account.note(
                f"Days' supplies below 1 or above {MAX_SUPPLY}, which count as one day: {odd.sum():,}."
            )
        stop = np.where(np.isnan(stop), start + np.where(odd, 1, np.ceil(supply)), stop)
    records = replace(records, start=start[records.row], stop=stop[records.row]).kept_by(account)
    if options.start_from:
        earlier = records.first(account.patient.max() + 1) < np.datetime64(
            options.start_from, "D"
        ).astype(np.int64)
        account.set_aside_patients(
            np.flatnonzero(earlier), f"First treated before {options.start_from}"
        )
    account.set_aside(stop < start, "Stops before it starts")
    if layout.kind == "episodes" and (open_ended := (np.isnan(stop) & account.kept).sum()):
        account.note(
            f"Rows with no stop date: {open_ended:,}. Each runs to the next treatment, or to the end of the records."
        )
    return records.kept_by(account)
