"""The coefficient table: estimates, odds ratios, intervals, and a note where they mean little."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mmmcore.arrays import Floats
from mmmcore.errors import InputError
from mmmcore.evidence.information import MAX_FREE, coefficient_covariance
from mmmcore.evidence.separation import ALMOST_NOBODY, separated_terms
from mmmcore.fitting.result import Fit, standard_counts, standard_point
from mmmcore.model.scaling import Scaling

COLUMNS = ["cluster", "term", "estimate", "std_error", "odds_ratio", "ci_low", "ci_high", "note"]
RUNAWAY = 10.0  # a standardised slope or its error: beyond e^10 an odds ratio is no estimate


def coefficients(fit: Fit, *, reference: int = 1) -> pd.DataFrame:
    """The table of coefficients.csv: each other cluster against `reference`, with 95% intervals.

    A separated or undetermined term keeps its estimate, and has a note in place of the rest.
    """
    if not 1 <= reference <= fit.n_clusters:
        raise InputError(f"The reference cluster is {reference}. Choose one from 1 to {fit.n_clusters}.")
    base, terms = reference - 1, fit.parameters.terms
    others = [k for k in range(fit.n_clusters) if k != base]
    if not others:
        return pd.DataFrame(columns=COLUMNS)
    estimate = fit.parameters.coefficients - fit.parameters.coefficients[base]
    error = _standard_errors(fit, base)
    notes, usable = _notes(fit, base, estimate, error)
    error = np.where(usable, np.nan if error is None else error, np.nan)
    margin = ndtri(0.975) * error
    with np.errstate(over="ignore"):
        ratios = np.exp(np.where(usable, [estimate, estimate - margin, estimate + margin], np.nan))
    ratios[np.isinf(ratios)] = np.nan
    rows = [
        (k + 1, term, estimate[k, j], error[k, j], *ratios[:, k, j], notes.get((k, j), ""))
        for k in others
        for j, term in enumerate(terms)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _standard_errors(fit: Fit, base: int) -> Floats | None:
    """`(clusters, terms)`, on the covariates' own scale and against cluster `base`."""
    counts = standard_counts(fit.cohort).merged()[0]
    covariance = coefficient_covariance(counts, standard_point(fit, counts), fit.ridge)
    if covariance is None:
        return None
    clusters = np.eye(fit.n_clusters)[:, 1:]
    contrasts = np.kron(clusters - clusters[base], Scaling.of(fit.cohort.design).to_own.T)
    return covariance.standard_errors(contrasts).reshape(fit.n_clusters, -1)


def _notes(
    fit: Fit, base: int, estimate: Floats, error: Floats | None
) -> tuple[dict[tuple[int, int], str], np.ndarray]:
    """The note for each (cluster, term), and whether its odds ratio means anything."""
    separated = separated_terms(fit.cohort, fit.posterior, base)
    spread = Scaling.of(fit.cohort.design).spread
    large = np.fmax(np.abs(estimate), 0.0 if error is None else error) * spread > RUNAWAY
    empty = fit.posterior.sum(axis=0) < ALMOST_NOBODY
    notes, usable = {}, np.zeros(estimate.shape, dtype=bool)
    for place in np.ndindex(estimate.shape):
        k, j = place
        if empty[k] or empty[base]:
            notes[k, j] = f"Not estimable: cluster {(k if empty[k] else base) + 1} is empty. Fit fewer clusters."
        elif place in separated and not fit.ridge:
            notes[k, j] = f"Separated: {separated[k, j]}. A ridge penalty gives a finite estimate."
        elif j and large[k, j] and abs(estimate[k, j]) * spread[j] > RUNAWAY:
            notes[k, j] = "Separated: the covariates split these clusters almost perfectly. Try a ridge penalty."
        elif error is not None and (
            np.isnan(error[k, j]) or (error[k, j] * spread[j] > RUNAWAY and large[k, 1:].any())
        ):
            notes[k, j] = "Not estimable: the likelihood has no clear peak in this term. Fit fewer clusters or terms."
        else:
            usable[k, j] = True
            if place in separated:
                notes[k, j] = f"Set by the ridge penalty more than by the data: {separated[k, j]}."
            elif error is None:
                notes[k, j] = f"No standard error: the model has more than {MAX_FREE:,} free parameters."
    return notes, usable
