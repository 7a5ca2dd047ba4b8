"""Figures of how long patients stay on a treatment, and of why they leave it."""

from collections.abc import Sequence

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, quoted
from mmmcore.figures.labels import plain_labels
from mmmcore.figures.printing.marks import mark
from mmmcore.figures.step_curves import (
    AXIS_HEIGHT,
    CURVES_HEIGHT,
    CurveAxis,
    CurveGroup,
    band_and_line,
    curve_axis,
    curves_above_numbers,
)
from mmmcore.figures.style import (
    cluster_colour,
    cluster_name,
    colours_by_name,
    finish,
    panel_titles,
)
from mmmcore.summaries.persistence import ENDINGS, Persistence

MOST_CURVES = 6  # of treatments or lines, unless they are chosen
_ENDING_TITLES = {
    "stopped": "Stopped",
    "switched": "Switched",
    "added": "Added a treatment",
    "died": "Died on it",
}
_LINE_COLOURS = ("#3c9ff6", "#e08214", "#2a9e97", "#b34b89", "#90a628", "#83779f")
_KEY = "Bands are 95% intervals. A patient counts once in a curve, with their first stay in it."
_BY_CONSTRUCTION = "These histories formed the clusters, so the curves differ by construction."
_LABEL_CHARACTERS = 30
_LEGEND_CHARACTERS = 66


def persistence_plot(
    result: Persistence,
    cohort: Cohort,
    names: Sequence[str] | None = None,
    *,
    groups: Sequence[str | int] | None = None,
    endings: bool = False,
) -> go.Figure:
    """The share still on treatment, with 95% bands and the numbers at risk under the axis.

    The axis ends at the first tick by which every curve rests on fewer than ten patients.

    Args:
        result: from `persistence`.
        cohort: its cohort, for the colours of treatments.
        names: the clusters' labels, in their order.
        groups: the curves to draw. By default every cluster, or the first six treatments or lines.
        endings: draw instead a panel for each way in which these stays ended, as competing risks.

    Example:
        >>> figures.persistence_plot(mmmcore.persistence(cohort), cohort, endings=True).show()
    """
    shown = _groups(result, cohort, names, groups)
    axis = curve_axis(result.unit, shown)
    key = f"{_KEY} {_BY_CONSTRUCTION}" if result.by == "cluster" else _KEY
    if endings:
        return mark(_endings_figure(shown, axis), key=key)
    at_risk = result.at(axis.ticks)
    figure = curves_above_numbers(shown, axis, ("still_on", "ci_low", "ci_high"), at_risk)
    figure.update_xaxes(title=f"{axis.unit} since starting the treatment", row=1)
    figure.update_yaxes(title="Still on it", row=1)
    return mark(figure, key=key)


def _groups(
    result: Persistence,
    cohort: Cohort,
    names: Sequence[str] | None,
    chosen: Sequence[str | int] | None,
) -> list[CurveGroup]:
    present = result.groups["group"].tolist()
    if chosen is None:
        chosen = present if result.by == "cluster" else present[:MOST_CURVES]
    groups = []
    for key in chosen:
        if key not in present:
            raise InputError(f"There is no curve for {quoted(str(key))}. See the result's groups.")
        if result.by == "treatment":
            name = plain_labels(present, _LEGEND_CHARACTERS, lines=1)[str(key)]
            short_name = plain_labels(present, _LABEL_CHARACTERS, lines=1)[str(key)]
            colour = colours_by_name(cohort)[str(key)]
        elif result.by == "cluster":
            name = cluster_name(int(key), names, _LEGEND_CHARACTERS)
            short_name = cluster_name(int(key), None)
            colour = cluster_colour(int(key) - 1)
        else:
            name = f"Line {key}"
            short_name = name
            colour = _LINE_COLOURS[(int(key) - 1) % len(_LINE_COLOURS)]
        rows = result.curves[result.curves["group"] == key]
        groups.append(
            CurveGroup(key=key, rows=rows, name=name, short_name=short_name, colour=colour)
        )
    return groups


def _endings_figure(groups: list[CurveGroup], axis: CurveAxis) -> go.Figure:
    seen = [ending for ending in ENDINGS if any(group.rows[ending].any() for group in groups)]
    panels = [ending for ending in ENDINGS if ending in ("stopped", "switched", *seen)]
    figure = make_subplots(
        cols=len(panels),
        shared_yaxes=True,
        subplot_titles=panel_titles([_ENDING_TITLES[ending] for ending in panels]),
        horizontal_spacing=0.03,
    )
    for column, ending in enumerate(panels, start=1):
        columns = (ending, f"{ending}_low", f"{ending}_high")
        for group in groups:
            traces = band_and_line(group, axis, columns, in_legend=column == 1)
            figure.add_traces(traces, rows=1, cols=column)
    figure.update_annotations(font_size=13)
    figure.update_xaxes(axis.settings(), title=f"{axis.unit} since starting", tickangle=0)
    figure.update_yaxes(range=[0, 1.02], tickformat=".0%")
    figure.update_yaxes(title="Share by then", col=1)
    figure.update_layout(legend={"orientation": "h", "y": 1.12, "yanchor": "bottom"})
    return finish(figure, CURVES_HEIGHT + AXIS_HEIGHT)
