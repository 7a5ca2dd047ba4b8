"""The outcomes that an analysis is asked for, and the columns that their ratios are adjusted for."""

from collections.abc import Iterable

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.tables.table import name_key


def as_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """One name or several, each once."""
    if isinstance(names, str):
        return (names,)
    return tuple(dict.fromkeys(names))


def require_landmark(outcomes: tuple[str, ...], adjust: tuple[str, ...], months: object) -> None:
    """What can be refused before a file is read."""
    if adjust and not outcomes:
        raise InputError(
            "--adjust applies to the ratios of an outcome, and none was given. Add --outcome, or "
            "use --covariates for columns that help to form the clusters."
        )
    if outcomes and months is None:
        raise InputError(
            "--outcome needs --landmark. Clusters are made of what happened over time, so an "
            "outcome over that same time is circular: only survivors have long histories, and "
            "an event can cause the switch that defines a cluster. With --landmark 12, clusters "
            "are formed from the first 12 months and outcomes are counted after them.",
            option="landmark",
        )


def membership_covariates(covariates: Iterable[str], adjust: Iterable[str]) -> tuple[str, ...]:
    """`covariates`, followed by those of `adjust` that they lack."""
    by_key: dict[str, str] = {}
    given = tuple(covariates)
    for name in adjust:
        by_key.setdefault(name_key(name), name)
    for name in given:
        by_key.pop(name_key(name), None)
    return (*given, *by_key.values())


def outside_membership(cohort: Cohort, adjust: Iterable[str]) -> tuple[str, ...]:
    """Those of `adjust` that are no covariates of the cohort."""
    covariates = cohort.options.covariates
    return membership_covariates(covariates, adjust)[len(covariates) :]
