"""The events, such as relapses, that fall within follow-up."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.ledger import NO_ID, Account, Note, open_account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.day_counts import require_kind
from mmmcore.cohort.patients.follow_up import FollowUp
from mmmcore.cohort.patients.joining import id_column, join_ids
from mmmcore.cohort.patients.unobserved import IN_A_GAP
from mmmcore.cohort.recognition.vocabulary import first_named, named
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.dates import as_dates, as_days, date_share
from mmmcore.tables.numbers import numeric_share, require_numbers
from mmmcore.tables.table import Column, Table, name_key

_CODE_SYSTEM = r"(?i)icd[- ]?(9|10|11)?(-?cm)?|cpt-?4?|cui|snomed( ct)?"
_SAMPLE_ROWS = 500
_NO_ONSET = r"(?i)stop|end|duration|length|birth"
_COUNTED_TIME = r"(?i)(?<![a-z])(day|week|month|time)s?(?![a-z])|(days?|dy)$|^days"


@dataclass(frozen=True, eq=False)
class Events:
    """The cohort's events. Without a table of events, every field is empty."""

    table: pd.DataFrame | None = None  # `patient` by position, `date`, `kind` and `count`
    accounts: tuple[Account, ...] = ()
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class EventRows:
    """The events' table, read. Each array has an entry for each row."""

    table: Table
    own_ids: Column
    patient: Ints  # code among the treatments' ids; -1 for an id that is not there
    day: Floats
    kind: pd.Series
    count: Floats
    notes: tuple[str, ...]

    @property
    def is_usable(self) -> Flags:
        """Whether each row is an event of a known patient, kind and day."""
        has_kind: Flags = self.kind.notna().to_numpy()
        return (self.patient >= 0) & ~np.isnan(self.day) & has_kind & (self.count > 0)

    @property
    def kinds(self) -> list[str]:
        """Relapses first, and then the commonest."""
        tally = self.kind[self.is_usable].value_counts().sort_index()
        commonest_first = tally.sort_values(ascending=False, kind="stable").index
        return sorted(map(str, commonest_first), key=lambda kind: "relapse" not in kind.lower())


@dataclass(frozen=True)
class _EventColumns:
    date: str
    kind: tuple[str, ...]  # none, one, or a system of codes and the code
    count: str | None
    unused: tuple[str, ...]

    def sentences(self) -> list[str]:
        kind = listed(self.kind) or "the same for all"
        count = f"count {quoted(self.count)}" if self.count else "one event a row"
        sentences = [f"Read with date {quoted(self.date)}, kind {kind} and {count}."]
        if self.unused:
            sentences.append(
                f"Columns not used: {listed(self.unused)}. "
                "To use one, call it 'date', 'kind' or 'count'."
            )
        return sentences


def read_events(
    table: Table | None, ids: Column, patients: Ints, follow_up: FollowUp, options: CohortOptions
) -> Events:
    """The events of the cohort's `patients`, who are codes in the treatments' `ids`."""
    if table is None:
        return Events()
    if follow_up.table is None:
        raise InputError(
            f"{table.name}: event rates need each patient's follow-up, and the treatments have no "
            "dates. Add follow_up_start and follow_up_end to the patients' table, or leave out "
            "--events."
        )
    rows = read_event_rows(table, ids, follow_up.clock, options)
    position_of_code = np.full(len(ids.values) + 1, -1)  # the last place serves the code -1
    position_of_code[patients] = np.arange(len(patients))
    patient = position_of_code[rows.patient]

    start = as_days(follow_up.table["start"])[patient]
    end = as_days(follow_up.table["end"])[patient]
    is_followed = (start <= rows.day) & (rows.day <= end)
    day = np.nan_to_num(rows.day)
    in_a_gap = follow_up.gaps.hold(patient, day, day + 1)

    account = open_account(table, rows.own_ids.codes)
    account = account.with_notes(*rows.notes)
    account = account.without(rows.own_ids.codes < 0, NO_ID)
    account = account.without(patient < 0, "Not a patient of the cohort")
    account = account.without(np.isnan(rows.day), "No date that can be read")
    account = account.without(rows.kind.isna().to_numpy(), "No kind of event")
    account = account.without(rows.count < 0, "A negative count")
    account = account.without(rows.count == 0, "A count of zero")
    if options.landmark is not None:
        account = account.without(rows.day > end, "After the landmark, so only for outcomes")
    account = account.without(~is_followed, "Outside follow-up")
    account = account.without(in_a_gap, IN_A_GAP)

    events = pd.DataFrame(
        {"patient": patient, "date": as_dates(rows.day), "kind": rows.kind, "count": rows.count}
    )
    return Events(
        table=events[account.kept].sort_values(list(events.columns), ignore_index=True),
        accounts=(account,),
        notes=(Note(follow_up.source),),
    )


