"""Covariates: how each becomes terms of the model, and the checks made before fitting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.options import CohortOptions
from mmmcore.errors import InputError, counted, listed, quoted
from mmmcore.tables.table import text_key

MAX_TERMS = 200
MISSING_LEVEL = "missing"

_FEW_LEVELS = 10  # so few are a category, even in a small cohort
_FEW_PATIENTS = 5  # so few may all differ by chance
_UNEXPLAINED = 1e-9  # a term with less of its variance left than this follows from the others
_NO_WEIGHT = 1e-5  # a smaller weight is rounding


@dataclass(frozen=True)
class Covariate:
    """A column of the patients' table that forms the clusters.

    Attributes:
        name: The column.
        levels: A category's levels, the reference first. Empty for a number.
        fill: What stands in for a missing value, where those are kept: the median or the reference.
        missing_term: Whether a term marks the patients whose value is missing.

    Example:
        Covariate("sex", levels=("Female", "Male")).terms  # ("sex[Male]",)
    """

    name: str
    levels: tuple[str, ...] = ()
    fill: float | str | None = None
    missing_term: bool = False

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of this covariate's columns in the design matrix."""
        terms = [self.name]
        if self.levels:
            terms = [f"{self.name}[{level}]" for level in self.levels[1:]]
        if self.missing_term:
            marker = f"{MISSING_LEVEL} value" if MISSING_LEVEL in self.levels else MISSING_LEVEL
            terms.append(f"{self.name}[{marker}]")
        return tuple(terms)

    def encode(self, values: pd.Series) -> Floats:
        """`(patients, terms)`, with NaN for a value that the covariate cannot take."""
        filled = values if self.fill is None else values.fillna(self.fill)
        columns = self._indicators(filled) if self.levels else filled.to_numpy(np.float64)[:, None]
        if self.missing_term:
            return np.column_stack([columns, values.isna()])
        return columns

    def _indicators(self, values: pd.Series) -> Floats:
        codes, distinct = pd.factorize(values)
        level_of_key = {text_key(level): i for i, level in enumerate(self.levels)}
        level_of_code = [level_of_key.get(text_key(str(value)), -1) for value in distinct]
        level = np.array([*level_of_code, -1])[codes]  # a missing value has the code -1
        indicators = level[:, None] == np.arange(1, len(self.levels))
        return np.where(level[:, None] < 0, np.nan, indicators)


@dataclass(frozen=True, eq=False)
class DefinedCovariates:
    """Covariates that have passed the checks."""

    covariates: tuple[Covariate, ...]
    notes: tuple[Note, ...]


def term_names(covariates: Sequence[Covariate]) -> tuple[str, ...]:
    """The names of the design matrix's columns, "intercept" first."""
    terms = [term for covariate in covariates for term in covariate.terms]
    return ("intercept", *terms)


def design_matrix(covariates: Sequence[Covariate], patients: pd.DataFrame) -> Floats:
    """`(patients, terms)`, intercept first, on the covariates' own scale."""
    intercept = np.ones(len(patients))
    encoded = [covariate.encode(patients[covariate.name]) for covariate in covariates]
    return np.column_stack([intercept, *encoded])


def define_covariates(
    file: str, patients: pd.DataFrame, options: CohortOptions
) -> DefinedCovariates:
    """The options' covariates. One that is constant, id-like or collinear raises an error."""
    covariates = [
        _define(file, name, patients[name], options.reference.get(name))
        for name in options.covariates
    ]
    _check_terms(file, term_names(covariates))
    notes = []
    for i, covariate in enumerate(covariates):
        if not covariate.missing_term:
            continue
        name = quoted(covariate.name)
        n_missing = patients[covariate.name].isna().sum()
        were = "was" if n_missing == 1 else "were"
        notes.append(
            Note(f"{name} is missing for {counted(n_missing, 'patient')}, who {were} kept.")
        )
        if _dependence(design_matrix(covariates[: i + 1], patients)):
            covariates[i] = replace(covariate, missing_term=False)
            notes.append(Note(f"Other terms already mark the patients who lack {name}."))
    _check_independent(file, covariates, patients)
    return DefinedCovariates(covariates=tuple(covariates), notes=tuple(notes))


