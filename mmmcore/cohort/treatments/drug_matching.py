"""Find the entries of a drug map that a name in a file stands for."""

import re
import unicodedata
from collections.abc import Iterable

from mmmcore.tables.table import text_key

Words = tuple[str, ...]

_STEM = "*"
_FORMS = frozenset(
    """
    tablet tablets tab tabs capsule capsules cap caps oral injection injectable inj infusion iv sc
    im pen syringe prefilled solution autoinjector kit vial er xr dr sr extended delayed cream patch
    """.split()
)
_PLACEBO = re.compile(r"pla[cz]ebo\w*|pbo|sham")
_SHORTEST_STEM = 6  # letters; a shorter one in the user's map must start the name


class Matcher:
    """Matches names to a map's `entries`.

    A built-in drug may stand anywhere in a name. One of the user's own may be as short as a
    letter, so it must start the name, with a dose or a form after it.
    """

    def __init__(self, entries: Iterable[str], *, built_in: bool) -> None:
        self._built_in = built_in
        self._exact: dict[str, str] = {}
        self._openings: dict[Words, str] = {}
        self._prefixes: dict[str, str] = {}
        self._by_first_letter: dict[str, list[tuple[Words, str]]] = {}
        self._placebo: list[str] = []
        for entry in entries:
            self._add(entry)

    def exact(self, name: str) -> str | None:
        """The entry that is this very name, whatever its case and spacing."""
        return self._exact.get(text_key(name))

    def entries(self, name: str) -> list[str]:
        """The entries that one drug's name stands for. Several may disagree."""
        if (entry := self.exact(name)) is not None:
            return [entry]
        words = words_of(name)
        if is_placebo(words):
            return self._placebo
        if self._built_in:
            return self._anywhere(words)
        return self._at_start(words) or self._by_prefix(name) or self._anywhere(words)

    def _add(self, entry: str) -> None:
        self._exact[text_key(entry)] = entry
        phrase = words_of(entry, keep_stems=True)
        if not phrase:
            return
        if len(phrase) == 1 and is_placebo(words_of(entry)):
            self._placebo = [entry]
        if entry.endswith(_STEM):
            self._prefixes[_without_marks(entry)] = entry
        else:
            self._openings[phrase] = entry
        is_long_stem = _STEM in entry and sum(map(str.isalpha, entry)) >= _SHORTEST_STEM
        # A bare number is a code only if it is the whole name. Elsewhere it may be a dose.
        if is_long_stem or (self._built_in and not entry.isdigit()):
            self._by_first_letter.setdefault(phrase[0][0], []).append((phrase, entry))

    def _anywhere(self, words: Words) -> list[str]:
        return [
            entry
            for first, word in enumerate(words)
            for phrase, entry in self._by_first_letter.get(word[0], ())
            if _opens_with(words[first:], phrase)
        ]

    def _at_start(self, words: Words) -> list[str]:
        """The longest opening phrase that a dose or a form follows."""
        for length in reversed(range(1, len(words))):
            if words[:length] in self._openings and _is_dose_or_form(words[length:]):
                return [self._openings[words[:length]]]
        return []

    def _by_prefix(self, name: str) -> list[str]:
        """The longest prefix."""
        if not self._prefixes:
            return []
        code = _without_marks(name)
        for length in reversed(range(1, len(code) + 1)):
            if code[:length] in self._prefixes:
                return [self._prefixes[code[:length]]]
        return []


def words_of(name: str, *, keep_stems: bool = False) -> Words:
    """The runs of letters and the runs of digits, without case or accents."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    ending = r"\*?" if keep_stems else ""
    return tuple(re.findall(rf"(?:[^\W\d_]+|\d+){ending}", plain))


def is_placebo(words: Words) -> bool:
    return any(_PLACEBO.fullmatch(word) for word in words)


def _without_marks(code: str) -> str:
    return "".join(words_of(code))


def _opens_with(words: Words, phrase: Words) -> bool:
    if len(words) < len(phrase):
        return False
    return all(
        word.startswith(wanted[:-1]) if wanted.endswith(_STEM) else word == wanted
        for word, wanted in zip(words, phrase, strict=False)
    )


def _is_dose_or_form(words: Words) -> bool:
    is_number_with_unit = words[0].isdigit() and len(words) > 1
    return words[0] in _FORMS or is_number_with_unit
