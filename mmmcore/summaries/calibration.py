"""Whether forecasts of staying on a treatment come true, in patients whom the fit never saw."""

import threading
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.evidence.heldout import FOLDS
from mmmcore.evidence.resampling import TAIL
from mmmcore.execution.runner import Runner
from mmmcore.models.design import Histories, resampled_cohort, sample_patients
from mmmcore.models.fitted import Fitted
from mmmcore.models.registry import likelihood_family
from mmmcore.models.settings import DEFAULT_SEED, FitKey, FitSettings
from mmmcore.outcomes.curves import kaplan_meier
from mmmcore.summaries.forecasts import followed_steps, horizons_of, reach_of, unbroken_runs
from mmmcore.summaries.states import living_steps

MAX_PATIENTS = 5_000  # a larger cohort is judged on a random sample
FEWEST_IN_A_BIN = 50
_MOST_BINS = 6
_SEARCHES = 3  # of each refit
_EFFORT = 0.05  # of a full search
_COLUMNS = ["after", "steps", "patients", "predicted", "observed", "ci_low", "ci_high"]


@dataclass(frozen=True, eq=False)
class Calibration:
    """Forecasts of staying on a treatment, beside what happened.

    Attributes:
        table: a row for each horizon (`after`, in words, and `steps`) and bin of like forecasts:
            its `patients`, their mean `predicted` chance, and Kaplan and Meier's `observed` one,
            with its 95% interval from `ci_low` to `ci_high`.
        n_patients: those who were given a forecast. Each had one starting point.
        sample: how many patients were drawn from a large cohort. None if all took part.
    """

    table: pd.DataFrame
    n_patients: int
    sample: int | None

    @property
    def summary(self) -> str:
        """The result, in two sentences."""
        table = self.table
        gap = np.average((table["predicted"] - table["observed"]).abs(), weights=table["patients"])
        inside = table["predicted"].between(table["ci_low"], table["ci_high"]).sum()
        return (
            f"In {self.n_patients:,} held-out patients, forecasts differed from what happened by "
            f"{100 * gap:.1f} in 100 on average, some of it by chance. The forecast lies within "
            f"the 95% interval in {inside} of {len(table)} groups."
        )


@dataclass(frozen=True, eq=False)
class _Trial:
    cohort: Cohort
    key: FitKey
    fold: Ints  # (patients,)
    points: Ints  # places in the cohort's steps, from which forecasts are made
    ahead: Ints
    cancel: threading.Event | None


def calibration(
    fit: Fitted, *, seed: int = DEFAULT_SEED, runner: Runner | None = None
) -> Calibration:
    """Refit without each fifth of the patients, and compare forecasts for them with what happened.

    Args:
        fit: from `mmmcore.fit`. Its model, number of clusters and ridge are refitted.
        seed: for the sample, the folds, the starting points and the refits.
        runner: for progress, cancelling and workers. The work stays on this machine.

    Example:
        >>> calibration(fit).table[["after", "predicted", "observed"]]
    """
    likelihood_family(fit.family)
    runner = replace(runner or Runner(), executor=None)
    settings = FitSettings(
        seed=seed, ridge=fit.key.settings.ridge, searches=_SEARCHES, effort=_EFFORT
    )
    horizons = horizons_of(fit.cohort)
    cohort = resampled_cohort(fit.cohort, sample_patients(fit.cohort, MAX_PATIENTS, seed))
    rng = np.random.default_rng([seed, 1])
    trial = _Trial(
        cohort=cohort,
        key=replace(fit.key, settings=settings),
        fold=rng.permutation(cohort.n_patients) % FOLDS,
        points=starting_points(cohort, rng),
        ahead=np.array([each.steps for each in horizons]),
        cancel=runner.cancel,
    )
    _require(len(trial.points) >= FEWEST_IN_A_BIN)
    predicted = np.full((len(trial.points), len(horizons)), np.nan)
    for fold, chances in enumerate(runner.map(_forecast_fold, trial, range(FOLDS), "Refit")):
        predicted[trial.fold[cohort.owner[trial.points]] == fold] = chances

    time, left = time_to_leaving(cohort, trial.points)
    rows = []
    for horizon, chances in zip(horizons, predicted.T, strict=True):
        for members in _bins(chances):
            observed = observed_staying(time[members], left[members], horizon.steps)
            mean = chances[members].mean()
            rows.append((horizon.words, horizon.steps, len(members), mean, *observed))
    table = pd.DataFrame(rows, columns=_COLUMNS).dropna(ignore_index=True)
    _require(not table.empty)
    return Calibration(
        table=table,
        n_patients=int(np.isfinite(predicted).any(axis=1).sum()),
        sample=MAX_PATIENTS if fit.cohort.n_patients > MAX_PATIENTS else None,
    )


