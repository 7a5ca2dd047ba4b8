"""A card for each cluster: a small plot, one sentence and its size, and the rest on request."""

import html
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import session
from dashboard.filters import View
from dashboard.hosting.workspaces import Workspace
from dashboard.patient_list import path_markup, show_patients
from dashboard.text import escape, note, say
from dashboard.widgets import open_patient, span_in_words
from mmmcore import Analysis, ClusterSummary, Cohort, describe_clusters, treatment_shares
from mmmcore.analysis.reporting.display import percent
from mmmcore.evidence.findings import STABLE
from mmmcore.figures.style import (
    NOT_OBSERVED_COLOUR,
    cluster_colour,
    colours_by_name,
    legend_order,
)
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.states import NOT_OBSERVED, is_death
from mmmcore.summaries.typology import how_firm, medoid_stays

LONGEST_NAME = 80
MOST_STAYS = 4  # of a central history, in words
FEW_PATIENTS = 10  # a step of the small plot that rests on fewer is drawn faintly


@dataclass(frozen=True)
class _Card:
    space: Workspace
    analysis: Analysis
    shown: View
    summary: ClusterSummary


def show_cards(space: Workspace, analysis: Analysis, shown: View) -> None:
    with st.container(key="pathmix_cards"):
        for summary in _summaries_on_show(space, analysis, shown):
            with st.container(border=True, gap="xsmall", key=f"pathmix_card_{summary.cluster}"):
                _show_card(_Card(space=space, analysis=analysis, shown=shown, summary=summary))


def _summaries_on_show(space: Workspace, analysis: Analysis, shown: View) -> list[ClusterSummary]:
    """Filtered patients are described afresh, under the names of their whole clusters."""
    whole = space.cached(Analysis.clusters, analysis)
    if not shown.is_filtered:
        return list(whole)
    own = space.cached(describe_clusters, shown.partition)
    return [_part_of(cluster, part) for cluster, part in zip(whole, own, strict=True)]


def _part_of(cluster: ClusterSummary, part: ClusterSummary) -> ClusterSummary:
    if part.size == cluster.size:
        return cluster
    if part.size == 0:
        nobody = "The filters leave out all of its patients."
        return replace(part, name=cluster.name, headline=nobody, description=nobody)
    return replace(part, name=cluster.name)


def _show_card(card: _Card) -> None:
    summary = card.summary
    cluster = summary.cluster
    st.html(_face_markup(card))
    with st.container(horizontal=True, gap="small"):
        wants_list = st.button(
            "List patients",
            key=f"pathmix_list_{cluster}",
            type="tertiary",
            disabled=not summary.size,
        )
        with st.popover("More", key=f"more {cluster}", type="tertiary"):
            _show_more(card)
        if session.may_analyse():
            _rename_button(card)
    if wants_list:
        members = np.flatnonzero(card.shown.partition.clusters == cluster)
        show_patients(card.space, card.shown.cohort, members, f"{cluster}. {summary.name}")


def _face_markup(card: _Card) -> str:
    summary = card.summary
    cohort = card.shown.cohort
    share = percent(summary.size / cohort.n_patients)
    shares = card.space.cached(treatment_shares, card.shown.partition, None)
    return (
        f'<div class="pathmix-card" style="--colour: {cluster_colour(summary.cluster - 1)}">'
        f"<h2>{summary.cluster}. {html.escape(summary.name)}</h2>"
        f'<p class="pathmix-size">{summary.size:,} of {cohort.n_patients:,} patients ({share})</p>'
        f"{shares_markup(shares, summary.cluster, cohort)}"
        f"<p>{html.escape(summary.headline)}</p></div>"
    )


def shares_markup(shares: pd.DataFrame, cluster: int, cohort: Cohort) -> str:
    """One cluster's `treatment_shares` as a small plot, on the time axis of all the clusters.

    It is plain markup, since a Plotly figure on every card would slow each change of filter.
    """
    own = shares[(shares["cluster"] == cluster) & (shares["patients"] > 0)]
    if own.empty:
        return ""
    colours = colours_by_name(cohort)
    rank = {cohort.states[state]: place for place, state in enumerate(legend_order(cohort))}
    own = own.sort_values("treatment", key=lambda names: names.map(rank))
    n_steps = int(shares["step"].max())
    bars = [""] * n_steps
    for row in own.to_dict("records"):
        faint = "; opacity: 0.35" if row["of"] < FEW_PATIENTS else ""
        style = f"height: {row['share']:.1%}; background: {colours[row['treatment']]}{faint}"
        bars[row["step"] - 1] += f'<i style="{style}"></i>'
    columns = "".join(f"<span>{bar}</span>" for bar in bars)
    start = "Step 1" if cohort.period is None else "Start"
    return (
        f'<div class="pathmix-shares" aria-hidden="true">{columns}</div>'
        f'<div class="pathmix-axis"><span>{start}</span><span>share on each treatment</span>'
        f"<span>{span_in_words(cohort, n_steps)}</span></div>"
    )


