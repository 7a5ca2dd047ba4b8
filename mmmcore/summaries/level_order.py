"""The order in which the levels of a column of text are shown."""

import re
from collections.abc import Sequence

import numpy as np

from mmmcore.arrays import Floats, Ints

_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4, "V": 5}
# Such as "IIB", "Stage IV", "G2", "40-49" or "<18".
_RANKED = re.compile(
    r"(?P<word>[A-Za-z]+ |[A-Za-z](?=\d))?(?P<sign>[<>≤≥]?)=? ?"
    r"(?:(?P<number>\d+(?:\.\d+)?).*|(?P<roman>IV|V|I{1,3})[A-Ca-c]?\d?)"
)


def level_order(levels: Sequence[object], patients: Floats | Ints) -> Ints:
    """Positions in `levels`: by rank for stages, grades and bands, and else the commonest first.

    Levels have a rank if most hold a number or a Roman numeral after the same word, or after none.
    The others, such as "Unknown", then come last.
    """
    commonest_first = np.argsort(-np.asarray(patients), kind="stable")
    matches = {i: _RANKED.fullmatch(str(levels[i])) for i in commonest_first}
    ranked = {i: match for i, match in matches.items() if match}
    words = {match["word"] for match in ranked.values()}
    if len(words) != 1 or len(ranked) <= len(levels) / 2:
        return commonest_first
    rising = sorted(ranked, key=lambda i: _rank(ranked[i]))
    unranked = [i for i in commonest_first if i not in ranked]
    return np.array(rising + unranked)


def _rank(match: re.Match[str]) -> tuple[float, bool, str]:
    """It puts "<18" before "18-39", and "IIA" before "IIB"."""
    number = _ROMAN[match["roman"]] if match["roman"] else float(match["number"])
    return (number, match["sign"] not in ("<", "≤"), match[0])
