"""An analysis's tables and figures, and the files of `--out`."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

from mmmcore import figures
from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.recommendation import models_table
from mmmcore.analysis.reporting.column_words import outcome_label
from mmmcore.analysis.reporting.comparison import Comparison
from mmmcore.analysis.reporting.outcome_tables import OUTCOME_TABLES, outcome_tables
from mmmcore.analysis.reporting.spreadsheets import csv_bytes, csv_pieces
from mmmcore.analysis.storage.archive import analysis_bytes
from mmmcore.analysis.storage.files import write_files
from mmmcore.analysis.storage.json_parts import json_bytes
from mmmcore.analysis.storage.model_file import model_bytes
from mmmcore.evidence.selection import AnySelection
from mmmcore.execution.overlap import side_by_side
from mmmcore.figures.covariates import MOST_PANELS, membership_panels
from mmmcore.figures.leaving import destination_plot, leaving_plot, pace_plot
from mmmcore.models.chain.simulation import Simulation
from mmmcore.models.fitted import Fitted
from mmmcore.models.registry import family_named
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.characteristics import characteristics
from mmmcore.summaries.courses import courses
from mmmcore.summaries.descriptions import drawn_names
from mmmcore.summaries.events import event_kinds, event_rates, yearly_rates
from mmmcore.summaries.leaving import LEAVING_TABLES, describes_leaving, family_table
from mmmcore.summaries.mean_time import mean_time
from mmmcore.summaries.membership import membership_curve
from mmmcore.summaries.paths import path_tree
from mmmcore.summaries.pathways import (
    has_calendar_years,
    line_flows,
    treatment_shares,
    yearly_shares,
)
from mmmcore.summaries.persistence import persistence
from mmmcore.summaries.stays import treatment_stays
from mmmcore.summaries.switching import transitions

_TYPOLOGY_TABLES = ("silhouettes", "medoids")
# Those with a row for each patient, or with some patient's history.
PATIENT_TABLES = ("membership", "stability", *_TYPOLOGY_TABLES)
_MOST_EVENT_KINDS = 20  # that get a figure
_OPTIONAL = (
    "models",
    "selection",
    "stability",
    "event_rates",
    "one_population",
    *OUTCOME_TABLES,
    *LEAVING_TABLES,
    *_TYPOLOGY_TABLES,
)


def result_tables(analysis: Analysis) -> dict[str, Callable[[], pd.DataFrame]]:
    """By file name, what makes each table of the chosen fit."""
    fit = analysis.fit
    bootstrap = analysis.bootstrap
    selection = analysis.selection
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        "clusters": lambda: cluster_table(analysis),
        "characteristics": lambda: characteristics(fit),
        "coefficients": analysis.coefficients,
        "transitions": lambda: transitions(fit, bootstrap=bootstrap),
        "verdict": lambda: _verdict(analysis),
        "membership": fit.membership,
    }
    if fit.cohort.events is not None:
        tables["event_rates"] = lambda: event_rates(fit)
    if analysis.request is not None:
        tables["models"] = lambda: models_table(analysis)
    if selection is not None:
        tables["selection"] = lambda: Comparison.of(analysis, selection).table
    if analysis.one_population is not None:
        tables["one_population"] = analysis.one_population.table
    if bootstrap is not None:
        tables["stability"] = lambda: (
            fit.membership().iloc[:, :2].assign(keeps_cluster=bootstrap.keeps_cluster)
        )
    return tables | outcome_tables(analysis) | family_named(fit.family).tables(fit)


def result_figures(
    analysis: Analysis, names: list[str], *, patient_rows: bool
) -> dict[str, Callable[[], go.Figure]]:
    """By title, what makes each figure of the chosen fit."""
    fit = analysis.fit
    cohort = analysis.cohort
    selection = analysis.selection
    in_time = cohort.period is not None
    shares = "Treatment share over time" if in_time else "Treatment share by step"
    found: dict[str, Callable[[], go.Figure]] = {
        shares: lambda: figures.share_plot(treatment_shares(fit, None), cohort, names),
        "Lines of therapy": lambda: figures.lines_plot(line_flows(fit), cohort),
        "Mean time on each treatment": lambda: figures.mean_time_plot(
            mean_time(fit), cohort, names
        ),
        "Attrition": lambda: figures.attrition_plot(cohort.ledger.by_file()[0]),
    }

    def chances(cluster: int) -> go.Figure:
        return figures.transition_plot(transitions(fit).query(f"cluster == {cluster}"), cohort)

    def rates(kind: str) -> go.Figure:
        return figures.rate_plot(yearly_rates(fit, kind), names)

    for position, outcome in enumerate(analysis.outcomes):
        found[f"Outcome: {outcome}"] = partial(_survival, analysis, names, position)
    if patient_rows:
        title = "What each patient took" if in_time else "First ten treatments"
        found = {title: lambda: figures.sequence_plot(fit, None, names), **found}
        # A rare path is one patient's history.
        found["Sunburst of paths"] = lambda: figures.sunburst_plot(path_tree(fit), cohort, names)
    if has_calendar_years(cohort):
        found["Treatment share by calendar year"] = lambda: figures.share_plot(
            yearly_shares(fit), cohort, names
        )
    if fit.n_clusters > 1 and cohort.covariates and fit.coefficients is not None:
        found["Chance of each cluster by covariate"] = partial(_membership, analysis, names)
        found["Odds ratios"] = lambda: figures.forest_plot(analysis.odds_ratios(), names)
    if selection is not None:
        found["Numbers of clusters"] = lambda: Comparison.of(analysis, selection).plot()
    if patient_rows and isinstance(fit, TypologyFit) and fit.n_clusters > 1:
        found["Silhouettes by patient"] = lambda: figures.silhouette_plot(fit, names)
    if (compared := analysis.one_population) is not None:
        found["Against one population"] = lambda: figures.one_population_plot(compared.table())
    found |= _persistence_figures(fit, names) | _check_figures(analysis)
    if describes_leaving(fit):
        found |= _leaving_figures(fit, names)
    found |= {
        f"Transitions in cluster {k}": partial(chances, k) for k in range(1, fit.n_clusters + 1)
    }
    found = found | {
        f"Yearly rate of {kind}": partial(rates, kind)
        for kind in event_kinds(cohort)[:_MOST_EVENT_KINDS]
    }
    return {title: partial(_in_own_colours, analysis, make) for title, make in found.items()}


def _in_own_colours(analysis: Analysis, make: Callable[[], go.Figure]) -> go.Figure:
    with figures.using_colours(analysis.colours):
        return make()


def _membership(analysis: Analysis, names: list[str]) -> go.Figure:
    labels = analysis.column_labels
    drawn = analysis.cohort.covariates[:MOST_PANELS]
    curves = {labels[each.name]: membership_curve(analysis.fit, each.name) for each in drawn}
    return membership_panels(curves, names)


def _survival(analysis: Analysis, names: list[str], position: int) -> go.Figure:
    result = analysis.outcome_results()[position]
    label = outcome_label(result, analysis.column_labels)
    return figures.survival_plot(result.curves, names, label=label, kind=result.kind)


def _persistence_figures(fit: Fitted, names: list[str]) -> dict[str, Callable[[], go.Figure]]:
    def curves(by: str, *, endings: bool = False) -> go.Figure:
        return figures.persistence_plot(persistence(fit, by), fit.cohort, names, endings=endings)

    found: dict[str, Callable[[], go.Figure]] = {
        "Persistence by treatment": partial(curves, "treatment"),
        "How stays end": partial(curves, "treatment", endings=True),
    }
    if fit.n_clusters > 1:
        found["Persistence by cluster"] = partial(curves, "cluster")
    return found


def _check_figures(analysis: Analysis) -> dict[str, Callable[[], go.Figure]]:
    checks = analysis.checks.get(analysis.fit.n_clusters)
    if checks is None:
        return {}
    tables = {"Model check of shares": checks.shares, "Model check of stays": checks.stays}
    return {
        title: partial(figures.check_plot, table, analysis.cohort)
        for title, table in tables.items()
        if not table.empty
    }


def _leaving_figures(fit: Fitted, names: list[str]) -> dict[str, Callable[[], go.Figure]]:
    def destinations(cluster: int) -> go.Figure:
        table = family_table(fit, "destinations")
        return destination_plot(table[table["cluster"] == cluster], fit.cohort)

    found: dict[str, Callable[[], go.Figure]] = {
        "Chance of leaving": lambda: leaving_plot(family_table(fit, "leaving"), fit.cohort, names),
        "Patients' pace": lambda: pace_plot(family_table(fit, "pace")),
    }
    for cluster in range(1, fit.n_clusters + 1):
        found[f"Where leavers go in cluster {cluster}"] = partial(destinations, cluster)
    return found


def write_results(result: Analysis | AnySelection | Fitted, folder: str | os.PathLike[str]) -> None:
    """Write what `pathmix fit` writes: the CSV tables, model.json and analysis.pathmix.

    docs/reference.md lists their columns. A failure leaves the folder as it was.

    Example:
        >>> mmmcore.write_results(mmmcore.fit(cohort, 3), "results")
    """
    write_files(Path(folder), result_files(Analysis.of(result)))


def result_files(analysis: Analysis) -> dict[str, bytes | list[bytes]]:
    """By name, the files of `write_results`, whole or in pieces."""
    analysis.outcome_results()  # once, before several tables ask for them
    makers: dict[str, Callable[[], bytes | list[bytes]]] = {
        f"{name}.csv": partial(_csv_of, make) for name, make in result_tables(analysis).items()
    }
    makers["model.json"] = partial(model_bytes, analysis.fit, verdict=analysis.verdict.level)
    makers["analysis.pathmix"] = partial(analysis_bytes, analysis)
    return dict(zip(makers, side_by_side(list(makers.values())), strict=True))


def _csv_of(make: Callable[[], pd.DataFrame]) -> list[bytes]:
    return csv_pieces(make())


def report_steps(analysis: Analysis) -> list[Callable[[], object]]:
    """What a report's later sections need and is `remembered`, as steps for `working_ahead`."""
    if not analysis.entries:
        return []
    return [
        partial(drawn_names, analysis.fit),
        partial(treatment_stays, analysis.cohort),
        partial(courses, analysis.cohort),
        analysis.coefficients,
    ]


