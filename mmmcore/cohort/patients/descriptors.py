"""Which of the patients' columns may be summarised. Ids and free text may not: their summaries identify people."""

import re

import pandas as pd

from mmmcore.cohort.recognition.vocabulary import names_an_id

MAX_LEVELS = 30
_ID_WORD = re.compile(
    r"(?i)(^|[\W_])(id|no|nr|num|number|key|ref|nhs|mrn|ssn|zip|postcode|phone)($|[\W_])"
)
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def describes_patients(name: str, values: pd.Series) -> bool:
    if names_an_id(name) or not values.count():
        return False
    if values.dtype.kind != "f":
        return values.nunique() <= MAX_LEVELS
    known = values.dropna()
    if known.min() < 0 or (known % 1).any():
        return True
    if _ID_WORD.search(_CAMEL.sub(" ", name)):
        return known.max() < 100  # number_of_relapses is a count
    same_length = len(f"{known.min():.0f}") == len(f"{known.max():.0f}")
    return not (known.min() >= 1_000_000 and same_length and known.nunique() > 0.9 * len(known))
