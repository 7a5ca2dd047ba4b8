"""Flow diagrams: between lines of therapy, between numbers of clusters, and through the ledger."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import plotly.graph_objects as go

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.ledger import LedgerStep
from mmmcore.cohort.treatments.steps import DIED, NO_TREATMENT
from mmmcore.errors import counted
from mmmcore.figures.labels import plain_labels
from mmmcore.figures.style import (
    FAINT,
    NEUTRAL,
    QUIET_COLOURS,
    cluster_colour,
    colours_by_name,
    faded,
    finish,
    legend_order,
    plain,
)
from mmmcore.summaries.pathways import STOPPED

NO_SWITCH = "No further switch"
_ENDING_COLOURS = {
    NO_SWITCH: NEUTRAL,
    STOPPED: QUIET_COLOURS[NO_TREATMENT],
    DIED: QUIET_COLOURS[DIED],
}
_BOX = {"showarrow": False, "borderpad": 6, "borderwidth": 1, "bordercolor": NEUTRAL}
_CONNECTOR = {"type": "line", "line": {"color": NEUTRAL, "width": 1.5}}
_TRUNK_X = 0.1  # of the width: the line that joins the boxes of those left
_LOSS_X = 0.3  # of the width: where the boxes of those lost begin


class Node(NamedTuple):
    """Where bands begin and end."""

    column: int  # from 0
    name: Any  # a treatment, or a cluster's number
    is_ending: bool = False  # which a treatment of the same name is not


class Link(NamedTuple):
    """A band."""

    source: Node
    target: Node
    patients: int
    remark: str = ""


def flow_plot(table: pd.DataFrame, cohort: Cohort) -> go.Figure:
    """A Sankey diagram of patients going from each line of therapy to the next.

    `lines_plot` draws the same table with its counts, and with labels clear of the bands.

    Args:
        table: from `line_flows`.
        cohort: the fit's cohort, for the order and colours of treatments.

    Example:
        >>> figures.flow_plot(mmmcore.line_flows(fit, cluster=1), fit.cohort).show()
    """
    links = [line_link(row) for row in table.to_dict("records")]
    colours = line_nodes(links, cohort)
    labels = plain_labels([node.name for node in colours], width=26, lines=1)
    figure = _sankey(
        links,
        labels={node: labels[node.name] for node in colours},
        colours=colours,
        titles=[f"Line {i + 1}" for i in range(table["line"].max() + 1)],
    )
    return finish(figure, height=520)


def line_nodes(links: Sequence[Link], cohort: Cohort) -> dict[Node, str]:
    """Each node with its colour, in the order of a legend and then the endings."""
    colours = colours_by_name(cohort)
    order = [(cohort.states[state], False) for state in legend_order(cohort)]
    order += [(ending, True) for ending in _ENDING_COLOURS]
    nodes = sorted(
        _nodes_of(links), key=lambda node: (order.index((node.name, node.is_ending)), node.column)
    )
    return {node: (_ENDING_COLOURS if node.is_ending else colours)[node.name] for node in nodes}


def line_link(row: Mapping[Any, Any]) -> Link:
    """From a row of `line_flows`."""
    if pd.notna(row["to"]):
        target = Node(row["line"], row["to"])
    else:
        ending = row["ending"] if pd.notna(row.get("ending")) else NO_SWITCH
        target = Node(row["line"], ending, is_ending=True)
    n_unobserved = row.get("across_gap", 0)
    return Link(
        source=Node(row["line"] - 1, row["from"]),
        target=target,
        patients=row["patients"],
        remark=f", {n_unobserved:,} across unobserved time" if n_unobserved else "",
    )


def regrouping_plot(table: pd.DataFrame) -> go.Figure:
    """A Sankey diagram of how patients regroup as the number of clusters changes.

    Args:
        table: from `regrouping`.

    Example:
        >>> figures.regrouping_plot(mmmcore.regrouping([two_clusters, three_clusters])).show()
    """
    counts = sorted({*table["count"], *table["next"]})
    links = []
    for count, origin, next_count, destination, patients in table.itertuples(index=False):
        source = Node(counts.index(count), origin)
        target = Node(counts.index(next_count), destination)
        links.append(Link(source=source, target=target, patients=patients))
    nodes = sorted(_nodes_of(links))
    figure = _sankey(
        links,
        labels={node: str(node.name) for node in nodes},
        colours={node: cluster_colour(node.name - 1) for node in nodes},
        titles=[counted(count, "cluster") for count in counts],
    )
    return finish(figure, height=400)


def _nodes_of(links: Sequence[Link]) -> set[Node]:
    return {link.source for link in links} | {link.target for link in links}


def _sankey(
    links: Sequence[Link],
    labels: Mapping[Node, str],
    colours: Mapping[Node, str],
    titles: Sequence[str],
) -> go.Figure:
    """Nodes come in the order of `labels`, and `titles` head the columns."""
    position = {node: i for i, node in enumerate(labels)}
    sankey = go.Sankey(
        node={
            "label": list(labels.values()),
            "color": [colours[node] for node in labels],
            "align": "left",
            "pad": 12,
            "line": {"width": 0},
            "hovertemplate": "%{label}: %{value:,d} patients<extra></extra>",
        },
        link={
            "source": [position[link.source] for link in links],
            "target": [position[link.target] for link in links],
            "value": [link.patients for link in links],
            "color": [faded(colours[link.source], 0.35) for link in links],
            "label": [link.remark for link in links],
            "hovertemplate": (
                "%{source.label} → %{target.label}: %{value:,d} patients%{label}<extra></extra>"
            ),
        },
        textfont={"shadow": "none", "size": 13},
        arrangement="fixed",
    )
    figure = go.Figure(sankey)
    for i, title in enumerate(titles):
        x = i / (len(titles) - 1)
        figure.add_annotation(x=x, y=1, yanchor="bottom", text=f"<b>{title}</b>", showarrow=False)
    return figure


def attrition_plot(steps: Sequence[LedgerStep]) -> go.Figure:
    """A flow chart of one file: the patients and rows left after each step, and those set aside.

    Args:
        steps: one file's, from `Ledger.by_file`. Small counts are not hidden.

    Example:
        >>> figures.attrition_plot(cohort.ledger.by_file()[0]).show()
    """
    totals = [_patients_and_rows(step.patients_after, step.rows_after) for step in steps]
    return attrition_boxes(totals, [_loss_in_words(step) for step in steps[1:]])


def _loss_in_words(step: LedgerStep) -> str:
    reason = plain(step.reason, width=50, lines=1)
    n_patients = step.patients_before - step.patients_after
    if n_patients < 0:
        return f"{reason}: {counted(-n_patients, 'patient')} added"
    return f"{reason}: {_patients_and_rows(n_patients, step.rows_lost)}"


def _patients_and_rows(n_patients: int, n_rows: int) -> str:
    return f"{counted(n_patients, 'patient')}, {counted(n_rows, 'row')}"


def attrition_boxes(totals: Sequence[str], losses: Sequence[str]) -> go.Figure:
    """A box for each of the `totals`, with one of the `losses` between every two."""
    figure = go.Figure()
    for i, total in enumerate(totals):
        if i == 0:
            title = "As read"
        elif i == len(totals) - 1:
            title = "Kept"
        else:
            title = "Remaining"
        text = f"<b>{title}:</b> {total}"
        figure.add_annotation(x=0, y=i, text=text, xanchor="left", bgcolor=FAINT, **_BOX)
        if i > 0:
            _add_loss(figure, losses[i - 1], above=i)
    figure.update_xaxes(visible=False, range=[-0.005, 1], fixedrange=True)
    figure.update_yaxes(visible=False, range=[len(totals) - 0.75, -0.25], fixedrange=True)
    return finish(figure, height=52 + 84 * len(losses), top=0)


def _add_loss(figure: go.Figure, text: str, above: int) -> None:
    """The box of what a step set aside, branching off between two boxes of what is left."""
    midway = above - 0.5
    figure.add_annotation(x=_LOSS_X, y=midway, text=text, xanchor="left", **_BOX)
    figure.add_shape(x0=_TRUNK_X, x1=_TRUNK_X, y0=above - 0.8, y1=above - 0.2, **_CONNECTOR)
    figure.add_shape(x0=_TRUNK_X, x1=_LOSS_X, y0=midway, y1=midway, **_CONNECTOR)
