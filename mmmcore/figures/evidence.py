"""Figures of the evidence for a fit."""

import math

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.cohort.cohort import Cohort
from mmmcore.evidence.checks import LONGEST_STAY
from mmmcore.figures.printing.marks import mark
from mmmcore.figures.style import (
    NEUTRAL,
    PANELS_ACROSS,
    cluster_colour,
    colours_by_name,
    faded,
    finish,
    legend_order,
    panel_titles,
)
from mmmcore.figures.typology import counts_plot
from mmmcore.models.mixture import MixtureFit
from mmmcore.summaries.clock import clock_for, steps_in_words

_MOST_PANELS = 8
_CHECK_KEY = "Points are the cohort. A band holds 95% of the cohorts simulated from the fit."
_MARKS = {
    "suggested": {"symbol": "circle-open", "size": 20, "color": cluster_colour(1), "line_width": 3},
    "recommended": {
        "symbol": "square-open",
        "size": 28,
        "color": cluster_colour(2),
        "line_width": 3,
    },
}
_CRITERION_LINES = {
    "aic": {"dash": "dot", "color": cluster_colour(2)},
    "bic": {"dash": "solid", "color": cluster_colour(3)},
    "icl": {"dash": "dash", "color": cluster_colour(4)},
}


def selection_plot(table: pd.DataFrame, *, other: pd.Series | None = None) -> go.Figure:
    """Held-out prediction by number of clusters, beside AIC, BIC and ICL if the model has them.

    The suggested number is ringed. A bar is the standard error of the difference from the best.
    A typology predicts nothing, so its silhouettes and its stability are drawn instead.

    Args:
        table: from `Selection.table`. A column `recommended` marks that number too.
        other: another model's held-out scores on the same folds, by number of clusters, under
            its name. A score for one cluster alone is drawn as a level line.

    Example:
        >>> figures.selection_plot(mmmcore.select(cohort, range(1, 5)).table()).show()
    """
    if "silhouette" in table and table["heldout"].isna().all():
        return counts_plot(table)
    criteria = [name for name in _CRITERION_LINES if table[name].notna().any()]
    titles = ["Prediction of held-out patients (higher is better)"]
    if criteria:
        titles.append("Information criteria (lower is better)")
    figure = make_subplots(
        rows=1, cols=len(titles), subplot_titles=panel_titles(titles), horizontal_spacing=0.11
    )
    figure.add_scatter(
        x=table["clusters"],
        y=table["heldout"],
        error_y={"array": table["heldout_se"], "width": 3, "thickness": 1.5},
        mode="lines+markers",
        name="Held-out",
        line_color=cluster_colour(0),
    )
    for column, marker in _MARKS.items():
        if column in table and table[column].any():
            marked = table[table[column]]
            figure.add_scatter(
                x=marked["clusters"],
                y=marked["heldout"],
                mode="markers",
                marker=marker,
                name=column.capitalize(),
            )
    if other is not None:
        figure.add_trace(_other_model(other, table["clusters"]))
    for criterion in criteria:
        figure.add_scatter(
            x=table["clusters"],
            y=table[criterion],
            mode="lines+markers",
            name=criterion.upper(),
            line=_CRITERION_LINES[criterion],
            row=1,
            col=2,
        )
    figure.update_xaxes(title="Number of clusters", dtick=1)
    figure.update_yaxes(tickformat=",.0f")
    figure.update_layout(yaxis_title="Held-out log-likelihood")
    figure.update_annotations(font_size=14)
    finish(figure, height=320)
    return mark(figure, key="A bar is the standard error of the difference from the best.")


def _other_model(scores: pd.Series, counts: pd.Series) -> go.Scatter:
    name = str(scores.name).capitalize()
    line = {"color": NEUTRAL, "dash": "dash"}
    if list(scores.index) != [1]:
        return go.Scatter(x=scores.index, y=scores, mode="lines+markers", name=name, line=line)
    return go.Scatter(
        x=[1, counts.max()],
        y=[scores[1], scores[1]],
        mode="lines" if counts.max() > 1 else "markers",
        name=f"{name},<br>one population",
        line=line,
    )


