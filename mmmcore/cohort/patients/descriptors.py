"""Which of the patients' columns may be summarised.

Dates, ids and free text may not, because their summaries identify people.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mmmcore.cohort.ledger import Note
from mmmcore.cohort.recognition.vocabulary import names_an_id
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.dates import date_share
from mmmcore.tables.frames import cell_text
from mmmcore.tables.table import Column, name_key

MAX_LEVELS = 30
_ID_WORD = re.compile(
    r"(?i)(^|[\W_])(id|no|nr|num|number|key|ref|nhs|mrn|ssn|zip|postcode|phone)($|[\W_])"
)
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_COUNTS_STAY_BELOW = 100  # so number_of_relapses is a count, and record_number is not
_LONG_NUMBER = 1_000_000
_NEARLY_ALL = 0.9
_MOST = 0.5
_VALUES_JUDGED = 500

_DATE_WORD = re.compile(r"(?i)(^|[\W_])(dt|dtc|dob|dod)$|(^|[\W_])dat(e|um)|date(time)?$")
_SERIAL_DATE = r"[1-7]\d{4}([.,]\d+)?|\d{6}"  # days since 1900 or 1960, or YYYYMM
_ENCOUNTER = r"(encounter|enc|visit|admission|hadm|stay|claim|clm|episode)"
_ENCOUNTER_ID = rf".*{_ENCOUNTER}(occurrence|detail)?(id|key|uuid|reference)|.*csn(id)?"
_UUID = r"(?i)(.*[:/])?[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"


def is_date_or_id(column: Column) -> bool:
    """Whether a column holds dates, encounter ids or machine-made keys.

    Such a column is never offered as a covariate, nor listed as categories. A year is a number.
    """
    judged = _some_values(column)
    return _holds_dates(judged) or _holds_encounter_ids(judged) or _holds_uuids(judged)


def holds_dates(column: Column) -> bool:
    """Whether a column holds dates, judged by its name and its first values."""
    return _holds_dates(_some_values(column))


def require_no_date_or_encounter(column: Column) -> None:
    """Raise an error if this covariate holds dates or the ids of encounters."""
    judged = _some_values(column)
    if _holds_dates(judged):
        cause = "holds dates"
        advice = "Leave it out of --covariates, or give an age or a year in its place."
    elif _holds_encounter_ids(judged):
        cause = "holds the ids of encounters"
        advice = "Leave it out of --covariates."
    else:
        return
    raise InputError(
        f"{column.file}, column {quoted(column.name)} {cause}, which cannot be a covariate. "
        f"{advice}",
        option="covariates",
    )


def describes_patients(name: str, values: pd.Series) -> bool:
    """Whether a column is a measurement or a category, and not empty, a date, an id or prose."""
    known = values.reset_index(drop=True).dropna()  # without the ids, which would be copied too
    if names_an_id(name) or known.empty or is_date_or_id(_as_column(name, known)):
        return False
    if values.dtype.kind != "f":
        return values.nunique() <= MAX_LEVELS
    has_fractions = (known != np.trunc(known)).any()
    if known.min() < 0 or has_fractions:
        return True
    if _ID_WORD.search(_CAMEL_CASE_BREAK.sub(" ", name)):
        return known.max() < _COUNTS_STAY_BELOW
    return not _are_serial_numbers(known)


def notes_on_descriptors(patients: pd.DataFrame, covariates: Sequence[str]) -> list[Note]:
    """A note that names the columns which will not be summarised, if there are any."""
    others = [name for name in patients.columns if name not in covariates]
    withheld = [name for name in others if not describes_patients(name, patients[name])]
    if not withheld:
        return []
    text = (
        f"Left out of the characteristics, as empty, dates, id-like or of over {MAX_LEVELS} "
        f"levels: {listed(withheld)}."
    )
    return [Note(text)]


def _as_column(name: str, known: pd.Series) -> Column:
    codes, distinct = pd.factorize(known.head(_VALUES_JUDGED))
    text = pd.Index([cell_text(value) for value in distinct], dtype="str")
    return Column(file="", name=name, codes=codes, values=text, rows=np.arange(len(codes)))


def _some_values(column: Column) -> Column:
    return column.take(np.flatnonzero(column.codes >= 0)[:_VALUES_JUDGED])


def _holds_dates(column: Column) -> bool:
    """A number could be an amount, so it takes the column's name to make it a date."""
    if not len(column.values):
        return False
    has_date_name = _DATE_WORD.search(_CAMEL_CASE_BREAK.sub(" ", column.name))
    if has_date_name and column.share(column.values.str.fullmatch(_SERIAL_DATE)) > _NEARLY_ALL:
        return True
    are_numbers = column.share(column.values.str.fullmatch(r"[-+]?\d*[.,]?\d+")) > _MOST
    enough = _NEARLY_ALL if are_numbers and not has_date_name else _MOST
    return date_share(column, numbers=False) > enough


def _holds_encounter_ids(column: Column) -> bool:
    key = name_key(column.name)
    if re.fullmatch(_ENCOUNTER_ID, key):
        return True
    return bool(re.fullmatch(_ENCOUNTER, key)) and _holds_uuids(column)


def _holds_uuids(column: Column) -> bool:
    return column.share(column.values.str.fullmatch(_UUID)) > _MOST


def _are_serial_numbers(numbers: pd.Series) -> bool:
    """Long, all of one length, and nearly all different."""
    same_length = len(f"{numbers.min():.0f}") == len(f"{numbers.max():.0f}")
    if numbers.min() < _LONG_NUMBER or not same_length:
        return False
    return numbers.nunique() > _NEARLY_ALL * len(numbers)