def _show_more(card: _Card) -> None:
    summary = card.summary
    fit = card.analysis.fit
    colours = colours_by_name(card.shown.cohort)
    say(summary.description)
    if isinstance(fit, TypologyFit):
        st.html(_medoid_markup(fit, summary.cluster, colours))
    paths = "".join(_path_row(path, size, colours) for path, size in summary.paths)
    heading = "<strong>Typical paths</strong><strong>Patients</strong>"
    st.html(f'<div class="pathmix-path">{heading}</div>{paths}')
    note(_how_sure(card))
    typical = {patient_id: patient_id for patient_id in summary.representatives}
    if isinstance(fit, TypologyFit):
        central = fit.cohort.ids[fit.medoids[summary.cluster - 1]]
        typical[central] = f"{central} (most central)"
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.html('<p class="pathmix-note">Open a typical patient:</p>', width="content")
        for place, (patient_id, label) in enumerate(typical.items()):
            if st.button(escape(label), key=f"open {summary.cluster} {place}"):
                open_patient(card.space, patient_id)
    note(
        "The card's plot is of those alive and still observed, and is faint where they are fewer "
        f"than {FEW_PATIENTS}. Switching has it in full."
    )


def _path_row(path: tuple[str, ...], size: int, colours: dict[str, str]) -> str:
    text = path_markup(path, colours)
    if len(path) == 1:
        text += " only"
    return f'<div class="pathmix-path"><span>{text}</span><span>{size:,}</span></div>'


def _how_sure(card: _Card) -> str:
    summary = card.summary
    fit = card.analysis.fit
    bootstrap = card.analysis.bootstrap
    sentences = []
    if isinstance(fit, TypologyFit):
        sentences.append(how_firm(fit, summary.cluster))
    elif summary.size > 0:
        certainty = percent(summary.certainty)
        sentences.append(f"Members belong here with an average chance of {certainty}.")
    if bootstrap:
        sentences.append(
            "When the patients are drawn again at random and grouped afresh, this cluster comes "
            f"back with an overlap of {bootstrap.jaccard[summary.cluster - 1]:.2f}, where 1 is "
            f"the same members and {STABLE} or more is stable."
        )
    else:
        sentences.append("Stability: not checked.")
    return " ".join(sentences)


def _medoid_markup(fit: TypologyFit, cluster: int, colours: dict[str, str]) -> str:
    """A typology's central history, as a strip of colours and in words."""
    cells = ""
    stays = []
    for treatment, n_steps in medoid_stays(fit, cluster):
        colour = NOT_OBSERVED_COLOUR if treatment is None else colours[treatment]
        cells += f'<span style="flex: {n_steps}; background: {colour}"></span>'
        name = treatment or NOT_OBSERVED
        stays.append(name if is_death(name) else f"{name}, {span_in_words(fit.cohort, n_steps)}")
    if len(stays) > MOST_STAYS:
        stays[MOST_STAYS:] = ["and so on"]
    return (
        f'<div class="pathmix-strip" aria-hidden="true">{cells}</div><p class="pathmix-note">'
        f"<strong>Most central history:</strong> {html.escape(' → '.join(stays))}</p>"
    )


def _rename_button(card: _Card) -> None:
    cluster = card.summary.cluster
    key = f"name {card.analysis.fit.n_clusters} {cluster} {card.summary.name}"

    def rename() -> None:
        name = st.session_state[key]
        action = f"renaming cluster {cluster}"
        card.space.update(card.analysis.cohort, lambda now: now.with_name(cluster, name), action)

    st.popover("Rename", key=f"rename {cluster}", type="tertiary").text_input(
        f"Name of cluster {cluster}",
        value=card.summary.name,
        max_chars=LONGEST_NAME,
        key=key,
        help="Leave it empty for the name drawn from the fit.",
        on_change=rename,
    )
