"""Distance typologies, as a `Family`."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.choices import DISTANCE
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.execution.runner import Runner
from mmmcore.models.design import Histories
from mmmcore.models.distance.grouping import METHODS, WARD
from mmmcore.models.distance.horizon import ENDED, cut_to_horizon, horizon_of
from mmmcore.models.distance.method_words import method_sentences
from mmmcore.models.distance.placing import MedoidModel, read_order
from mmmcore.models.distance.refits import distance_resampling
from mmmcore.models.distance.result import DistanceFit
from mmmcore.models.distance.search import fit_typology, simulated_silhouettes
from mmmcore.models.family import Course, NoStandardErrors, Placed, Record
from mmmcore.models.resamples import Resampling
from mmmcore.models.settings import FitKey, FitSettings
from mmmcore.models.stored import require
from mmmcore.models.typology import TypologyFamily

# What a saved fit has for each patient, with the kind of its numbers.
_BY_PATIENT = {"labels": "i", "to_medoid": "f", "tied": "b", "silhouettes": "f"}


class Distance(TypologyFamily[DistanceFit]):
    """Groups of patients who took similar treatments at similar times."""

    name = DISTANCE
    title = "A distance typology"

    def check(self, settings: FitSettings) -> None:
        if settings.method not in METHODS:
            raise InputError(
                f"--method {settings.method} does not suit --model distance. "
                f"Leave it out for medoids, or give {WARD}."
            )

    def fit(self, cohort: Cohort, key: FitKey, runner: Runner) -> DistanceFit:
        return fit_typology(cohort, key, runner)

    def silhouettes_of(
        self, fit: DistanceFit, steps: Ints, counts: tuple[int, ...], seed: tuple[int, ...]
    ) -> Floats:
        return simulated_silhouettes(fit, steps, counts, seed)

    def resampling(self, fit: DistanceFit) -> Resampling:
        return distance_resampling(fit)

    def standard_errors(self, fit: DistanceFit, contrasts: Floats) -> Floats:
        if not fit.logit.converged:
            raise NoStandardErrors("the regression did not converge")
        return fit.logit.standard_errors(contrasts)

    def place(self, model: MedoidModel, histories: Histories) -> Placed:
        return model.place(histories)

    def follow(self, fit: DistanceFit, steps: Ints, design: Floats, *, is_new: bool) -> Course:
        course = super().follow(fit, steps, design, is_new=is_new)
        if fit.settings.method == WARD and not is_new:
            # The tree may hold a patient in another group than that of the nearest medoid.
            states = fit.cohort.states
            own = cut_to_horizon(Histories.of_one([steps], design), fit.n_steps, states)
            everybody = cut_to_horizon(Histories.of(fit.cohort), fit.n_steps, states)
            alike = np.flatnonzero((everybody == own).all(axis=1))
            if len(alike):
                course.running[min(len(steps), fit.n_steps) :] = fit.posterior[alike[0]]
        return course

    def tables(self, fit: DistanceFit) -> dict[str, Callable[[], pd.DataFrame]]:
        return {"silhouettes": fit.silhouette_table, "medoids": fit.medoid_table}

    def methods(self, fit: DistanceFit) -> list[str]:
        return method_sentences(fit)

    def write_fit(self, fit: DistanceFit) -> Record:
        names = [*_BY_PATIENT, "medoids", "precedence", "searches", "sampled"]
        return {name: getattr(fit, name) for name in names}

    def read_fit(self, record: Record, cohort: Cohort, key: FitKey) -> DistanceFit:
        for name, kind in _BY_PATIENT.items():
            require(record[name].dtype.kind == kind and record[name].shape == (cohort.n_patients,))
        labels = record["labels"]
        medoids = record["medoids"]
        require(labels.min() >= 0 and labels.max() < key.n_clusters and medoids.min() >= 0)
        require(np.array_equal(labels[medoids], np.arange(key.n_clusters)))
        n_steps = horizon_of(cohort.lengths, key.settings.common_steps)
        formed = cut_to_horizon(Histories.of(cohort), n_steps, cohort.states)[:, -1] != ENDED
        require(formed[medoids].all() and np.isfinite(record["to_medoid"]).all())
        require(key.n_clusters == 1 or (np.abs(record["silhouettes"][formed]) <= 1).all())
        return DistanceFit(
            cohort=cohort,
            made_by=key,
            n_steps=n_steps,
            formed=formed,
            medoids=medoids,
            precedence=read_order(record["precedence"], key.n_clusters),
            searches=tuple(map(float, record["searches"])),
            sampled=bool(record["sampled"]),
            **{name: record[name] for name in _BY_PATIENT},
        )

    def write_model(self, fit: DistanceFit) -> Record:
        return {
            **fit.model.record(),
            "silhouette": fit.silhouette if fit.n_clusters > 1 else None,
            "cost": fit.cost,
            "n_formed": int(fit.formed.sum()),
            "sampled": fit.sampled,
            "coefficients": fit.coefficients,
        }

    def read_model(self, record: Record) -> MedoidModel:
        return MedoidModel.read(record)

    def model_of(self, fit: DistanceFit) -> MedoidModel:
        return fit.model
