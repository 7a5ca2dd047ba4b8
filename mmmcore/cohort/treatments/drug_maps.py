"""Read a drug map, and give each name in a file its class and its lasting effect."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.treatments.drug_classes import BUILT_IN, FOR_OTHER_DISEASES
from mmmcore.cohort.treatments.drug_map import DrugMap
from mmmcore.cohort.treatments.drug_matching import Matcher, is_placebo, words_of
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.numbers import require_numbers
from mmmcore.tables.sources import Reader, Source
from mmmcore.tables.table import Table, name_key, text_key

MAX_LASTS = 36_500  # days

_FROM = set("name drug drugname treatment medication brand code from".split())
_TO = set("class drugclass treatmentclass group category to".split())
_LASTS = {"lasts", "lastsdays"}
_HEADINGS = _FROM | _TO | _LASTS


def read_drug_map(source: Source, encoding: str | None = None) -> DrugMap:
    """From a name, its class, and perhaps the days that it `lasts`; with or without a header."""
    contents = Reader(_HEADINGS, encoding).open(source, "drug map")
    table = contents.choose(lambda table: len(table.names) in (2, 3))
    name_column, class_column, lasts_column = _map_columns(table)
    names = table.column(name_column).folded().text().fillna("")
    groups = table.column(class_column).folded().text().fillna("")
    rows = list(zip(names, groups, _read_lasts(table, lasts_column), strict=True))
    header_words = {word for name in table.names for word in words_of(name)}
    if table.has_header and _HEADINGS.isdisjoint(header_words):
        # The first row may be an entry. Were it a header after all, it would match nothing.
        rows.append((name_column, class_column, _number(lasts_column)))

    found = DrugMap()
    for name, group, lasts in rows:
        if not name:
            continue
        if found.setdefault(name, group) != group:
            raise InputError(
                f"{table.name} maps {quoted(name)} to both {quoted(found[name])} and "
                f"{quoted(group)}. Keep one.",
                option="drugs",
            )
        if not math.isnan(lasts) and found.lasts.setdefault(name, float(lasts)) != lasts:
            raise InputError(
                f"{table.name} says that {quoted(name)} lasts both {found.lasts[name]:g} and "
                f"{lasts:g} days. Keep one.",
                option="drugs",
            )
    return found


def _map_columns(table: Table) -> tuple[str, str, str | None]:
    """The columns of names, of classes, and of lasting effects."""
    names, groups, lasts = (
        [name for name in table.names if name_key(name) in usual] for usual in (_FROM, _TO, _LASTS)
    )
    if len(names) == 1 and len(groups) == 1:
        return names[0], groups[0], next(iter(lasts), None)
    first, *others = table.names
    if len(others) == 1:
        return first, others[0], None
    unnamed = not table.has_header or not math.isnan(_number(others[-1] if others else None))
    if len(others) == 2 and (others[1] in lasts or unnamed):
        return first, others[0], others[1]
    raise InputError(
        f"{table.name} has {len(table.names)} columns. Give --drugs two: a name, then its class. "
        "A third, headed 'lasts', may give the days for which one record counts.",
        option="drugs",
    )


def _read_lasts(table: Table, name: str | None) -> Floats:
    if name is None:
        return np.full(len(table.rows), np.nan)
    advice = "Give the days for which one record counts, or leave it empty."
    days = require_numbers(table.column(name), advice, table.separator, None)
    impossible = (days < 0) | (days > MAX_LASTS)
    if impossible.any():
        row = impossible.argmax()
        raise InputError(
            f"{table.name}, row {table.rows[row]}: a record cannot last {days[row]:g} days. "
            f"Give from 0 to {MAX_LASTS:,}.",
            option="drugs",
        )
    return days


def _number(text: str | None) -> float:
    """A number of days, or NaN."""
    return float(text) if text and text.replace(".", "", 1).isdecimal() else math.nan


def treatment_key(name: str) -> str:
    """A name without its case and spacing, or the order of a combination's parts."""
    return "+".join(sorted(text_key(name).split("+")))


def classify(names: Iterable[str], drugs: str | Mapping[str, str]) -> list[str]:
    """Each name's class, or "" if it has none. `drugs` is a built-in map's name, or a map.

    Drugs of two classes make a combination if "+" joins them.
    """
    drug_map = _with_classes_as_names(drugs)
    classes = []
    for entries in _matches(names, drug_map, built_in=isinstance(drugs, str)):
        parts = {drug_map[entry] for entry in entries} - {""}
        classes.append(" + ".join(sorted(parts, key=str.casefold)))
    return classes


def lasting_days(names: Iterable[str], drugs: str | Mapping[str, str]) -> Floats:
    """The days for which one record of each name counts; NaN where the map does not say.

    A combination lasts as long as its briefest part.
    """
    drug_map = _with_classes_as_names(drugs)
    days = []
    for entries in _matches(names, drug_map, built_in=isinstance(drugs, str)):
        parts = [drug_map.lasts.get(entry, np.nan) for entry in entries]
        days.append(np.min(parts) if parts else np.nan)
    return np.array(days, dtype=np.float64)


def notes_on_products(names: Iterable[str], drugs: str | Mapping[str, str]) -> list[str]:
    """A sentence for the ledger, if a built-in map took products for other diseases."""
    if not isinstance(drugs, str):
        return []
    names = list(names)
    matches = _matches(names, BUILT_IN[drugs], built_in=True)
    found = [
        name
        for name, entries in zip(names, matches, strict=True)
        if not FOR_OTHER_DISEASES.isdisjoint(entries)
    ]
    if not found:
        return []
    return [
        f"Counted as MS therapies, although these products are for other diseases: {listed(found)}."
        " Check why they were given."
    ]


def _with_classes_as_names(drugs: str | Mapping[str, str]) -> DrugMap:
    """A file may already hold the classes. One lasts as long as the briefest of its drugs."""
    given = BUILT_IN[drugs] if isinstance(drugs, str) else DrugMap.of(drugs)
    found = DrugMap({group: group for group in given.values() if group})
    for name, days in given.lasts.items():
        group = given.get(name, "")
        if group and group not in given:
            found.lasts[group] = min(days, found.lasts.get(group, days))
    found.update(given)
    found.lasts.update(given.lasts)
    return found


def _matches(names: Iterable[str], drug_map: DrugMap, *, built_in: bool) -> list[list[str]]:
    """For each name, the entries of all its parts. A part that fits two classes has none."""
    matcher = Matcher(drug_map, built_in=built_in)

    def entries_of(part: str) -> list[str]:
        entries = matcher.entries(part)
        return entries if len({drug_map[entry] for entry in entries}) == 1 else []

    def of_whole(name: str) -> list[str]:
        if matcher.exact(name) is not None:
            return entries_of(name)
        return [entry for part in _parts(name) for entry in entries_of(part)] or entries_of(name)

    return [of_whole(name) for name in names]


def _parts(name: str) -> list[str]:
    """The drugs that "+" joins. What follows "placebo for A" may be more of that placebo."""
    parts = name.split("+")
    for i, part in enumerate(parts):
        words = words_of(part)
        if len(words) > 1 and is_placebo(words[:1]):
            return [*parts[:i], "+".join(parts[i:])]
    return parts
