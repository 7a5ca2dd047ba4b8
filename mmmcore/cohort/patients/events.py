"""Follow-up, and the events that fall within it."""

import re

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.ledger import Account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.joining import id_column, join_ids
from mmmcore.cohort.recognition.vocabulary import first_named, named
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.dates import as_dates, as_days, date_share, read_dates
from mmmcore.tables.numbers import require_numbers
from mmmcore.tables.table import Column, Table, name_key

_CODE_SYSTEM = r"(?i)icd[- ]?(9|10|11)?(-?cm)?|cpt-?4?|cui|snomed( ct)?"


def follow_up(
    start: Floats, end: Floats, spells: pd.DataFrame | None
) -> tuple[pd.DataFrame | None, str]:
    """Each patient's first and last day, both included, and a sentence on where they came from."""
    given = int((~np.isnan(start) & ~np.isnan(end)).sum())
    source = "Follow-up runs from follow_up_start to follow_up_end of the patients' table"
    if spells is not None and given < len(start):
        by_patient, records = spells.groupby("patient"), "the first to the last treatment record"
        rest = f"{source}; for {len(start) - given:,} patients who lack one or both, {records} stands in"
        source = f"Follow-up runs from {records}" if np.isnan([start, end]).all() else rest
        start = np.where(np.isnan(start), as_days(by_patient["start"].first()), start)
        end = np.where(np.isnan(end), as_days(by_patient["stop"].last()) - 1, end)
    elif given < len(start):
        source += f"; {len(start) - given:,} patients lack it, and have no event rates"
    known = start <= end
    if not known.any():
        return None, ""
    days = {
        "start": as_dates(np.where(known, start, np.nan)),
        "end": as_dates(np.where(known, end, np.nan)),
    }
    return pd.DataFrame(days), source + "."


def read_events(
    table: Table, ids: Column, kept: Ints, followed: pd.DataFrame | None, options: CohortOptions
) -> tuple[pd.DataFrame, Account]:
    """The events of the patients `kept`, whose follow-up is `followed`."""
    if followed is None:
        raise InputError(
            f"{table.name}: event rates need each patient's follow-up, and the treatments have no dates. "
            "Add follow_up_start and follow_up_end to the patients' table, or leave out --events."
        )
    own = id_column(table, ids)
    account, position = Account(table, own.codes), np.full(len(ids.values) + 1, -1)
    position[kept] = np.arange(len(kept))
    patient = position[join_ids(own, ids)]
    date, kind, count = _columns(account, own.name, options)
    (dates,) = read_dates([date], options.date_order)
    for note in dates.notes:
        account.note(note)
    account.set_aside(own.codes < 0, "No patient id")
    account.set_aside(patient < 0, "Not a patient of the cohort")
    account.set_aside(np.isnan(dates.days), "No date that can be read")
    account.set_aside(kind.isna().to_numpy(), "No kind of event")
    account.set_aside(~(count >= 0), "A negative count")
    account.set_aside(count == 0, "A count of zero")
    start, end = (as_days(followed[name])[patient] for name in ("start", "end"))
    account.set_aside(~((start <= dates.days) & (dates.days <= end)), "Outside follow-up")
    events = pd.DataFrame(
        {"patient": patient, "date": as_dates(dates.days), "kind": kind, "count": count}
    )
    return events[account.kept].sort_values(list(events.columns), ignore_index=True), account


def _columns(
    account: Account, id_: str, options: CohortOptions
) -> tuple[Column, pd.Series, Floats]:
    table = account.table
    count = first_named(table, "event_count")
    rest = [name for name in table.names if name not in (id_, count)]
    by_content = (
        name for name in rest if date_share(table.sample(500).column(name), numbers=False) > 0.5
    )
    date = first_named(table, "event_date") or next(by_content, None)
    if date is None:
        raise InputError(
            f"{table.name} has no column of dates. Its columns are {listed(table.names)}. Call it 'date'."
        )
    rest = [name for name in rest if name != date]
    kind = _kind_columns(table, rest)
    if len(kind) == 1 and count is None and _holds_counts(table.column(kind[0])):
        count, kind = kind[0], []
    parts = [table.column(name).folded().text().fillna("") for name in kind]
    if not parts:
        kinds = pd.Series(
            ["Relapse" if "relapse" in f"{count} {date}".lower() else "Event"] * len(table.rows)
        )
    else:
        kinds = (parts[0] + " " + parts[1] if len(parts) > 1 else parts[0]).str.strip()
    account.note(
        f"Read with date {quoted(date)}, kind {listed(kind) or 'the same for all'} and "
        f"{f'count {quoted(count)}' if count else 'one event a row'}."
    )
    if unused := [name for name in rest if name not in (*kind, count)]:
        account.note(
            f"Columns not used: {listed(unused)}. To use one, call it 'date', 'kind' or 'count'."
        )
    counts = np.ones(len(table.rows))
    if count is not None:
        counts = require_numbers(
            table.column(count), "Correct it.", table.separator, options.decimal
        )
    return (
        table.column(date),
        kinds.astype("str").where(kinds != ""),
        np.nan_to_num(counts, nan=1.0),
    )


def _kind_columns(table: Table, rest: list[str]) -> list[str]:
    """One column; or two, where the first only says which system the second's codes are of."""
    found = [name for name in named(table, "event_kind") if name in rest]
    if not found and len(rest) > 1:
        raise InputError(
            f"{table.name}: which of {listed(rest)} is the kind of event is unclear. Call it 'kind'."
        )
    if len(found) > 1 and table.column(found[0]).values.str.fullmatch(_CODE_SYSTEM).any():
        return found[:2]
    return (found or rest)[:1]


def _holds_counts(column: Column) -> bool:
    """As a column `relapse` of ones and zeros does."""
    small = column.values.str.fullmatch(r"\d(?:\.0)?").all()
    return bool(small and re.fullmatch("(relapse|event)s?", name_key(column.name)))
