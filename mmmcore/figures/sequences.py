"""The paper's plot: a panel a cluster, a row a patient, a column a step."""

import math
import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import counted
from mmmcore.figures.labels import labels_for, plain_labels
from mmmcore.figures.printing.marks import Settings, mark
from mmmcore.figures.style import (
    MOST_TIME_TICKS,
    NEUTRAL,
    NOT_OBSERVED_COLOUR,
    PANELS_ACROSS,
    cluster_grid,
    finish,
    fit_legend,
    legend_order,
    panel_title,
    panel_titles,
    time_axis,
    title_below,
    treatment_colours,
)
from mmmcore.models.partition import Partition
from mmmcore.summaries.clock import MOST_STEPS_SHOWN, Clock, clock_for, usual_steps
from mmmcore.summaries.pathways import ENDED, first_steps, sorted_rows
from mmmcore.summaries.states import NOT_OBSERVED

MAX_ROWS = 3_000  # of a whole plot; beyond that, evenly spaced rows stand for the rest
PLOT_STEPS = 10
PLOT_HEIGHT = 500  # pixels
_FEWEST_ROWS = 100  # to which a panel is thinned
_MOST_TICKS = 36  # across a row of panels
_MOST_STEPS_WITH_GAPS = 30  # between their columns
_MISSING_STEP = "Missing step"
_THUMBNAIL_ROWS = 120  # of a panel
_MOST_SIZES = 8  # that fit above a thumbnail's panels
_PATIENT_HEIGHT = 24  # pixels
_ROWS_OF = re.compile(r"[\d,]+ of (?=[\d,]+ patients$)")  # in the title of a thinned panel


def sequence_plot(
    source: Partition | Cohort,
    n_steps: int | None = PLOT_STEPS,
    names: Sequence[str] | None = None,
    *,
    height: int = PLOT_HEIGHT,
) -> go.Figure:
    """Every patient's first treatments as a row of colours, with like rows together.

    On screen, past 3,000 patients, evenly spaced rows stand for the rest, and the titles say so.
    `mmmcore.save_figure` draws them all.
    Where steps are periods, the axis is time, and `Died` runs to the end of its row.

    Args:
        source: a fit or other partition, for a panel a cluster; or a cohort, for one panel.
        n_steps: how many steps to draw, from the first. None suits it to the cohort's follow-up.
        names: the clusters' labels, in their order.
        height: in pixels, without the legend, if the panels fit in one row.

    Example:
        >>> figures.sequence_plot(fit, n_steps=20).show()
    """
    if isinstance(source, Cohort):
        cohort = source
        labels = ["Whole cohort"]
    else:
        cohort = source.cohort
        labels = [panel_title(k + 1, names, source.n_clusters) for k in range(source.n_clusters)]
    if n_steps is None:
        n_steps = usual_steps(cohort, otherwise=PLOT_STEPS)
    shown = plotted_rows(source, n_steps)
    titles = []
    for label, rows, members in zip(labels, shown, _members(source), strict=True):
        count = counted(len(members), "patient")
        if len(rows) < len(members):
            count = f"{len(rows):,} of {count}"
        titles.append(f"<b>{label}</b><br>{count}")
    steps = _drawn_steps(cohort, n_steps)
    matrices = [steps[rows] for rows in shown]
    figure = _panels(
        cohort, matrices, titles, "Step", "One row a patient", in_legend=[steps], height=height
    )
    clock = clock_for(cohort, n_steps)
    if clock is not None:
        _put_in_time(figure, clock, n_steps, n_panels=len(matrices))
    fit_legend(figure)
    return mark(
        figure,
        patient_rows=True,
        names=[*(names or ()), *cohort.states],
        complete=partial(_with_every_patient, source, n_steps),
    )


def _drawn_steps(cohort: Cohort, n_steps: int) -> Ints:
    steps = first_steps(cohort, n_steps)
    if clock_for(cohort, n_steps) is None:
        return steps
    # In time, a missing step and the end of follow-up are one thing: the patient was not observed.
    return np.maximum(steps, -1)


def _with_every_patient(
    source: Partition | Cohort, n_steps: int, traces: list[Settings], layout: Settings
) -> None:
    """For print, put back the rows that a browser would be too slow to draw."""
    cohort = source if isinstance(source, Cohort) else source.cohort
    steps = first_steps(cohort, n_steps)
    drawn = _drawn_steps(cohort, n_steps)
    heatmaps = [trace for trace in traces if trace["type"] == "heatmap"]
    for heatmap, members in zip(heatmaps, _members(source), strict=True):
        heatmap["z"] = _as_cells(drawn[members[sorted_rows(steps[members])]])
    for title in layout.get("annotations", ()):
        title["text"] = _ROWS_OF.sub("", title["text"])


