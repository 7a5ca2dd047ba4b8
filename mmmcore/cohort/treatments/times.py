"""When each row of the treatments' table happened: its step number, or its start and stop."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Flags, Floats, changes, selection
from mmmcore.cohort.ledger import Account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.cohort.treatments.ordering import by_patient_and_time
from mmmcore.cohort.treatments.statuses import marked_ongoing, without_reversals
from mmmcore.errors import InputError, quoted
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.dates import ONGOING, Dates, without_open_ends
from mmmcore.tables.numbers import require_clear_point, require_numbers
from mmmcore.tables.table import Column

MAX_SUPPLY = 365
_BEFORE_THE_NUMBER = r"^([^\d+.-]*)"


@dataclass(frozen=True, eq=False)
class Days:
    """For each row, days on the `clock`. NaN where there is none."""

    start: Floats
    latest_start: Floats | None  # the last day of a start known only by month or year
    stop: Floats  # the day after the last
    ongoing: Flags  # has no stop, and is marked as still going on
    stops_included: bool  # whether the file's stops were the last day covered
    clock: Clock


def clock_of(layout: Layout, options: CohortOptions) -> Clock:
    """The clock, as far as it is known before any time is read."""
    recognised_unit = None if options.date_origin else layout.time_unit
    return Clock(
        unit=options.time_unit or recognised_unit,
        date_order=options.date_order,
        date_origin=options.date_origin,
        decimal=options.decimal,
    )


def read_days(
    account: Account, layout: Layout, options: CohortOptions, product: Column
) -> tuple[Days, Account]:
    """Each row's start and stop, and the account without unusable dates and reversed claims.

    `product` holds each row's treatment, before any drug map.
    """
    table = account.table
    columns = [table.column(layout.start or "")]
    if layout.stop:
        columns.append(without_open_ends(table.column(layout.stop)))
    dates, clock = clock_of(layout, options).set_by(columns, table.separator)
    for read in dates:
        account = account.without(read.unreadable, "A date that cannot be read")
        account = account.with_notes(*read.notes)
    if clock.shifted:
        account = account.with_notes("The years lie in the future, as de-identified dates do.")
    start = dates[0].days
    account = account.without(np.isnan(start), "No date")

    supply = None
    if layout.days_supply:
        column = table.column(layout.days_supply)
        supply = require_numbers(column, "Correct it.", table.separator, options.decimal)
    account = without_reversals(account, layout, product, start, supply)

    stop = np.full(len(start), np.nan)
    ongoing = np.zeros(len(start), dtype=bool)
    included = False
    if layout.stop:
        stop, account = _not_before_start(dates[1], start, account)
        included, account = _stops_are_included(stop - start, supply, account, layout, options)
        if included:
            stop = np.where(stop < start, stop, clock.after(stop))
        written = table.column(layout.stop)
        ongoing = written.spread(np.asarray(written.values.str.fullmatch(ONGOING)), False)
    if supply is not None:
        stop, account = _with_supply(stop, start, np.where(ongoing, np.nan, supply), account)
    if layout.status and layout.kind == "episodes":
        marked = marked_ongoing(table, layout)
        account = _noting(
            account, marked & ~np.isnan(stop), "Rows marked as ongoing that keep their own end"
        )
        ongoing = ongoing | (marked & np.isnan(stop))
    days = Days(
        start=start,
        latest_start=dates[0].latest,
        stop=stop,
        ongoing=ongoing,
        stops_included=included,
        clock=clock,
    )
    return days, account


def _noting(account: Account, rows: Flags, what: str) -> Account:
    n_rows = np.count_nonzero(rows & account.kept)
    return account.with_notes(f"{what}: {n_rows:,}.") if n_rows else account


def _not_before_start(stops: Dates, start: Floats, account: Account) -> tuple[Floats, Account]:
    """A stop known only by the month or year in which its row starts is not before that start."""
    if stops.latest is None:
        return stops.days, account
    too_early = (stops.days < start) & (start <= stops.latest)
    what = "Stops known only by the month or year of their own start, and placed on that start"
    return np.where(too_early, start, stops.days), _noting(account, too_early, what)


def _stops_are_included(
    length: Floats, supply: Floats | None, account: Account, layout: Layout, options: CohortOptions
) -> tuple[bool, Account]:
    """Whether a stop is the last day covered: by the option, the schema or the supplies."""
    if options.stop_day:
        return options.stop_day == "included", account
    if layout.stop_included:
        reason = f"as in {layout.schema or 'this schema'}"
    elif supply is not None and _supplies_cover_stop(length[account.kept], supply[account.kept]):
        reason = "as the days' supplies show"
    else:
        return False, account
    note = f"A stop is the last day covered, {reason}. --stop-day excluded says otherwise."
    return True, account.with_notes(note)


def _supplies_cover_stop(length: Floats, supply: Floats) -> bool:
    has_both = ~np.isnan(length) & (supply > 1)  # a single day fits either reading
    n_covering = np.count_nonzero(has_both & (supply == length + 1))
    return bool(2 * n_covering > np.count_nonzero(has_both))


def _with_supply(
    stop: Floats, start: Floats, supply: Floats, account: Account
) -> tuple[Floats, Account]:
    """The days' supply stands in where there is no stop."""
    no_stop = np.isnan(stop)
    implausible = ((supply < 1) | (supply > MAX_SUPPLY)) & no_stop
    what = f"Days' supplies below 1 or above {MAX_SUPPLY}, which count as one day"
    days_covered = np.where(implausible, 1, np.ceil(supply))
    return np.where(no_stop, start + days_covered, stop), _noting(account, implausible, what)


