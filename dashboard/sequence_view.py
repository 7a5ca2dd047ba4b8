"""The view of every patient's sequence, in which a click on a row opens that patient."""

import streamlit as st

from dashboard.charts import chart
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note
from dashboard.widgets import kept, open_patient
from mmmcore import Cohort, Partition, figures
from mmmcore.cohort.periods import Period
from mmmcore.figures.sequences import MAX_ROWS, PLOT_HEIGHT, PLOT_STEPS, plotted_rows
from mmmcore.summaries.clock import longest_steps, steps_in_words, usual_steps
from mmmcore.summaries.states import death_codes

_LOW_HEIGHT = 400  # pixels: what the cards leave of a screen 900 high
# Streamlit reports no click on a heatmap, though Plotly does.
# A layer of points over it would double the drawing time.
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


def _how_to_read(cohort: Cohort) -> str:
    text = "What each patient took: a row each, blank after their last step. "
    text += "Click a row to open that patient."
    if cohort.period is not None:
        text = "What each patient took: a row each, "
        text += f"with their main state in each period of {cohort.period}."
        if cohort.options.calendar:
            text += " A brief treatment may not show here, though it counts in the paths."
        if death_codes(cohort).any():
            text += " A death fills the rest of its row."
        text += " Click a row to open that patient."
    elif cohort.step_dates is not None and cohort.options.window:
        text += f" A step is a treatment within a window of {Period.read(cohort.options.window)}."
    if cohort.n_patients > MAX_ROWS:
        text += " The cohort is large, so evenly spaced rows stand for the rest."
    return text


def _pick_steps(cohort: Cohort) -> int:
    period = cohort.period
    if period is None:
        return st.slider("Steps shown", 2, 60, value=PLOT_STEPS, **kept("n_steps"))
    longest = longest_steps(cohort)
    if longest == 1:
        return longest
    usual = usual_steps(cohort, otherwise=PLOT_STEPS)
    return st.select_slider(
        "Time shown",
        range(1, longest + 1),
        value=usual,
        format_func=lambda n_steps: steps_in_words(period, n_steps),
        **kept(f"time shown {period} {usual} {longest}"),
    )


def show_sequences(
    space: Workspace, fit: Partition, names: list[str], below_cards: bool = False
) -> None:
    """A panel for each cluster or group, under its name.

    With `below_cards` the plot comes before its control and is lower, so that it stays in view.
    """
    cohort = fit.cohort
    first = st.container()
    second = st.container()
    plot = first if below_cards else second
    controls = second if below_cards else first
    left, right = controls.columns([3, 1], vertical_alignment="center")
    with right:
        # By the whole cohort, so that the choice outlasts a change of filter.
        n_steps = _pick_steps(cohort if space.analysis is None else space.analysis.cohort)
    with left:
        note(_how_to_read(cohort))
    height = _LOW_HEIGHT if below_cards else PLOT_HEIGHT
    figure = space.cached(figures.sequence_plot, fit, n_steps, names, height=height)
    with plot, st.container(key="pathmix_sequences"):
        chart(figure, "Sequences by cluster", patient_rows=True)
    watch = st.components.v2.component("row_clicks", js=ROW_CLICKS)
    clicked = watch(key="row clicks", on_row_change=lambda: None).row
    if clicked:
        panel, row = map(int, clicked)
        patients_of_panel = space.cached(plotted_rows, fit, n_steps)[panel]
        open_patient(space, cohort.ids[patients_of_panel[row - 1]])
