"""The cross-table of two results."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from mmmcore.figures.style import cluster_name, faded, finish, plain
from mmmcore.summaries.overlap import Overlap

_SHADE = "#3c8fd6"  # partly transparent, so that the page's own text colour reads on it
_CHARACTERS_ACROSS = 56  # shared among the columns' labels, on a narrow page
_MOST_LEVEL = 4  # columns; the labels of more are slanted
_MOST_NAMED = 8  # columns; more are only numbered
_SLANT = -45  # degrees
_ROW_HEIGHT = 56  # pixels


def overlap_plot(
    overlap: Overlap,
    names: Sequence[str] | None = None,
    other_names: Sequence[str] | None = None,
    titles: tuple[str, str] = ("First result", "Second result"),
) -> go.Figure:
    """Patients by their cluster in each of two results. A cell is shaded by its share of its row.

    Args:
        overlap: from `mmmcore.overlap`.
        names, other_names: the labels of the first result's clusters, and of the second's.
        titles: what to call the two results.

    Example:
        >>> figures.overlap_plot(mmmcore.overlap(one_fit, another)).show()
    """
    table = overlap.table
    counts = table.to_numpy()
    totals = counts.sum(axis=1, keepdims=True)
    heatmap = go.Heatmap(
        z=counts / np.maximum(totals, 1),
        x=table.columns,
        y=table.index,
        zmin=0,
        zmax=1,
        colorscale=[(0, faded(_SHADE, 0.05)), (1, faded(_SHADE, 0.7))],
        showscale=False,
        xgap=2,
        ygap=2,
        customdata=counts,
        hovertemplate="%{customdata:,} patients, %{z:.0%} of this row<extra></extra>",
    )
    cells = [
        {"x": column + 1, "y": row + 1, "text": f"{count:,}", "showarrow": False}
        for (row, column), count in np.ndenumerate(counts)
        if count
    ]
    figure = go.Figure(heatmap, layout={"annotations": cells})
    n_rows, n_columns = counts.shape
    across, angle = _column_labels(n_columns, other_names)
    down = [cluster_name(cluster, names, width=24, lines=3) for cluster in table.index]
    figure.update_xaxes(
        title=plain(titles[1], 70),
        tickvals=table.columns,
        ticktext=across,
        side="top",
        tickangle=angle,
    )
    figure.update_yaxes(
        title=plain(titles[0], 24), tickvals=table.index, ticktext=down, autorange="reversed"
    )
    figure.update_xaxes(showgrid=False, zeroline=False)
    figure.update_yaxes(showgrid=False, zeroline=False)
    return finish(figure, height=160 + _ROW_HEIGHT * max(n_rows, 3))


def _column_labels(n_columns: int, names: Sequence[str] | None) -> tuple[list[str], int]:
    """The labels, and their angle in degrees."""
    clusters = range(1, n_columns + 1)
    if n_columns <= _MOST_LEVEL:
        width = _CHARACTERS_ACROSS // n_columns
        return [cluster_name(cluster, names, width, lines=6) for cluster in clusters], 0
    if n_columns <= _MOST_NAMED:
        return [cluster_name(cluster, names, width=30) for cluster in clusters], _SLANT
    return [str(cluster) for cluster in clusters], 0