def read_step_numbers(
    account: Account, column: Column, decimal: str | None
) -> tuple[Floats, Account]:
    """Numbers that put each patient's rows in order, and the account without rows that lack one."""
    advice = "Number each patient's steps, or name another column with --step."
    bare = _without_common_prefix(column)
    is_time = column.name in named(account.table, "elapsed")
    if is_time:
        require_clear_point(bare, decimal)
    numbers = require_numbers(bare, advice, decimal=decimal)
    account = account.without(np.isnan(numbers), "No step number")

    kept = selection(account.kept)
    order = by_patient_and_time(account.patient[kept], numbers[kept])
    same_patient = ~changes(account.patient[kept][order])[1:]
    rise = np.diff(numbers[kept][order])
    ties = np.flatnonzero(same_patient & (rise == 0))
    name = quoted(column.name)

    if is_time:  # which may repeat and may jump
        if len(ties):
            account = account.with_notes(
                f"Rows that share a patient and a {name} were left in the file's order."
            )
        rank = np.empty(len(numbers))
        rank[np.argsort(numbers, kind="stable")] = np.arange(len(numbers))
        return rank, account

    if len(ties):
        in_order = np.flatnonzero(account.kept)[order]
        one = in_order[ties[0]]
        other = in_order[ties[0] + 1]
        raise InputError(
            f"{column.file}, rows {column.rows[one]} and {column.rows[other]}, column {name}: "
            f"one patient has step {numbers[one]:g} twice. "
            "Keep one row for each step, or write a combination as 'A + B'."
        )
    n_jumps = (same_patient & (rise > 1)).sum()
    counts_by_one = (same_patient & (rise == 1)).any()
    if n_jumps and counts_by_one:
        account = account.with_notes(
            f"Jumps in {name}, read as one step and not as missing steps: {n_jumps:,}."
        )
    return numbers, account


def _without_common_prefix(column: Column) -> Column:
    """As in V1, V2 or "Step 1"."""
    prefixes = column.values.str.extract(_BEFORE_THE_NUMBER, expand=False)
    if prefixes.str.lower().nunique() != 1:
        return column
    return replace(column, values=column.values.str.replace(_BEFORE_THE_NUMBER, "", regex=True))