def _as_cells(matrix: Ints) -> Floats:
    return np.where(matrix == ENDED, np.nan, matrix).astype(np.float32)


def thumbnail_plot(fit: Partition, n_steps: int) -> go.Figure:
    """`sequence_plot` at the size of a card: numbered panels with their sizes, and no legend."""
    titles = [f"<b>{k}</b>" for k in range(1, fit.n_clusters + 1)]
    if fit.n_clusters <= _MOST_SIZES:
        titles = [f"{title}<br>{size:,}" for title, size in zip(titles, fit.sizes, strict=True)]
    figure = make_subplots(cols=fit.n_clusters, subplot_titles=titles, horizontal_spacing=0.02)
    steps = first_steps(fit.cohort, n_steps)
    for column, rows in enumerate(plotted_rows(fit, n_steps), start=1):
        drawn = _evenly_spaced(rows, _THUMBNAIL_ROWS)
        figure.add_trace(_heatmap(fit.cohort, steps[drawn]), row=1, col=column)
    figure.update_traces(xgap=0, text=None, hovertemplate=None, hoverinfo="skip")
    figure.update_xaxes(visible=False, fixedrange=True)
    figure.update_yaxes(visible=False, fixedrange=True, autorange="reversed")
    figure.update_annotations(font_size=12)
    return figure.update_layout(height=150, margin={"l": 0, "r": 0, "t": 36, "b": 0})


def histories_plot(
    cohort: Cohort,
    patient_ids: Sequence[str],
    labels: Sequence[str] | None = None,
    *,
    compared: int | None = None,
) -> go.Figure:
    """A few patients' whole histories, as labelled rows of colours in the order given.

    Args:
        cohort: from `load_cohort`.
        patient_ids: some of `cohort.ids`.
        labels: one for each row, in place of its id.
        compared: a dashed line is drawn after so many steps, if any history goes on.

    Example:
        >>> figures.histories_plot(cohort, cohort.ids[:10]).show()
    """
    patients = [cohort.position_of(patient_id) for patient_id in patient_ids]
    n_steps = min(int(cohort.lengths[patients].max()), MOST_STEPS_SHOWN)
    matrix = first_steps(cohort, n_steps)[patients]
    figure = _panels(cohort, [matrix], [""], x_title="Step", y_title="")
    figure.update_traces(ygap=4, selector={"type": "heatmap"})
    figure.update_yaxes(
        showticklabels=True,
        tickvals=np.arange(1, len(patients) + 1),
        ticktext=labels_for(labels or patient_ids, width=48, lines=1),
    )
    figure.update_layout(height=90 + _PATIENT_HEIGHT * max(len(patients), 5), margin_t=24)
    clock = clock_for(cohort, n_steps)
    if clock is not None:
        _put_in_time(figure, clock, n_steps, n_panels=1)
    if compared is not None and compared < n_steps:
        figure.add_vline(
            compared + 0.5 if clock is None else compared * clock.per_step,
            line={"color": NEUTRAL, "dash": "dash", "width": 2},
            annotation_text="Compared up to here",
            annotation_position="top",
        )
    fit_legend(figure)
    return mark(figure, patient_rows=True, names=cohort.states)


