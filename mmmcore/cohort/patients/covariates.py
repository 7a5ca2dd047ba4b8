"""Covariates: how each becomes terms of the model, and the checks made before fitting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import text_key

MAX_TERMS = 200
MISSING_LEVEL = "missing"


@dataclass(frozen=True)
class Covariate:
    """A number, or a category whose first level is the reference.

    `fill` is what stands in for a missing value, where those are kept: the median or the
    reference. `missing_term` says whether a term marks those patients.
    """

    name: str
    levels: tuple[str, ...] = ()
    fill: float | str | None = None
    missing_term: bool = False

    @property
    def terms(self) -> tuple[str, ...]:
        named = (
            tuple(f"{self.name}[{level}]" for level in self.levels[1:])
            if self.levels
            else (self.name,)
        )
        marker = MISSING_LEVEL if MISSING_LEVEL not in self.levels else f"{MISSING_LEVEL} value"
        return named + (f"{self.name}[{marker}]",) * self.missing_term

    def encode(self, values: pd.Series) -> Floats:
        """`(patients, terms)`, with NaN for a value that the covariate cannot take."""
        filled = values if self.fill is None else values.fillna(self.fill)
        if self.levels:
            codes, seen = pd.factorize(filled)
            position = {text_key(level): i for i, level in enumerate(self.levels)}
            level = np.array([position.get(text_key(str(value)), -1) for value in seen] + [-1])[
                codes
            ]
            columns = np.where(
                level[:, None] < 0, np.nan, level[:, None] == np.arange(1, len(self.levels))
            )
        else:
            columns = filled.to_numpy(np.float64)[:, None]
        return np.column_stack([columns, values.isna()]) if self.missing_term else columns


def term_names(covariates: Sequence[Covariate]) -> tuple[str, ...]:
    return ("intercept", *(term for covariate in covariates for term in covariate.terms))


def design_matrix(covariates: Sequence[Covariate], patients: pd.DataFrame) -> Floats:
    """`(patients, terms)`, intercept first, on the covariates' own scale."""
    return np.column_stack(
        [np.ones(len(patients)), *(each.encode(patients[each.name]) for each in covariates)]
    )


def define_covariates(
    file: str, patients: pd.DataFrame, names: Sequence[str], reference: dict[str, str]
) -> tuple[tuple[Covariate, ...], list[str]]:
    """The checked covariates, and notes for the ledger."""
    covariates = [_define(file, name, patients[name], reference.get(name)) for name in names]
    terms = term_names(covariates)
    if len(terms) > MAX_TERMS:
        raise InputError(
            f"{file}: the covariates make {len(terms)} terms, and the limit is {MAX_TERMS}. "
            "Choose fewer with --covariates, or merge rare levels.",
            option="covariates",
        )
    if len(set(terms)) < len(terms):
        twice = next(term for term in terms if terms.count(term) > 1)
        raise InputError(
            f"{file}: two terms of the model would be called {quoted(twice)}. Rename that column."
        )
    notes = []
    for i, covariate in enumerate(covariates):
        if covariate.missing_term:
            gaps = patients[covariate.name].isna()
            notes.append(
                f"{quoted(covariate.name)} is missing for {gaps.sum():,} patients, who were kept."
            )
            if _dependence(design_matrix(covariates[: i + 1], patients)):
                covariates[i] = replace(covariate, missing_term=False)
                notes.append(
                    f"Other terms already mark the patients who lack {quoted(covariate.name)}."
                )
    _check_independent(file, covariates, patients)
    return tuple(covariates), notes


def _define(file: str, name: str, values: pd.Series, reference: str | None) -> Covariate:
    place, gaps = f"{file}, column {quoted(name)}", bool(values.isna().any())
    tally = values.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    if len(tally) < 2:
        raise InputError(
            f"{place} is constant: it has the same value for every patient who has one. Leave it out of --covariates.",
            option="covariates",
        )
    if values.dtype.kind == "f":
        return Covariate(name, fill=float(values.median()) if gaps else None, missing_term=gaps)
    if len(tally) > max(10, len(values) / 2) or len(tally) == len(values) > 5:
        raise InputError(
            f"{place} has {len(tally):,} different values among {len(values):,} patients, so it looks like "
            "an id, a date or free text. Leave it out of --covariates, or group its values.",
            option="covariates",
        )
    levels = [str(level) for level in tally.index]
    if reference is not None:
        chosen = [level for level in levels if text_key(level) == text_key(reference)]
        if not chosen:
            raise InputError(
                f"{place} has no level {quoted(reference)}. Give --reference one of {listed(levels)}.",
                option="reference",
            )
        levels = chosen + [level for level in levels if level not in chosen]
    return Covariate(name, tuple(levels), levels[0] if gaps else None, gaps)


def _dependence(design: Floats) -> list[int]:
    """The first term that follows from earlier ones, after those it follows from. Empty if none does."""
    centred = design[:, 1:] - design[:, 1:].mean(axis=0)
    centred /= np.abs(centred).max(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    gram = centred.T @ centred
    for j in range(1, len(gram)):
        weights = np.linalg.solve(gram[:j, :j], gram[:j, j])
        if 1 - gram[:j, j] @ weights < 1e-9:
            return [*(np.flatnonzero(np.abs(weights) > 1e-5) + 1), j + 1]
    return []


def _check_independent(file: str, covariates: list[Covariate], patients: pd.DataFrame) -> None:
    involved = _dependence(design_matrix(covariates, patients))
    if involved and len(patients) < len(term_names(covariates)):
        raise InputError(
            f"{file}: {len(patients)} patients are too few for the {len(term_names(covariates))} terms of the model. "
            "Use more patients, or fewer --covariates.",
            option="covariates",
        )
    if involved:
        *earlier, last = (term_names(covariates)[j] for j in involved)
        relation = "duplicates" if len(earlier) == 1 else "is collinear with"
        raise InputError(
            f"{file}: {quoted(last)} {relation} {listed(earlier)}, so their effects cannot be told apart. "
            "Leave one of them out of --covariates.",
            option="covariates",
        )
