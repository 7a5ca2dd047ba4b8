"""Find the coefficients that run away because a level has almost nobody in a cluster."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Flags, Floats, has_more_values_than
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.design import scaling_of
from mmmcore.models.fitted import Fitted
from mmmcore.models.partition import ALMOST_NOBODY

RUNAWAY = 10.0  # a standardised slope or its error: beyond e^10 an odds ratio is no estimate
_RUNAWAY_DRAW = 0.8 * RUNAWAY  # a resample is fitted less tightly, so it stops sooner
_DRAGGED_INTERCEPT = 0.5 * RUNAWAY
_INTERCEPT = 0


@dataclass(frozen=True, eq=False)
class _Level:
    label: str
    holders: Flags  # (patients,)
    terms: list[int]  # those that run away if a cluster has none of the holders


def separated_terms(cohort: Cohort, members: Floats, reference: int) -> dict[tuple[int, int], str]:
    """A description for each affected (cluster, term), both counted from 0.

    `members` is `(patients, clusters)`, and the coefficients are against cluster `reference`.
    """
    found: dict[tuple[int, int], str] = {}
    filled = members.sum(axis=0) >= ALMOST_NOBODY
    for level in _levels(cohort):
        inside = members[level.holders].sum(axis=0)
        for cluster in np.flatnonzero((inside < ALMOST_NOBODY) & filled):
            text = (
                f"cluster {cluster + 1} holds {inside[cluster]:.1f} of the "
                f"{level.holders.sum():,} patients with {level.label}"
            )
            affected = range(members.shape[1]) if cluster == reference else [int(cluster)]
            found.update({(other, term): text for other in affected for term in level.terms})
    return found


def against(fit: Fitted, reference: int) -> Floats:
    """The fit's coefficients `(clusters, terms)` against a cluster counted from 0."""
    assert fit.coefficients is not None
    return np.asarray(fit.coefficients - fit.coefficients[reference])


def runaway_draws(fit: Fitted, draws: Floats, reference: int) -> Flags:
    """Which of the `draws` `(resamples, clusters, terms)` ran away, or could not be told."""
    draws = draws - draws[:, [reference]]
    # Written as "not near", so that NaN counts as far.
    far = ~(np.abs(draws) * scaling_of(fit.cohort).spread < _RUNAWAY_DRAW)
    # An intercept may be large in its own right. It has run away only if a slope dragged it.
    moved = np.abs(draws - against(fit, reference))[..., _INTERCEPT]
    far[..., _INTERCEPT] = far[..., 1:].any(axis=2) & ~(moved < _DRAGGED_INTERCEPT)
    far[:, reference] = False
    return np.asarray(far)


def _levels(cohort: Cohort) -> Iterator[_Level]:
    """Each level of a category, or of a number with two values."""
    design = cohort.design
    first = 1
    for covariate in cohort.covariates:
        name = covariate.name
        terms = list(range(first, first + len(covariate.terms)))
        first += len(terms)
        if covariate.missing_term:
            yield _Level(f"{name} missing", design[:, terms[-1]] == 1, terms[-1:])
        if covariate.levels:
            for level, term in zip(covariate.levels[1:], terms, strict=False):
                yield _Level(f"{name} = {level}", design[:, term] == 1, [term])
            in_reference = design[:, terms].sum(axis=1) == 0
            yield _Level(f"{name} = {covariate.levels[0]}", in_reference, [_INTERCEPT, *terms])
            continue
        if has_more_values_than(design[:, terms[0]], 2):
            continue
        values = np.unique(design[:, terms[0]])
        if len(values) < 2:
            continue
        for value, other in (values, values[::-1]):
            # The intercept runs away too, unless the level that remains is the one at zero.
            affected = [terms[0]] if other == 0 else [terms[0], _INTERCEPT]
            yield _Level(f"{name} = {value:g}", design[:, terms[0]] == value, affected)
