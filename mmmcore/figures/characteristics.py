"""Figures of how clusters differ and how they fared."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from mmmcore.figures.style import (
    cluster_colour,
    cluster_line,
    cluster_marker,
    error_bars,
    finish,
    plain,
)


def rate_plot(table: pd.DataFrame, names: Sequence[str] | None = None) -> go.Figure:
    """The paper's plot of yearly rates, from `yearly_rates`."""
    figure, clusters = go.Figure(), sorted(set(table["cluster"]) - {0})
    for i, cluster in enumerate(clusters):
        rows, exposure = table[table["cluster"] == cluster], "person_years" in table
        figure.add_scatter(
            x=rows["year"] + 0.3 * ((i + 0.5) / len(clusters) - 0.5),
            y=rows["rate"],
            error_y=error_bars(
                rows["rate"], rows["ci_low"], rows["ci_high"], cluster_colour(cluster - 1)
            ),
            customdata=rows[["year", "ci_low", "ci_high", *["events", "person_years"] * exposure]],
            hovertemplate="%{customdata[0]}: %{y:.2f} (%{customdata[1]:.2f} to %{customdata[2]:.2f})"
            + "<br>%{customdata[3]:,.0f} events in %{customdata[4]:,.1f} person-years" * exposure,
            marker=cluster_marker(cluster - 1),
            mode="lines+markers",
            **cluster_line(cluster, names),
        )
    # A last year of a few days has a vast interval, which would flatten all the others.
    top = max(
        table["rate"].max() * 1.1,
        min(table["ci_high"].max(), 1.5 * table["ci_high"].quantile(0.8)),
        0.01,
    )
    since = table["year"].max() < 1000
    figure.update_xaxes(
        title="Year since first treatment" if since else "Calendar year", tickformat="d"
    )
    figure.update_xaxes(dtick=max(table["year"].nunique() // 12, 1))
    return finish(
        figure.update_yaxes(title="Events a person-year", range=[0, top]), 400, legend_above=True
    )


def distribution_plot(
    table: pd.DataFrame, title: str = "", names: Sequence[str] | None = None
) -> go.Figure:
    """From `distribution`."""
    figure, numeric = go.Figure(), table["value"].dtype.kind in "fi"
    for cluster in sorted(set(table["cluster"])):
        rows = table[table["cluster"] == cluster]
        shared = {
            "x": rows["value"] if numeric else [plain(value, 18) for value in rows["value"]],
            "y": rows["share"],
            "customdata": rows["patients"],
            "hovertemplate": "%{x}: %{y:.0%} (%{customdata:,.0f} patients)",
        }
        if numeric and len(rows) > 6:
            marker = cluster_marker(cluster - 1)
            figure.add_scatter(
                **shared, mode="lines+markers", marker=marker, **cluster_line(cluster, names)
            )
        else:
            figure.add_bar(
                **shared,
                name=cluster_line(cluster, names)["name"],
                marker_color=cluster_colour(cluster - 1),
            )
    figure.update_xaxes(
        title=plain(title, 70, 1), type="linear" if numeric else "category", hoverformat=".4~g"
    )
    figure.update_yaxes(title="Share of the cluster", tickformat=".0%", rangemode="tozero")
    return finish(figure, 380, legend_above=True)
