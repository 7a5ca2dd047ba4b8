"""The paper's mixture of Markov chains, as a `Family`."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.execution.overlap import remembered, side_by_side
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.counts import count_sequences
from mmmcore.models.chain.fitting.em import Problem
from mmmcore.models.chain.fitting.methods import SEARCHES, fit_chains
from mmmcore.models.chain.fitting.refits import no_worse_than
from mmmcore.models.chain.folds import ChainFolds
from mmmcore.models.chain.information import MAX_FREE, Covariance, coefficient_covariance
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.chain.prediction import running_membership, shrunk_parameters
from mmmcore.models.chain.prepared import SHARD, counts_of, standard_shards
from mmmcore.models.chain.resamples import chain_resampling
from mmmcore.models.chain.result import FAMILY, Fit, standard_point
from mmmcore.models.chain.simulation import draw_sequences
from mmmcore.models.design import Histories
from mmmcore.models.family import Course, LikelihoodFamily, NoStandardErrors, Placed, Record
from mmmcore.models.mixture import read_search, write_search
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.resamples import Resampling
from mmmcore.models.settings import FitKey, FitSettings
from mmmcore.models.shrinkage import FIRM, LIGHT, shrunk
from mmmcore.models.stored import require, texts

_PAPER = "Das et al. 2023, doi:10.1080/10618600.2023.2257258"
_METHODS = {
    "auto": "EM within searches that disturb and refit, finished with MSiCOR's moves",
    "em": "EM from random starts",
    "msicor": "MSiCOR in three stages",
}


@dataclass(frozen=True, eq=False)
class _Model:
    parameters: Parameters
    expected: Floats  # (clusters, states + 1, states): the counts behind the chains


class Chain(LikelihoodFamily[Fit]):
    """Each cluster has its own start probabilities and transition matrix."""

    name = FAMILY
    title = "A mixture of first-order Markov chains"
    held_out_method = f"with each row shrunk by {FIRM:g} pseudo-counts toward the pooled chain"
    rival = "history"

    def check(self, settings: FitSettings) -> None:
        if settings.method not in SEARCHES:
            raise InputError(
                f"--method is {settings.method!r}. Choose one of {', '.join(SEARCHES)}."
            )

    def fit(self, cohort: Cohort, key: FitKey, runner: Runner) -> Fit:
        return fit_chains(cohort, key.n_clusters, key.settings, runner)

    def no_worse_than(self, smaller: Fit, larger: Fit, runner: Runner) -> Fit:
        return no_worse_than(smaller, larger, runner)

    def resampling(self, fit: Fit) -> Resampling:
        return chain_resampling(fit)

    def fold_scorer(self, cohort: Cohort, patients: Ints, key: FitKey) -> ChainFolds:
        return ChainFolds(Problem(counts_of(cohort, patients), key.n_clusters, key.settings.ridge))

    def simulate(self, fit: Fit, design: Floats, lengths: Ints, rng: np.random.Generator) -> Ints:
        _, steps = draw_sequences(fit.parameters, design, lengths, rng)
        return steps

    def standard_errors(self, fit: Fit, contrasts: Floats) -> Floats:
        covariance = _covariance(fit)
        if covariance is None:
            raise NoStandardErrors(f"the model has more than {MAX_FREE:,} free parameters")
        return covariance.standard_errors(contrasts)

    def place(self, model: _Model, histories: Histories) -> Placed:
        starts = range(0, len(histories.design), SHARD)
        shards = side_by_side([partial(_place_shard, model, histories, at) for at in starts])
        return Placed(
            chances=np.concatenate([chances for chances, _ in shards]),
            unseen=np.concatenate([unseen for _, unseen in shards]),
        )

    def follow(self, fit: Fit, steps: Ints, design: Floats, *, is_new: bool) -> Course:
        parameters = fit.parameters
        if is_new:
            parameters = shrunk_parameters(parameters, fit.expected_counts, LIGHT)
        running = running_membership(parameters, steps, design)
        from_last = shrunk(fit.expected_counts, FIRM)[:, steps[-1]]
        return Course(running, forecast=running[-1] @ from_last)

    def staying(self, fit: Fit, histories: Histories, ahead: Ints, membership: Floats) -> Floats:
        current = histories.last_steps
        stays = shrunk(fit.expected_counts, FIRM)[:, current, current].T
        by_cluster = membership[:, :, None] * stays[:, :, None] ** ahead
        return np.asarray(by_cluster.sum(axis=1))

    def destinations(self, fit: Fit, patient: Histories, within: int, membership: Floats) -> Floats:
        current = patient.steps[-1]
        rows = shrunk(fit.expected_counts, FIRM)[:, current]
        steps_at_risk = (rows[:, [current]] ** np.arange(within)).sum(axis=1)
        leaving = (membership * steps_at_risk) @ rows
        leaving[current] = 0.0
        return np.asarray(leaving / leaving.sum())

    def describe(self, fit: Fit) -> str:
        return f"{super().describe(fit)} ({_PAPER})"

    def methods(self, fit: Fit) -> list[str]:
        if fit.n_clusters == 1:
            return []
        sentence = f"The likelihood was maximised by {_METHODS[fit.method]} (seed {fit.seed})"
        if fit.ridge > 0:
            sentence += f", with a ridge penalty of {fit.ridge:g} on standardised coefficients"
        return [f"{sentence}; {fit.search_summary}"]

    def write_fit(self, fit: Fit) -> Record:
        return {**vars(fit.parameters), **write_search(fit)}

    def read_fit(self, record: Record, cohort: Cohort, key: FitKey) -> Fit:
        parameters = _parameters(record)
        require(parameters.states == cohort.states and parameters.terms == cohort.terms)
        return Fit(
            cohort=cohort,
            parameters=parameters,
            method=key.settings.method,
            seed=key.settings.seed,
            ridge=key.settings.ridge,
            effort=key.settings.effort,
            max_searches=key.settings.searches,
            **read_search(record),
        )

    def write_model(self, fit: Fit) -> Record:
        return {**vars(fit.parameters), "expected_counts": fit.expected_counts}

    def read_model(self, record: Record) -> _Model:
        parameters = _parameters(record)
        expected = np.array(record["expected_counts"], dtype=np.float64)
        require(expected.shape == parameters.chains.shape)
        require(np.isfinite(expected).all() and expected.min() >= 0)
        require(record["n_clusters"] == parameters.n_clusters)
        return _Model(parameters, expected)


@remembered
def _covariance(fit: Fit) -> Covariance | None:
    shards = standard_shards(fit.cohort)
    return coefficient_covariance(shards, standard_point(fit, shards[0]), fit.ridge)


def _place_shard(model: _Model, histories: Histories, start: int) -> tuple[Floats, Flags]:
    """The chances of a run of patients, and whether each makes a move that the fit never saw."""
    offsets = histories.offsets[start : start + SHARD + 1]
    counts = count_sequences(
        steps=histories.steps[offsets[0] : offsets[-1]],
        offsets=offsets - offsets[0],
        n_states=len(model.parameters.states),
        design=histories.design[start : start + SHARD],
    )
    chains = counts.pack(shrunk(model.expected, LIGHT))
    never_seen = counts.pack(model.expected).sum(axis=0) < ALMOST_NOBODY
    chances = score(counts, chains, model.parameters.coefficients).posterior
    return chances, counts.matrix() @ never_seen > 0


def _parameters(record: Record) -> Parameters:
    return Parameters(
        states=texts(record["states"]),
        terms=texts(record["terms"]),
        initial=record["initial"],
        transition=record["transition"],
        coefficients=record["coefficients"],
    )
