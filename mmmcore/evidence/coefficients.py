"""The coefficient table: estimates, odds ratios, intervals, and a note where they mean little."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError
from mmmcore.evidence.resampling import TAIL, Bootstrap
from mmmcore.evidence.separation import RUNAWAY, against, runaway_draws, separated_terms
from mmmcore.execution.overlap import remembered
from mmmcore.models.design import scaling_of
from mmmcore.models.family import NoStandardErrors
from mmmcore.models.fitted import Fitted
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.registry import family_named

COLUMNS = "cluster term estimate std_error odds_ratio ci_low ci_high note interval".split()

_BEYOND = 1e300  # stands for infinity, between which and a number quantiles cannot interpolate
_FINITE = 1e100

_Errors = tuple[Floats | None, str]


@dataclass(frozen=True)
class _Interval:
    """Of one coefficient, as log odds. NaN where there is none."""

    error: float = np.nan
    low: float = np.nan
    high: float = np.nan
    remark: str = ""


def coefficients(
    fit: Fitted, *, reference: int = 1, bootstrap: Bootstrap | None = None
) -> pd.DataFrame:
    """The table of coefficients.csv: the odds of each other cluster against `reference`.

    Args:
        fit: from `mmmcore.fit`.
        reference: a cluster, counted from 1.
        bootstrap: gives the errors and intervals. Without it they are from the information.

    Returns:
        A row for each `cluster` and `term`: the `estimate` (log odds) with its `std_error`, the
        `odds_ratio` with its 95% limits `ci_low` and `ci_high`, a `note`, and the kind of
        `interval`. A separated or undetermined term keeps its estimate, and has a note in place
        of the rest. The table is empty for one cluster, or a family with no coefficients.

    Example:
        >>> mmmcore.coefficients(fit, reference=2).query("term != 'intercept'")
    """
    check_reference(reference, fit.n_clusters)
    if fit.n_clusters == 1 or fit.coefficients is None:
        return pd.DataFrame(columns=COLUMNS)
    base = reference - 1
    estimate = against(fit, base)
    errors, lacking = standard_errors(fit, base)
    notes, usable = _notes(fit, base, errors)
    kind = "95% Wald, from the observed information" if bootstrap is None else bootstrap.kind
    is_centred = bootstrap is not None and family_named(fit.family).centres_resamples
    if is_centred:
        kind += ", centred on the estimate"
    if fit.settings.ridge > 0:
        kind += f", with ridge {fit.settings.ridge:g}"
    if bootstrap is not None:
        draws = bootstrap.coefficients - bootstrap.coefficients[:, [base]]
        lost = runaway_draws(fit, bootstrap.coefficients, base)

    rows = []
    for k, j in np.ndindex(estimate.shape):
        if k == base:
            continue
        value = float(estimate[k, j])
        if bootstrap is not None:
            interval = _percentile(value, draws[:, k, j], lost[:, k, j], is_centred=is_centred)
        elif errors is not None:
            interval = _wald(value, float(errors[k, j]))
        else:
            interval = _Interval(remark="" if (k, j) in notes else lacking)
        row = {
            "cluster": k + 1,
            "term": fit.cohort.terms[j],
            "estimate": value,
            "note": f"{notes.get((k, j), '')} {interval.remark}".strip(),
            "interval": kind,
        }
        if usable[k, j]:
            row["std_error"] = interval.error
            row["odds_ratio"] = _odds(value)
            row["ci_low"] = _odds(interval.low)
            row["ci_high"] = _odds(interval.high)
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def check_reference(reference: int, n_clusters: int) -> None:
    if not 1 <= reference <= n_clusters:
        raise InputError(f"--reference-cluster is {reference}. Choose one from 1 to {n_clusters}.")


def _odds(log_odds: float) -> float:
    with np.errstate(over="ignore"):
        odds = float(np.exp(log_odds))
    return odds if np.isfinite(odds) else np.nan


def _wald(estimate: float, error: float) -> _Interval:
    reach = ndtri(1 - TAIL) * error
    return _Interval(error=error, low=estimate - reach, high=estimate + reach)


def _percentile(estimate: float, draws: Floats, lost: Flags, *, is_centred: bool) -> _Interval:
    """A runaway counts as beyond any limit on its side, and an undetermined term on both sides."""
    if (~lost).sum() < 2:
        return _Interval(remark="Too few resamples gave an estimate.")
    shift = estimate - np.median(draws[~lost]) if is_centred else 0.0
    values = np.where(lost, np.sign(draws - estimate) * _BEYOND, draws + shift)
    low = float(np.quantile(np.nan_to_num(values, nan=-_BEYOND), TAIL))
    high = float(np.quantile(np.nan_to_num(values, nan=_BEYOND), 1 - TAIL))
    remark = ""
    if lost.any():
        remark = (
            f"In {lost.sum()} of {len(lost)} resamples, this ratio had no finite value, as when "
            "a cluster has nobody of one category. The standard error leaves those out."
        )
    if max(abs(low), abs(high)) >= _FINITE:
        remark += " The interval is open-ended."
    return _Interval(
        error=float(draws[~lost].std(ddof=1)),
        low=low if abs(low) < _FINITE else np.nan,
        high=high if abs(high) < _FINITE else np.nan,
        remark=remark,
    )


def standard_errors(fit: Fitted, base: int) -> _Errors:
    """`(clusters, terms)` on the covariates' own scale and against `base`, or why there is none."""
    known = known_errors(fit)
    if base not in known:
        known[base] = _errors_from_family(fit, base)
    return known[base]


