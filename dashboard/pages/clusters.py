"""Clusters: a card each, and the paper's plot of first treatments."""

import html
from dataclasses import replace

import streamlit as st

from dashboard import session
from dashboard.filters import view, whole_cohort_note
from dashboard.leaving_view import show_leaving
from dashboard.sequence_view import show_sequences
from dashboard.text import escape, note
from dashboard.widgets import (
    cluster_names,
    grid,
    open_patient,
    require_fit,
    span_in_words,
    step_markup,
)
from mmmcore import Analysis, ClusterSummary, describe_clusters
from mmmcore.analysis.reporting.display import percent
from mmmcore.figures.style import NOT_OBSERVED_COLOUR, cluster_colour, treatment_colours
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.courses import NEVER_TREATED
from mmmcore.summaries.states import NOT_OBSERVED, is_death
from mmmcore.summaries.typology import how_firm, how_formed, medoid_stays

LONGEST_NAME = 80
MOST_STAYS = 4  # of a central history, in words
space = session.workspace()
analysis = require_fit(space)
fit = analysis.fit
shown = view(space, analysis)
cohort = shown.cohort
colours = dict(zip(cohort.states, treatment_colours(cohort), strict=True))


def path_markup(path: tuple[str, ...], size: int) -> str:
    text = " → ".join(step_markup(name, colours[name]) for name in path) or NEVER_TREATED
    if len(path) == 1:
        text += " only"
    return f'<div class="pathmix-path"><span>{text}</span><span>{size:,}</span></div>'


def how_sure(summary: ClusterSummary) -> str:
    sentences = []
    if isinstance(fit, TypologyFit):
        sentences.append(how_firm(fit, summary.cluster))
    elif summary.size > 0:
        certainty = percent(summary.certainty)
        sentences.append(f"Members belong here with an average chance of {certainty}.")
    if analysis.bootstrap:
        overlap = analysis.bootstrap.jaccard[summary.cluster - 1]
        sentences.append(f"Overlap on resampling: {overlap:.2f} of 1.")
    else:
        sentences.append("Stability: not checked.")
    return " ".join(sentences)


def medoid_markup(cluster: int) -> str:
    """A typology's central history, as a strip of colours and in words."""
    if not isinstance(fit, TypologyFit):
        return ""
    cells = ""
    stays = []
    for treatment, n_steps in medoid_stays(fit, cluster):
        colour = NOT_OBSERVED_COLOUR if treatment is None else colours[treatment]
        cells += f'<span style="flex: {n_steps}; background: {colour}"></span>'
        name = treatment or NOT_OBSERVED
        stays.append(name if is_death(name) else f"{name}, {span_in_words(cohort, n_steps)}")
    if len(stays) > MOST_STAYS:
        stays[MOST_STAYS:] = ["and so on"]
    return (
        f'<div class="pathmix-strip" aria-hidden="true">{cells}</div><p class="pathmix-note">'
        f"<strong>Most central history:</strong> {html.escape(' → '.join(stays))}</p>"
    )


def card_markup(summary: ClusterSummary) -> str:
    share = percent(summary.size / cohort.n_patients)
    paths = "".join(path_markup(path, size) for path, size in summary.paths)
    return (
        f'<div class="pathmix-card" style="--colour: {cluster_colour(summary.cluster - 1)}">'
        f"<h2>{summary.cluster}. {html.escape(summary.name)}</h2>"
        f'<p class="pathmix-note">{summary.size:,} of {cohort.n_patients:,} patients ({share})</p>'
        f"{medoid_markup(summary.cluster)}"
        f"<p>{html.escape(summary.description)}</p>"
        f'<p class="pathmix-note">{how_sure(summary)}</p>'
        '<div class="pathmix-path"><strong>Typical paths</strong><strong>Patients</strong></div>'
        f"{paths}</div>"
    )


def rename_button(summary: ClusterSummary) -> None:
    cluster = summary.cluster
    key = f"name {fit.n_clusters} {cluster} {summary.name}"

    def rename() -> None:
        name = st.session_state[key]
        action = f"renaming cluster {cluster}"
        space.update(analysis.cohort, lambda now: now.with_name(cluster, name), action)

    st.popover("Rename", key=f"rename {cluster}").text_input(
        f"Name of cluster {cluster}",
        value=summary.name,
        max_chars=LONGEST_NAME,
        key=key,
        help="Leave it empty for the name drawn from the fit.",
        on_change=rename,
    )


def card(summary: ClusterSummary) -> None:
    st.html(card_markup(summary))
    st.space("stretch")
    with st.container(horizontal=True, gap="small"):
        with st.popover("Typical patients", key=f"typical {summary.cluster}"):
            if isinstance(fit, TypologyFit):
                central = analysis.cohort.ids[fit.medoids[summary.cluster - 1]]
                label = escape(f"{central} (most central)")
                if st.button(label, key=f"open medoid {summary.cluster}", type="tertiary"):
                    open_patient(space, central)
            for place, patient_id in enumerate(summary.representatives):
                key = f"open {summary.cluster} {place}"
                if st.button(escape(patient_id), key=key, type="tertiary"):
                    open_patient(space, patient_id)
        if session.may_analyse():
            rename_button(summary)


def summaries_on_show() -> list[ClusterSummary]:
    """Filtered patients are described afresh, under the names of their whole clusters."""
    whole = space.cached(Analysis.clusters, analysis)
    if not shown.is_filtered:
        return list(whole)
    own = space.cached(describe_clusters, shown.partition)
    return [replace(each, name=named.name) for each, named in zip(own, whole, strict=True)]


def cards() -> None:
    summaries = summaries_on_show()
    cells = grid(2 if len(summaries) in (1, 2, 4) else 3)
    for summary in summaries:
        with next(cells).container(border=True, height="stretch", gap="xsmall"):
            card(summary)


if isinstance(fit, TypologyFit):
    note(how_formed(fit))
cards()
whole_cohort_note(space, "Names, stability and whatever else was fitted are")
if fit.n_clusters == 1:
    show_leaving(space, analysis)
st.subheader("What each patient took", anchor=False)
show_sequences(space, shown.partition, cluster_names(space, analysis))
