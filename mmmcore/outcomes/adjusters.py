"""The columns that ratios are adjusted for: their checks, and their terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, counted, listed, quoted

MAX_LEVELS = 30
_UNEXPLAINED = 1e-8  # a term with less of its variance left than this follows from the others


@dataclass(frozen=True, eq=False)
class Adjusters:
    """The terms of a regression, other than the clusters.

    Attributes:
        rows: `(patients,)`: those who take part, being at risk and having every value.
        terms: `(those patients, terms)`, standardised.
        owners: The column that each term comes from.
        warnings: Who and what was left out.
    """

    rows: Flags
    terms: Floats
    owners: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def none(cls, rows: Flags) -> "Adjusters":
        """For a crude ratio."""
        return cls(rows=rows, terms=np.empty((int(rows.sum()), 0)))


def checked_adjusters(cohort: Cohort, adjust: str | Sequence[str]) -> tuple[str, ...]:
    """The names, each once. Refuses one that no outcome could be adjusted for, before any work."""
    names = tuple(dict.fromkeys([adjust] if isinstance(adjust, str) else adjust))
    for name in names:
        if name not in cohort.patients:
            others = listed(cohort.patients.columns)
            advice = f"Choose from {others}." if others else "Give a table of patients that has it."
            raise InputError(f"--adjust: the patients have no column {quoted(name)}. {advice}")
        values = cohort.patients[name]
        if values.isna().all():
            raise InputError(f"--adjust: no patient has a value of {quoted(name)}. Leave it out.")
        if values.dtype.kind != "f" and values.nunique() > MAX_LEVELS:
            raise InputError(
                f"--adjust: {quoted(name)} has {values.nunique():,} different values that are not "
                f"numbers, and the limit is {MAX_LEVELS}. Leave it out, or group its values."
            )
    return names


def adjusters_for(cohort: Cohort, names: tuple[str, ...], at_risk: Flags) -> Adjusters:
    """For the patients `at_risk`. A term that adds nothing to those before it is left out."""
    table = cohort.patients[list(names)]
    missing = table.isna().to_numpy() & at_risk[:, None]
    rows = at_risk & ~missing.any(axis=1)
    warnings = []
    if missing.any():
        lacking = listed(table.columns[missing.any(axis=0)])
        warnings.append(
            f"The adjusted ratios leave out {counted(int(missing.any(axis=1).sum()), 'patient')} "
            f"of {at_risk.sum():,}, for lack of a value of {lacking}."
        )
    terms = np.empty((int(rows.sum()), 0))
    owners = []
    for name in names:
        values = table.loc[rows, name]
        if values.nunique() < 2:
            warnings.append(
                f"{quoted(name)} does not vary among the patients compared, "
                "so no ratio is adjusted for it."
            )
            continue
        for term in _standardised(values).T:
            if adds_to(terms, term[:, None]):
                terms = np.column_stack([terms, term])
                owners.append(name)
        if name not in owners:
            warnings.append(
                f"{quoted(name)} follows from the other adjusters, so it adds nothing to them."
            )
    return Adjusters(rows=rows, terms=terms, owners=tuple(owners), warnings=tuple(warnings))


def adds_to(known: Floats, new: Floats) -> bool:
    """Whether every mix of the columns of `new` varies in a way that `known` cannot explain."""
    known = known - known.mean(axis=0)
    new = new - new.mean(axis=0)
    left = new - known @ np.linalg.lstsq(known, new)[0]
    return bool(np.linalg.eigvalsh(left.T @ left)[0] > _UNEXPLAINED * (new**2).sum(axis=0).max())


def _standardised(values: pd.Series) -> Floats:
    """A number is one term. Text has one for each value but the commonest."""
    if values.dtype.kind == "f":
        terms = values.to_numpy(np.float64)[:, None]
        terms = terms / np.abs(terms).max()  # so that squares cannot overflow
    else:
        codes, levels = pd.factorize(values, sort=True)
        others = np.delete(np.arange(len(levels)), np.bincount(codes).argmax())
        terms = (codes[:, None] == others).astype(np.float64)
    return np.asarray((terms - terms.mean(axis=0)) / terms.std(axis=0))