@remembered
def known_errors(fit: Fitted) -> dict[int, _Errors]:
    """By `base`, the results of `standard_errors` so far."""
    return {}


def _errors_from_family(fit: Fitted, base: int) -> _Errors:
    clusters = np.eye(fit.n_clusters)[:, 1:]
    contrasts = np.kron(clusters - clusters[base], scaling_of(fit.cohort).to_own.T)
    try:
        errors = family_named(fit.family).standard_errors(fit, contrasts)
    except NoStandardErrors as reason:
        return None, f"No standard error: {reason}."
    return errors.reshape(fit.n_clusters, -1), ""


def _notes(
    fit: Fitted, base: int, errors: Floats | None
) -> tuple[dict[tuple[int, int], str], Flags]:
    """The note for each (cluster, term) that has one, and whether its odds ratio means anything."""
    separated = separated_terms(fit.cohort, fit.posterior, base)
    empty = fit.posterior.sum(axis=0) < ALMOST_NOBODY
    spread = scaling_of(fit.cohort).spread
    steep = np.abs(against(fit, base)) * spread > RUNAWAY
    no_peak = np.zeros_like(steep)
    if errors is not None:
        vague = errors * spread > RUNAWAY
        # An intercept may be vague in its own right, when a covariate lies far from zero.
        slope_in_doubt = (steep | vague)[:, 1:].any(axis=1, keepdims=True)
        no_peak = np.isnan(errors) | (vague & slope_in_doubt)

    notes = {}
    usable = np.zeros_like(steep)
    for k, j in np.ndindex(steep.shape):
        if empty[k] or empty[base]:
            which = k if empty[k] else base
            notes[k, j] = f"Not estimable: cluster {which + 1} is empty. Fit fewer clusters."
        elif (k, j) in separated and not fit.settings.ridge:
            notes[k, j] = f"Separated: {separated[k, j]}. A ridge penalty gives a finite estimate."
        elif j > 0 and steep[k, j]:
            notes[k, j] = (
                "Separated: the covariates split these clusters almost perfectly. "
                "Try a ridge penalty."
            )
        elif no_peak[k, j]:
            notes[k, j] = (
                "Not estimable: the likelihood has no clear peak in this term. "
                "Fit fewer clusters or terms."
            )
        else:
            usable[k, j] = True
            if (k, j) in separated:
                notes[k, j] = f"Set by the ridge penalty more than by the data: {separated[k, j]}."
    return notes, usable
