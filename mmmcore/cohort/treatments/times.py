"""When each row of the treatments' table happened: its step number, or its start and stop."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.ledger import Account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.errors import InputError, quoted
from mmmcore.tables.dates import read_dates, without_open_ends
from mmmcore.tables.numbers import require_numbers
from mmmcore.tables.table import Column

MAX_SUPPLY = 365
_BEFORE_THE_NUMBER = r"^([^\d+.-]*)"


@dataclass(frozen=True, eq=False)
class Days:
    """For each row, days since 1970. NaN where there is none."""

    start: Floats
    stop: Floats  # the day after the last


def read_days(account: Account, layout: Layout, options: CohortOptions) -> tuple[Days, Account]:
    """Each row's start and stop, and the account without the rows that have no usable date."""
    table = account.table
    columns = [table.column(layout.start or "")]
    if layout.stop:
        columns.append(without_open_ends(table.column(layout.stop)))
    dates = read_dates(columns, options.date_order)
    for read in dates:
        account = account.without(read.unreadable, "A date that cannot be read")
        account = account.with_notes(*read.notes)
    start = dates[0].days
    stop = dates[1].days if layout.stop else np.full(len(start), np.nan)
    account = account.without(np.isnan(start), "No date")

    if layout.days_supply:
        column = table.column(layout.days_supply)
        supply = require_numbers(column, "Correct it.", table.separator, options.decimal)
        no_stop = np.isnan(stop)
        implausible = ((supply < 1) | (supply > MAX_SUPPLY)) & no_stop & account.kept
        if implausible.any():
            account = account.with_notes(
                f"Days' supplies below 1 or above {MAX_SUPPLY}, which count as one day: "
                f"{implausible.sum():,}."
            )
        days_covered = np.where(implausible, 1, np.ceil(supply))
        stop = np.where(no_stop, start + days_covered, stop)
    return Days(start=start, stop=stop), account


def read_step_numbers(account: Account, column: Column) -> tuple[Floats, Account]:
    """Numbers that put each patient's rows in order, and the account without rows that lack one."""
    advice = "Number each patient's steps, or name another column with --step."
    numbers = require_numbers(_without_common_prefix(column), advice)
    account = account.without(np.isnan(numbers), "No step number")

    kept = np.flatnonzero(account.kept)
    order = kept[np.lexsort((numbers[kept], account.patient[kept]))]
    same_patient = np.diff(account.patient[order]) == 0
    rise = np.diff(numbers[order])
    ties = np.flatnonzero(same_patient & (rise == 0))
    name = quoted(column.name)

    if column.name in named(account.table, "elapsed"):  # a time, which may repeat and may jump
        if len(ties):
            account = account.with_notes(
                f"Rows that share a patient and a {name} were left in the file's order."
            )
        rank = np.argsort(np.argsort(numbers, kind="stable"))
        return rank.astype(np.float64), account

    if len(ties):
        one = order[ties[0]]
        other = order[ties[0] + 1]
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
