"""Find the coefficients that run away because a level has almost nobody in a cluster."""

from collections.abc import Iterator

import numpy as np

from mmmcore.arrays import Flags, Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.chain.prepared import scaling_of
from mmmcore.models.chain.result import Fit
from mmmcore.models.partition import ALMOST_NOBODY

RUNAWAY = 10.0  # a standardised slope or its error: beyond e^10 an odds ratio is no estimate


def separated_terms(cohort: Cohort, members: Floats, reference: int) -> dict[tuple[int, int], str]:
    """A description for each affected (cluster, term), both counted from 0.

    `members` is `(patients, clusters)`, and the coefficients are against cluster `reference`.
    """
    found: dict[tuple[int, int], str] = {}
    sizes = members.sum(axis=0)
    for label, holders, terms in _levels(cohort):
        inside = members[holders].sum(axis=0)
        for cluster in np.flatnonzero((inside < ALMOST_NOBODY) & (sizes >= ALMOST_NOBODY)):
            text = f"cluster {cluster + 1} holds {inside[cluster]:.1f} of the {holders.sum():,} patients with {label}"
            affected = range(members.shape[1]) if cluster == reference else [int(cluster)]
            found.update({(other, term): text for other in affected for term in terms})
    return found


def runaway_draws(fit: Fit, draws: Floats, reference: int) -> Flags:
    """Which of the resampled coefficients `(resamples, clusters, terms)` ran away, or could not be told."""
    draws, estimate = (
        draws - draws[:, [reference]],
        fit.parameters.coefficients - fit.parameters.coefficients[reference],
    )
    far = ~(np.abs(draws) * scaling_of(fit.cohort).spread < 0.8 * RUNAWAY)
    far[..., 0] = far[..., 1:].any(axis=2) & ~(np.abs(draws - estimate)[..., 0] < 0.5 * RUNAWAY)
    far[:, reference] = False
    return np.asarray(far)


def _levels(cohort: Cohort) -> Iterator[tuple[str, Flags, list[int]]]:
    """Each level of a category or a two-valued number: its name, its patients and its terms."""
    design, first = cohort.design, 1
    for covariate in cohort.covariates:
        terms = list(range(first, first + len(covariate.terms)))
        first += len(terms)
        if covariate.missing_term:
            yield f"{covariate.name} missing", design[:, terms[-1]] == 1, terms[-1:]
        if covariate.levels:
            for level, term in zip(covariate.levels[1:], terms, strict=False):
                yield f"{covariate.name} = {level}", design[:, term] == 1, [term]
            yield (
                f"{covariate.name} = {covariate.levels[0]}",
                design[:, terms].sum(axis=1) == 0,
                [0, *terms],
            )
        elif len(values := np.unique(design[:, terms[0]])) == 2:
            for value, other in (values, values[::-1]):
                # The intercept runs away too, unless the level that remains is the one at zero.
                yield (
                    f"{covariate.name} = {value:g}",
                    design[:, terms[0]] == value,
                    terms[:1] + [0] * int(other != 0),
                )
