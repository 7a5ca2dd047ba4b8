"""The view of time on treatment: curves, what they say, and how stays end."""

import pandas as pd
import streamlit as st

import mmmcore
from dashboard.charts import chart
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note, say, show_table
from dashboard.widgets import kept
from mmmcore import figures
from mmmcore.analysis.reporting.display import formatted
from mmmcore.figures.persistence import MOST_CURVES
from mmmcore.summaries.persistence import ENDINGS, ENOUGH_AT_RISK, lines_with_stays

_MOST_LINES = 6  # that can be chosen
_ANY = ""  # in place of None, which a select box takes for no choice


def show_persistence(space: Workspace, fit: mmmcore.Partition, names: list[str]) -> None:
    by, filters = _choices(space, fit, names)
    result = space.cached(mmmcore.persistence, fit, by, **filters)
    if result.groups.empty:
        st.info("No patient has such a stay. Choose another treatment, line or cluster.")
        return
    shown = _pick_groups(result)
    if not shown:
        st.info("Choose a treatment to draw.")
        return

    rows = result.groups[result.groups["group"].isin(shown)]
    sentences = [sentence for sentence in rows["sentence"] if sentence]
    if sentences:
        say(sentences[0])
    else:
        note(f"A curve is put in words only where {ENOUGH_AT_RISK} or more are still at risk.")
    curves = space.cached(figures.persistence_plot, result, fit.cohort, names, groups=shown)
    chart(curves, "Share still on treatment, with numbers at risk")
    for warning in result.warnings:
        note(warning)

    st.subheader("How stays end")
    note("These shares and the share still on the treatment add up to 100%. Bands: 95% intervals.")
    endings = space.cached(
        figures.persistence_plot, result, fit.cohort, names, groups=shown, endings=True
    )
    chart(endings, "Stopping and switching as competing risks")
    show_table(_table(result, names), "persistence", rows=10)
    note(f"{result.rule} The curves describe past prescribing, and recommend no treatment.")


def _choices(
    space: Workspace, fit: mmmcore.Partition, names: list[str]
) -> tuple[str, dict[str, object]]:
    """What the curves are by, and a filter on each of the other two."""
    treatments = space.cached(mmmcore.persistence, fit, "treatment").groups["group"]
    lines = space.cached(lines_with_stays, fit.cohort)[:_MOST_LINES]
    options: dict[str, dict[object, str]] = {
        "treatment": {_ANY: "Any treatment", **{name: name for name in treatments}},
        "line": {_ANY: "Any line", **{line: f"Line {line}" for line in lines}},
    }
    if fit.n_clusters > 1:
        options["cluster"] = {_ANY: "All patients", **dict(enumerate(names, start=1))}

    first, *others = st.columns(len(options))
    by = first.selectbox("A curve for each", list(options), **kept(f"curves by {len(options)}"))
    del options[by]
    filters = {}
    for column, (name, labels) in zip(others, options.items(), strict=True):
        choice = column.selectbox(
            name.capitalize(),
            list(labels),
            format_func=labels.__getitem__,
            **kept(f"curves {name} {space.token} {len(labels)}"),
        )
        if choice != _ANY:
            filters[name] = choice
    return by, filters


def _pick_groups(result: mmmcore.Persistence) -> tuple[str | int, ...]:
    groups = result.groups["group"].tolist()
    if result.by == "cluster" or len(groups) <= MOST_CURVES:
        return tuple(groups)
    if result.by == "line":
        return tuple(groups[:MOST_CURVES])
    with st.popover(f"Choose which of the {len(groups)} treatments to draw"):
        return tuple(st.multiselect("Treatments drawn", groups, default=groups[:MOST_CURVES]))


def _table(result: mmmcore.Persistence, names: list[str]) -> pd.DataFrame:
    table = result.groups
    labels = table["group"].tolist()
    if result.by == "cluster":
        labels = [names[cluster - 1] for cluster in labels]
    seen = [ending for ending in ENDINGS if table[ending].any()]
    columns = {
        result.by.capitalize(): labels,
        "Patients": formatted(table["patients"], "{:,}"),
        **{ending.capitalize(): formatted(table[ending], "{:,}") for ending in seen},
        f"Median, {result.unit}": formatted(table["median"], "{:.1f}", missing="not reached"),
        "In words": table["sentence"],
    }
    return pd.DataFrame(columns)
