"""Figures of the evidence for a typology."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.errors import InputError
from mmmcore.evidence.findings import STABLE
from mmmcore.figures.style import (
    NEUTRAL,
    cluster_colour,
    cluster_name,
    error_bars,
    faded,
    finish,
    panel_titles,
)
from mmmcore.models.typology import TypologyFit

_MOST_POINTS = 400  # of a group's outline; evenly spaced patients stand for more
_GAP = 0.03  # between groups, as a share of all the patients
_SILHOUETTE = "Mean silhouette"
_RING = {"symbol": "circle-open", "size": 22, "color": cluster_colour(1), "line_width": 3}


def counts_plot(table: pd.DataFrame) -> go.Figure:
    """What `selection_plot` draws for a typology: silhouette and stability by number of groups."""
    table = table[table["clusters"] > 1]
    panels = {
        "silhouette": ("How distinct are the groups?", _SILHOUETTE),
        "least_jaccard": ("Do they all come back?", "Least overlap on resampling"),
    }
    titles = [title for title, _ in panels.values()]
    figure = make_subplots(
        cols=len(panels), subplot_titles=panel_titles(titles), horizontal_spacing=0.11
    )
    suggested = table[table["suggested"]]
    for column, (name, (_, axis)) in enumerate(panels.items(), start=1):
        line = go.Scatter(
            x=table["clusters"],
            y=table[name],
            mode="lines+markers",
            line_color=cluster_colour(0),
            showlegend=False,
            hovertemplate="%{x} clusters: %{y:.2f}<extra></extra>",
        )
        ring = go.Scatter(
            x=suggested["clusters"],
            y=suggested[name],
            mode="markers",
            marker=_RING,
            name="Suggested",
            showlegend=column == 1,
            hoverinfo="skip",
        )
        figure.add_traces([line, ring], rows=1, cols=column)
        least = min(0, table[name].min())
        figure.update_yaxes(title=axis, range=[least, 1.08], row=1, col=column)
    figure.update_annotations(font_size=14)
    figure.add_hline(
        STABLE,
        line={"color": NEUTRAL, "dash": "dash", "width": 1},
        annotation_text="Stable above this",
        annotation_position="bottom left",
        row=1,
        col=2,
    )
    figure.update_xaxes(title="Number of clusters", dtick=1)
    return finish(figure, height=320)


def silhouette_plot(fit: TypologyFit, names: Sequence[str] | None = None) -> go.Figure:
    """Each patient's silhouette, best first within each group. A dashed line is their mean.

    Patients who were placed afterwards have none, and are not drawn.

    Args:
        fit: a typology of two groups or more.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.silhouette_plot(mmmcore.fit(cohort, 4, model="distance")).show()
    """
    if not isinstance(fit, TypologyFit) or fit.n_clusters == 1:
        raise InputError('Silhouettes need two groups or more, fitted with model="distance".')
    figure = go.Figure()
    has_one = np.isfinite(fit.silhouettes)
    start = 0.0
    for cluster in range(1, fit.n_clusters + 1):
        values = np.sort(fit.silhouettes[has_one & (fit.clusters == cluster)])[::-1]
        if not len(values):
            continue
        edges = np.linspace(0, len(values), min(len(values), _MOST_POINTS) + 1).round().astype(int)
        figure.add_scatter(
            x=start + edges,
            y=values[np.minimum(edges, len(values) - 1)],
            mode="lines",
            line={"color": cluster_colour(cluster - 1), "shape": "hv", "width": 1},
            fill="tozeroy",
            fillcolor=faded(cluster_colour(cluster - 1), 0.7),
            name=f"{cluster_name(cluster, names, width=44)} ({len(values):,})",
            hovertemplate="%{y:.2f}",
        )
        start += len(values) + _GAP * has_one.sum()
    figure.add_hline(
        fit.silhouette,
        line={"color": NEUTRAL, "dash": "dash", "width": 1},
        annotation_text=f"Mean {fit.silhouette:.2f}",
        annotation_position="right",
    )
    figure.update_xaxes(title="Patients, from the most typical of each group", showticklabels=False)
    figure.update_xaxes(showgrid=False, zeroline=False)
    figure.update_yaxes(title="Silhouette")
    return finish(figure, height=380, legend_above=True).update_layout(margin_r=80)


def one_population_plot(table: pd.DataFrame) -> go.Figure:
    """The cohort's silhouettes, against the range of those that one population gives.

    Args:
        table: from `analysis.one_population.table()`.

    Example:
        >>> figures.one_population_plot(analysis.with_one_population().one_population.table())
    """
    figure = go.Figure()
    figure.add_scatter(
        x=table["clusters"],
        y=table["simulated"],
        error_y={
            **error_bars(table["simulated"], table["low"], table["high"], faded(NEUTRAL, 0.45)),
            "thickness": 18,
        },
        mode="markers",
        marker={"color": NEUTRAL, "symbol": "square"},
        name="95% of cohorts simulated from one population",
        hovertemplate="Their mean: %{y:.2f}<extra></extra>",
    )
    figure.add_scatter(
        x=table["clusters"],
        y=table["silhouette"],
        mode="lines+markers",
        line_color=cluster_colour(0),
        marker_size=9,
        name="These patients",
        hovertemplate="These patients: %{y:.2f}<extra></extra>",
    )
    figure.update_xaxes(title="Number of clusters", dtick=1)
    figure.update_yaxes(title=_SILHOUETTE)
    return finish(figure, height=320, legend_above=True)
