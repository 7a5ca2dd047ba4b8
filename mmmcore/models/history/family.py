"""The mixture with memory, as a `Family`."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.choices import HISTORY
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.execution.runner import Runner
from mmmcore.models.design import Histories
from mmmcore.models.family import Course, LikelihoodFamily, Placed, Record
from mmmcore.models.history.climbing import Problem
from mmmcore.models.history.course import destination_chances, follow_history, staying_chances
from mmmcore.models.history.information import MAX_PATIENTS, standard_errors
from mmmcore.models.history.likelihood_kernels import PACE_NODES
from mmmcore.models.history.parameters import HistoryParameters
from mmmcore.models.history.prepared import counts_of
from mmmcore.models.history.refits import HistoryFolds, history_resampling
from mmmcore.models.history.result import HistoryFit
from mmmcore.models.history.search import fit_history
from mmmcore.models.history.simulation import draw_histories
from mmmcore.models.history.tables import destination_table, leaving_table, pace_table
from mmmcore.models.mixture import read_search, write_search
from mmmcore.models.resamples import Resampling
from mmmcore.models.settings import FitKey, FitSettings
from mmmcore.models.stored import require


class History(LikelihoodFamily[HistoryFit]):
    """Everybody shares one model of leaving and of destinations, and each cluster tilts it."""

    name = HISTORY
    title = "A mixture of semi-Markov histories"
    held_out_method = "and the smallest within 1.5 standard errors of the best was suggested"
    errors_allowed = 1.5  # spare clusters cost this model less than they cost the chain
    # Resamples repeat patients, which sharpens the clusters and takes odds ratios further from 1.
    centres_resamples = True

    def check(self, settings: FitSettings) -> None:
        if settings.method != "auto":
            raise InputError(
                f"--method {settings.method} is one of the chain's. "
                "Leave it out with --model history."
            )

    def fit(self, cohort: Cohort, key: FitKey, runner: Runner) -> HistoryFit:
        return fit_history(cohort, key, runner)

    def resampling(self, fit: HistoryFit) -> Resampling:
        return history_resampling(fit)

    def fold_scorer(self, cohort: Cohort, patients: Ints, key: FitKey) -> HistoryFolds:
        counts = counts_of(cohort, patients)
        return HistoryFolds(Problem.of(counts, key.n_clusters, key.settings.ridge))

    def simulate(
        self, fit: HistoryFit, design: Floats, lengths: Ints, rng: np.random.Generator
    ) -> Ints:
        _, steps = draw_histories(fit.parameters, design, lengths, rng)
        return steps

    def standard_errors(self, fit: HistoryFit, contrasts: Floats) -> Floats:
        return standard_errors(fit, contrasts)

    def place(self, model: HistoryParameters, histories: Histories) -> Placed:
        return Placed(model.score(histories).posterior)

    def follow(self, fit: HistoryFit, steps: Ints, design: Floats, *, is_new: bool) -> Course:
        return follow_history(fit.parameters, steps, design)

    def tables(self, fit: HistoryFit) -> dict[str, Callable[[], pd.DataFrame]]:
        return {
            "leaving": lambda: leaving_table(fit),
            "pace": lambda: pace_table(fit),
            "destinations": lambda: destination_table(fit),
        }

    def staying(
        self, fit: HistoryFit, histories: Histories, ahead: Ints, membership: Floats
    ) -> Floats:
        return staying_chances(fit.parameters, histories, ahead)

    def destinations(
        self, fit: HistoryFit, patient: Histories, within: int, membership: Floats
    ) -> Floats:
        return destination_chances(fit.parameters, patient, within)

    def methods(self, fit: HistoryFit) -> list[str]:
        found = [
            "The chance of leaving a treatment depended on the treatment, the time on it and the "
            "line of therapy, and on a normal shift for each patient (SD "
            f"{fit.parameters.pace_sd:.2f} in log odds, integrated by {PACE_NODES} Gauss-Hermite "
            "nodes); the next treatment depended on the last two.",
        ]
        maximised = (
            "All effects had normal priors, and the posterior was maximised by L-BFGS "
            f"(seed {fit.settings.seed})"
        )
        if fit.n_clusters == 1:
            return [*found, f"{maximised}."]
        if fit.ridge > 0:
            maximised += f", with a ridge of {fit.ridge:g} added to the coefficients' precision"
        found += ["Each cluster tilted these shared effects.", f"{maximised}; {fit.search_summary}"]
        if fit.cohort.n_patients > MAX_PATIENTS:
            found.append(f"Information was estimated from {MAX_PATIENTS:,} random patients.")
        return found

    def write_fit(self, fit: HistoryFit) -> Record:
        return {**fit.parameters.record(), **write_search(fit)}

    def read_fit(self, record: Record, cohort: Cohort, key: FitKey) -> HistoryFit:
        parameters = HistoryParameters.read(record)
        require(parameters.states == cohort.states and parameters.terms == cohort.terms)
        require(parameters.n_clusters == key.n_clusters)
        return HistoryFit(
            cohort=cohort,
            made_by=key,
            parameters=parameters,
            ridge=key.settings.ridge,
            **read_search(record),
        )

    def write_model(self, fit: HistoryFit) -> Record:
        return fit.parameters.record()

    def read_model(self, record: Record) -> HistoryParameters:
        parameters = HistoryParameters.read(record)
        require(parameters.n_clusters == record["n_clusters"])
        return parameters
