"""The paper's plot: a panel a cluster, a row a patient, a column a step."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.figures.style import FAINT, finish, plain, treatment_colours
from mmmcore.fitting.result import Fit
from mmmcore.summaries.pathways import ENDED, first_steps, sorted_rows

MAX_ROWS = 3_000  # of a whole plot; beyond that, evenly spaced rows stand for the rest
_PANELS_ACROSS = 4


def sequence_plot(source: Fit | Cohort, n_steps: int = 10) -> go.Figure:
    """The first `n_steps` treatments of every patient, by cluster if there is a fit."""
    if isinstance(source, Fit):
        cohort = source.cohort
        groups = [np.flatnonzero(source.clusters == k + 1) for k in range(source.n_clusters)]
        names = [f"Cluster {k + 1}" for k in range(source.n_clusters)]
    else:
        cohort, groups, names = source, [np.arange(source.n_patients)], ["Whole cohort"]
    steps, share = first_steps(cohort, n_steps), min(MAX_ROWS / cohort.n_patients, 1.0)
    shown = []
    for group in groups:
        ordered = group[sorted_rows(steps[group])]
        size = min(len(group), max(round(share * len(group)), 100))
        shown.append(ordered[((np.arange(size) + 0.5) * len(group) / max(size, 1)).astype(int)])
    titles = [
        f"<b>{plain(name, 26, 1)}</b><br>{f'{len(rows):,} of ' * (len(rows) < len(group))}{len(group):,} patients"
        for name, rows, group in zip(names, shown, groups, strict=True)
    ]
    return panels(cohort, [steps[rows] for rows in shown], titles)


def panels(cohort: Cohort, matrices: Sequence[Ints], titles: Sequence[str]) -> go.Figure:
    """Draw `(rows, steps)` matrices of states side by side, with one legend."""
    down = -(-len(matrices) // _PANELS_ACROSS)
    across = -(-len(matrices) // down)
    height = 500 if down == 1 else 340 * down
    figure = make_subplots(down, across, subplot_titles=titles, horizontal_spacing=0.025, vertical_spacing=110 / height)
    colours = [FAINT, *treatment_colours(cohort)]
    names = np.array(["", "Missing step", *map(plain, cohort.states)])
    scale = [((i + edge) / len(colours), colour) for i, colour in enumerate(colours) for edge in (0, 1)]
    for i, matrix in enumerate(matrices):
        heatmap = go.Heatmap(
            z=np.where(matrix == ENDED, np.nan, matrix).astype(np.float32),
            x0=1,
            y0=1,
            text=names[matrix - ENDED],
            zmin=-1.5,
            zmax=len(colours) - 1.5,
            colorscale=scale,
            showscale=False,
            hoverongaps=False,
            xgap=1 if matrix.shape[1] <= 30 else 0,
            hovertemplate="Step %{x}: %{text}<extra></extra>",
        )
        figure.add_trace(heatmap, i // across + 1, i % across + 1)
    drawn = np.unique(np.concatenate([matrix.ravel() for matrix in matrices]))
    for state in sorted(drawn[drawn > ENDED], key=lambda state: state < 0):
        marker = {"color": colours[state + 1], "symbol": "square", "size": 13}
        name = plain(cohort.states[state], 28) if state >= 0 else "Missing step"
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=name, showlegend=True)
    width = matrices[0].shape[1]
    figure.update_xaxes(title="Step", range=[0.5, width + 0.5], showgrid=False, tickangle=0)
    figure.update_xaxes(tickvals=np.arange(1, width + 1, -(-width * across // 36)))
    figure.update_yaxes(autorange="reversed", showticklabels=False, showgrid=False, zeroline=False)
    figure.update_layout(legend={"itemclick": False, "itemdoubleclick": False}, yaxis_title="One row a patient")
    return finish(figure.update_annotations(font_size=14), height, top=50)
