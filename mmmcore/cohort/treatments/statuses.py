"""What a record says of itself: that it goes on, that it never happened, or that it undoes one."""

import re

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.cohort.ledger import Account
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.tables.dates import ONGOING
from mmmcore.tables.numbers import read_numbers
from mmmcore.tables.table import Column, name_key

VOID = "Marked as cancelled, entered in error or not given"
REVERSED = "A reversed claim, or the fill that it cancels"
REVERSAL_DAYS = 30  # a reversal may be dated so long after its fill

# Values and column names, without their case, spacing and punctuation.
_VOID_VALUES = (
    r"(order)?cancell?ed|(entered|recorded)?inerror|error|erroneous|void(ed)?|deleted"
    r"|(not|never)(given|done|taken|administered|dispensed|started)|(patient)?(refused|declined)"
)
_YES = r"y|yes|true|t|10?|checked"
_NO = r"n|no|false|f|00?"
_ASKS_IF_ONGOING = r"(?!.*(discontinu|inactive|concurrent)).*(ongo|continu|current|active|still).*"
_ASKS_IF_VOID = r".*(cancel|void|error|deleted|not(given|done|taken|administered)).*"
_ASKS_IF_GIVEN = r".*(occur|given|taken|administered)"
_SDTM_END = r".*en(rf|rtpt)"  # when the record ends, against the end of the study


def marked_ongoing(status: Column) -> Flags:
    """For each row, whether its status says that the treatment goes on."""
    name = name_key(status.name)
    is_ongoing = np.array(status.values.str.fullmatch(ONGOING)) | _says(status, "inprogress")
    if re.fullmatch(_ASKS_IF_ONGOING, name):
        is_ongoing |= _says(status, _YES)
    if re.fullmatch(_SDTM_END, name):
        is_ongoing |= _says(status, "after")
    return status.spread(is_ongoing, False)


def without_void_records(account: Account, status: Column) -> Account:
    """The account without the rows whose status says that the treatment was not taken."""
    name = name_key(status.name)
    is_void = _says(status, _VOID_VALUES)
    if re.fullmatch(_ASKS_IF_VOID, name):
        is_void |= _says(status, _YES)
    elif re.fullmatch(_ASKS_IF_GIVEN, name):
        is_void |= _says(status, _NO)
    return account.without(status.spread(is_void, False), VOID)


def _says(status: Column, pattern: str) -> Flags:
    matches = [re.fullmatch(pattern, name_key(value)) is not None for value in status.values]
    return np.array(matches, dtype=bool)


def without_reversals(
    account: Account, layout: Layout, product: Column, day: Floats, supply: Floats | None
) -> Account:
    """The account without each claim of a negative amount, and without the fill that it undoes.

    That is the patient's latest fill of the same product and amount, on that day or shortly before.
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
    if not is_reversal.any():
        return account

    course = account.patient.astype(np.int64) * len(product.values) + product.codes
    rows = np.flatnonzero(account.kept & pd.Index(course).isin(course[is_reversal]))
    size = np.nan_to_num(np.abs(amounts[0][rows]))
    claims = pd.DataFrame({"row": rows, "course": course[rows], "size": size, "day": day[rows]})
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
    columns = (kind, ordered["day"], ordered["row"], ordered["reverses"])
    for own_kind, day, row, reverses in zip(*(each.tolist() for each in columns), strict=True):
        if not reverses:
            standing.append((own_kind, day, row))
        elif standing:
            fill_kind, fill_day, fill_row = standing[-1]
            if fill_kind == own_kind and day - fill_day <= REVERSAL_DAYS:
                standing.pop()
                paired += [fill_row, row]
    return paired
