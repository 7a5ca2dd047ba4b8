"""The families that Pathmix has, by name."""

from pkgutil import resolve_name
from typing import Any

from mmmcore.choices import FAMILY_CLASSES
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.family import Family, LikelihoodFamily
from mmmcore.models.typology import TypologyFamily

FAMILIES: dict[str, Family[Any]] = {
    name: resolve_name(place)() for name, place in FAMILY_CLASSES.items()
}


def family_named(name: str) -> Family[Any]:
    if name not in FAMILIES:
        raise InputError(f"The model is {quoted(name)}. Choose one of {listed(FAMILIES)}.")
    return FAMILIES[name]


def has_likelihood(name: str) -> bool:
    return isinstance(family_named(name), LikelihoodFamily)


def likelihood_family(name: str) -> LikelihoodFamily[Any]:
    family = family_named(name)
    if not isinstance(family, LikelihoodFamily):
        raise InputError(
            f"The model {quoted(name)} has no likelihood, so it cannot predict or simulate "
            "patients. Check its stability with a bootstrap instead."
        )
    return family


def is_typology(name: str) -> bool:
    return isinstance(family_named(name), TypologyFamily)
