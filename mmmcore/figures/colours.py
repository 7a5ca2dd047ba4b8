"""The one place that gives a treatment its colour: by its name, and never by its rank."""

import hashlib
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from types import MappingProxyType

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.drug_classes import BUILT_IN, THERAPY_OF
from mmmcore.cohort.treatments.drug_maps import treatment_key
from mmmcore.cohort.treatments.drug_matching import Matcher, words_of
from mmmcore.errors import InputError, quoted
from mmmcore.figures import palette
from mmmcore.figures.vision import as_hex, least_distances, shaded

CLEARLY_APART = 0.06  # in `least_distances`
_HEX_COLOUR = re.compile(r"#[0-9a-fA-F]{6}")
_QUIET = {name.casefold(): colour for name, colour in palette.QUIET_COLOURS.items()}
_MS_DRUGS = Matcher(BUILT_IN["ms"], built_in=True)
_CLASS_OF_WORDS = {
    **{words_of(name): name for name in palette.MS_CLASS_COLOURS},
    **{words_of(name): group for name, group in palette.COLOURED_AS.items()},
}
_LEVELS = range(50, 240, 30)  # of red, green and blue
_DARKEST = 270  # the sum of those three, below which a colour is lost on a dark page
_LAST_RESORTS = [
    as_hex(levels) for levels in itertools.product(_LEVELS, repeat=3) if sum(levels) >= _DARKEST
]

# Each thread has its own, so one visitor's edits never reach another's figures.
_EDITS: ContextVar[Mapping[str, str]] = ContextVar("edited_colours", default=MappingProxyType({}))


@contextmanager
def using_colours(colours: Mapping[str, str]) -> Iterator[None]:
    """Within this block, figures give these treatments these colours.

    Args:
        colours: by a treatment's name, a colour written as "#rrggbb".

    Example:
        >>> with figures.using_colours(analysis.colours):
        ...     figures.sequence_plot(analysis.fit).show()
    """
    token = _EDITS.set(checked_colours(colours))
    try:
        yield
    finally:
        _EDITS.reset(token)


def colours_in_use() -> Mapping[str, str]:
    """Those of the innermost `using_colours`."""
    return _EDITS.get()


def checked_colours(colours: Mapping[str, str]) -> dict[str, str]:
    """The colours in lower case. They go into pages, so nothing but "#rrggbb" is let through."""
    for name, colour in colours.items():
        if not isinstance(colour, str) or not _HEX_COLOUR.fullmatch(colour):
            raise InputError(
                f"The colour of {quoted(name)} is {quoted(str(colour))}. "
                'Write it as "#" and six hexadecimal digits, such as "#1f77b4".'
            )
        if not is_editable(name):
            raise InputError(f"{quoted(name)} always has the same colour. Choose a treatment.")
    return {name: colour.lower() for name, colour in colours.items()}


def is_editable(name: str) -> bool:
    """All but `Other`, `No treatment` and `Died`."""
    return name.casefold() not in _QUIET


def colours_by_name(cohort: Cohort) -> dict[str, str]:
    """The colour of each of the cohort's states, in their order, with any edits in use."""
    usual = _usual_colours(frozenset(cohort.states))
    edits = colours_in_use()
    return {state: edits.get(state, usual[state]) for state in cohort.states}


def treatment_colours(cohort: Cohort) -> list[str]:
    """`colours_by_name`, by the states' positions."""
    return list(colours_by_name(cohort).values())


@lru_cache(maxsize=32)
def _usual_colours(states: frozenset[str]) -> dict[str, str]:
    """Each name has a colour of its own, and gives way only to a look-alike in the same cohort."""
    found = {name: _QUIET[name.casefold()] for name in states if not is_editable(name)}
    treatments = sorted(states - found.keys(), key=_precedence)
    known = {name: shades for name in treatments if (shades := _ms_shades(name))}
    unknown = {name: _by_lot(name, palette.FIRST_COLOURS) for name in treatments}

    taken = list(_QUIET.values())
    for name, shades in known.items():
        if shades[0] not in taken:
            found[name] = shades[0]
            taken.append(shades[0])
    for name in [name for name in known if name not in found]:
        found[name] = _clearest(known[name], taken) or _any_other(name, taken)
        taken.append(found[name])

    # First choices are all settled first, so that one clash does not set off others.
    for n_choices in (1, len(palette.FIRST_COLOURS)):
        for name in [name for name in treatments if name not in found]:
            choices = [colour for colour in unknown[name][:n_choices] if colour not in taken]
            if colour := _first_clear(choices, [found[each] for each in known]):
                found[name] = colour
                taken.append(colour)
    for name in [name for name in treatments if name not in found]:
        found[name] = _any_other(name, taken)
        taken.append(found[name])
    return found


def _precedence(name: str) -> tuple[bool, bool, bytes, str]:
    """Who keeps a colour that two want: a class, then a single drug, and then by lot."""
    return (words_of(name) not in _CLASS_OF_WORDS, "+" in name, _lot(name), name)


def _ms_shades(name: str) -> list[str]:
    """The colours that suit an MS drug or class, its own first. Empty for any other name."""
    group = _CLASS_OF_WORDS.get(words_of(name))
    own_shade = 0.0
    if group is None:
        entries = _MS_DRUGS.entries(name)
        if "+" in name or len({THERAPY_OF[entry] for entry in entries}) != 1:
            return []
        group = BUILT_IN["ms"][entries[0]]
        own_shade = palette.THERAPY_SHADES.get(THERAPY_OF[entries[0]], 0.0)
    colour = palette.MS_CLASS_COLOURS[group]
    return [shaded(colour, shade) for shade in (own_shade, *palette.SHADES)]


def _any_other(name: str, taken: list[str]) -> str:
    further = _first_clear(_by_lot(name, palette.FURTHER_COLOURS), taken)
    if further:
        return further
    distances = least_distances(_LAST_RESORTS, [*taken, *palette.CLUSTER_COLOURS])
    return _LAST_RESORTS[distances.argmax()]


def _first_clear(choices: list[str], taken: list[str]) -> str | None:
    if not choices or not taken:
        return next(iter(choices), None)
    is_clear = least_distances(choices, taken) >= CLEARLY_APART
    return choices[is_clear.argmax()] if is_clear.any() else None


def _clearest(shades: list[str], taken: list[str]) -> str | None:
    """Within a class the hue matters most, so half the usual distance will do."""
    distances = least_distances(shades, taken)
    return shades[distances.argmax()] if distances.max() >= CLEARLY_APART / 2 else None


def _by_lot(name: str, colours: Iterable[str]) -> list[str]:
    return sorted(colours, key=lambda colour: _lot(name, colour))


def _lot(name: str, colour: str = "") -> bytes:
    """The same on every machine and in every run, which Python's `hash` is not."""
    return hashlib.sha256((treatment_key(name) + colour).encode(errors="replace")).digest()
