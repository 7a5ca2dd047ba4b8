"""The names and values by which a column says that a record goes on, or never happened."""

import re

import numpy as np

from mmmcore.arrays import Flags
from mmmcore.tables.dates import ONGOING
from mmmcore.tables.table import Column, name_key

# Values and column names, without their case, spacing and punctuation.
YES = r"y|yes|true|t|10?|checked|x|ja|oui|s[iíì]"
NO = r"n|no|false|f|00?|unchecked|nein|nee|nej|non"
REVERSAL = r"reversed|reversal"
_VOID = (
    r"(order)?cancell?ed|(entered|recorded)?inerror|error|erroneous|void(ed)?|deleted"
    r"|(not|never)(given|done|taken|administered|dispensed|started)"
    r"|storniert|nicht(gegeben|verabreicht)|annulée?|(cancel|anul)ad[oa]|annullat[oa]|geannuleerd"
)
# As the reason for a stop, these describe a treatment that was taken until then.
_WITHHELD = r"(patient)?(refused|declined)|draft|planned|rejected|denied"
# Said of a whole course, "held" means only a pause.
_SKIPPED = r"held|missed|omitted"
_ABOUT_ONE_DOSE = r".*(admin|action|dose).*"
_ASKS_WHY = r".*(reason|outcome).*"
_ASKS_IF_ONGOING = (
    r"(?!.*(discontinu|inactive|concurrent)).*(ongo|continu|current|active|still|laufend|encours).*"
)
_ASKS_IF_VOID = r".*(cancel|void|error|deleted|not(given|done|taken|administered)).*"
_ASKS_IF_GIVEN = r".*(occur|given|taken|administered|received|treatmentortherapy)(flag|yn|ind)?"
_SDTM_END = r".*en(rf|rtpt)"  # when the record ends, against the end of the study


def says(status: Column, pattern: str) -> Flags:
    """For each of the column's distinct values, whether it matches the pattern."""
    matches = [re.fullmatch(pattern, name_key(value)) is not None for value in status.values]
    return np.array(matches, dtype=bool)


def says_ongoing(status: Column) -> Flags:
    """For each distinct value, whether it says that the treatment goes on."""
    name = name_key(status.name)
    is_ongoing = np.array(status.values.str.fullmatch(ONGOING)) | says(status, "inprogress")
    if re.fullmatch(_ASKS_IF_ONGOING, name):
        is_ongoing |= says(status, YES)
    if re.fullmatch(_SDTM_END, name):
        is_ongoing |= says(status, "after")
    return is_ongoing


def says_void(status: Column) -> Flags:
    """For each distinct value, whether it says that the treatment was not taken."""
    name = name_key(status.name)
    is_void = says(status, _VOID)
    if not re.fullmatch(_ASKS_WHY, name):
        is_void |= says(status, _WITHHELD)
    if re.fullmatch(_ABOUT_ONE_DOSE, name):
        is_void |= says(status, _SKIPPED)
    if re.fullmatch(_ASKS_IF_VOID, name):
        is_void |= says(status, YES)
    elif re.fullmatch(_ASKS_IF_GIVEN, name):
        is_void |= says(status, NO)
    return is_void
