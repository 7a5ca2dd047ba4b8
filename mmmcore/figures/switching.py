"""Figures of what is taken when, and of what follows what."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.figures.style import cluster_grid, finish, panel_title, plain, treatment_colours
from mmmcore.models.partition import ALMOST_NOBODY

_BLUES = [(0, "#eef3f9"), (0.15, "#cfe2f4"), (1, "#5a9fdd")]  # light enough for dark text
_START = ""  # in place of the treatment before the first

# Numbers of treatments, past which the table of transitions is drawn more tightly.
_MOST_WITH_LEVEL_LABELS = 8
_MOST_IN_LARGE_TYPE = 20
_MOST_WITH_NUMBERS = 30


def share_plot(
    table: pd.DataFrame, cohort: Cohort, names: Sequence[str] | None = None
) -> go.Figure:
    """Stacked bars of the share on each treatment at each step, with a panel for each cluster.

    Args:
        table: from `treatment_shares`.
        cohort: the fit's cohort, for the order and colours of treatments.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.share_plot(mmmcore.treatment_shares(fit), fit.cohort).show()
    """
    clusters = sorted(set(table["cluster"]))
    titles = [panel_title(cluster, names, len(clusters)) for cluster in clusters]
    grid = cluster_grid(titles, height=420)
    cell_of = dict(zip(clusters, grid.cells, strict=True))
    colours = treatment_colours(cohort)

    taken = table[table["patients"] > 0]
    states = pd.Index(cohort.states).get_indexer(pd.Index(taken["treatment"]))
    taken = taken.assign(state=states)
    bars = []
    cells = []
    in_legend = set()
    for _, rows in taken.groupby(["state", "cluster"]):
        state = int(rows["state"].iloc[0])
        bar = _share_bars(rows, state, cohort.states[state], colours[state])
        bar["showlegend"] = state not in in_legend
        in_legend.add(state)
        bars.append(bar)
        cells.append(cell_of[rows["cluster"].iloc[0]])

    figure = grid.figure
    # All at once, since Plotly is slow to add traces one by one.
    figure.add_traces(bars, rows=[row for row, _ in cells], cols=[column for _, column in cells])
    figure.update_xaxes(title="Step")
    figure.update_yaxes(range=[0, 1], tickformat=".0%", showticklabels=False)
    figure.update_yaxes(title="Share of patients with that step", showticklabels=True, col=1)
    figure.update_layout(barmode="stack", bargap=0.08, legend_traceorder="normal")
    return finish(figure, grid.height, top=50)


def _share_bars(rows: pd.DataFrame, state: int, name: str, colour: str) -> dict[str, Any]:
    return {
        "type": "bar",
        "x": rows["step"].to_numpy(),
        "y": rows["share"].to_numpy(),
        "name": plain(name, width=28),
        "marker": {"color": colour, "line": {"width": 0}},
        "legendgroup": str(state),
        "legendrank": state,
        "customdata": rows[["patients", "of"]].to_numpy(),
        "hovertemplate": "Step %{x}: %{y:.0%} (%{customdata[0]:,} of %{customdata[1]:,})",
    }


def transition_plot(table: pd.DataFrame, cohort: Cohort) -> go.Figure:
    """One cluster's chances of going from each treatment (rows) to each (columns), as a heat map.

    The top row is the first treatment. Each row is labelled with the count behind it.

    Args:
        table: one cluster's rows of `transitions`.
        cohort: the fit's cohort, for the order of treatments.

    Example:
        >>> table = mmmcore.transitions(fit).query("cluster == 1")
        >>> figures.transition_plot(table, fit.cohort).show()
    """
    states = list(cohort.states)
    by_move = table.fillna({"from": _START}).set_index(["from", "to"])
    matrices = {
        name: by_move[name].unstack().reindex([_START, *states], columns=states).to_numpy(float)
        for name in ("probability", "count", "of", "ci_low", "ci_high")
    }
    chances = matrices["probability"]
    totals = np.nan_to_num(matrices["of"]).max(axis=1)
    heatmap = go.Heatmap(
        z=chances,
        zmin=0,
        zmax=1,
        colorscale=_BLUES,
        textfont={"color": "#14202e", "size": 12 if len(states) <= _MOST_IN_LARGE_TYPE else 9},
        showscale=False,
        text=[[_cell_text(chance) for chance in row] for row in chances],
        texttemplate="%{text}" if len(states) <= _MOST_WITH_NUMBERS else "",
        hovertext=_hover_text(states, matrices, totals),
        hoverinfo="text",
        hoverongaps=False,
        xgap=2,
        ygap=2,
    )
    figure = go.Figure(heatmap)
    figure.update_xaxes(_destination_axis(states), showgrid=False, zeroline=False)
    figure.update_yaxes(_origin_axis(states, totals), showgrid=False, zeroline=False)
    finish(figure, height=160 + 28 * len(chances))
    return figure.update_layout(margin_r=90)


def _cell_text(chance: float) -> str:
    if chance >= 0.005:
        return f"{100 * chance:.0f}%"
    if chance > 0.0005:
        return "<1%"
    return ""


def _hover_text(states: list[str], matrices: dict[str, Floats], totals: Floats) -> list[list[str]]:
    names = [plain(state, width=60) for state in states]
    rows = []
    for i, origin in enumerate(["Start", *names]):
        row = []
        for j, destination in enumerate(names):
            chance = matrices["probability"][i, j]
            count = matrices["count"][i, j]
            low = matrices["ci_low"][i, j]
            high = matrices["ci_high"][i, j]
            text = f"{origin} → {destination}: {chance:.1%}<br>{count:,.1f} of {totals[i]:,.1f}"
            if np.isfinite(low):
                text += f"<br>95% bootstrap interval {low:.1%} to {high:.1%}"
            row.append(text)
        rows.append(row)
    return rows


def _destination_axis(states: list[str]) -> dict[str, Any]:
    if len(states) <= _MOST_WITH_LEVEL_LABELS:
        labels = [plain(state, width=14, lines=2) for state in states]
        angle = 0
    else:
        labels = [plain(state, width=24, lines=1) for state in states]
        angle = -35 if len(states) <= _MOST_IN_LARGE_TYPE else -60
    return {
        "title": "To",
        "side": "top",
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
        "tickangle": angle,
    }


def _origin_axis(states: list[str], totals: Floats) -> dict[str, Any]:
    names = ["<b>First treatment</b>", *(plain(state, width=24, lines=1) for state in states)]
    labels = []
    for name, total in zip(names, totals, strict=True):
        count = f"{total:,.0f}" if total >= ALMOST_NOBODY else "no data"
        labels.append(f"{name}  ({count})")
    return {
        "title": "From (count)",
        "autorange": "reversed",
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
    }
