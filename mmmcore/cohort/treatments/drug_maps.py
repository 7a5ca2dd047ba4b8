"""Map the names in a file to treatment classes."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.errors import InputError, quoted
from mmmcore.tables.sources import Reader, Source
from mmmcore.tables.table import Table, name_key, text_key

_FORMS = set(
    """
    tablet tablets tab tabs capsule capsules cap caps oral injection injectable inj infusion iv sc
    im pen syringe prefilled solution autoinjector kit vial er xr dr sr extended delayed cream patch
    """.split()
)
_FROM = set("name drug drugname treatment medication brand from".split())
_TO = set("class drugclass treatmentclass group category to".split())
_HEADINGS = _FROM | _TO


Words = tuple[str, ...]


def read_drug_map(source: Source, encoding: str | None = None) -> dict[str, str]:
    """The class of each name, from two columns with or without a header.

    An empty class leaves the name out.
    """
    contents = Reader(_HEADINGS, encoding).open(source, "drug map")
    table = contents.choose(lambda table: len(table.names) == 2)
    names, groups = (table.column(name).folded().text().fillna("") for name in _map_columns(table))
    pairs = list(zip(names, groups, strict=True))
    header_words = {word for name in table.names for word in _words(name)}
    if table.has_header and _HEADINGS.isdisjoint(header_words):
        # The first row may be a pair. Were it a header after all, it would match nothing.
        pairs.append((table.names[0], table.names[1]))

    mapping: dict[str, str] = {}
    for name, group in pairs:
        if not name:
            continue
        if name in mapping and mapping[name] != group:
            raise InputError(
                f"{table.name} maps {quoted(name)} to both {quoted(mapping[name])} and "
                f"{quoted(group)}. Keep one.",
                option="drugs",
            )
        mapping[name] = group
    return mapping


def _map_columns(table: Table) -> list[str]:
    """The column of names and the column of classes."""
    names = [name for name in table.names if name_key(name) in _FROM]
    groups = [name for name in table.names if name_key(name) in _TO]
    if len(names) == 1 and len(groups) == 1:
        return names + groups
    if len(table.names) != 2:
        raise InputError(
            f"{table.name} has {len(table.names)} columns. "
            "Give --drugs two: a name, then its class.",
            option="drugs",
        )
    return table.names


def treatment_key(name: str) -> str:
    """A name without its case and spacing, or the order of a combination's parts."""
    return "+".join(sorted(text_key(name).split("+")))


def classify(names: Iterable[str], drugs: str | Mapping[str, str]) -> list[str]:
    """Each name's class, or "" if it has none. `drugs` is a built-in map's name, or a map.

    Drugs of two classes make a combination if "+" joins them. A built-in drug may stand anywhere
    in the name. One of the user's own may be as short as a letter, so it must start the name, with
    a dose or a form after it.
    """
    mapping = BUILT_IN[drugs] if isinstance(drugs, str) else drugs
    classes_as_names = {group: group for group in mapping.values() if group}
    entries = {**classes_as_names, **mapping}
    exact = {text_key(name): group for name, group in entries.items()}
    phrases = {_words(name): group for name, group in entries.items()}
    longest = max(map(len, phrases), default=0)

    def class_of(name: str) -> str:
        if text_key(name) in exact:
            return exact[text_key(name)]
        if "+" in name:
            parts = {class_of(part) for part in name.split("+")} - {""}
            if parts:
                return " + ".join(sorted(parts, key=str.casefold))
        if isinstance(drugs, str):
            return _class_anywhere(_words(name), phrases, longest)
        return _class_at_start(_words(name), phrases)

    return [class_of(name) for name in names]


def _class_anywhere(words: Words, phrases: dict[Words, str], longest: int) -> str:
    """The class of the phrases among the words, if they all have the same."""
    found = set()
    for first in range(len(words)):
        for length in range(1, longest + 1):
            phrase = words[first : first + length]
            if phrase in phrases:
                found.add(phrases[phrase])
    return found.pop() if len(found) == 1 else ""


def _class_at_start(words: Words, phrases: dict[Words, str]) -> str:
    """The class of the longest opening phrase that a dose or a form follows."""
    for length in reversed(range(1, len(words))):
        phrase = words[:length]
        if phrase in phrases and _is_dose_or_form(words[length:]):
            return phrases[phrase]
    return ""


def _is_dose_or_form(words: Words) -> bool:
    is_number_with_unit = words[0].isdigit() and len(words) > 1
    return words[0] in _FORMS or is_number_with_unit


def _words(name: str) -> Words:
    """The runs of letters and the runs of digits, without case or accents."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain))