def read_event_rows(table: Table, ids: Column, clock: Clock, options: CohortOptions) -> EventRows:
    """Every row of the events' table, whoever's it is and whenever it happened."""
    own_ids = id_column(table, ids)
    patient = join_ids(own_ids, ids)
    columns = _recognise(table, own_ids.name, clock.relative)
    kind = _kinds(table, columns)
    count = _counts(table, columns, options)
    require_kind(table.column(columns.date), clock)
    (dates,) = clock.read([table.column(columns.date)], table.separator)
    return EventRows(
        table=table,
        own_ids=own_ids,
        patient=patient,
        day=dates.days,
        kind=kind,
        count=count,
        notes=(*columns.sentences(), *dates.notes),
    )


def _recognise(table: Table, id_name: str, in_counts: bool) -> _EventColumns:
    count = first_named(table, "event_count")
    rest = [name for name in table.names if name not in (id_name, count)]
    counted = _counted_time(table, rest)
    date = first_named(table, "event_date")
    if in_counts and counted is not None:
        date = counted
    date = date or _date_by_content(table, rest, counted)
    rest = [name for name in rest if name != date]
    kind = _kind_columns(table, rest)
    if len(kind) == 1 and count is None and _holds_counts(table.column(kind[0])):
        count = kind.pop()
    unused = [name for name in rest if name not in kind and name != count]
    return _EventColumns(date=date, kind=tuple(kind), count=count, unused=tuple(unused))


def _counted_time(table: Table, names: list[str]) -> str | None:
    """A column of numbers that is named as a time, such as `day`. A start is the likeliest."""
    timed = [name for name in names if re.search(_COUNTED_TIME, name)]
    timed = [name for name in timed if not re.search(_NO_ONSET, name)]
    timed = [name for name in timed if numeric_share(table.column(name)) > 0.5]
    starts = [name for name in timed if re.search("(?i)start|onset|event", name)]
    if len(starts or timed) > 1:
        return None
    return next(iter(starts or timed), None)


def _date_by_content(table: Table, names: list[str], counted: str | None) -> str:
    """Failing any dates it is `counted`, so that the error can say what is wrong with it."""
    sample = table.sample(_SAMPLE_ROWS)
    for name in names:
        if date_share(sample.column(name), numbers=False) > 0.5:
            return name
    if counted is not None:
        return counted
    raise InputError(
        f"{table.name} has no column of dates. Its columns are {listed(table.names)}. "
        "Call it 'date'."
    )


def _kind_columns(table: Table, rest: list[str]) -> list[str]:
    """One column; or two, where the first only says which system the second's codes are of."""
    found = [name for name in named(table, "event_kind") if name in rest]
    if not found and len(rest) > 1:
        raise InputError(
            f"{table.name}: which of {listed(rest)} is the kind of event is unclear. "
            "Call it 'kind'."
        )
    if len(found) > 1 and table.column(found[0]).values.str.fullmatch(_CODE_SYSTEM).any():
        return found[:2]
    return (found or rest)[:1]


def _holds_counts(column: Column) -> bool:
    """As a column `relapse` of ones and zeros does."""
    single_digits = column.values.str.fullmatch(r"\d(?:\.0)?").all()
    return bool(single_digits and re.fullmatch("(relapse|event)s?", name_key(column.name)))


def _kinds(table: Table, columns: _EventColumns) -> pd.Series:
    """Each row's kind of event, missing where it has none."""
    if not columns.kind:
        headings = f"{columns.count} {columns.date}".lower()
        kind = "Relapse" if "relapse" in headings else "Event"
        return pd.Series(kind, index=pd.RangeIndex(len(table.rows)), dtype="str")
    kinds, *codes = (table.column(name).folded().text().fillna("") for name in columns.kind)
    for code in codes:
        kinds = kinds + " " + code
    kinds = kinds.str.strip()
    return kinds.astype("str").where(kinds != "")


def _counts(table: Table, columns: _EventColumns, options: CohortOptions) -> Floats:
    """Each row's number of events. A row that gives none is one event."""
    if columns.count is None:
        return np.ones(len(table.rows))
    column = table.column(columns.count)
    counts = require_numbers(column, "Correct it.", table.separator, options.decimal)
    return np.nan_to_num(counts, nan=1.0)