def _require(enough: bool) -> None:
    if not enough:
        raise InputError(
            f"Fewer than {FEWEST_IN_A_BIN} patients can be given a forecast and followed after it, "
            "so forecasts cannot be checked. Use a cohort with more patients or longer histories."
        )


def starting_points(cohort: Cohort, rng: np.random.Generator) -> Ints:
    """At most one step of each patient, as places in the cohort's steps.

    Its number is drawn from the whole cohort's. A draw from the patient's own would depend on how
    long they went on to live or be followed. Those no longer followed by then have none.
    """
    followed = followed_steps(Histories.of(cohort))
    usable = followed[living_steps(cohort)[followed]]
    if not len(usable):
        return usable
    position = rng.choice(cohort.position[usable], cohort.n_patients)
    points = (cohort.offsets[:-1] + position)[position < cohort.lengths]
    return np.asarray(points[np.isin(points, usable)])


def time_to_leaving(cohort: Cohort, points: Ints) -> tuple[Floats, Flags]:
    """The steps from each point until the stay ended or was lost from sight, and if it ended."""
    histories = Histories.of(cohort)
    _, after = unbroken_runs(histories)
    left = np.isin(points + after[points], followed_steps(histories))
    return (after[points] + left).astype(np.float64), left


def observed_staying(time: Floats, left: Flags, steps: int) -> tuple[float, float, float]:
    """The share who outlast `steps`, and its interval. NaN if nobody was followed so far."""
    curve = kaplan_meier(time, left)
    row = np.searchsorted(curve.time, steps, side="right") - 1
    estimate = float(curve.estimate[row])
    n_followed = int((time >= steps).sum())
    # Greenwood's variance is zero at 0 and at 1, so the exact binomial limit stands in.
    if estimate == 0:
        return 0.0, 0.0, 1 - TAIL ** (1 / int(left.sum()))
    if n_followed == 0:
        return np.nan, np.nan, np.nan
    if estimate == 1:
        return 1.0, TAIL ** (1 / n_followed), 1.0
    return estimate, float(curve.ci_low[row]), float(curve.ci_high[row])


def _forecast_fold(trial: _Trial, fold: int) -> Floats:
    """`(the fold's points, horizons)`. NaN where a patient would be given no forecast."""
    cohort = trial.cohort
    points = trial.points[trial.fold[cohort.owner[trial.points]] == fold]
    if not len(points):
        return np.zeros((0, len(trial.ahead)))
    family = likelihood_family(trial.key.family)
    training = resampled_cohort(cohort, np.flatnonzero(trial.fold != fold))
    refit = family.fit(training, trial.key, Runner(workers=1, cancel=trial.cancel))

    patients = cohort.owner[points]
    firsts = cohort.offsets[patients]
    pasts = [cohort.steps[first : point + 1] for first, point in zip(firsts, points, strict=True)]
    so_far = Histories(
        steps=np.concatenate(pasts),
        offsets=np.cumsum([0, *map(len, pasts)]),
        design=cohort.design[patients],
    )
    membership = family.place(family.model_of(refit), so_far).chances
    chances = family.staying(refit, so_far, trial.ahead, membership)
    before, _ = unbroken_runs(so_far)
    furthest = reach_of(training)[so_far.last_steps] - before[so_far.offsets[1:] - 1]
    return np.where(trial.ahead <= furthest[:, None], chances, np.nan)


def _bins(chances: Floats) -> list[Ints]:
    """Those with a forecast, in groups of equal size from the lowest forecast to the highest."""
    given = np.flatnonzero(np.isfinite(chances))
    n_bins = min(len(given) // FEWEST_IN_A_BIN, _MOST_BINS)
    if n_bins == 0:
        return []
    return np.array_split(given[np.argsort(chances[given], kind="stable")], n_bins)
