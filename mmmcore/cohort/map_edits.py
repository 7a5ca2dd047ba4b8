"""A drug map with a user's edits, starting from a built-in map, their own, or none."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.cohort.treatments.drug_map import DrugMap
from mmmcore.cohort.treatments.drug_maps import classify, lasting_days
from mmmcore.cohort.treatments.drug_matching import Matcher

Drugs = str | DrugMap | None  # as `CohortOptions.drugs`


class Entry(NamedTuple):
    """What a map says of one name, code or prefix. An empty class leaves it out."""

    group: str
    lasts: float | None = None


Edits = Mapping[str, Entry | None]  # None takes the entry out of the map


def edited_map(base: Drugs, edits: Edits, names: Sequence[str]) -> Drugs:
    """`base` itself if there are no edits, and else `own_map`."""
    return own_map(base, edits, names) if edits else base


def own_map(base: Drugs, edits: Edits, names: Sequence[str]) -> DrugMap:
    """A map that stands on its own. Each of the file's `names` that no edit reaches stays as is.

    Example:
        own_map(None, {"C09*": Entry("RAS")}, ["C09AA02", "Aspirin"])
        # {"C09*": "RAS", "Aspirin": "Aspirin"}
    """
    given = BUILT_IN[base] if isinstance(base, str) else base or DrugMap()
    found = DrugMap(given, given.lasts)
    if isinstance(base, str):
        for name, entry in _loose_matches(base, edits, names).items():
            _put(found, name, entry)
    for name, edit in edits.items():
        _put(found, name, edit)
    if base is None:
        for name in _without_class(found, names):
            if name not in edits:
                found[name] = name
    return found


def classes_of_names(names: Sequence[str], drugs: Drugs) -> pd.DataFrame:
    """Each name's `class`, empty if it is left out, and its `lasts`, NaN if there is none."""
    if drugs is None:
        return pd.DataFrame({"class": list(names), "lasts": math.nan})
    return pd.DataFrame({"class": classify(names, drugs), "lasts": lasting_days(names, drugs)})


def map_table(drugs: DrugMap) -> pd.DataFrame:
    """The map as `--drugs FILE` reads it: `name`, `class` and `lasts`."""
    lasts = pd.Series([drugs.lasts.get(name) for name in drugs], dtype="float64")
    names = pd.Series(list(drugs), dtype="str")
    classes = pd.Series(list(drugs.values()), dtype="str")
    return pd.DataFrame({"name": names, "class": classes, "lasts": lasts})


def entry_of(group: object, lasts: float | None) -> Entry:
    """An entry from a table's cells, either of which may be missing."""
    text = group.strip() if isinstance(group, str) else ""
    return Entry(text, None if lasts is None or math.isnan(lasts) else float(lasts))


def _put(drugs: DrugMap, name: str, entry: Entry | None) -> None:
    drugs.lasts.pop(name, None)
    if entry is None:
        drugs.pop(name, None)
        return
    drugs[name] = entry.group
    if entry.lasts is not None:
        drugs.lasts[name] = entry.lasts


def _loose_matches(base: str, edits: Edits, names: Sequence[str]) -> dict[str, Entry | None]:
    """An entry for each name that a copy of the map would read otherwise.

    A built-in map finds a drug anywhere in a name, but a user's own map does not.
    Such a name follows an edit of the entry that it matched.
    """
    loose = _entries(names, base)
    strict = _entries(names, BUILT_IN[base])
    matcher = Matcher(BUILT_IN[base], built_in=True)
    found: dict[str, Entry | None] = {}
    for name, entry, in_a_copy in zip(names, loose, strict, strict=True):
        if entry == in_a_copy:
            continue
        edited = [match for match in matcher.entries(name) if match in edits]
        found[name] = edits[edited[0]] if edited and "+" not in name else entry
    return found


def _entries(names: Sequence[str], drugs: Drugs) -> list[Entry]:
    table = classes_of_names(names, drugs)
    return list(map(entry_of, table["class"], table["lasts"]))


def _without_class(drugs: DrugMap, names: Sequence[str]) -> list[str]:
    """The names that no entry reaches, and such parts of the combinations that one does reach."""
    # Every entry gets a class here, so that a name left out on purpose counts as reached.
    reaching = dict.fromkeys(drugs, "reached")
    unreached = []
    parts = []
    for name, group in zip(names, classify(names, reaching), strict=True):
        if not group:
            unreached.append(name)
        elif "+" in name and name not in drugs:
            parts += [part.strip() for part in name.split("+") if part.strip()]
    classes = classify(parts, reaching)
    return unreached + [part for part, group in zip(parts, classes, strict=True) if not group]
