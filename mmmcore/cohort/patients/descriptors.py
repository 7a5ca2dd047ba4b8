"""Which of the patients' columns may be summarised.

Ids and free text may not, because their summaries identify people.
"""

import re
from collections.abc import Sequence

import pandas as pd

from mmmcore.cohort.ledger import Note
from mmmcore.cohort.recognition.vocabulary import names_an_id
from mmmcore.errors import listed

MAX_LEVELS = 30
_ID_WORD = re.compile(
    r"(?i)(^|[\W_])(id|no|nr|num|number|key|ref|nhs|mrn|ssn|zip|postcode|phone)($|[\W_])"
)
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_COUNTS_STAY_BELOW = 100  # so number_of_relapses is a count, and record_number is not
_LONG_NUMBER = 1_000_000
_NEARLY_ALL = 0.9


def describes_patients(name: str, values: pd.Series) -> bool:
    """Whether a column is a measurement or a category, and not empty, an id or free text."""
    if names_an_id(name) or not values.count():
        return False
    if values.dtype.kind != "f":
        return values.nunique() <= MAX_LEVELS
    known = values.dropna()
    has_fractions = (known % 1).any()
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
        f"Left out of the characteristics, as empty, id-like or of over {MAX_LEVELS} levels: "
        f"{listed(withheld)}."
    )
    return [Note(text)]


def _are_serial_numbers(numbers: pd.Series) -> bool:
    """Long, all of one length, and nearly all different."""
    same_length = len(f"{numbers.min():.0f}") == len(f"{numbers.max():.0f}")
    nearly_unique = numbers.nunique() > _NEARLY_ALL * len(numbers)
    return numbers.min() >= _LONG_NUMBER and same_length and nearly_unique
