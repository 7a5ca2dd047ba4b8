"""The names of months in every language of the Unicode CLDR, as Babel supplies them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from babel import Locale, localedata

# Tried first, since reading every language takes a second or two.
_COMMON_LANGUAGES = ("nl", "it", "es", "fr", "de", "en")
_NO_LONGER_IN_CLDR = {"mrz": 3, "fev": 2}
_ACCENTS = re.compile("[\u0300-\u036f]")
_PATTERN_FIELDS = re.compile(r"%\(\w+\)s")
NO_MONTH = 0  # the meaning of words that only stand between a date's numbers

Words = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Language:
    months: dict[Words, int]
    fillers: frozenset[str]  # weekdays, and words such as the "de" of "3 de mayo"

    def month(self, words: Words) -> int | None:
        if words in self.months:
            return self.months[words]
        rest = tuple(word for word in words if word not in self.fillers)
        return self.months.get(rest) if rest else NO_MONTH


def words_of(text: str) -> Words:
    """The words of any script, without case, accents, digits or punctuation."""
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))
    letters = [sign if unicodedata.category(sign)[0] in "LM" else " " for sign in plain]
    return tuple("".join(letters).split())


@cache
def common_months() -> dict[str, int]:
    """The month of each name in English, German, French, Spanish, Italian and Dutch."""
    months = dict(_NO_LONGER_IN_CLDR)
    for code in _COMMON_LANGUAGES:
        months.update({"".join(words): month for words, month in _language(code).months.items()})
    return months


def months_meant(phrases: Iterable[Words]) -> dict[Words, set[int]]:
    """What each phrase can mean, in the languages that know the most of these phrases.

    A name alone does not settle it: "listopad" is October in Croatian and November in Polish.
    """
    phrases = set(phrases)
    known = []
    for language in _every_language():
        months = {phrase: language.month(phrase) for phrase in phrases}
        known.append({phrase: month for phrase, month in months.items() if month is not None})
    most = max(map(len, known))
    meanings: dict[Words, set[int]] = {}
    for found in known:
        if len(found) == most:
            for phrase, month in found.items():
                meanings.setdefault(phrase, set()).add(month)
    return meanings


@cache
def _every_language() -> tuple[_Language, ...]:
    """Each language, and each script or region that has month names of its own."""
    return tuple(
        _language(code)
        for code in sorted(localedata.locale_identifiers())
        if "_" not in code or _has_own_months(code)
    )


def _has_own_months(code: str) -> bool:
    return code.split("_")[1].istitle() or code.startswith(("ar_", "de_AT", "es_PE", "fr_CA"))


@cache
def _language(code: str) -> _Language:
    locale = Locale.parse(code)
    months: dict[Words, int] = {}
    fillers: set[str] = set()
    for context in ("format", "stand-alone"):
        for width in ("abbreviated", "wide"):
            for month, name in locale.months[context][width].items():
                if any(map(str.isdigit, name)):  # as in "3月", where the number says it all
                    fillers.update(words_of(name))
                else:
                    months[words_of(name)] = month
    for weekday in locale.days["format"]["wide"].values():
        fillers.update(words_of(weekday))
    for pattern in locale.date_formats.values():
        fillers.update(words_of(_PATTERN_FIELDS.sub(" ", pattern.format)))
    # Hebrew joins a letter to the month's name.
    for prefix in re.findall(r"(\w+)%\(MMMM\)s", locale.date_formats["long"].format):
        for month, name in locale.months["format"]["wide"].items():
            months[words_of(prefix + name)] = month
    # "de gener" is also found as "gener".
    for words, month in list(months.items()):
        months.setdefault(tuple(word for word in words if word not in fillers) or words, month)
    return _Language(months=months, fillers=frozenset(fillers))