def _define(file: str, name: str, values: pd.Series, reference: str | None) -> Covariate:
    place = f"{file}, column {quoted(name)}"
    has_gaps = bool(values.isna().any())
    if not values.count() or values.min() == values.max():
        raise InputError(
            f"{place} is constant: it has the same value for every patient who has one. "
            "Leave it out of --covariates.",
            option="covariates",
        )
    if values.dtype.kind == "f":
        median = float(values.median()) if has_gaps else None
        return Covariate(name, fill=median, missing_term=has_gaps)

    alphabetical = values.value_counts().sort_index()
    tally = alphabetical.sort_values(ascending=False, kind="stable")
    too_many = len(tally) > max(_FEW_LEVELS, len(values) / 2)
    all_differ = len(tally) == len(values) and len(values) > _FEW_PATIENTS
    if too_many or all_differ:
        raise InputError(
            f"{place} has {len(tally):,} different values among {len(values):,} patients, so it "
            "looks like an id, a date or free text. Leave it out of --covariates, or group its "
            "values.",
            option="covariates",
        )
    levels = [str(level) for level in tally.index]
    if reference is not None:
        levels = _reference_first(place, levels, reference)
    fill = levels[0] if has_gaps else None
    return Covariate(name, levels=tuple(levels), fill=fill, missing_term=has_gaps)


def _reference_first(place: str, levels: list[str], reference: str) -> list[str]:
    chosen = [level for level in levels if text_key(level) == text_key(reference)]
    if not chosen:
        raise InputError(
            f"{place} has no level {quoted(reference)}. Give --reference one of {listed(levels)}.",
            option="reference",
        )
    return chosen + [level for level in levels if level not in chosen]


def _check_terms(file: str, terms: tuple[str, ...]) -> None:
    if len(terms) > MAX_TERMS:
        raise InputError(
            f"{file}: the covariates make {len(terms)} terms, and the limit is {MAX_TERMS}. "
            "Choose fewer with --covariates, or merge rare levels.",
            option="covariates",
        )
    twice = [term for term in terms if terms.count(term) > 1]
    if twice:
        raise InputError(
            f"{file}: two terms of the model would be called {quoted(twice[0])}. "
            "Rename that column."
        )


def _dependence(design: Floats) -> list[int]:
    """The first term that follows from earlier ones, after those it follows from. Or nothing."""
    scaled = np.array(design[:, 1:], order="F")  # column by column, which is how it is summed
    scaled -= scaled.mean(axis=0)
    scaled /= np.abs(scaled).max(axis=0)  # so that the squares in the norm cannot overflow
    scaled /= np.linalg.norm(scaled, axis=0)
    correlation = scaled.T @ scaled
    for term in range(1, len(correlation)):
        with_earlier = correlation[:term, term]
        weights = np.linalg.solve(correlation[:term, :term], with_earlier)
        explained = with_earlier @ weights
        if 1 - explained < _UNEXPLAINED:
            involved = [*np.flatnonzero(np.abs(weights) > _NO_WEIGHT).tolist(), term]
            return [each + 1 for each in involved]  # counting the intercept again
    return []


def _check_independent(file: str, covariates: list[Covariate], patients: pd.DataFrame) -> None:
    involved = _dependence(design_matrix(covariates, patients))
    if not involved:
        return
    terms = term_names(covariates)
    if len(patients) < len(terms):
        raise InputError(
            f"{file}: {len(patients)} patients are too few for the {len(terms)} terms of the "
            "model. Use more patients, or fewer --covariates.",
            option="covariates",
        )
    *earlier, last = (terms[position] for position in involved)
    relation = "duplicates" if len(earlier) == 1 else "is collinear with"
    raise InputError(
        f"{file}: {quoted(last)} {relation} {listed(earlier)}, so their effects cannot be told "
        "apart. Leave one of them out of --covariates.",
        option="covariates",
    )
