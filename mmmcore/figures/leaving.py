"""Figures of when patients leave a treatment, how much their pace varies, and where they go."""

import math
from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.figures.labels import plain_labels
from mmmcore.figures.style import (
    NEUTRAL,
    PANELS_ACROSS,
    cluster_colour,
    cluster_line,
    colours_by_name,
    finish,
    fit_legend,
    legend_order,
    panel_titles,
    title_below,
)
from mmmcore.summaries.clock import UNIT_DAYS, clock_for

FEWEST_AT_RISK = 10  # steps; a chance that rests on fewer is mostly the prior's
MOST_PANELS = 8
_SLANTED_TICKS_HEIGHT = 52  # pixels
_PANEL_HEIGHT = 220  # pixels
_BAR_HEIGHT = 30
_SMALLEST_LABELLED = 0.08  # a narrower piece of a bar has no room for its number


def leaving_plot(
    table: pd.DataFrame, cohort: Cohort, names: Sequence[str] | None = None
) -> go.Figure:
    """The chance of leaving by time on treatment, with a panel for each of the commonest.

    Args:
        table: the family's table "leaving".
        cohort: the fit's cohort.
        names: of the clusters. A lone cluster is drawn with what was observed.
    """
    alone = table["cluster"].nunique() == 1
    table = table[table["at_risk"] >= FEWEST_AT_RISK].sort_values("first_step", kind="stable")
    if table.empty:
        return _nothing_to_draw("Too few steps were observed to draw this.")
    bands, x_title = _bands(table, cohort)
    table = table.assign(band=bands)
    steps_on = table.groupby("treatment")["at_risk"].sum()
    treatments = steps_on.nlargest(MOST_PANELS).index
    n_columns = min(len(treatments), PANELS_ACROSS)
    n_rows = math.ceil(len(treatments) / n_columns)
    figure = make_subplots(
        rows=n_rows,
        cols=n_columns,
        subplot_titles=panel_titles(list(treatments)),
        shared_yaxes="all",
        horizontal_spacing=0.03,
        vertical_spacing=0.44 / n_rows,
    )
    in_legend = set()
    for i, treatment in enumerate(treatments):
        rows = table[table["treatment"] == treatment]
        for trace in _population_traces(rows) if alone else _cluster_traces(rows, names):
            trace.update(legendgroup=trace.name, showlegend=trace.name not in in_legend)
            in_legend.add(trace.name)
            figure.add_trace(trace, row=i // n_columns + 1, col=i % n_columns + 1)
    order = list(bands.unique())
    figure.update_xaxes(type="category", categoryarray=order, range=[-0.5, len(order) - 0.5])
    figure.update_xaxes(tickfont_size=11)
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    figure.update_yaxes(title=f"Leave per {_a_step(cohort)}", col=1)
    figure.update_annotations(font_size=13)
    finish(figure, height=130 + _PANEL_HEIGHT * n_rows)
    title_below(figure, x_title, ticks_height=_SLANTED_TICKS_HEIGHT)
    fit_legend(figure)
    return figure


def _a_step(cohort: Cohort) -> str:
    return "step" if cohort.period is None else str(cohort.period).removeprefix("1 ")


def _bands(table: pd.DataFrame, cohort: Cohort) -> tuple[pd.Series, str]:
    """A label for each row's band of time, and the axis's title."""
    clock = clock_for(cohort, int(table["first_step"].max()))
    if clock is None:
        labels = map(_span, table["first_step"], table["last_step"])
        return pd.Series(labels, index=table.index), "Steps on the treatment so far"
    unit = "months" if clock.unit == "years" else clock.unit
    per_month = DAYS_A_MONTH / UNIT_DAYS[unit]
    labels = map(_span, table["from_months"] * per_month, table["to_months"] * per_month)
    return pd.Series(labels, index=table.index), f"{unit.capitalize()} on the treatment so far"


def _span(start: float, end: float) -> str:
    first = f"{round(start, 1):g}"
    if pd.isna(end):
        return f"{first}+"
    return first if start == end else f"{first}\N{EN DASH}{round(end, 1):g}"


def _chances(rows: pd.DataFrame, chances: pd.Series, **style: object) -> go.Scatter:
    return go.Scatter(
        x=rows["band"],
        y=chances,
        customdata=rows[["left", "at_risk"]],
        hovertemplate="%{y:.1%}; %{customdata[0]:,.0f} left in %{customdata[1]:,.0f} steps at risk",
        **style,
    )


def _population_traces(rows: pd.DataFrame) -> list[go.Scatter]:
    everybody = _chances(
        rows,
        rows["probability"],
        name="Model: all who are still on it",
        mode="lines",
        line={"color": cluster_colour(0), "width": 3},
    )
    one_patient = _chances(
        rows,
        rows["at_middle_pace"],
        name="Model: a patient of middle pace",
        mode="lines",
        line={"color": cluster_colour(1), "dash": "dot"},
    )
    observed = _chances(
        rows,
        rows["left"] / rows["at_risk"],
        name="Observed",
        mode="markers",
        marker={"color": NEUTRAL, "size": 7},
    )
    return [everybody, one_patient, observed]


def _cluster_traces(rows: pd.DataFrame, names: Sequence[str] | None) -> list[go.Scatter]:
    traces = []
    for cluster in sorted(set(rows["cluster"])):
        own = rows[rows["cluster"] == cluster]
        line = cluster_line(cluster, names)
        traces.append(_chances(own, own["probability"], legendrank=cluster, **line))
    return traces


def pace_plot(table: pd.DataFrame) -> go.Figure:
    """The odds of leaving in each tenth of patients, from the family's table "pace"."""
    bars = go.Bar(
        x=table["tenth"],
        y=table["odds_ratio"],
        marker_color=cluster_colour(0),
        texttemplate="%{y:.2f}",
        hovertemplate="Tenth %{x}: %{y:.2f} times the odds at the middle pace<extra></extra>",
    )
    figure = go.Figure(bars)
    figure.add_hline(y=1, line={"color": NEUTRAL, "dash": "dot", "width": 1}, layer="below")
    figure.update_xaxes(title="Tenths of patients, from slowest to quickest", dtick=1)
    figure.update_yaxes(title="Odds against the middle pace")
    return finish(figure, height=260, top=10)


def destination_plot(table: pd.DataFrame, cohort: Cohort) -> go.Figure:
    """A bar for each treatment that was left, divided by where its leavers go.

    Args:
        table: one cluster's rows of the family's table "destinations".
        cohort: the fit's cohort, for the order and colours of treatments.
    """
    table = table[table["of"] >= 1]
    if table.empty:
        return _nothing_to_draw("Nobody here left a treatment.")
    leavers = table.groupby("from")["of"].first().sort_values(ascending=False, kind="stable")
    place = {name: i for i, name in enumerate(leavers.index)}
    colours = colours_by_name(cohort)
    label_of = plain_labels(cohort.states, width=30, lines=1)
    figure = go.Figure()
    for state in legend_order(cohort):
        name = cohort.states[state]
        rows = table[table["to"] == name]
        chances = rows["probability"]
        figure.add_bar(
            x=chances,
            y=rows["from"].map(place),
            orientation="h",
            name=label_of[name],
            legendgroup=name,
            showlegend=True,
            marker_color=colours[name],
            text=[f"{chance:.0%}" if chance >= _SMALLEST_LABELLED else "" for chance in chances],
            textposition="inside",
            insidetextanchor="middle",
            customdata=rows[["count", "of"]],
            hovertemplate="%{x:.0%}; seen in %{customdata[0]:,.0f} of %{customdata[1]:,.0f}",
        )
    labels = [f"{label_of[str(name)]} ({n:,.0f})" for name, n in leavers.items()]
    figure.update_yaxes(tickvals=list(place.values()), ticktext=labels, autorange="reversed")
    figure.update_yaxes(title="Treatment left (how often)", showgrid=False, zeroline=False)
    figure.update_xaxes(title="Chance of going to each", tickformat=".0%", range=[0, 1])
    figure.update_layout(barmode="stack", legend={"traceorder": "normal", "title": "Next"})
    finish(figure, height=110 + _BAR_HEIGHT * len(cohort.states), top=10)
    fit_legend(figure)
    return figure


def _nothing_to_draw(why: str) -> go.Figure:
    figure = go.Figure()
    figure.add_annotation(text=why, x=0.5, y=0.5, xref="paper", yref="paper", showarrow=False)
    figure.update_xaxes(visible=False)
    figure.update_yaxes(visible=False)
    return finish(figure, height=100)
