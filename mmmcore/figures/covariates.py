"""Figures of how covariates bear on membership."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.figures.style import (
    NEUTRAL,
    cluster_colour,
    cluster_line,
    cluster_marker,
    error_bars,
    finish,
    plain,
)


def forest_plot(table: pd.DataFrame, names: Sequence[str] | None = None) -> go.Figure:
    """Odds ratios and intervals from `coefficients`. A term with no odds ratio says so in its place."""
    table = table[table["term"] != "intercept"]
    terms, clusters = list(dict.fromkeys(table["term"])), list(dict.fromkeys(table["cluster"]))
    figure = go.Figure()
    for i, cluster in enumerate(clusters):
        rows = table[table["cluster"] == cluster]
        y = np.arange(len(rows)) + 0.7 * ((i + 0.5) / len(clusters) - 0.5)
        ratio, low, high = (
            rows[name].to_numpy(float) for name in ("odds_ratio", "ci_low", "ci_high")
        )
        open_ended = np.isfinite(
            rows["std_error"].to_numpy(float)
        )  # a missing limit then runs off the plot
        limits = np.where(open_ended & np.isnan([low, high]), [[1e-9], [1e9]], [low, high])
        figure.add_scatter(
            x=ratio,
            y=y,
            mode="markers",
            name=cluster_line(cluster, names)["name"],
            marker=cluster_marker(cluster - 1),
            error_x=error_bars(ratio, limits[0], limits[1], cluster_colour(cluster - 1)),
            customdata=np.column_stack([low, high]),
            hovertemplate="%{x:.3g} (%{customdata[0]:.3g} to %{customdata[1]:.3g})",
        )
        for place in y[np.isnan(ratio)]:
            text = f"Cluster {cluster}: no estimate, see the table"
            figure.add_annotation(
                x=0, y=place, text=text, showarrow=False, xanchor="left", xshift=6, font_size=12
            )
    figure.add_vline(1, line={"color": NEUTRAL, "dash": "dot", "width": 1})
    ends = np.log10(
        np.append(table[["odds_ratio", "ci_low", "ci_high"]].to_numpy(float), [0.5, 2]).clip(
            1e-4, 1e4
        )
    )
    span = [np.nanmin(ends) - 0.05, np.nanmax(ends) + 0.05]
    ticks = [
        m * 10.0**e for e in range(-4, 5) for m in ((1, 2, 5) if span[1] - span[0] < 4 else (1,))
    ]
    figure.update_xaxes(
        type="log", range=span, tickvals=ticks, ticktext=[f"{tick:g}" for tick in ticks]
    )
    figure.update_xaxes(title="Odds ratio with its 95% interval")
    figure.update_yaxes(
        tickvals=list(range(len(terms))), ticktext=[plain(term, 30) for term in terms]
    )
    figure.update_yaxes(range=[len(terms) - 0.5, -0.5], showgrid=False, zeroline=False)
    return finish(figure, 110 + len(terms) * (16 + 16 * len(clusters)), legend_above=True)


def membership_plot(
    table: pd.DataFrame, title: str = "", names: Sequence[str] | None = None
) -> go.Figure:
    """From `membership_curve`."""
    figure, numeric = go.Figure(), table["value"].dtype.kind == "f"
    for cluster in sorted(set(table["cluster"])):
        rows, line = table[table["cluster"] == cluster], cluster_line(cluster, names)
        shared = {"y": rows["probability"], "hovertemplate": "%{x}: %{y:.0%}"}
        if numeric:
            marker = {**cluster_marker(cluster - 1), "maxdisplayed": 7}
            figure.add_scatter(
                x=rows["value"], mode="lines+markers", marker=marker, **shared, **line
            )
        else:
            levels = [plain(value, 18) for value in rows["value"]]
            figure.add_bar(
                x=levels, name=line["name"], marker_color=cluster_colour(cluster - 1), **shared
            )
    figure.update_xaxes(
        title=plain(title, 70, 1), type="linear" if numeric else "category", hoverformat=".4~g"
    )
    figure.update_yaxes(title="Chance of the cluster", tickformat=".0%", range=[0, 1])
    return finish(figure, 360, legend_above=True)
