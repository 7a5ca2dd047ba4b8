"""Tuning, and fitting one model by hand."""

from dataclasses import dataclass, field, replace

import pandas as pd
import streamlit as st

from dashboard.charts import chart
from dashboard.downloads import download
from dashboard.fit_jobs import start_comparison, start_fit
from dashboard.fit_page.models import MODELS, title_of
from dashboard.hosting.workspaces import Workspace
from dashboard.messages import naming_controls
from dashboard.text import escape, note
from dashboard.widgets import grid, kept, span_in_words
from mmmcore import Analysis, Cohort, InputError, Upload, figures
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.choices import DEFAULT_FAMILY, DEFAULT_SEED
from mmmcore.models.distance.cost_files import read_costs
from mmmcore.models.distance.costs import CostTable, costs_for
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.settings import MAX_CLUSTERS, FitSettings

USUAL_COUNT = 3
USUAL_LARGEST = 6
_SHORTEST_TRACE = 3  # fewer points make no curve
_LARGEST_SEED = 2**31
_OWN_COSTS = "own"
_METHODS = {
    "auto": "Search many optima",
    "em": "EM from random starts",
    "msicor": "The paper's three stages",
}
_GROUPINGS = {"auto": "Around central histories (medoids)", "ward": "Ward's tree"}
_COSTS = {
    "constant": "Every change costs the same",
    "transition": "Common switches cost less",
    "hamming": "Step by step (Hamming)",
    _OWN_COSTS: "My own table",
}
_HELP = {
    "largest": "Every number of clusters up to this is tried. More take longer.",
    "seed": "Fixes the random draws, so that a result can be repeated. "
    "A sound result hardly changes with it.",
    "method": "How the best fit is searched for. The model is the same whichever you choose.",
    "grouping": "Medoids gather each group around one real history. Ward's tree joins the "
    "closest groups in turn, as many papers do.",
    "costs": "How unlike two treatments count as. Step by step allows no shift in time, so timing "
    "matters more. Your own table can make, say, drugs of one efficacy tier count as close.",
    "steps": "Histories are compared over this many steps, so that length of follow-up makes no "
    "groups. Patients with fewer are placed afterwards. The default is the median length.",
    "ridge": "Draws odds ratios toward 1. Try 1 if a cluster has almost nobody with some "
    "covariate, so that its odds ratio has no finite value.",
    "effort": "How hard each search works. Raise it if a result warns that a better fit may exist.",
}


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The `largest` count and the `seed` of every run, and the `settings` chosen for a family."""

    largest: int = USUAL_LARGEST
    seed: int = DEFAULT_SEED
    settings: dict[str, FitSettings] = field(default_factory=dict)

    def settings_for(self, family: str) -> FitSettings:
        return self.settings.get(family, FitSettings(seed=self.seed))


def show_advanced(space: Workspace, analysis: Analysis) -> Tuning:
    advanced = st.expander("Advanced", key="advanced", on_change="rerun")
    with advanced:
        tuning = _pick_for_every_run(analysis)
        st.subheader("Fit one model your own way", anchor=False)
        note("The result is added to those above. Find clusters does not use these choices.")
        family = _pick_model(analysis)
        settings = _pick_settings(space, analysis.cohort, family, tuning.seed)
        _offer_fits(space, analysis, family, settings, tuning.largest)
        if advanced.open and analysis.chosen is not None:
            _show_trace(space, analysis)
    return tuning if settings is None else replace(tuning, settings={family: settings})


def _pick_for_every_run(analysis: Analysis) -> Tuning:
    """They start as those of the last run, so that a reopened analysis goes on where it stopped."""
    last = Tuning()
    if analysis.request is not None:
        last = Tuning(largest=max(analysis.request.counts), seed=analysis.request.seed)
    cells = grid(3)
    largest = next(cells).number_input(
        "Most clusters to try",
        2,
        MAX_CLUSTERS,
        value=last.largest,
        help=_HELP["largest"],
        **kept(f"largest {last.largest}"),
    )
    seed = next(cells).number_input(
        "Seed",
        0,
        max(_LARGEST_SEED, last.seed),
        value=last.seed,
        help=_HELP["seed"],
        **kept(f"seed {last.seed}"),
    )
    return Tuning(largest=largest, seed=seed)


def _pick_model(analysis: Analysis) -> str:
    on_show = DEFAULT_FAMILY if analysis.chosen is None else analysis.fit.family
    return st.radio(
        "Model",
        list(MODELS),
        index=list(MODELS).index(on_show) if on_show in MODELS else 0,
        format_func=title_of,
        horizontal=True,
        label_visibility="collapsed",
        **kept("model"),
    )


def _pick_settings(space: Workspace, cohort: Cohort, family: str, seed: int) -> FitSettings | None:
    """None while a cost table is awaited."""
    cells = grid(3)
    settings = FitSettings(seed=seed)
    costs = ""
    if family == "chain":
        with next(cells):
            settings = replace(settings, method=_choose("Method", _METHODS, "method"))
    if family == "distance":
        with next(cells):
            settings = replace(settings, method=_choose("Grouping", _GROUPINGS, "grouping"))
        with next(cells):
            costs = _choose("Costs", _COSTS, "costs")
        with next(cells):
            settings = replace(settings, common_steps=_pick_common_steps(cohort))
    ridge = next(cells).number_input(
        "Ridge penalty", 0.0, 1e6, value=0.0, step=0.5, help=_HELP["ridge"], **kept("ridge")
    )
    effort = next(cells).number_input(
        "Effort", 0.1, 100.0, value=1.0, step=1.0, help=_HELP["effort"], **kept("effort")
    )
    settings = replace(settings, ridge=ridge, effort=effort)
    if costs == _OWN_COSTS:
        table = _own_costs(space, cohort)
        return None if table is None else replace(settings, costs=table)
    return replace(settings, costs=costs) if costs else settings


def _choose(label: str, options: dict[str, str], key: str) -> str:
    return st.selectbox(
        label, list(options), format_func=options.__getitem__, help=_HELP[key], **kept(key)
    )


def _pick_common_steps(cohort: Cohort) -> int | None:
    longest = int(cohort.lengths.max())
    n_steps = st.number_input(
        "Common steps",
        1,
        longest,
        value=None,
        placeholder="The median length",
        help=_HELP["steps"],
        **kept(f"common steps of {longest}"),
    )
    if n_steps is not None and cohort.period is not None:
        note(f"That is {span_in_words(cohort, n_steps)}.")
    return n_steps


def _own_costs(space: Workspace, cohort: Cohort) -> CostTable | None:
    """The file is kept apart from its uploader, which forgets it when the page changes."""

    def keep() -> None:
        file = st.session_state["cost uploader"]
        st.session_state["cost file"] = file and Upload(file.name, file.getvalue())

    note(
        "Give a square table with a row and a column for each treatment, named in the first row "
        "and the first column. It must be symmetric, with no negative cost."
    )
    in_uploader = st.file_uploader("Cost table", key="cost uploader", on_change=keep)
    upload = st.session_state.get("cost file")
    if upload is None:
        download(
            "Download a table to fill in",
            "costs.csv",
            lambda: _blank_costs(cohort),
            patient_rows=False,
        )
        return None
    if in_uploader is None:
        note(f"Using {upload.name}")
    try:
        table = space.cached(read_costs, upload)
        costs_for(cohort, table)
    except InputError as fault:
        st.error(escape(naming_controls(fault)))
        return None
    return table


def _blank_costs(cohort: Cohort) -> bytes:
    """The constant costs, under this cohort's names."""
    n_states = len(cohort.states)
    costs = costs_for(cohort, "constant").substitution[:n_states, :n_states]
    table = pd.DataFrame(costs, index=list(cohort.states), columns=list(cohort.states))
    return csv_bytes(table.reset_index(names="", allow_duplicates=True))


def _offer_fits(
    space: Workspace, analysis: Analysis, family: str, settings: FitSettings | None, largest: int
) -> None:
    disabled = space.busy or settings is None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        usual = min(USUAL_COUNT, analysis.cohort.n_patients)
        count = st.number_input(
            "Number of clusters", 1, MAX_CLUSTERS, value=usual, width=160, **kept("count")
        )
        if st.button("Fit", disabled=disabled) and settings is not None:
            start_fit(space, analysis, count, settings, family)
        if st.button(f"Compare 1 to {largest}", disabled=disabled) and settings is not None:
            start_comparison(space, analysis, largest, settings, family)


def _show_trace(space: Workspace, analysis: Analysis) -> None:
    fit = analysis.fit
    if isinstance(fit, MixtureFit) and len(fit.trace) >= _SHORTEST_TRACE:
        note("The search that found the fit on show. Its line should end level.")
        chart(space.cached(figures.trace_plot, fit), "The likelihood's trace")