def check_plot(table: pd.DataFrame, cohort: Cohort) -> go.Figure:
    """The cohort, as points, against cohorts simulated from the fit, as a band.

    There is a panel for each of the eight commonest treatments.

    Args:
        table: `Checks.shares` or `Checks.stays`.
        cohort: the fit's cohort, for the order and colours of treatments.

    Example:
        >>> figures.check_plot(mmmcore.check_fit(fit).shares, fit.cohort).show()
    """
    x, x_title = _check_axis(table, cohort)
    table = table.assign(x=x)
    present = set(table["treatment"])
    states = [state for state in cohort.states if state in present][:_MOST_PANELS]
    in_legend_order = [cohort.states[state] for state in legend_order(cohort)]
    states.sort(key=in_legend_order.index)
    n_columns = min(len(states), PANELS_ACROSS)
    n_rows = math.ceil(len(states) / n_columns)
    figure = make_subplots(
        rows=n_rows,
        cols=n_columns,
        subplot_titles=panel_titles(states),
        x_title=x_title,
        horizontal_spacing=0.08,  # for each panel's own ticks
        vertical_spacing=0.44 / n_rows,
    )
    colours = colours_by_name(cohort)
    for i, state in enumerate(states):
        rows = table[table["treatment"] == state]
        for trace in _band_and_points(rows, colours[state]):
            figure.add_trace(trace, row=i // n_columns + 1, col=i % n_columns + 1)
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    figure.update_yaxes(title="Share of patients" if "step" in table else "Share of stays", col=1)
    figure.update_annotations(font_size=13)
    finish(figure, height=80 + 220 * n_rows)
    figure.update_layout(showlegend=False, margin_b=60)
    return mark(figure, key=_CHECK_KEY)


def _check_axis(table: pd.DataFrame, cohort: Cohort) -> tuple[pd.Series, str]:
    """Where each row lies along the axis, and the axis's title."""
    if "step" in table:
        clock = clock_for(cohort, int(table["step"].max()))
        if clock is None:
            return table["step"], "Step"
        return (table["step"] - 0.5) * clock.per_step, clock.title
    clock = clock_for(cohort, LONGEST_STAY)
    if clock is None:
        return table["steps"], f"Steps in a row ({LONGEST_STAY} or more at the right)"
    longest = steps_in_words(clock.period, LONGEST_STAY)
    title = f"{clock.unit.capitalize()} in a row ({longest} or more at the right)"
    return table["steps"] * clock.per_step, title


def _band_and_points(rows: pd.DataFrame, colour: str) -> list[go.Scatter]:
    x = rows["x"]
    # The band's outline runs out along the lower limit and back along the upper.
    band = go.Scatter(
        x=[*x, *x[::-1]],
        y=[*rows["low"], *rows["high"][::-1]],
        fill="toself",
        mode="none",
        fillcolor=faded(NEUTRAL, 0.25),
        hoverinfo="skip",
    )
    points = go.Scatter(
        x=x,
        y=rows["observed"],
        mode="markers",
        marker={"color": colour, "size": 6, "line": {"width": 1, "color": NEUTRAL}},
        customdata=rows[["of", "simulated"]],
        hovertemplate=(
            "Observed %{y:.1%} of %{customdata[0]:,}; simulated %{customdata[1]:.1%}<extra></extra>"
        ),
    )
    return [band, points]


def trace_plot(fit: MixtureFit) -> go.Figure:
    """The best objective so far, through the search that won. It should end level.

    Args:
        fit: a mixture's fit. Its objective is the log-likelihood, less any ridge penalty, or plus
            the log prior where the model has priors.

    Example:
        >>> figures.trace_plot(fit).show()
    """
    objective = "Log-likelihood, less the penalty" if fit.ridge > 0 else "Log-likelihood"
    if fit.n_parameters is None:
        objective = "Log-likelihood plus log prior"
    figure = go.Figure(go.Scatter(y=fit.trace, mode="lines", line_color=cluster_colour(0)))
    figure.update_xaxes(title="Iteration or improvement")
    figure.update_yaxes(title=objective, tickformat=",.0f")
    return finish(figure, height=280, top=10)
