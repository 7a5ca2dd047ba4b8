"""Figures of what is taken when, and of what follows what."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.cohort.cohort import Cohort
from mmmcore.figures.style import cluster_grid, cluster_line, finish, plain, treatment_colours


def share_plot(
    table: pd.DataFrame, cohort: Cohort, names: Sequence[str] | None = None
) -> go.Figure:
    """From `treatment_shares`."""
    clusters = sorted(set(table["cluster"]))
    figure, cells, height = cluster_grid(
        [cluster_line(k, names, 84 // min(len(clusters), 4) + 4, 2)["name"] for k in clusters], 420
    )
    colours, listed, bars, places = (
        dict(zip(cohort.states, treatment_colours(cohort), strict=True)),
        set(),
        [],
        [],
    )
    for (cluster, state), rows in table[table["patients"] > 0].groupby(
        ["cluster", "treatment"], sort=False
    ):
        bar = {
            "type": "bar",
            "x": rows["step"].to_numpy(),
            "y": rows["share"].to_numpy(),
            "name": plain(state, 28),
            "marker": {"color": colours[str(state)], "line": {"width": 0}},
            "legendgroup": str(cohort.states.index(str(state))),
            "legendrank": cohort.states.index(str(state)),
            "showlegend": state not in listed,
            "customdata": rows[["patients", "of"]].to_numpy(),
            "hovertemplate": "Step %{x}: %{y:.0%} (%{customdata[0]:,} of %{customdata[1]:,})",
        }
        bars.append(bar)
        places.append(cells[clusters.index(cluster)])
        listed.add(state)
    order = np.argsort(np.array([bar["legendrank"] for bar in bars]), kind="stable")
    figure.add_traces([bars[i] for i in order], *np.transpose(places)[:, order].tolist())
    figure.update_xaxes(title="Step").update_yaxes(
        range=[0, 1], tickformat=".0%", showticklabels=False
    )
    figure.update_yaxes(title="Share of patients with that step", showticklabels=True, col=1)
    return finish(
        figure.update_layout(barmode="stack", bargap=0.08, legend_traceorder="normal"),
        height,
        top=50,
    )


def transition_plot(table: pd.DataFrame, cohort: Cohort) -> go.Figure:
    """One cluster's rows of `transitions`. Each row is labelled with the count behind it."""
    keyed = table.fillna({"from": ""}).set_index(["from", "to"])
    rows, states = ["", *cohort.states], list(cohort.states)
    chance, count, total, low, high = (
        keyed[name].unstack().reindex(index=rows, columns=states).to_numpy(float)
        for name in ("probability", "count", "of", "ci_low", "ci_high")
    )
    totals, names = np.nan_to_num(total).max(axis=1), [plain(state, 24, 1) for state in states]
    labels = [
        f"{name}  ({f'{n:,.0f}' if n >= 0.5 else 'no data'})"
        for name, n in zip(["<b>First treatment</b>", *names], totals, strict=True)
    ]
    in_full = [plain(state, 60) for state in states]
    hover = [
        [
            f"{origin} → {name}: {chance[i, j]:.1%}<br>{count[i, j]:,.1f} of {totals[i]:,.1f}"
            + f"<br>95% bootstrap interval {low[i, j]:.1%} to {high[i, j]:.1%}"
            * bool(np.isfinite(low[i, j]))
            for j, name in enumerate(in_full)
        ]
        for i, origin in enumerate(["Start", *in_full])
    ]
    text = [
        [f"{100 * p:.0f}%" if p >= 0.005 else "<1%" if p > 5e-4 else "" for p in row]
        for row in chance
    ]
    heatmap = go.Heatmap(
        z=chance,
        zmin=0,
        zmax=1,
        colorscale=[(0, "#eef3f9"), (0.15, "#cfe2f4"), (1, "#5a9fdd")],
        textfont={"color": "#14202e", "size": 12 if len(states) <= 20 else 9},
        showscale=False,
        text=text,
        texttemplate="%{text}" if len(states) <= 30 else "",
        hovertext=hover,
        hoverinfo="text",
        hoverongaps=False,
        xgap=2,
        ygap=2,
    )
    figure = go.Figure(heatmap).update_xaxes(title="To", side="top", showgrid=False, zeroline=False)
    across = [plain(state, 14, 2) for state in states] if len(states) <= 8 else names
    figure.update_xaxes(
        tickvals=list(range(len(states))),
        ticktext=across,
        tickangle=0 if len(states) <= 8 else -35 if len(states) <= 20 else -60,
    )
    figure.update_yaxes(
        tickvals=list(range(len(rows))), ticktext=labels, autorange="reversed", title="From (count)"
    )
    return finish(
        figure.update_yaxes(showgrid=False, zeroline=False), 160 + 28 * len(rows)
    ).update_layout(margin_r=90)
