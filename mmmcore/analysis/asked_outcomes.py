"""The outcomes that an analysis is asked for, and the columns that their ratios allow for."""

from collections.abc import Iterable, Sequence
from typing import Any

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, quoted
from mmmcore.outcomes.adjusters import checked_adjusters
from mmmcore.outcomes.definitions import outcome_data
from mmmcore.tables.table import name_key


def as_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """One name or several, each once."""
    if isinstance(names, str):
        return (names,)
    return tuple(dict.fromkeys(names))


def require_outcome(outcomes: Sequence[str], adjust: Sequence[str]) -> None:
    """Refuse an adjustment with nothing to adjust. No file need be read for this."""
    if adjust and not outcomes:
        raise InputError(
            "--adjust applies to the ratios of an outcome, and none was given. Add --outcome, or "
            "use --covariates for columns that help to form the clusters."
        )


def checked_adjust(
    cohort: Cohort, outcomes: tuple[str, ...], adjust: tuple[str, ...]
) -> tuple[str, ...]:
    """Refuse outcomes that this cohort cannot give. Returns `adjust` as the table spells it."""
    require_outcome(outcomes, adjust)
    spelling = {name_key(name): name for name in cohort.patients.columns}
    names = tuple(
        name if name in cohort.patients else spelling.get(name_key(name), name) for name in adjust
    )
    for outcome in outcomes:
        own_columns = outcome_data(cohort, outcome).columns
        if circular := [name for name in names if name in own_columns]:
            raise InputError(
                f"--adjust names {quoted(circular[0])}, which is part of the outcome "
                f"{quoted(outcome)}. Adjust only for what was known by the landmark."
            )
    return checked_adjusters(cohort, names)


def outside_membership(covariates: Iterable[str], adjust: Iterable[str]) -> tuple[str, ...]:
    """Those of `adjust` that are not among `covariates`."""
    by_key = {name_key(name): name for name in adjust}
    for name in covariates:
        by_key.pop(name_key(name), None)
    return tuple(by_key.values())


def membership_options(covariates: Sequence[str], adjust: Iterable[str]) -> dict[str, Any]:
    """The cohort options that put the columns of `adjust` into a mixture's membership model.

    Where they are the only covariates, patients who lack one are kept: asking for an adjusted ratio
    should not change who is clustered.
    """
    joining = outside_membership(covariates, adjust)
    if not joining:
        return {}
    if covariates:
        return {"covariates": (*covariates, *joining)}
    return {"covariates": joining, "missing": "keep"}
