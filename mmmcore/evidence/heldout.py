"""How well each number of clusters predicts patients who were left out of the fit."""

from dataclasses import dataclass, field, replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em import Problem
from mmmcore.models.chain.fitting.refits import quick_search
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.prediction import expected_table
from mmmcore.models.chain.prepared import sample_counts
from mmmcore.models.shrinkage import FIRM, shrunk

FOLDS = 5
MAX_PATIENTS = 20_000  # a larger cohort is judged on a random sample
_PATIENTS_SCORED = 8_000  # the folds are drawn again until so many scores are in, or ten times
_EFFORT = 0.05
_SETTLING_STEPS = 15


@dataclass(frozen=True, eq=False)
class HeldOut:
    """For each number of clusters, each scored patient's held-out log-likelihood, averaged over repeats."""

    seed: int
    ridge: float
    repeats: int
    scores: dict[int, Floats] = field(default_factory=dict, repr=False)

    @property
    def n_patients(self) -> int:
        return len(self.scores[1])

    def gain(self, count: int, over: int) -> tuple[float, float]:
        """How much better `count` clusters predict than `over`, and the standard error, paired by patient."""
        difference = self.scores[count] - self.scores[over]
        return float(difference.sum()), float(difference.std(ddof=1) * np.sqrt(len(difference)))

    def beats(self, count: int, over: int, errors: float) -> bool:
        gain, error = self.gain(count, over)
        return gain > errors * error + 1e-6

    def best(self, counts: list[int]) -> int:
        return max(sorted(counts), key=lambda count: round(float(self.scores[count].sum()), 6))

    def simplest(self, counts: list[int], errors: float = 1.0) -> int:
        """The smallest count within so many standard errors of the best."""
        return min(count for count in counts if not self.beats(self.best(counts), count, errors))


def check_folds(cohort: Cohort, largest: int) -> None:
    needed = max(2 * FOLDS, -(-largest * FOLDS // (FOLDS - 1)))
    if cohort.n_patients < needed:
        raise InputError(
            f"Comparing up to {largest} clusters over {FOLDS} folds needs at least {needed} patients, and there are "
            f"{cohort.n_patients}. Use a larger cohort, or fit one number of clusters without comparing."
        )


def score_count(
    cohort: Cohort,
    n_clusters: int,
    seed: int,
    ridge: float,
    earlier: HeldOut | None,
    runner: Runner,
) -> HeldOut:
    """`earlier` with this count added, and one cluster as the baseline. One seed gives one set of folds."""
    check_folds(cohort, n_clusters)
    if earlier is None or (earlier.seed, earlier.ridge) != (seed, ridge):
        earlier = HeldOut(
            seed, ridge, int(np.clip(round(_PATIENTS_SCORED / cohort.n_patients), 1, 10))
        )
    scores = dict(earlier.scores)
    for count in sorted({1, n_clusters} - scores.keys()):
        problem = Problem(sample_counts(cohort, MAX_PATIENTS, seed), count, ridge)
        tasks = [(seed, repeat, fold) for repeat in range(earlier.repeats) for fold in range(FOLDS)]
        scores[count] = (
            np.sum(list(runner.map(_score_fold, problem, tasks, "Fold")), axis=0) / earlier.repeats
        )
    return replace(earlier, scores=scores)


def _score_fold(problem: Problem, task: tuple[int, int, int]) -> Floats:
    """The log-likelihood of the fold's patients, and zero for the rest, from a fit that never saw them."""
    (seed, repeat, fold), counts = task, problem.counts
    left_out = (
        np.random.default_rng([seed, repeat, FOLDS]).permutation(counts.n_patients) % FOLDS == fold
    )
    training = counts.reweighted(np.where(left_out, 0.0, 1.0)).merged()[0]
    point = quick_search(
        replace(problem, counts=training), (*task, problem.n_clusters), _EFFORT
    ).point
    return np.where(left_out, score(counts, *shrink_and_settle(training, point)).by_patient, 0.0)


def shrink_and_settle(counts: TransitionCounts, point: Floats) -> tuple[Floats, Floats]:
    """The chains and coefficients of `point`, with the chains shrunk and then re-estimated under that shrinkage.

    Maximum likelihood holds patients in a cluster by their own rare switches. Shrinking once would keep them there.
    """
    chains, coefficients = counts.split(point)
    for _ in range(1 + _SETTLING_STEPS):
        chains = counts.pack(
            shrunk(expected_table(counts, np.hstack([chains, coefficients])), FIRM)
        )
    return chains, coefficients
