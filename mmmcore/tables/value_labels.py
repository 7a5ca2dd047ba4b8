"""Value labels, as SPSS and Stata keep them: a code shows its label, and a measure its number."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mmmcore.errors import listed, quoted
from mmmcore.tables.frames import cell_text

Labels = Mapping[Any, str]

# The share of the values found that must have a label, for whole numbers to be codes.
_NEARLY_ALL = 0.8
_MOST = 0.5  # is enough in a column of treatments
_TREATMENT = re.compile(r"(?i)drug|treat|therap|medic|dmt|trt|agent|regimen")
_NO_ANSWER = re.compile(
    r"(?i)missing|unknown|refused|no answer|n/?a|do(n.?t| not) know"
    r"|not (known|applicable|available|assessed|done|recorded|reported)"
)


def apply_labels(frame: pd.DataFrame, labels: Mapping[str, Labels]) -> tuple[str, ...]:
    """Put labels in the place of the frame's codes, and return notes on the numbers that stay.

    Columns with the same labels, such as the steps of a wide table, are treated alike.
    """
    sharing = defaultdict(list)
    for name, own in labels.items():
        if own and name in frame.columns:
            sharing[frozenset(own.items())].append(name)
    notes = []
    for names in sharing.values():
        own = labels[names[0]]
        found = set().union(*(frame[name].dropna().unique() for name in names))
        if _are_codes(found, own, names):
            shown = {value: own.get(value) or cell_text(value) for value in found}
            for name in names:
                frame[name] = frame[name].map(shown)
            continue
        unanswered = [value for value in found if _NO_ANSWER.fullmatch(own.get(value, "").strip())]
        for name in names:
            frame[name] = frame[name].mask(frame[name].isin(unanswered))
        notes.append(f"Numbers that have labels and were kept as numbers: {listed(names)}.")
        for value in sorted(unanswered):
            label = quoted(own[value])
            notes.append(f"In {listed(names)}, {cell_text(value)} ({label}) counts as missing.")
    return tuple(notes)


def _are_codes(found: set[Any], labels: Labels, names: list[str]) -> bool:
    if not found or any(isinstance(value, str) for value in found):
        return True
    if not all(float(value).is_integer() for value in found):
        return False
    share = len(found.intersection(labels)) / len(found)
    names_treatments = all(map(_TREATMENT.search, names))
    return share > (_MOST if names_treatments else _NEARLY_ALL)
