"""model.json: a fit without its patients, with the rules that made its cohort."""

from dataclasses import dataclass
from typing import Any

from mmmcore.analysis.storage.json_parts import (
    CohortRules,
    damage_reported,
    json_bytes,
    read_record,
    read_rules,
    saved_family,
    write_rules,
)
from mmmcore.analysis.storage.migrations import FORMAT_VERSION, migrate_model
from mmmcore.cohort.patients.covariates import term_names
from mmmcore.models.family import Family, model_record
from mmmcore.models.fitted import Fitted
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.registry import family_named
from mmmcore.models.settings import MAX_CLUSTERS
from mmmcore.models.stored import require, texts


@dataclass(frozen=True, eq=False)
class SavedModel:
    family: Family[Any]
    model: Any  # what the family's `place` takes
    n_clusters: int
    states: tuple[str, ...]
    rules: CohortRules
    layout: str


def model_bytes(fit: Fitted, **more: Any) -> bytes:
    record = {"format_version": FORMAT_VERSION, **model_record(family_named(fit.family), fit)}
    if isinstance(fit, MixtureFit):
        record.update(
            log_likelihood=fit.log_likelihood,
            n_parameters=fit.n_parameters,
            bic=None if fit.n_parameters is None else fit.bic,
            aic=None if fit.n_parameters is None else fit.aic,
            converged=fit.converged,
            n_agreeing=fit.n_agreeing,
            n_searches=len(fit.searches),
            search_sample=fit.search_sample,
        )
    record.update(
        method=fit.settings.method,
        seed=fit.settings.seed,
        ridge=fit.settings.ridge,
        warnings=fit.warnings,
        n_patients=fit.cohort.n_patients,
        layout=fit.cohort.layout,
        **more,
        **write_rules(fit.cohort),
    )
    return json_bytes(record)


def read_model(name: str, data: bytes) -> SavedModel:
    with damage_reported(name, "model"):
        record = migrate_model(read_record(name, data, FORMAT_VERSION))
        family = saved_family(name, record["family"])
        rules = read_rules(record)
        states = texts(record["states"])
        require(len(set(states)) == len(states))
        require(term_names(rules.covariates) == texts(record["terms"]))
        require(record["n_clusters"] in range(1, MAX_CLUSTERS + 1))
        return SavedModel(
            family=family,
            model=family.read_model(record),
            n_clusters=int(record["n_clusters"]),
            states=states,
            rules=rules,
            layout=str(record["layout"]),
        )
