"""Figures of one patient."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.figures.labels import labels_for, plain_labels
from mmmcore.figures.style import (
    NEUTRAL,
    NOT_OBSERVED_COLOUR,
    QUIET_COLOURS,
    cluster_line,
    colours_by_name,
    finish,
    plain,
    time_axis,
)
from mmmcore.summaries.clock import UNIT_DAYS, clock_for
from mmmcore.summaries.membership import Placement
from mmmcore.summaries.states import NOT_OBSERVED, is_death, is_treatment
from mmmcore.summaries.timeline import patient_stretches
from mmmcore.tables.dates import as_days

_EVENT_KINDS = 8  # with a lane of their own; the rest share one
_STEP_WIDTH = 0.9  # leaves a sliver between one step's bar and the next
_MOST_TICKS = 10
_MARGIN = 0.03  # of an axis, so that the first and last markers are whole
_LANE_HEIGHT = 30  # pixels


def timeline_plot(cohort: Cohort, patient_id: str) -> go.Figure:
    """One patient's history, with a lane for each treatment and each kind of event.

    It runs by date, or by days since time zero. With neither it runs by step, without events.
    Where steps are periods, it also shows untreated and unobserved time and death, and without
    real dates it runs in months or years.

    Args:
        cohort: from `load_cohort`.
        patient_id: one of `cohort.ids`.

    Example:
        >>> figures.timeline_plot(cohort, cohort.ids[0]).show()
    """
    patient = cohort.position_of(patient_id)
    figure = go.Figure()
    if cohort.period is None:
        lanes = _draw_records(figure, cohort, patient)
    else:
        lanes = _draw_time(figure, cohort, patient)
    figure.update_yaxes(
        tickvals=list(range(1, len(lanes) + 1)), ticktext=lanes, range=[len(lanes) + 0.6, 0.4]
    )
    figure.update_layout(showlegend=False)
    return finish(figure, height=70 + _LANE_HEIGHT * len(lanes), top=10)


def _draw_records(figure: go.Figure, cohort: Cohort, patient: int) -> list[str]:
    """Draw the steps or spells as they stand, and return the lanes' labels."""
    if cohort.spells is None:
        steps = cohort.steps[cohort.offsets[patient] : cohort.offsets[patient + 1]]
        start = np.arange(len(steps)) + (1 - _STEP_WIDTH / 2)
        spells = pd.DataFrame({"state": steps, "start": start, "stop": start + _STEP_WIDTH})
        spells = spells[spells["state"] >= 0]
        figure.update_xaxes(title="Step", dtick=max(len(steps) // 20, 1))
    else:
        spells = cohort.spells[cohort.spells["patient"] == patient]
        if cohort.relative_time:
            spells = spells.assign(start=as_days(spells["start"]), stop=as_days(spells["stop"]))
            figure.update_xaxes(title="Days since time zero", tickformat=",d")

    named = spells.assign(state=[cohort.states[state] for state in spells["state"]])
    lanes = _add_treatments(figure, cohort, named)
    if cohort.events is not None and cohort.spells is not None:
        events = cohort.events[cohort.events["patient"] == patient]
        if cohort.relative_time:
            events = events.assign(date=as_days(events["date"]))
        lanes += _add_events(figure, events, first_lane=len(lanes) + 1)
    return lanes


def _draw_time(figure: go.Figure, cohort: Cohort, patient: int) -> list[str]:
    """Draw every day that the patient's steps cover, and return the lanes' labels."""
    stretches = patient_stretches(cohort, patient)
    origin = stretches["start"].min()
    clock = clock_for(cohort, int(cohort.lengths[patient]))
    assert clock is not None
    has_dates = cohort.spells is not None and not cohort.relative_time
    if not has_dates:
        figure.update_xaxes(title=clock.title, hoverformat=".1f", zeroline=False)

    def on_axis(days: Any) -> Any:
        if has_dates:
            return pd.to_datetime(days, unit="D")
        return (days - origin) / UNIT_DAYS[clock.unit]

    placed = stretches.assign(start=on_axis(stretches["start"]), stop=on_axis(stretches["stop"]))
    is_dead = placed["state"].map(is_death)
    lanes = _add_treatments(figure, cohort, placed[~is_dead])
    if is_dead.any():
        lanes.append(DIED)
        outline = {"color": NEUTRAL, "width": 1}
        figure.add_scatter(
            x=placed.loc[is_dead, "start"].iloc[:1],
            y=[len(lanes)],
            mode="markers",
            marker={"symbol": "square", "size": 14, "color": QUIET_COLOURS[DIED], "line": outline},
            name=DIED,
            hoverinfo="x+name",
        )
    if cohort.events is not None and cohort.spells is not None:
        events = cohort.events[cohort.events["patient"] == patient]
        events = events.assign(date=on_axis(as_days(events["date"])))
        lanes += _add_events(figure, events, first_lane=len(lanes) + 1)
    return lanes


def _add_treatments(figure: go.Figure, cohort: Cohort, spells: pd.DataFrame) -> list[str]:
    """Draw a lane for each `state`, which is a name, and return their labels."""
    colours = QUIET_COLOURS | {NOT_OBSERVED: NOT_OBSERVED_COLOUR} | colours_by_name(cohort)
    states = sorted(
        spells["state"].unique(), key=lambda name: (name == NOT_OBSERVED, not is_treatment(name))
    )
    label_of = plain_labels(states, width=30, lines=1)
    labels = []
    for lane, state in enumerate(states, start=1):
        rows = spells[spells["state"] == state]
        ends = []
        for start, stop in zip(rows["start"], rows["stop"], strict=True):
            ends += [start, stop, None]  # None lifts the pen between spells
        label = label_of[state]
        figure.add_scatter(
            x=ends,
            y=[lane] * len(ends),
            mode="lines",
            line={"color": colours[state], "width": 18},
            name=label,
            hoverinfo="x+name",
        )
        labels.append(label)
    return labels


def _add_events(figure: go.Figure, events: pd.DataFrame, first_lane: int) -> list[str]:
    """Draw a lane for each kind of event, and return their labels."""
    commonest = events["kind"].value_counts().index[:_EVENT_KINDS]
    lane_names = events["kind"].where(events["kind"].isin(commonest), "Other events")
    labels = []
    for lane, (name, rows) in enumerate(events.groupby(lane_names), start=first_lane):
        figure.add_scatter(
            x=rows["date"],
            y=[lane] * len(rows),
            mode="markers",
            marker={"symbol": "diamond", "size": 9, "color": NEUTRAL},
            text=[plain(kind) for kind in rows["kind"]],
            hoverinfo="x+text",
        )
        labels.append(name)
    return labels_for(labels, width=30, lines=1)


def firming_plot(placement: Placement, names: Sequence[str] | None = None) -> go.Figure:
    """One patient's chance of each cluster, from the covariates alone and after every step.

    Args:
        placement: from `place_patient` or `place_history`.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.firming_plot(mmmcore.place_patient(fit, fit.cohort.ids[0])).show()
    """
    table = placement.by_step
    clock = placement.clock
    per_step = 1 if clock is None else clock.per_step
    missing = "Missing step" if clock is None else NOT_OBSERVED
    treatments = table["treatment"].iloc[1:].fillna(missing)
    seen = ["Covariates alone", *labels_for(treatments)]
    figure = go.Figure()
    for cluster in range(1, len(placement.chances) + 1):
        figure.add_scatter(
            x=table["step"] * per_step,
            y=table[f"p_{cluster}"],
            text=seen,
            hovertemplate="%{text}: %{y:.0%}",
            **cluster_line(cluster, names),
        )
    if clock is None:
        figure.update_xaxes(title="Steps seen", dtick=max(len(table) // _MOST_TICKS, 1))
        figure.update_xaxes(zeroline=False, range=[-0.4, len(table) - 0.6])
    else:
        axis = time_axis(clock, len(table) - 1, _MOST_TICKS)
        span = axis["range"][1]
        axis["range"] = [-_MARGIN * span, (1 + _MARGIN) * span]
        axis["title"] = f"{clock.unit.capitalize()} of history seen"
        figure.update_xaxes(axis, zeroline=False)
    figure.update_yaxes(title="Chance of the cluster", range=[-0.04, 1.04], tickformat=".0%")
    return finish(figure, height=330, legend_above=True)
