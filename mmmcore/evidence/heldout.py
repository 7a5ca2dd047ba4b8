"""How well each number of clusters predicts patients who were left out of the fit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.choices import DEFAULT_FAMILY
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.execution.runner import Runner
from mmmcore.models.design import sample_patients
from mmmcore.models.family import FoldScorer
from mmmcore.models.registry import likelihood_family
from mmmcore.models.settings import FitKey, FitSettings

FOLDS = 5
MAX_PATIENTS = 20_000  # a larger cohort is judged on a random sample
CLEAR_LEAD = 2  # standard errors of a paired gain
_PATIENTS_SCORED = 8_000  # the folds are drawn again until so many scores are in
_MOST_REPEATS = 10
_ROUNDING = 1e-6  # in log-likelihood; a smaller lead is no lead


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Cross-validated log-likelihoods. One seed gives one set of folds, for every family.

    Attributes:
        scores: for each number of clusters, each scored patient's mean over the `repeats`.
        compared: the numbers that `select` was asked to compare. Others serve the verdict.
        rival_scores: those of one population with memory, on the same folds. For chains only.
    """

    seed: int
    ridge: float
    repeats: int
    scores: dict[int, Floats] = field(default_factory=dict, repr=False)
    family: str = DEFAULT_FAMILY
    compared: tuple[int, ...] = ()
    rival_scores: Floats | None = field(default=None, repr=False)

    @property
    def key(self) -> tuple[str, int, float]:
        """Scores with one key can be set beside each other."""
        return self.family, self.seed, self.ridge

    @property
    def n_patients(self) -> int:
        """The patients who were scored."""
        return len(self.scores[1])

    @property
    def errors_allowed(self) -> float:
        """The standard errors by which more clusters must lead, to be suggested."""
        return likelihood_family(self.family).errors_allowed

    def gain(self, count: int, over: int) -> tuple[float, float]:
        """How much better `count` clusters predict than `over`, and its standard error."""
        return paired_gain(self.scores[count], self.scores[over])

    def beats(self, count: int, over: int, errors: float) -> bool:
        """Whether `count` clusters lead `over` by more than so many standard errors."""
        gain, error = self.gain(count, over)
        return gain > errors * error + _ROUNDING

    def best(self, counts: list[int]) -> int:
        """The one of `counts` that predicts best; the smallest of any that tie."""
        return max(sorted(counts), key=lambda count: round(float(self.scores[count].sum()), 6))

    def simplest(self, counts: list[int], errors: float | None = None) -> int:
        """The smallest count within so many standard errors of the best, or `errors_allowed`."""
        errors = self.errors_allowed if errors is None else errors
        best = self.best(counts)
        return min(count for count in counts if not self.beats(best, count, errors))

    def joined(self, later: "HeldOut") -> "HeldOut":
        """These scores, and those of `later`, which has the same key."""
        return replace(
            later,
            scores=self.scores | later.scores,
            compared=tuple(sorted({*self.compared, *later.compared})),
            rival_scores=self.rival_scores if later.rival_scores is None else later.rival_scores,
        )


@dataclass(frozen=True)
class _Fold:
    seed: int
    repeat: int
    fold: int
    n_patients: int
    n_clusters: int


def paired_gain(scores: Floats, baseline: Floats) -> tuple[float, float]:
    """The summed lead of `scores` over `baseline`, and its standard error, paired by patient."""
    difference = scores - baseline
    return float(difference.sum()), float(difference.std(ddof=1) * np.sqrt(len(difference)))


def patients_needed(largest: int) -> int:
    """Two patients a fold, and enough in each training set to fill `largest` clusters."""
    return max(2 * FOLDS, math.ceil(largest * FOLDS / (FOLDS - 1)))


def check_folds(cohort: Cohort, largest: int) -> None:
    needed = patients_needed(largest)
    if cohort.n_patients < needed:
        raise InputError(
            f"Comparing up to {largest} clusters over {FOLDS} folds needs at least {needed} "
            f"patients, and there are {cohort.n_patients}. Use a larger cohort, or fit one number "
            "of clusters without comparing."
        )


def counts_to_judge(count: int) -> set[int]:
    """What must be scored for a verdict on `count` clusters: it, one cluster and a neighbour."""
    neighbour = 2 if count == 1 else count - 1
    return {1, neighbour, count}


def score_count(
    cohort: Cohort,
    n_clusters: int,
    seed: int,
    ridge: float,
    earlier: HeldOut | None,
    runner: Runner,
    family: str = DEFAULT_FAMILY,
) -> HeldOut:
    """`earlier` with this count added, and one cluster as the baseline."""
    check_folds(cohort, n_clusters)
    if earlier is None or earlier.key != (family, seed, ridge):
        repeats = int(np.clip(round(_PATIENTS_SCORED / cohort.n_patients), 1, _MOST_REPEATS))
        earlier = HeldOut(seed=seed, ridge=ridge, repeats=repeats, family=family)
    scores = dict(earlier.scores)
    for count in sorted({1, n_clusters} - scores.keys()):
        scores[count] = _cross_validate(cohort, family, count, earlier, runner)
    rival = likelihood_family(family).rival
    rival_scores = earlier.rival_scores
    if rival is not None and rival_scores is None and n_clusters > 1:
        rival_scores = _cross_validate(cohort, rival, 1, earlier, runner)
    return replace(earlier, scores=scores, rival_scores=rival_scores)


def _cross_validate(
    cohort: Cohort, family: str, count: int, plan: HeldOut, runner: Runner
) -> Floats:
    """Each scored patient's mean held-out log-likelihood, on the folds of `plan`."""
    patients = sample_patients(cohort, MAX_PATIENTS, plan.seed)
    key = FitKey(family, count, FitSettings(seed=plan.seed, ridge=plan.ridge))
    scorer = likelihood_family(family).fold_scorer(cohort, patients, key)
    folds = [
        _Fold(seed=plan.seed, repeat=repeat, fold=fold, n_patients=len(patients), n_clusters=count)
        for repeat in range(plan.repeats)
        for fold in range(FOLDS)
    ]
    by_fold = list(runner.map(_score_fold, scorer, folds, "Fold"))
    return np.asarray(np.sum(by_fold, axis=0) / plan.repeats)


def score_counts(
    cohort: Cohort, counts: Iterable[int], key: FitKey, earlier: HeldOut | None, runner: Runner
) -> HeldOut:
    """`score_count` for each of `counts`, under the family, seed and ridge of `key`."""
    wanted = sorted(counts)
    settings = key.settings
    for i, count in enumerate(wanted):
        part = runner.part(i / len(wanted), (i + 1) / len(wanted))
        held = score_count(cohort, count, settings.seed, settings.ridge, earlier, part, key.family)
        earlier = held
    return held


def _score_fold(scorer: FoldScorer, task: _Fold) -> Floats:
    """The log-likelihood of the fold's patients, and zero for the rest."""
    rng = np.random.default_rng([task.seed, task.repeat, FOLDS])
    left_out = rng.permutation(task.n_patients) % FOLDS == task.fold
    scores = scorer.score(left_out, (task.seed, task.repeat, task.fold, task.n_clusters))
    return np.where(left_out, scores, 0.0)