def stale_files(analysis: Analysis, folder: Path) -> list[str]:
    """Tables in `folder` that an earlier run wrote, and this analysis does not replace."""
    current = result_tables(analysis)
    return [
        f"{name}.csv"
        for name in _OPTIONAL
        if name not in current and (folder / f"{name}.csv").exists()
    ]


def write_simulation(simulation: Simulation, folder: Path) -> None:
    files = {
        "sequences.csv": csv_bytes(simulation.sequences),
        "patients.csv": csv_bytes(simulation.patients),
        "truth.json": json_bytes(vars(simulation.truth)),
    }
    write_files(folder, files)


def cluster_table(analysis: Analysis) -> pd.DataFrame:
    """The table of clusters.csv."""
    bootstrap = analysis.bootstrap
    rows = []
    for each in analysis.clusters():
        low, high = each.share_interval or (None, None)
        row = {
            "cluster": each.cluster,
            "name": each.name,
            "patients": each.size,
            "share": each.share,
            "ci_low": low,
            "ci_high": high,
            "interval": "none" if bootstrap is None else bootstrap.kind,
            "certainty": each.certainty,
            "jaccard": None if bootstrap is None else bootstrap.jaccard[each.cluster - 1],
            "description": each.description,
            "silhouette": _silhouette(analysis.fit, each.cluster),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _silhouette(fit: Fitted, cluster: int) -> float | None:
    """The mean over the members who have one."""
    if not isinstance(fit, TypologyFit):
        return None
    return float(pd.Series(fit.silhouettes[fit.clusters == cluster]).mean())


def _verdict(analysis: Analysis) -> pd.DataFrame:
    verdict = analysis.verdict
    rows = [("Verdict", verdict.level, verdict.why)]
    rows += [(each.question, each.status, each.text) for each in verdict.findings]
    if (bootstrap := analysis.bootstrap) is not None:
        rows.append(("Resamples", "", f"{bootstrap.summary} {bootstrap.agreement}"))
    return pd.DataFrame(rows, columns=["question", "status", "text"])
