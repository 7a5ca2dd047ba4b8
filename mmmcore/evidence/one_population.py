"""Are a typology's groups more than one population would give? After Studer (2021).

Any cohort can be cut into stable groups. So its silhouettes are set beside those of cohorts that
are simulated from the one-cluster history model, and grouped in the same way.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.evidence.resampling import TAIL
from mmmcore.execution.runner import Runner
from mmmcore.models.design import resampled_cohort
from mmmcore.models.fitted import Fitted
from mmmcore.models.registry import family_named, likelihood_family
from mmmcore.models.settings import FitKey, FitSettings
from mmmcore.models.typology import TypologyFamily, TypologyFit

N_COHORTS = 99  # with the real one, a hundred
MAX_PATIENTS = 500  # a random sample of so many is compared
SIGNIFICANT = 0.05
USUAL_COUNTS = (2, 3, 4, 5, 6)  # a user who fits one of these may have looked at the others
_POPULATION = "history"
_ROUNDING = 1e-9
_STREAM = 14  # keeps these draws apart from the bootstrap's


@dataclass(frozen=True, eq=False)
class OnePopulation:
    """A cohort's silhouettes, beside those of cohorts simulated from one population.

    Attributes:
        counts: the numbers of groups that every cohort was cut into.
        observed: `(counts,)`: the real patients' silhouettes.
        simulated: `(cohorts, counts)`. NaN where a cohort has too few distinct histories.
        n_patients: in each cohort, the real one too.

    Example:
        >>> analysis.with_one_population().one_population.table()
    """

    counts: tuple[int, ...]
    observed: Floats
    simulated: Floats
    n_patients: int

    def covers(self, counts: Iterable[int]) -> bool:
        """Whether the choice among these numbers of groups is allowed for."""
        return set(counts) <= {1, *self.counts}

    def p_value(self, count: int) -> float:
        """The share of all the cohorts that stand out as far as this one does with `count` groups.

        Each simulated cohort may choose the number of groups at which it stands out most, so the
        value holds however `count` was chosen.
        """
        own = self._standing[0, self.counts.index(count)]
        return float(np.mean(self._standing.max(axis=1) >= own - _ROUNDING))

    def is_exceeded(self, count: int) -> bool:
        """Whether `count` groups are more distinct than one population would give."""
        return self.p_value(count) <= SIGNIFICANT

    def table(self) -> pd.DataFrame:
        """The table of one_population.csv, with a row for each number of groups.

        Returns:
            `clusters`; the real patients' `silhouette`; the mean of the `simulated` cohorts, and
            the `low` and `high` limits of 95% of them; and the `p_value`.
        """
        simulated = pd.DataFrame(self.simulated)
        columns = {
            "clusters": self.counts,
            "silhouette": self.observed,
            "simulated": simulated.mean(),
            "low": simulated.quantile(TAIL),
            "high": simulated.quantile(1 - TAIL),
            "p_value": [self.p_value(count) for count in self.counts],
        }
        return pd.DataFrame(columns)

    @cached_property
    def _standing(self) -> Floats:
        """`(1 + cohorts, counts)`: SDs above each count's mean. The real cohort is first."""
        silhouettes = pd.DataFrame(np.vstack([self.observed, self.simulated]))
        spread = silhouettes.std().clip(lower=_ROUNDING)
        standing = (silhouettes - silhouettes.mean()) / spread
        return standing.fillna(-np.inf).to_numpy()


@dataclass(frozen=True, eq=False, kw_only=True)
class _Plan:
    fit: TypologyFit
    counts: tuple[int, ...]
    population: Fitted
    missing: Flags  # (patients, steps), as in the real sample


def compare_with_one_population(
    fit: TypologyFit, counts: Iterable[int] = (), *, runner: Runner | None = None
) -> OnePopulation:
    """Group the patients who formed `fit`, and 99 cohorts like them from one population.

    Args:
        fit: a typology.
        counts: any numbers of groups that were tried, besides its own and 2 to 6.
        runner: for progress, cancelling and workers.
    """
    runner = replace(runner or Runner(), executor=None)  # a fit holds ids, and may not travel
    seed = fit.settings.seed
    rng = np.random.default_rng([seed, _STREAM])
    patients = np.sort(rng.permutation(np.flatnonzero(fit.formed))[:MAX_PATIENTS])
    sample = _up_to_horizon(fit, patients)
    steps: Ints = np.full((len(patients), fit.n_steps), -1, dtype=np.int16)
    steps[sample.owner, sample.position] = sample.steps
    steps = _staying_dead(steps, sample)

    key = FitKey(_POPULATION, 1, FitSettings(seed=seed))
    plan = _Plan(
        fit=fit,
        counts=tuple(sorted({*USUAL_COUNTS, *counts, fit.n_clusters} - {1})),
        population=family_named(_POPULATION).fit(sample, key, runner.on_this_machine()),
        missing=steps < 0,
    )
    seeds = [(seed, _STREAM, i) for i in range(N_COHORTS)]
    simulated = list(runner.map(_simulated_silhouettes, plan, seeds, "One population: cohort"))
    return OnePopulation(
        counts=plan.counts,
        observed=_silhouettes(plan, steps, (seed,)),
        simulated=np.array(simulated),
        n_patients=len(patients),
    )


def _up_to_horizon(fit: TypologyFit, patients: Ints) -> Cohort:
    """The population is fitted to just what is grouped: those followed longest may differ."""
    whole = resampled_cohort(fit.cohort, patients)
    lengths = np.minimum(whole.lengths, fit.n_steps)
    return replace(
        whole,
        steps=whole.steps[whole.position < fit.n_steps],
        offsets=np.append(0, lengths.cumsum()),
        covariates=(),
    )


def _staying_dead(steps: Ints, cohort: Cohort) -> Ints:
    """`(patients, steps)`, with each death repeated to the end."""
    dies = _is_death(steps, cohort)
    death = np.take_along_axis(steps, dies.argmax(axis=1, keepdims=True), axis=1)
    return np.where(np.logical_or.accumulate(dies, axis=1), death, steps)


def _is_death(steps: Ints, cohort: Cohort) -> Flags:
    codes = [code for code, name in enumerate(cohort.states) if name.casefold() == DIED.casefold()]
    return np.isin(steps, codes)


def _simulated_silhouettes(plan: _Plan, seed: tuple[int, ...]) -> Floats:
    """Simulated patients die in their own time, and while alive have the real ones' gaps."""
    n_patients, n_steps = plan.missing.shape
    sample = plan.population.cohort
    lengths = np.full(n_patients, n_steps)
    rng = np.random.default_rng(seed)
    drawn = likelihood_family(_POPULATION).simulate(plan.population, sample.design, lengths, rng)
    steps = _staying_dead(drawn.reshape(n_patients, n_steps), sample)
    is_hidden = plan.missing & ~_is_death(steps, sample)
    return _silhouettes(plan, np.where(is_hidden, -1, steps), seed)


def _silhouettes(plan: _Plan, steps: Ints, seed: tuple[int, ...]) -> Floats:
    family = cast(TypologyFamily[Any], family_named(plan.fit.family))
    return family.silhouettes_of(plan.fit, steps, plan.counts, seed)
