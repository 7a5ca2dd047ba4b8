"""Flow diagrams: between lines of therapy, between numbers of clusters, and through the ledger."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd
import plotly.graph_objects as go

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.ledger import LedgerStep
from mmmcore.errors import counted
from mmmcore.figures.style import (
    FAINT,
    NEUTRAL,
    cluster_colour,
    faded,
    finish,
    plain,
    treatment_colours,
)

_Node = tuple[int, Hashable]  # its column, and what it stands for


def flow_plot(table: pd.DataFrame, cohort: Cohort) -> go.Figure:
    """From `line_flows`."""
    colours = {**dict(zip(cohort.states, treatment_colours(cohort), strict=True)), "": NEUTRAL}
    links = [
        ((line - 1, a), (line, b), n) for line, a, b, n in table.fillna("").itertuples(index=False)
    ]
    order = {state: i for i, state in enumerate(colours)}
    nodes = sorted({node for link in links for node in link[:2]}, key=lambda node: order[node[1]])
    styles = {
        node: (plain(node[1] or "No further switch", 26, 1), colours[node[1]]) for node in nodes
    }
    return _sankey(links, styles, [f"Line {i + 1}" for i in range(table["line"].max() + 1)], 520)


def regrouping_plot(table: pd.DataFrame) -> go.Figure:
    """From `regrouping`."""
    counts = sorted({*table["count"], *table["next"]})
    links = [
        ((counts.index(k), a), (counts.index(m), b), n)
        for k, a, m, b, n in table.itertuples(index=False)
    ]
    nodes = sorted({node for link in links for node in link[:2]})
    styles = {node: (str(node[1]), cluster_colour(node[1] - 1)) for node in nodes}
    return _sankey(links, styles, [counted(count, "cluster") for count in counts], 400)


def _sankey(
    links: Sequence[tuple[_Node, _Node, int]],
    styles: Mapping[_Node, tuple[str, str]],
    titles: list[str],
    height: int,
) -> go.Figure:
    place = {node: i for i, node in enumerate(styles)}
    sankey = go.Sankey(
        node={
            "label": [label for label, _ in styles.values()],
            "color": [colour for _, colour in styles.values()],
            "align": "left",
            "pad": 12,
            "line": {"width": 0},
            "hovertemplate": "%{label}: %{value:,d} patients<extra></extra>",
        },
        link={
            "source": [place[source] for source, _, _ in links],
            "target": [place[target] for _, target, _ in links],
            "value": [size for _, _, size in links],
            "color": [faded(styles[source][1], 0.35) for source, _, _ in links],
            "hovertemplate": "%{source.label} → %{target.label}: %{value:,d} patients<extra></extra>",
        },
        textfont={"shadow": "none", "size": 13},
        arrangement="fixed",
    )
    figure = go.Figure(sankey)
    for i, title in enumerate(titles):
        figure.add_annotation(
            x=i / (len(titles) - 1), y=1, yanchor="bottom", text=f"<b>{title}</b>", showarrow=False
        )
    return finish(figure, height)


def attrition_plot(steps: Sequence[LedgerStep]) -> go.Figure:
    """One file's steps, from `Ledger.by_file`: what is left down the side, and what left beside it."""
    figure, box = (
        go.Figure(),
        {"showarrow": False, "borderpad": 6, "borderwidth": 1, "bordercolor": NEUTRAL},
    )
    line = {"type": "line", "line": {"color": NEUTRAL, "width": 1.5}}
    for i, step in enumerate(steps):
        title = "As read" if i == 0 else "Kept" if i == len(steps) - 1 else "Left"
        text = f"<b>{title}:</b> {step.patients_after:,} patients, {step.rows_after:,} rows"
        figure.add_annotation(x=0, y=i, text=text, xanchor="left", bgcolor=FAINT, **box)
        if i:
            lost = f"{step.patients_before - step.patients_after:,} patients, {step.rows_before - step.rows_after:,} rows"
            figure.add_annotation(
                x=0.3, y=i - 0.5, text=f"{plain(step.reason, 50, 1)}: {lost}", xanchor="left", **box
            )
            figure.add_shape(x0=0.1, x1=0.1, y0=i - 0.8, y1=i - 0.2, **line)
            figure.add_shape(x0=0.1, x1=0.3, y0=i - 0.5, y1=i - 0.5, **line)
    figure.update_xaxes(visible=False, range=[-0.005, 1], fixedrange=True)
    figure.update_yaxes(visible=False, range=[len(steps) - 0.75, -0.25], fixedrange=True)
    return finish(figure, 10 + 84 * len(steps) - 42, top=0)
