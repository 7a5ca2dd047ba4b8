"""The figure of what is taken when."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.figures.labels import plain_labels
from mmmcore.figures.printing.marks import mark
from mmmcore.figures.style import (
    MOST_TIME_TICKS,
    NOT_OBSERVED_COLOUR,
    PANELS_ACROSS,
    QUIET_COLOURS,
    cluster_grid,
    finish,
    fit_legend,
    legend_order,
    panel_title,
    step_spans,
    time_axis,
    title_below,
    treatment_colours,
)
from mmmcore.summaries.clock import clock_for
from mmmcore.summaries.states import NOT_OBSERVED

# The strip under the shares holds the whole cluster. These are its parts, from the bottom up.
_STRIP = {
    "of": ("Alive and observed", "#6f8fa8"),
    "died": (DIED, QUIET_COLOURS[DIED]),
    "unobserved": (NOT_OBSERVED, NOT_OBSERVED_COLOUR),
}
_STRIP_BOTTOM = -0.26  # on the axis of shares
_STRIP_HEIGHT = 0.2
_SHARE_TICKS = (0, 0.25, 0.5, 0.75, 1)

_Bars = dict[str, Any]


def share_plot(
    table: pd.DataFrame, cohort: Cohort, names: Sequence[str] | None = None
) -> go.Figure:
    """Stacked bars of the share on each treatment over time, with a panel for each cluster.

    Where steps are periods, a strip below shows how much of the cluster the shares rest on, and
    how much has died or is not observed.

    Args:
        table: from `treatment_shares` or `yearly_shares`.
        cohort: the fit's cohort, for the order and colours of treatments.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.share_plot(mmmcore.treatment_shares(fit), fit.cohort).show()
    """
    clusters = sorted(set(table["cluster"]))
    titles = [panel_title(cluster, names, len(clusters)) for cluster in clusters]
    grid = cluster_grid(titles, height=480 if "died" in table else 420)
    cell_of = dict(zip(clusters, grid.cells, strict=True))
    table, x_axis = _placed(table, cohort, n_across=min(len(clusters), PANELS_ACROSS))

    drawn = _treatment_bars(table, cohort)
    if "died" in table:
        drawn += _strip_bars(table, first_rank=len(cohort.states))
    in_legend = set()
    for _, bars in drawn:
        bars["showlegend"] = bars["legendgroup"] not in in_legend
        in_legend.add(bars["legendgroup"])

    figure = grid.figure
    # All at once, since Plotly is slow to add traces one by one.
    figure.add_traces(
        [bars for _, bars in drawn],
        rows=[cell_of[cluster][0] for cluster, _ in drawn],
        cols=[cell_of[cluster][1] for cluster, _ in drawn],
    )
    by_step = "step" in table and "died" not in table
    y_title = "Share of patients with that step" if by_step else "Share of patients observed"
    figure.update_xaxes(x_axis)
    figure.update_yaxes(range=[0, 1], tickformat=".0%", showticklabels=False)
    figure.update_yaxes(title=y_title, showticklabels=True, col=1)
    figure.update_layout(barmode="stack", bargap=0.08, legend_traceorder="normal")
    finish(figure, grid.height, top=50)
    if "died" in table:
        figure.update_yaxes(
            range=[_STRIP_BOTTOM, 1],
            tickvals=[_STRIP_BOTTOM + _STRIP_HEIGHT / 2, *_SHARE_TICKS],
            ticktext=["Whole<br>group", *(f"{tick:.0%}" for tick in _SHARE_TICKS)],
            showgrid=False,
        )
        figure.update_layout(bargap=0)
        title_below(figure, x_axis["title"])
    fit_legend(figure)
    return mark(figure, names=[*(names or ()), *cohort.states])


def _placed(
    table: pd.DataFrame, cohort: Cohort, n_across: int
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table with each bar's middle `x` and its time in words, `when`; and the axis."""
    if "year" in table:
        first = table["year"].min()
        last = table["year"].max()
        spacing = (last - first) * n_across * 2 // MOST_TIME_TICKS + 1
        axis = {"title": "Calendar year", "range": [first - 0.5, last + 0.5], "dtick": spacing}
        return table.assign(x=table["year"], when=table["year"].astype("str")), axis
    n_steps = int(table["step"].max())
    clock = clock_for(cohort, n_steps)
    if clock is None:
        when = "Step " + table["step"].astype("str")
        return table.assign(x=table["step"], when=when), {"title": "Step"}
    middle = (table["step"] - 0.5) * clock.per_step
    axis = time_axis(clock, n_steps, most_ticks=MOST_TIME_TICKS // n_across)
    return table.assign(x=middle, when=step_spans(clock, table["step"])), axis


def _treatment_bars(table: pd.DataFrame, cohort: Cohort) -> list[tuple[int, _Bars]]:
    """Each trace, with its cluster."""
    colours = treatment_colours(cohort)
    labels = plain_labels(cohort.states, width=28)
    taken = table[table["patients"] > 0]
    drawn = []
    for rank, state in enumerate(legend_order(cohort)):
        name = cohort.states[state]
        for _, rows in taken[taken["treatment"] == name].groupby("cluster"):
            bars = _bars(rows, labels[name], colours[state], rank)
            bars["legendgroup"] = name
            bars["y"] = rows["share"].to_numpy()
            bars["customdata"] = rows[["patients", "of"]].to_numpy()
            bars["meta"] = rows.index.to_list()  # so that a click finds its row
            bars["hovertemplate"] = (
                "%{hovertext}: %{y:.0%} (%{customdata[0]:,.1~f} of %{customdata[1]:,})"
            )
            drawn.append((rows["cluster"].iloc[0], bars))
    return drawn


def _strip_bars(table: pd.DataFrame, first_rank: int) -> list[tuple[int, _Bars]]:
    drawn = []
    for _, rows in table.drop_duplicates(["cluster", "step"]).groupby("cluster"):
        size = rows[list(_STRIP)].iloc[0].sum()
        base = pd.Series(_STRIP_BOTTOM, rows.index)
        for rank, (column, (name, colour)) in enumerate(_STRIP.items(), start=first_rank):
            if not rows[column].any():
                continue
            height = rows[column] / size * _STRIP_HEIGHT
            bars = _bars(rows, name, colour, rank)
            bars["y"] = height.to_numpy()
            bars["base"] = base.to_numpy()
            bars["customdata"] = rows[column].to_numpy()
            bars["hovertemplate"] = f"%{{hovertext}}: %{{customdata:,}} of {size:,}"
            drawn.append((rows["cluster"].iloc[0], bars))
            base = base + height
    return drawn


def _bars(rows: pd.DataFrame, name: str, colour: str, rank: int) -> _Bars:
    return {
        "type": "bar",
        "x": rows["x"].to_numpy(),
        "hovertext": rows["when"].to_numpy(),
        "name": name,
        "marker": {"color": colour, "line": {"width": 0}},
        "legendgroup": str(rank),
        "legendrank": rank,
    }
