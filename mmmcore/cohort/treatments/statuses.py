"""What a record says of itself: that it goes on, that it never happened, or that it undoes one."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.cohort.ledger import Account
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.status_words import REVERSAL, says, says_ongoing, says_void
from mmmcore.tables.numbers import read_numbers
from mmmcore.tables.table import Column, Table

VOID = "Marked as cancelled, entered in error or not given"
REVERSED = "A reversed claim, or the fill that it cancels"
REVERSAL_DAYS = 30  # a reversal may be dated so long after its fill


def marked_ongoing(table: Table, layout: Layout) -> Flags:
    """For each row, whether a status says that the treatment goes on."""
    statuses = map(table.column, layout.statuses)
    return np.any([status.spread(says_ongoing(status), False) for status in statuses], axis=0)


def without_void_records(account: Account, layout: Layout) -> Account:
    """The account without the rows of which a status says that the treatment was not taken."""
    statuses = map(account.table.column, layout.statuses)
    is_void = np.any([status.spread(says_void(status), False) for status in statuses], axis=0)
    return account.without(is_void, VOID)


def without_reversals(
    account: Account, layout: Layout, product: Column, day: Floats, supply: Floats | None
) -> Account:
    """The account without each claim of a negative amount, and without the fill that it undoes.

    That is the patient's latest fill of the same product and amount, on that day or shortly before.
    A claim that only its status calls reversed may be the fill itself, so it looks no day back.
    """
    amounts = [] if supply is None else [supply]
    if layout.quantity:
        column = account.table.column(layout.quantity)
        if column.values.str.match("[-\N{MINUS SIGN}]").any():
            # Amounts are only compared with each other, so either decimal mark will do.
            amounts.insert(0, column.spread(read_numbers(column, decimal="point"), np.nan))
    is_reversal = np.zeros(len(day), dtype=bool)
    for amount in amounts:
        is_reversal |= (amount < 0) & account.kept
    is_negative = is_reversal.copy()
    for status in map(account.table.column, layout.statuses):
        is_reversal |= status.spread(says(status, REVERSAL), False) & account.kept
    if not is_reversal.any():
        return account

    course = account.patient.astype(np.int64) * len(product.values) + product.codes
    rows = np.flatnonzero(account.kept & pd.Index(course).isin(course[is_reversal]))
    size = np.nan_to_num(np.abs(amounts[0][rows])) if amounts else 0
    claims = pd.DataFrame({"row": rows, "course": course[rows], "size": size, "day": day[rows]})
    claims["reach"] = np.where(is_negative[rows], REVERSAL_DAYS, 0)
    is_cancelled = np.zeros(len(day), dtype=bool)
    is_cancelled[_paired_rows(claims, is_reversal[rows])] = True

    account = account.without(is_cancelled, REVERSED)
    if n_alone := np.count_nonzero(is_reversal & ~is_cancelled):
        account = account.with_notes(
            f"Reversed claims with no fill to cancel, which stay as records: {n_alone:,}."
        )
    return account


def _paired_rows(claims: pd.DataFrame, is_reversal: Flags) -> list[int]:
    """The rows of the reversals that have a fill, and of those fills."""
    ordered = claims.assign(reverses=is_reversal).sort_values(["course", "size", "day", "reverses"])
    kind = ordered.groupby(["course", "size"], sort=False).ngroup()
    paired: list[int] = []
    standing: list[tuple[int, float, int]] = []  # fills, the latest last
    columns = (kind, ordered["day"], ordered["row"], ordered["reverses"], ordered["reach"])
    claim_by_claim = zip(*(each.tolist() for each in columns), strict=True)
    for own_kind, day, row, reverses, reach in claim_by_claim:
        if not reverses:
            standing.append((own_kind, day, row))
        elif standing:
            fill_kind, fill_day, fill_row = standing[-1]
            if fill_kind == own_kind and day - fill_day <= reach:
                standing.pop()
                paired += [fill_row, row]
    return paired
