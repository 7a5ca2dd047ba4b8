"""The coefficient table: estimates, odds ratios, intervals, and a note where they mean little."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mmmcore.arrays import Floats
from mmmcore.errors import InputError
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.evidence.separation import RUNAWAY, runaway_draws, separated_terms
from mmmcore.models.chain.information import MAX_FREE, coefficient_covariance
from mmmcore.models.chain.prepared import scaling_of, standard_shards
from mmmcore.models.chain.result import Fit, standard_point
from mmmcore.models.partition import ALMOST_NOBODY

COLUMNS = [
    "cluster",
    "term",
    "estimate",
    "std_error",
    "odds_ratio",
    "ci_low",
    "ci_high",
    "note",
    "interval",
]

_Notes = dict[tuple[int, int], str]


def coefficients(
    fit: Fit, *, reference: int = 1, bootstrap: Bootstrap | None = None
) -> pd.DataFrame:
    """The table of coefficients.csv: each other cluster against `reference`, with 95% intervals.

    Errors and intervals come from `bootstrap` if it is given, and else from the observed information.
    A separated or undetermined term keeps its estimate, and has a note in place of the rest.
    """
    check_reference(reference, fit.n_clusters)
    base, terms = reference - 1, fit.parameters.terms
    others = [k for k in range(fit.n_clusters) if k != base]
    if not others:
        return pd.DataFrame(columns=COLUMNS)
    estimate = fit.parameters.coefficients - fit.parameters.coefficients[base]
    error = _standard_errors(fit, base)
    notes, usable = _notes(fit, base, estimate, error)
    if bootstrap is None:
        error = np.full_like(estimate, np.nan) if error is None else error
        low, high = estimate + np.multiply.outer(ndtri([0.025, 0.975]), error)
        kind = "95% Wald, from the observed information"
    else:
        notes = {
            place: note for place, note in notes.items() if not note.startswith("No standard error")
        }
        (error, low, high), kind = _resampled(fit, bootstrap, base, notes), bootstrap.kind
    with np.errstate(over="ignore"):
        values = np.where(usable, [error, *np.exp([estimate, low, high])], np.nan)
    values[np.isinf(values)] = np.nan
    kind += f", with ridge {fit.ridge:g}" * (fit.ridge > 0)
    rows = [
        (k + 1, term, estimate[k, j], *values[:, k, j], notes.get((k, j), ""), kind)
        for k in others
        for j, term in enumerate(terms)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def check_reference(reference: int, n_clusters: int) -> None:
    if not 1 <= reference <= n_clusters:
        raise InputError(f"--reference-cluster is {reference}. Choose one from 1 to {n_clusters}.")


def _resampled(fit: Fit, bootstrap: Bootstrap, base: int, notes: _Notes) -> Floats:
    """Errors, lower limits and upper limits, each `(clusters, terms)`. Adds to `notes`."""
    draws, far = bootstrap.coefficients, runaway_draws(fit, bootstrap.coefficients, base)
    draws, found = draws - draws[:, [base]], np.full((3, *draws.shape[1:]), np.nan)
    for k, j in np.ndindex(draws.shape[1:]):
        values, lost, remark = draws[:, k, j], far[:, k, j], ""
        if (~lost).sum() < 2:
            remark = "Too few resamples gave an estimate."
        else:
            # A runaway counts as beyond any limit on its side, and an undetermined term on both sides.
            sides = np.where(
                lost,
                np.sign(values - fit.parameters.coefficients[[k, base], j] @ [1, -1]) * 1e300,
                values,
            )
            limits = np.array(
                [np.quantile(np.nan_to_num(sides, nan=s * 1e300), 0.5 + s * 0.475) for s in (-1, 1)]
            )
            found[:, k, j] = (
                values[~lost].std(ddof=1),
                *np.where(np.abs(limits) < 1e100, limits, np.nan),
            )
            if lost.any():
                remark = f"{lost.sum()} of {len(lost)} resamples ran away; the standard error leaves them out."
                remark += " The interval is open-ended." * bool(np.isnan(found[:, k, j]).any())
        notes[k, j] = f"{notes.get((k, j), '')} {remark}".strip()
    return found


def _standard_errors(fit: Fit, base: int) -> Floats | None:
    """`(clusters, terms)`, on the covariates' own scale and against cluster `base`."""
    shards = standard_shards(fit.cohort)
    covariance = coefficient_covariance(shards, standard_point(fit, shards[0]), fit.ridge)
    if covariance is None:
        return None
    clusters = np.eye(fit.n_clusters)[:, 1:]
    contrasts = np.kron(clusters - clusters[base], scaling_of(fit.cohort).to_own.T)
    return covariance.standard_errors(contrasts).reshape(fit.n_clusters, -1)


def _notes(
    fit: Fit, base: int, estimate: Floats, error: Floats | None
) -> tuple[_Notes, np.ndarray]:
    """The note for each (cluster, term), and whether its odds ratio means anything."""
    separated = separated_terms(fit.cohort, fit.posterior, base)
    spread = scaling_of(fit.cohort).spread
    large = np.fmax(np.abs(estimate), 0.0 if error is None else error) * spread > RUNAWAY
    empty = fit.posterior.sum(axis=0) < ALMOST_NOBODY
    notes, usable = {}, np.zeros(estimate.shape, dtype=bool)
    for place in np.ndindex(estimate.shape):
        k, j = place
        if empty[k] or empty[base]:
            notes[k, j] = (
                f"Not estimable: cluster {(k if empty[k] else base) + 1} is empty. Fit fewer clusters."
            )
        elif place in separated and not fit.ridge:
            notes[k, j] = f"Separated: {separated[k, j]}. A ridge penalty gives a finite estimate."
        elif j and large[k, j] and abs(estimate[k, j]) * spread[j] > RUNAWAY:
            notes[k, j] = (
                "Separated: the covariates split these clusters almost perfectly. Try a ridge penalty."
            )
        elif error is not None and (
            np.isnan(error[k, j]) or (error[k, j] * spread[j] > RUNAWAY and large[k, 1:].any())
        ):
            notes[k, j] = (
                "Not estimable: the likelihood has no clear peak in this term. Fit fewer clusters or terms."
            )
        else:
            usable[k, j] = True
            if place in separated:
                notes[k, j] = f"Set by the ridge penalty more than by the data: {separated[k, j]}."
            elif error is None:
                notes[k, j] = (
                    f"No standard error: the model has more than {MAX_FREE:,} free parameters."
                )
    return notes, usable
