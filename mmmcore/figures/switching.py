"""The figure of what follows what."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.figures.labels import labels_for
from mmmcore.figures.style import faded, finish, legend_order
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.summaries.states import is_treatment, is_untreated, only_treatments
from mmmcore.summaries.switching import move_unit
from mmmcore.wording import whole_percent

_BLUE = "#3c8fd6"  # partly transparent, so that it suits the page and its text, light or dark
_BLUES = [(0, faded(_BLUE, 0.07)), (0.15, faded(_BLUE, 0.25)), (1, faded(_BLUE, 0.75))]
_START = ""  # in place of the treatment before the first

# Numbers of treatments, past which the table of transitions is drawn more tightly.
_MOST_WITH_LEVEL_LABELS = 8
_MOST_IN_LARGE_TYPE = 20
_MOST_WITH_NUMBERS = 30
_NEGLIGIBLE = 0.0005  # a chance this near to 0 or 1 is shown as if it were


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
    states = [cohort.states[state] for state in legend_order(cohort)]
    # Nothing follows death, and a table of switches alone has no row for untreated time.
    left = set(table["from"])
    origins = [s for s in states if is_treatment(s) or (is_untreated(s) and s in left)]
    by_move = table.fillna({"from": _START}).set_index(["from", "to"])
    matrices = {
        name: by_move[name].unstack().reindex([_START, *origins], columns=states).to_numpy(float)
        for name in ("probability", "count", "of", "ci_low", "ci_high")
    }
    chances = matrices["probability"]
    totals = np.nan_to_num(matrices["of"]).max(axis=1)
    units = ["patients", *[move_unit(table)] * len(origins)]
    heatmap = go.Heatmap(
        z=chances,
        zmin=0,
        zmax=1,
        colorscale=_BLUES,
        textfont={"size": 12 if len(states) <= _MOST_IN_LARGE_TYPE else 9},
        showscale=False,
        text=[[_cell_text(chance) for chance in row] for row in chances],
        texttemplate="%{text}" if len(states) <= _MOST_WITH_NUMBERS else "",
        hovertext=_hover_text(origins, states, matrices, totals, units),
        hoverinfo="text",
        hoverongaps=False,
        xgap=2,
        ygap=2,
    )
    figure = go.Figure(heatmap)
    figure.update_xaxes(_destination_axis(states), showgrid=False, zeroline=False)
    if "per" in table:
        figure.update_xaxes(title=f"To, {cohort.period} later")
    start = "First treatment" if only_treatments(cohort) else "At the start"
    figure.update_yaxes(_origin_axis(start, origins, totals, units), showgrid=False, zeroline=False)
    finish(figure, height=160 + 28 * len(chances))
    return figure.update_layout(margin_r=90)


def _with_unit(count: float, plural: str) -> str:
    singular = "switch" if plural == "switches" else plural.removesuffix("s")
    return f"{count:,.0f} {singular if round(count) == 1 else plural}"


def _cell_text(chance: float) -> str:
    if chance >= 1 - _NEGLIGIBLE:
        return "100%"
    return whole_percent(chance) if chance > _NEGLIGIBLE else ""


def _hover_text(
    origins: list[str],
    states: list[str],
    matrices: dict[str, Floats],
    totals: Floats,
    units: list[str],
) -> list[list[str]]:
    names = labels_for(states, width=60)
    rows = []
    for i, origin in enumerate(["Start", *labels_for(origins, width=60)]):
        row = []
        for j, destination in enumerate(names):
            chance = matrices["probability"][i, j]
            count = matrices["count"][i, j]
            low = matrices["ci_low"][i, j]
            high = matrices["ci_high"][i, j]
            text = f"{origin} → {destination}: {chance:.1%}"
            text += f"<br>{count:,.0f} of {_with_unit(totals[i], units[i])}"
            if np.isfinite(low):
                text += f"<br>95% bootstrap interval {low:.1%} to {high:.1%}"
            row.append(text)
        rows.append(row)
    return rows


def _destination_axis(states: list[str]) -> dict[str, Any]:
    if len(states) <= _MOST_WITH_LEVEL_LABELS:
        labels = labels_for(states, width=14, lines=2)
        angle = 0
    else:
        labels = labels_for(states, width=24, lines=1)
        angle = -35 if len(states) <= _MOST_IN_LARGE_TYPE else -60
    return {
        "title": "To",
        "side": "top",
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
        "tickangle": angle,
    }


def _origin_axis(start: str, states: list[str], totals: Floats, units: list[str]) -> dict[str, Any]:
    names = [f"<b>{start}</b>", *labels_for(states, width=24, lines=1)]
    labels = []
    for name, total, unit in zip(names, totals, units, strict=True):
        count = _with_unit(total, unit) if total >= ALMOST_NOBODY else "no data"
        labels.append(f"{name}  ({count})")
    return {
        "title": "From",
        "autorange": "reversed",
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
    }
