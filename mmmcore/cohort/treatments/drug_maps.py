"""Map the names in a file to treatment classes."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.errors import InputError, quoted
from mmmcore.tables.sources import Reader, Source
from mmmcore.tables.table import name_key, text_key

_FORMS = set(
    "tablet tablets tab tabs capsule capsules cap caps oral injection injectable inj infusion iv sc im pen syringe "
    "prefilled solution autoinjector kit vial er xr dr sr extended delayed cream patch".split()
)
_FROM = set("name drug drugname treatment medication brand from".split())
_TO = set("class drugclass treatmentclass group category to".split())
_HEADINGS = _FROM | _TO


def read_drug_map(source: Source, encoding: str | None = None) -> dict[str, str]:
    """Two columns, a name and its class, with or without a header. An empty class leaves the name out."""
    table = (
        Reader(_HEADINGS, encoding)
        .open(source, "drug map")
        .choose(lambda table: len(table.names) == 2)
    )
    by_heading = [[name for name in table.names if name_key(name) in side] for side in (_FROM, _TO)]
    columns = (
        [found[0] for found in by_heading] if list(map(len, by_heading)) == [1, 1] else table.names
    )
    if len(columns) != 2:
        raise InputError(
            f"{table.name} has {len(table.names)} columns. Give --drugs two: a name, then its class.",
            option="drugs",
        )
    pairs = list(
        zip(*(table.column(name).folded().text().fillna("") for name in columns), strict=True)
    )
    if table.has_header and _HEADINGS.isdisjoint(
        word for name in table.names for word in _words(name)
    ):
        pairs.append(
            (table.names[0], table.names[1])
        )  # were it a header after all, it would match nothing
    mapping: dict[str, str] = {}
    for name, group in pairs:
        if name and mapping.setdefault(name, group) != group:
            raise InputError(
                f"{table.name} maps {quoted(name)} to both {quoted(mapping[name])} and {quoted(group)}. Keep one.",
                option="drugs",
            )
    return mapping


def treatment_key(name: str) -> str:
    """A name without its case and spacing, or the order of a combination's parts."""
    return "+".join(sorted(text_key(name).split("+")))


def classify(names: Iterable[str], drugs: str | Mapping[str, str]) -> list[str]:
    """Each name's class, or "" if it has none. Drugs of two classes make a combination if "+" joins them.

    A built-in drug may stand anywhere in the name. One of the user's own may be as short as a
    letter, so it must start the name, with a dose or a form after it.
    """
    built_in = isinstance(drugs, str)
    mapping = BUILT_IN[drugs] if isinstance(drugs, str) else drugs
    entries = {**{group: group for group in mapping.values() if group}, **mapping}
    exact = {text_key(name): group for name, group in entries.items()}
    phrases = {_words(name): group for name, group in entries.items()}
    longest = max(map(len, phrases), default=0)

    def match(name: str) -> str:
        words = _words(name)
        if built_in:
            spans = (words[i : i + n] for i in range(len(words)) for n in range(1, longest + 1))
            found = {phrases[span] for span in spans if span in phrases}
            return found.pop() if len(found) == 1 else ""
        ends = (n for n in range(len(words) - 1, 0, -1) if _is_dose_or_form(words[n:]))
        return next((phrases[words[:n]] for n in ends if words[:n] in phrases), "")

    def whole(name: str) -> str:
        if text_key(name) in exact:
            return exact[text_key(name)]
        parts = {whole(part) for part in name.split("+")} - {""} if "+" in name else set()
        return " + ".join(sorted(parts, key=str.casefold)) or match(name)

    return list(map(whole, names))


def _is_dose_or_form(words: tuple[str, ...]) -> bool:
    return words[0] in _FORMS or (words[0].isdigit() and len(words) > 1)


def _words(name: str) -> tuple[str, ...]:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c)
    )
    return tuple(re.findall(r"[^\W\d_]+|\d+", letters))
