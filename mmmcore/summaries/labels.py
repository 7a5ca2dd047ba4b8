"""What a reader sees in place of the name of a column of the patients' table."""

import re
from collections import Counter
from collections.abc import Mapping

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, listed, quoted

LONGEST_LABEL = 60
_ABBREVIATIONS = frozenset(
    "arr bmi csf dmt ecog edss er her2 hiv jcv mri ms msss ocb os pfi sdmt".split()
)
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})")


def default_label(column: str) -> str:
    """Such as "Age at diagnosis" for age_at_diagnosis, or "Baseline EDSS" for baseline_edss."""
    words = _CAMEL_HUMP.sub("_", column).replace("_", " ").split()
    if not words:
        return column
    words = [word.upper() if word.lower() in _ABBREVIATIONS else word for word in words]
    if words[0].islower():  # eGFR keeps its case
        words[0] = words[0].capitalize()
    return " ".join(words)


def column_labels(cohort: Cohort, own: Mapping[str, str]) -> dict[str, str]:
    """A label for each of the patients' columns: the user's `own`, or else the default.

    Where a default would be mistaken for another label, the column keeps its name.
    """
    columns = cohort.patients.columns
    labels = {column: own.get(column) or default_label(column) for column in columns}
    uses = Counter(labels.values())
    for column, label in labels.items():
        if uses[label] > 1 and column not in own:
            labels[column] = column
    return labels


def relabelled(cohort: Cohort, own: Mapping[str, str], column: str, label: str) -> dict[str, str]:
    """The user's `own` labels with one changed, or with it removed if `label` is empty."""
    if column not in cohort.patients:
        raise InputError(
            f"There is no column {quoted(column)}. Choose one of {listed(cohort.patients)}."
        )
    label = " ".join(label.split())
    others = {name: text for name, text in own.items() if name != column}
    if not label:
        return others
    if len(label) > LONGEST_LABEL:
        raise InputError(
            f"The label of {quoted(column)} has {len(label):,} characters. "
            f"Shorten it to {LONGEST_LABEL}."
        )
    for name, text in column_labels(cohort, others).items():
        if text == label and name != column:
            raise InputError(f"{quoted(label)} is the label of {quoted(name)}. Choose another.")
    return {**others, column: label}
