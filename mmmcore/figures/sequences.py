"""The paper's plot: a panel a cluster, a row a patient, a column a step."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.figures.style import (
    FAINT,
    cluster_grid,
    cluster_line,
    finish,
    plain,
    treatment_colours,
)
from mmmcore.models.partition import Partition
from mmmcore.summaries.pathways import ENDED, first_steps, sorted_rows

MAX_ROWS = 3_000  # of a whole plot; beyond that, evenly spaced rows stand for the rest


def sequence_plot(
    source: Partition | Cohort, n_steps: int = 10, names: Sequence[str] | None = None
) -> go.Figure:
    """The first `n_steps` treatments of every patient, by cluster if there is a fit."""
    cohort = source.cohort if isinstance(source, Partition) else source
    sizes = source.sizes if isinstance(source, Partition) else [cohort.n_patients]
    titles, shown = [], plotted_rows(source, n_steps)
    for k, (rows, size) in enumerate(zip(shown, sizes, strict=True)):
        name = (
            cluster_line(k + 1, names, 84 // min(len(shown), 4) + 4, 2)["name"]
            if cohort is not source
            else "Whole cohort"
        )
        titles.append(
            f"<b>{name}</b><br>{f'{len(rows):,} of ' * int(len(rows) < size)}{size:,} patients"
        )
    steps = first_steps(cohort, n_steps)
    return _panels(cohort, [steps[rows] for rows in shown], titles, "Step", "One row a patient")


def plotted_rows(source: Partition | Cohort, n_steps: int) -> list[Ints]:
    """For each panel of `sequence_plot`, its patients from top to bottom."""
    cohort, groups = source.cohort if isinstance(source, Partition) else source, []
    steps, share = first_steps(cohort, n_steps), min(MAX_ROWS / cohort.n_patients, 1.0)
    clusters = source.clusters if isinstance(source, Partition) else np.ones(cohort.n_patients)
    for k in range(source.n_clusters if isinstance(source, Partition) else 1):
        group = np.flatnonzero(clusters == k + 1)
        size = min(len(group), max(round(share * len(group)), 100))
        groups.append(
            group[sorted_rows(steps[group])][
                ((np.arange(size) + 0.5) * len(group) / max(size, 1)).astype(int)
            ]
        )
    return groups


def path_plot(
    cohort: Cohort, paths: Sequence[tuple[Ints, Ints]], labels: Sequence[str], sizes: Sequence[int]
) -> go.Figure:
    """Shared paths alone, from `Disclosure.paths`: each is one band, as tall as its number of patients."""
    titles = [
        f"<b>{plain(label)}</b><br>{tally.sum():,} of {size:,} patients"
        for label, (_, tally), size in zip(labels, paths, sizes, strict=True)
    ]
    orders = [sorted_rows(rows) for rows, _ in paths]
    matrices = [rows[order] for (rows, _), order in zip(paths, orders, strict=True)]
    figure = _panels(cohort, matrices, titles, "Line of therapy", "Patients")
    for heatmap, (_, tally), order in zip(figure.data, paths, orders, strict=False):
        heatmap.update(
            y=np.append(0, tally[order].cumsum()), ygap=1, hovertemplate="%{text}<extra></extra>"
        )
    return figure


def _panels(
    cohort: Cohort, matrices: Sequence[Ints], titles: Sequence[str], x_title: str, y_title: str
) -> go.Figure:
    """Draw `(rows, steps)` matrices of states side by side, with one legend."""
    figure, cells, height = cluster_grid(titles, 500)
    colours = [FAINT, *treatment_colours(cohort)]
    names = np.array(["", "Missing step", *map(plain, cohort.states)])
    scale = [
        ((i + edge) / len(colours), colour) for i, colour in enumerate(colours) for edge in (0, 1)
    ]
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
        figure.add_trace(heatmap, *cells[i])
    drawn = np.unique(np.concatenate([matrix.ravel() for matrix in matrices]))
    for state in sorted(drawn[drawn > ENDED], key=lambda state: state < 0):
        marker = {"color": colours[state + 1], "symbol": "square", "size": 13}
        name = plain(cohort.states[state], 28) if state >= 0 else "Missing step"
        figure.add_scatter(
            x=[None], y=[None], mode="markers", marker=marker, name=name, showlegend=True
        )
    width = matrices[0].shape[1]
    figure.update_xaxes(title=x_title, range=[0.5, width + 0.5], showgrid=False, tickangle=0)
    figure.update_xaxes(tickvals=np.arange(1, width + 1, -(-width * cells[-1][1] // 36)))
    figure.update_yaxes(autorange="reversed", showticklabels=False, showgrid=False, zeroline=False)
    figure.update_layout(legend={"itemclick": False, "itemdoubleclick": False}, yaxis_title=y_title)
    return finish(figure, height, top=64)
