"""Figures of the evidence for a fit."""

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.cohort.cohort import Cohort
from mmmcore.evidence.checks import LONGEST_STAY
from mmmcore.figures.style import NEUTRAL, cluster_colour, faded, finish, plain, treatment_colours
from mmmcore.models.chain.result import Fit

_PANELS = 8


def selection_plot(table: pd.DataFrame) -> go.Figure:
    """From `Selection.table`."""
    titles = [
        "Prediction of held-out patients (higher is better)",
        "Information criteria (lower is better)",
    ]
    figure, chosen = (
        make_subplots(1, 2, subplot_titles=titles, horizontal_spacing=0.11),
        table[table["suggested"]],
    )
    errors = {"array": table["heldout_se"], "width": 3, "thickness": 1.5}
    line = {"mode": "lines+markers", "x": table["clusters"]}
    figure.add_scatter(
        **line, y=table["heldout"], error_y=errors, name="Held-out", line_color=cluster_colour(0)
    )
    ring = {"symbol": "circle-open", "size": 20, "color": cluster_colour(1), "line_width": 3}
    figure.add_scatter(
        x=chosen["clusters"], y=chosen["heldout"], mode="markers", marker=ring, name="Suggested"
    )
    for name, dash, colour in (("aic", "dot", 2), ("bic", "solid", 3), ("icl", "dash", 4)):
        style = {"dash": dash, "color": cluster_colour(colour)}
        figure.add_scatter(**line, y=table[name], name=name.upper(), line=style, row=1, col=2)
    figure.update_xaxes(title="Number of clusters", dtick=1).update_yaxes(tickformat=",.0f")
    figure.update_layout(yaxis_title="Held-out log-likelihood")
    return finish(figure.update_annotations(font_size=14), 320)


def check_plot(table: pd.DataFrame, cohort: Cohort) -> go.Figure:
    """`Checks.shares` or `Checks.stays`, for the commonest treatments: points observed, a band simulated."""
    x, present = "step" if "step" in table else "steps", set(table["treatment"])
    shown = [
        pair
        for pair in zip(cohort.states, treatment_colours(cohort), strict=True)
        if pair[0] in present
    ][:_PANELS]
    across = min(len(shown), 4)
    down, titles = -(-len(shown) // across), [plain(state, 24, 1) for state, _ in shown]
    x_title = "Step" if x == "step" else f"Steps in a row ({LONGEST_STAY} or more at the right)"
    figure = make_subplots(
        down, across, subplot_titles=titles, x_title=x_title, vertical_spacing=0.36 / down
    )
    for i, (state, colour) in enumerate(shown):
        rows, where = (
            table[table["treatment"] == state],
            {"row": i // across + 1, "col": i % across + 1},
        )
        band = {
            "x": [*rows[x], *rows[x][::-1]],
            "y": [*rows["low"], *rows["high"][::-1]],
            "fill": "toself",
        }
        figure.add_scatter(
            **band, mode="none", fillcolor=faded(NEUTRAL, 0.35), hoverinfo="skip", **where
        )
        figure.add_scatter(
            x=rows[x],
            y=rows["observed"],
            mode="markers",
            marker={"color": colour, "size": 6, "line": {"width": 0.5, "color": NEUTRAL}},
            customdata=rows[["of", "simulated"]],
            hovertemplate="Observed %{y:.1%} of %{customdata[0]:,}; simulated %{customdata[1]:.1%}<extra></extra>",
            **where,
        )
    figure.update_yaxes(tickformat=".0%", rangemode="tozero").update_annotations(font_size=13)
    return finish(figure, 80 + 190 * down).update_layout(showlegend=False, margin_b=60)


def trace_plot(fit: Fit) -> go.Figure:
    """The best objective so far, through the search that won."""
    figure = go.Figure(go.Scatter(y=fit.trace, mode="lines", line_color=cluster_colour(0)))
    figure.update_xaxes(title="Iteration or improvement")
    figure.update_yaxes(
        title="Log-likelihood" + ", less the penalty" * (fit.ridge > 0), tickformat=",.0f"
    )
    return finish(figure, 280, top=10)
