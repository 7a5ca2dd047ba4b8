"""Forecasts for held-out patients, against what happened to them."""

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.figures.printing.marks import mark
from mmmcore.figures.style import (
    NEUTRAL,
    cluster_colour,
    error_bars,
    finish,
    panel_titles,
    title_below,
)
from mmmcore.summaries.calibration import Calibration

_SCALE = {"range": [-0.02, 1.02], "tickformat": ".0%", "dtick": 0.25, "zeroline": False}
_KEY = "Bars are 95% intervals. Forecasts that come true lie on the dotted line."
_HOVER = "Forecast %{x:.0%}, observed %{y:.0%}<br>%{customdata:,} patients<extra></extra>"


def calibration_plot(calibration: Calibration) -> go.Figure:
    """A panel for each horizon. Forecasts that come true lie on the diagonal.

    Args:
        calibration: from `summaries.calibration.calibration`.

    Example:
        >>> calibration_plot(calibration(fit)).show()
    """
    panels = list(calibration.table.groupby("after", sort=False))
    titles = [f"{after} later" for after, _ in panels]
    figure = make_subplots(
        rows=1,
        cols=len(panels),
        subplot_titles=panel_titles(titles),
        shared_yaxes=True,
        horizontal_spacing=0.05,
    )
    colour = cluster_colour(0)
    for column, (_, bins) in enumerate(panels, start=1):
        diagonal = go.Scatter(
            x=[0, 1],
            y=[0, 1],
            mode="lines",
            line={"color": NEUTRAL, "dash": "dot", "width": 1},
            hoverinfo="skip",
        )
        points = go.Scatter(
            x=bins["predicted"],
            y=bins["observed"],
            error_y=error_bars(bins["observed"], bins["ci_low"], bins["ci_high"], colour),
            customdata=bins["patients"],
            mode="markers",
            marker={"color": colour, "size": 8},
            hovertemplate=_HOVER,
        )
        figure.add_traces([diagonal, points], rows=1, cols=column)
    figure.update_xaxes(**_SCALE)
    figure.update_yaxes(**_SCALE)
    figure.update_yaxes(title="Observed share who stayed on", col=1)
    figure.update_annotations(font_size=13)
    figure.update_layout(showlegend=False)
    finish(figure, height=380)
    title_below(figure, "Forecast chance of staying on")
    return mark(figure, key=_KEY)
