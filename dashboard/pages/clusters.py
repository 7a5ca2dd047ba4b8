"""Clusters: a card each, and the paper's plot of first treatments."""

import html

import streamlit as st

from dashboard import session
from dashboard.text import escape, note
from dashboard.widgets import chart, cluster_names, go_to, require_fit
from mmmcore import Analysis, ClusterSummary, event_rates, figures
from mmmcore.analysis.reporting.display import percent
from mmmcore.figures.sequences import MAX_ROWS, plotted_rows
from mmmcore.figures.style import cluster_colour, treatment_colours

# Streamlit reports no click on a heatmap, though Plotly does; a layer of points over it would double the drawing time.
ROW_CLICKS = """export default function ({setTriggerValue}) {
  const send = event => setTriggerValue("row", [event.points[0].curveNumber, event.points[0].y]);
  let plot;
  const attach = event => {
    const found = event.target.closest?.(".st-key-pathmix_sequences .js-plotly-plot");
    if (found?.on) {
      (plot = found).removeListener("plotly_click", send);
      plot.on("plotly_click", send);
    }
  };
  document.addEventListener("pointerdown", attach, true);
  return () => {
    document.removeEventListener("pointerdown", attach, true);
    plot?.removeListener?.("plotly_click", send);
  };
}"""
space = session.workspace()
analysis = require_fit(space)
fit, cohort = analysis.fit, analysis.cohort
colours = dict(zip(cohort.states, treatment_colours(cohort), strict=True))


def open_patient(patient_id: str) -> None:
    space.patient = patient_id
    go_to("patient")


def path_markup(path: tuple[str, ...], size: int) -> str:
    dot = '<span class="pathmix-step"><span class="pathmix-dot" style="background: {}"></span>{}</span>'
    steps = (dot.format(colours[name], html.escape(name)) for name in path)
    text = " → ".join(steps) + " only" * (len(path) == 1)
    return f'<div class="pathmix-path"><span>{text}</span><span>{size:,}</span></div>'


def outcome(cluster: int) -> str:
    rates = space.cached(event_rates, fit)
    rows = rates[(rates["cluster"] == cluster) & rates["rate"].notna()].head(1)
    return "".join(
        f"<p><strong>{html.escape(kind)}: {rate:.2f} a year</strong> "
        f"({low:.2f} to {high:.2f}; {years:,.0f} person-years)</p>"
        for kind, rate, low, high, years in rows[
            ["kind", "rate", "ci_low", "ci_high", "person_years"]
        ].to_numpy()
    )


def card(summary: ClusterSummary) -> None:
    k, sure = (
        summary.cluster,
        f"Members belong here with an average chance of {percent(summary.certainty)}.",
    )
    stable = (
        f"Overlap on resampling: {analysis.bootstrap.jaccard[k - 1]:.2f} of 1."
        if analysis.bootstrap
        else ""
    )
    st.html(
        f'<div class="pathmix-card" style="--colour: {cluster_colour(k - 1)}"><h2>{k}. {html.escape(summary.name)}</h2>'
        f'<p class="pathmix-note">{summary.size:,} of {cohort.n_patients:,} patients '
        f"({percent(summary.size / cohort.n_patients)})</p><p>{html.escape(summary.description)}</p>{outcome(k)}"
        f'<p class="pathmix-note">{sure * (summary.size > 0)} {stable or "Stability: not checked."}</p>'
        '<div class="pathmix-path"><strong>Typical paths</strong><strong>Patients</strong></div>'
        f"{''.join(path_markup(*path) for path in summary.paths)}</div>"
    )
    st.space("stretch")
    with st.container(horizontal=True, gap="small"):
        with st.popover("Typical patients", key=f"typical {k}"):
            for i, patient_id in enumerate(summary.representatives):
                if st.button(escape(patient_id), key=f"open {k} {i}", type="tertiary"):
                    open_patient(patient_id)
        if session.may_analyse():
            key = f"name {fit.n_clusters} {k} {summary.name}"

            def rename() -> None:
                space.update(cohort, lambda now: now.with_name(k, st.session_state[key]))

            label, hint = f"Name of cluster {k}", "Leave it empty for the name drawn from the fit."
            st.popover("Rename", key=f"rename {k}").text_input(
                label, summary.name, 80, key, help=hint, on_change=rename
            )


summaries = space.cached(Analysis.clusters, analysis)
across = 2 if len(summaries) in (1, 2, 4) else 3
for first in range(0, len(summaries), across):
    for column, summary in zip(st.columns(across), summaries[first : first + across], strict=False):
        with column.container(border=True, height="stretch", gap="xsmall"):
            card(summary)

heading, slider = st.columns([3, 1], vertical_alignment="bottom")
n_steps = slider.slider("Steps shown", 2, 60, 10, key="n_steps", persist_state="session")
with heading:
    st.subheader("What each patient took", anchor=False)
    window = cohort.step_dates is not None and cohort.options.window
    note(
        "A row is a patient, blank after their last step. Click a row to open that patient."
        + f" A step is a treatment within a {window}-month window." * bool(window)
        + " The cohort is large, so evenly spaced rows stand for the rest."
        * (cohort.n_patients > MAX_ROWS)
    )
figure = space.cached(figures.sequence_plot, fit, n_steps, cluster_names(space, analysis))
with st.container(key="pathmix_sequences"):
    chart(figure, "Sequences by cluster")
watch = st.components.v2.component("row_clicks", js=ROW_CLICKS)
if clicked := watch(key="row clicks", on_row_change=lambda: None).row:
    panel, row = map(int, clicked)
    open_patient(cohort.ids[space.cached(plotted_rows, fit, n_steps)[panel][row - 1]])
