"""The sunburst of paths, and the mean time on each treatment."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import convert_colors_to_same_type

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, counted
from mmmcore.figures.labels import labels_for, plain_labels
from mmmcore.figures.printing.marks import mark
from mmmcore.figures.style import (
    cluster_bars,
    cluster_name,
    colours_by_name,
    finish,
    legend_order,
    plain,
)

RARER = "Rarer treatments"
_RARER_COLOUR = "rgba(138,143,152,0.45)"
_UNSEEN = "rgba(255,255,255,0)"
_SUNBURSTS_ACROSS = 3
_TITLE_CHARACTERS = 66  # across a row of sunbursts on a narrow page
_BRIGHTNESS_WEIGHTS = (0.299, 0.587, 0.114)  # of red, green and blue, from ITU-R BT.601
_BRIGHTEST_UNDER_WHITE = 0.5
_LEGEND_ACROSS = 3
# The rest are in pixels.
_SUNBURST_HEIGHTS = {1: 460, 2: 380, 3: 300}  # by the number in a row
_TITLE_HEIGHT = 60
_LEGEND_ROW_HEIGHT = 22
_BAR_HEIGHT = 17
_TREATMENT_GAP = 16
_AXIS_HEIGHT = 90


def ink_on(colour: str) -> str:
    """Black or white, whichever is easier to read on the colour."""
    (channels,), _ = convert_colors_to_same_type(colour, "tuple")
    is_bright = np.dot(channels, _BRIGHTNESS_WEIGHTS) > _BRIGHTEST_UNDER_WHITE
    return "#000000" if is_bright else "#ffffff"


def sunburst_plot(
    table: pd.DataFrame, cohort: Cohort, names: Sequence[str] | None = None
) -> go.Figure:
    """A sunburst for each cluster: the first line of therapy is the inner ring, and so outward.

    Args:
        table: from `path_tree`.
        cohort: the fit's cohort, for the order and colours of treatments.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.sunburst_plot(mmmcore.path_tree(fit), fit.cohort).show()
    """
    n_panels = table["cluster"].nunique()
    n_rows = math.ceil(n_panels / _SUNBURSTS_ACROSS)
    n_across = math.ceil(n_panels / n_rows)
    row_height = _SUNBURST_HEIGHTS[n_across] + _TITLE_HEIGHT
    colours = colours_by_name(cohort)

    # A rare path is one patient's history.
    figure = mark(go.Figure(), patient_rows=True, names=[*(names or ()), *cohort.states])
    for i, (_, rows) in enumerate(table.groupby("cluster")):
        row, column = divmod(i, n_across)
        top = 1 - (row + _TITLE_HEIGHT / row_height) / n_rows
        domain = {
            "x": [(column + 0.02) / n_across, (column + 0.98) / n_across],
            "y": [1 - (row + 1) / n_rows, top],
        }
        figure.add_trace(_sunburst(rows, colours).update(domain=domain))
        name = cluster_name(rows["cluster"].iloc[0], names, _TITLE_CHARACTERS // n_across, lines=2)
        figure.add_annotation(
            text=f"<b>{name}</b><br>{counted(rows['of'].iloc[0], 'patient')}",
            x=(column + 0.5) / n_across,
            y=top,
            xref="paper",
            yref="paper",
            xanchor="center",
            yanchor="bottom",
            showarrow=False,
        )
    n_entries = _add_legend(figure, table, cohort)
    legend_height = _LEGEND_ROW_HEIGHT * (math.ceil(n_entries / _LEGEND_ACROSS) + 1)
    finish(figure, height=n_rows * row_height + legend_height, top=0)
    return figure.update_layout(
        uniformtext={"minsize": 10, "mode": "hide"},
        margin_b=legend_height,
        legend_maxheight=legend_height,
    )


def _sunburst(rows: pd.DataFrame, colours: dict[str, str]) -> go.Sunburst:
    sectors = list(rows[["path", "pooled", "patients", "of"]].itertuples(name=None))
    id_of = {path: str(row) for row, path, pooled, _, _ in sectors if not pooled}
    parents = []
    labels = []
    fills = []
    hover = []
    for _, path, pooled, patients, of in sectors:
        whole = (*path, RARER) if pooled else path
        if not whole:
            parents.append("")
            labels.append(" ")
            fills.append(_UNSEEN)
        else:
            parents.append(id_of[whole[:-1]])
            labels.append(plain(whole[-1], width=60, lines=1))
            fills.append(_RARER_COLOUR if pooled else colours[whole[-1]])
        steps = [f"{line}. {plain(name, 60, 1)}" for line, name in enumerate(whole, start=1)]
        hover.append("<br>".join([*steps, f"<b>{patients:,} of {counted(of, 'patient')}</b>"]))
    return go.Sunburst(
        ids=[str(row) for row in rows.index],
        parents=parents,
        labels=labels,
        values=rows["patients"].to_list(),
        branchvalues="total",
        sort=False,
        marker={"colors": fills, "line": {"width": 0.7}},
        leaf={"opacity": 1},
        # The legend has the names, which would not fit.
        text=[
            f"{patients:,}" if parent else ""
            for patients, parent in zip(rows["patients"], parents, strict=True)
        ],
        textinfo="text",
        textfont={"size": 12},
        meta=rows.index.to_list(),
        hovertext=hover,
        hoverinfo="text",
    )


def _add_legend(figure: go.Figure, table: pd.DataFrame, cohort: Cohort) -> int:
    """A sunburst has no legend, so each colour gets a trace with no points. Gives their number."""
    drawn = {name for path in table["path"] for name in path}
    colours = colours_by_name(cohort)
    in_order = [cohort.states[state] for state in legend_order(cohort)]
    entries = [(name, colours[name]) for name in in_order if name in drawn]
    if table["pooled"].map(len).any():
        entries.append((RARER, _RARER_COLOUR))
    labels = plain_labels(dict(entries), width=60, lines=1)
    for name, colour in entries:
        marker = {"color": colour, "symbol": "square", "size": 13}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=labels[name])
    place = {"orientation": "h", "x": 0.5, "xanchor": "center", "y": 0, "yanchor": "top"}
    figure.update_layout(
        showlegend=True,
        legend={**place, "itemclick": False, "itemdoubleclick": False},
        xaxis_visible=False,
        yaxis_visible=False,
        plot_bgcolor=_UNSEEN,
    )
    return len(entries)


def mean_time_plot(
    table: pd.DataFrame, cohort: Cohort, names: Sequence[str] | None = None
) -> go.Figure:
    """Bars of the mean time on each treatment, longest first, with a bar for each cluster.

    Args:
        table: from `mean_time`.
        cohort: the fit's cohort, for the colours of treatments.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.mean_time_plot(mmmcore.mean_time(fit), fit.cohort).show()
    """
    if table.empty:
        raise InputError("None of these patients was treated, so there are no times to draw.")
    totals = (table["mean"] * table["of"]).groupby(table["treatment"]).sum()
    treatments = totals.sort_values(ascending=False).index
    n_clusters = table["cluster"].nunique()
    has_legend = n_clusters > 1

    figure = go.Figure()
    for _, rows in table.groupby("cluster"):
        look = cluster_bars(rows["cluster"].iloc[0], names)
        look["name"] += f" ({counted(rows['of'].iloc[0], 'patient')})"
        if not has_legend:
            look["marker_color"] = rows["treatment"].map(colours_by_name(cohort)).to_list()
        figure.add_bar(y=treatments.get_indexer(pd.Index(rows["treatment"])), **_bars(rows), **look)
    over = "each group" if has_legend else counted(table["of"].iloc[0], "patient")
    figure.update_xaxes(
        title=f"Mean {table['unit'].iloc[0]} a patient, over {over}",
        range=[0, 1.15 * table["mean"].max()],  # with room for the longest bar's number
        fixedrange=True,
    )
    figure.update_yaxes(
        tickvals=np.arange(len(treatments)),
        ticktext=labels_for(treatments, width=28),
        range=[len(treatments) - 0.5, -0.5],
        fixedrange=True,
        showgrid=False,
        zeroline=False,
    )
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
    figure.update_layout(barmode="group", showlegend=has_legend, legend=legend)
    bars_height = len(treatments) * (n_clusters * _BAR_HEIGHT + _TREATMENT_GAP)
    return finish(figure, height=bars_height + _AXIS_HEIGHT + _LEGEND_ROW_HEIGHT * n_clusters)


def _bars(rows: pd.DataFrame) -> dict[str, Any]:
    unit = rows["unit"].iloc[0]
    return {
        "orientation": "h",
        "x": rows["mean"].to_numpy(),
        "text": [f"{mean:.1f}" if mean >= 0.05 else "<0.1" for mean in rows["mean"]],
        "textposition": "outside",
        "constraintext": "none",
        "meta": rows.index.to_list(),
        "customdata": rows[["patients", "of", "mean_if_taken"]].to_numpy(),
        "hovertemplate": (
            "%{customdata[0]:,} of %{customdata[1]:,} patients took it,<br>"
            f"for a mean of %{{customdata[2]:.1f}} {unit}<extra></extra>"
        ),
    }
