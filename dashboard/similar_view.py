"""The patients whose histories are most like one patient's."""

import pandas as pd
import streamlit as st

import mmmcore
from dashboard.charts import chart
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note
from dashboard.widgets import open_patient, span_in_words
from mmmcore import figures
from mmmcore.analysis.reporting.display import NO_ADVICE
from mmmcore.errors import counted
from mmmcore.models.fitted import Fitted


def show_similar(space: Workspace, fit: Fitted, patient_id: str) -> None:
    cohort = fit.cohort
    similar = space.cached(mmmcore.similar_patients, cohort, patient_id, costs=fit.settings.costs)
    if similar.empty:
        return
    st.subheader("The most similar patients", anchor=False)
    ids = similar["patient_id"].tolist()
    labels = [f"This patient, {patient_id}"]
    for other in ids:
        cluster = fit.clusters[cohort.position_of(other)]
        labels.append(other if fit.n_clusters == 1 else f"{other}, cluster {cluster}")
    n_compared = int(similar["steps_compared"].iloc[0])
    figure = figures.histories_plot(cohort, [patient_id, *ids], labels, compared=n_compared)
    chart(figure, "The most similar histories")
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.html('<p class="pathmix-note">Open:</p>', width="content")
        for place, other in enumerate(ids):
            if st.button(escape(other), key=f"open similar {place}"):
                open_patient(space, other)
    note(
        f"Closest first, by their treatments over the first {span_in_words(cohort, n_compared)} "
        f"and nothing else. {_ties(similar)} {NO_ADVICE}"
    )


def _ties(similar: pd.DataFrame) -> str:
    n_as_near = similar["as_near"].iloc[-1]
    if n_as_near == len(similar):
        return ""
    return f"Not shown, though as close as the last: {counted(n_as_near - len(similar), 'other')}."
