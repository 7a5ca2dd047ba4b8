"""The families that Pathmix has. A new one is one more line here."""

from typing import Any

from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.chain.family import Chain
from mmmcore.models.distance.family import Distance
from mmmcore.models.family import Family, LikelihoodFamily
from mmmcore.models.history.family import History
from mmmcore.models.typology import TypologyFamily

FAMILIES: dict[str, Family[Any]] = {
    Chain.name: Chain(),
    History.name: History(),
    Distance.name: Distance(),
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