def _put_in_time(figure: go.Figure, clock: Clock, n_steps: int, n_panels: int) -> None:
    figure.update_traces(
        x0=clock.per_step / 2,
        dx=clock.per_step,
        xgap=0,
        hovertemplate=f"%{{x:.1f}} {clock.unit}: %{{text}}<extra></extra>",
        selector={"type": "heatmap"},
    )
    axis = time_axis(clock, n_steps, most_ticks=MOST_TIME_TICKS // min(n_panels, PANELS_ACROSS))
    figure.update_xaxes(axis, tickvals=None, tickmode="linear", zeroline=False)
    title_below(figure, clock.title)


def plotted_rows(source: Partition | Cohort, n_steps: int) -> list[Ints]:
    """For each panel of `sequence_plot`, its patients' positions from top to bottom."""
    cohort = source if isinstance(source, Cohort) else source.cohort
    steps = first_steps(cohort, n_steps)
    share_drawn = min(MAX_ROWS / cohort.n_patients, 1.0)
    panels = []
    for members in _members(source):
        in_order = members[sorted_rows(steps[members])]
        n_wanted = max(round(share_drawn * len(members)), _FEWEST_ROWS)
        panels.append(_evenly_spaced(in_order, n_wanted))
    return panels


def _evenly_spaced(rows: Ints, most: int) -> Ints:
    n_rows = min(most, len(rows))
    places = (np.arange(n_rows) + 0.5) * len(rows) / max(n_rows, 1)
    return rows[places.astype(int)]


def _members(source: Partition | Cohort) -> list[Ints]:
    if isinstance(source, Cohort):
        return [np.arange(source.n_patients)]
    return [np.flatnonzero(source.clusters == k + 1) for k in range(source.n_clusters)]


def path_plot(
    cohort: Cohort, paths: Sequence[tuple[Ints, Ints]], labels: Sequence[str], sizes: Sequence[int]
) -> go.Figure:
    """The report's plot, of `Disclosure.paths`: each is a band as tall as its patients are many."""
    titles = []
    matrices = []
    band_edges = []
    for label, (lines, tally), size in zip(panel_titles(labels), paths, sizes, strict=True):
        order = sorted_rows(lines)
        titles.append(f"<b>{label}</b><br>{tally.sum():,} of {size:,} patients")
        matrices.append(lines[order])
        band_edges.append(np.append(0, tally[order].cumsum()))
    figure = _panels(cohort, matrices, titles, x_title="Line of therapy", y_title="Patients")
    for heatmap, edges in zip(figure.data[: len(paths)], band_edges, strict=True):
        heatmap.update(y=edges, ygap=1, hovertemplate="%{text}<extra></extra>")
    fit_legend(figure)
    return figure


def _panels(
    cohort: Cohort,
    matrices: Sequence[Ints],
    titles: Sequence[str],
    x_title: str,
    y_title: str,
    in_legend: Sequence[Ints] = (),
    height: int = PLOT_HEIGHT,
) -> go.Figure:
    """Draw `(rows, steps)` matrices of states side by side.

    The legend has their states, or those of the matrices `in_legend`.
    """
    grid = cluster_grid(titles, height)
    figure = grid.figure
    for matrix, (row, column) in zip(matrices, grid.cells, strict=True):
        figure.add_trace(_heatmap(cohort, matrix), row=row, col=column)
    _add_legend(figure, cohort, in_legend or matrices)

    n_steps = matrices[0].shape[1]
    _, last_column = grid.cells[-1]
    steps_a_tick = math.ceil(n_steps * last_column / _MOST_TICKS)
    figure.update_xaxes(
        title=x_title,
        range=[0.5, n_steps + 0.5],
        showgrid=False,
        tickangle=0,
        tickvals=np.arange(1, n_steps + 1, steps_a_tick),
    )
    figure.update_yaxes(autorange="reversed", showticklabels=False, showgrid=False, zeroline=False)
    legend = {"itemclick": False, "itemdoubleclick": False, "traceorder": "normal"}
    figure.update_layout(legend=legend, yaxis_title=y_title)
    return finish(figure, grid.height, top=64)


def _heatmap(cohort: Cohort, matrix: Ints) -> go.Heatmap:
    # The scale has a flat band of colour for each code, from -1 for a missing step upward.
    colours = [NOT_OBSERVED_COLOUR, *treatment_colours(cohort)]
    scale = []
    for i, colour in enumerate(colours):
        scale += [(i / len(colours), colour), ((i + 1) / len(colours), colour)]
    names_from_ended = np.array(["", _missing_name(cohort), *labels_for(cohort.states)])
    return go.Heatmap(
        z=_as_cells(matrix),
        x0=1,
        y0=1,
        text=names_from_ended[matrix - ENDED],
        zmin=-1.5,
        zmax=len(cohort.states) - 0.5,
        colorscale=scale,
        showscale=False,
        hoverongaps=False,
        xgap=1 if matrix.shape[1] <= _MOST_STEPS_WITH_GAPS else 0,
        hovertemplate="Step %{x}: %{text}<extra></extra>",
    )


def _add_legend(figure: go.Figure, cohort: Cohort, matrices: Sequence[Ints]) -> None:
    """A heatmap has no legend, so each state that is drawn gets a trace with no points."""
    drawn = np.unique(np.concatenate([matrix.ravel() for matrix in matrices]))
    colours = treatment_colours(cohort)
    states = [state for state in legend_order(cohort) if state in drawn]
    entries = [(cohort.states[state], colours[state]) for state in states]
    if -1 in drawn:
        entries.append((_missing_name(cohort), NOT_OBSERVED_COLOUR))
    labels = plain_labels([*cohort.states, _missing_name(cohort)], width=28)
    for name, colour in entries:
        marker: dict[str, object] = {"color": colour, "symbol": "square", "size": 13}
        if colour == NOT_OBSERVED_COLOUR:
            marker["line"] = {"color": NEUTRAL, "width": 0.5}
        figure.add_scatter(
            x=[None],
            y=[None],
            mode="markers",
            marker=marker,
            name=labels[name],
            legendgroup=name,
            showlegend=True,
        )


def _missing_name(cohort: Cohort) -> str:
    return _MISSING_STEP if cohort.period is None else NOT_OBSERVED
