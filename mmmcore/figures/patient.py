"""Figures of one patient."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.cohort.cohort import Cohort
from mmmcore.figures.style import (
    NEUTRAL,
    cluster_line,
    cluster_marker,
    finish,
    plain,
    treatment_colours,
)
from mmmcore.summaries.membership import Placement

_EVENT_KINDS = 8


def timeline_plot(cohort: Cohort, patient_id: str) -> go.Figure:
    """A lane for each treatment and each kind of event, by date where there are dates and else by step."""
    i, figure, colours = cohort.position_of(patient_id), go.Figure(), treatment_colours(cohort)
    if cohort.spells is None:
        steps = cohort.steps[cohort.offsets[i] : cohort.offsets[i + 1]]
        spells = pd.DataFrame({"state": steps, "start": np.arange(len(steps)) + 0.55}).query(
            "state >= 0"
        )
        spells["stop"] = spells["start"] + 0.9
        figure.update_xaxes(title="Step", dtick=max(len(steps) // 20, 1))
    else:
        spells = cohort.spells[cohort.spells["patient"] == i]
    lanes = []
    for state in spells["state"].unique():
        rows = spells[spells["state"] == state]
        x = [end for pair in zip(rows["start"], rows["stop"], strict=True) for end in (*pair, None)]
        lanes.append(plain(cohort.states[state], 30, 1))
        line = {"color": colours[state], "width": 18}
        figure.add_scatter(
            x=x,
            y=[len(lanes)] * len(x),
            mode="lines",
            line=line,
            name=lanes[-1],
            hoverinfo="x+name",
        )
    if cohort.events is not None and cohort.spells is not None:
        events = cohort.events[cohort.events["patient"] == i]
        common = events["kind"].isin(events["kind"].value_counts().index[:_EVENT_KINDS])
        for kind, rows in events.groupby(events["kind"].where(common, "Other events")):
            lanes.append(plain(kind, 30, 1))
            marker = {"symbol": "diamond", "size": 9, "color": NEUTRAL}
            hover = {"hoverinfo": "x+text", "text": [plain(each) for each in rows["kind"]]}
            figure.add_scatter(
                x=rows["date"], y=[len(lanes)] * len(rows), mode="markers", marker=marker, **hover
            )
    figure.update_yaxes(
        tickvals=list(range(1, len(lanes) + 1)), ticktext=lanes, range=[len(lanes) + 0.6, 0.4]
    )
    return finish(figure.update_layout(showlegend=False), 70 + 30 * len(lanes), top=10)


def firming_plot(placement: Placement, names: Sequence[str] | None = None) -> go.Figure:
    """How membership firms up, step by step."""
    table, figure = placement.by_step, go.Figure()
    taken = [
        "Covariates alone",
        *(plain(name) for name in table["treatment"].fillna("Missing step")[1:]),
    ]
    for k in range(len(placement.chances)):
        figure.add_scatter(
            x=table["step"],
            y=table[f"p_{k + 1}"],
            mode="lines+markers",
            marker=cluster_marker(k),
            text=taken,
            hovertemplate="%{text}: %{y:.0%}",
            **cluster_line(k + 1, names),
        )
    figure.update_xaxes(
        title="Steps seen",
        dtick=max(len(table) // 10, 1),
        zeroline=False,
        range=[-0.4, len(table) - 0.6],
    )
    figure.update_yaxes(title="Chance of the cluster", range=[-0.04, 1.04], tickformat=".0%")
    return finish(figure, 330, legend_above=True)
