"""How each cluster fared after the landmark: the curves, a sentence each, and the ratios."""

import html
from dataclasses import replace

import pandas as pd
import streamlit as st

from dashboard.charts import chart
from dashboard.hosting import site
from dashboard.messages import naming_controls
from dashboard.outcome_page.choices import Compared
from dashboard.text import escape, note, say, show_table
from mmmcore import Partition, compare_outcomes, figures
from mmmcore.analysis.reporting.display import formatted
from mmmcore.figures.style import cluster_colour
from mmmcore.outcomes.result import ASSIGNED, CORRECTED, Outcome
from mmmcore.summaries.outcome_words import (
    cluster_sentences,
    difference_in_words,
    event_in_words,
    proportional_hazards_in_words,
    time_in_words,
)

_METHOD_WORDS = {CORRECTED: "corrected", ASSIGNED: "by assigned cluster"}
_MOST_SENTENCES_BESIDE = 5  # the figure


def compare(partition: Partition, outcome: str, adjust: tuple[str, ...], reference: int) -> Outcome:
    """`compare_outcomes` under a progress bar, since a mixture's first one refits it many times.

    Any click stops it, as Streamlit then interrupts the page when the bar next moves.
    """
    place = st.empty()

    def show_progress(fraction: float, stage: str) -> None:
        place.progress(min(fraction, 1.0), f"Allowing for uncertain membership. {stage}")

    runner = replace(site.current.runner, progress=show_progress)
    result = compare_outcomes(partition, outcome, adjust=adjust, reference=reference, runner=runner)
    place.empty()
    return result


def show_curves(result: Outcome, compared: Compared) -> None:
    figure = figures.survival_plot(
        result.curves, compared.names, label=result.label, kind=result.kind
    )
    beside = len(compared.names) <= _MOST_SENTENCES_BESIDE
    left, right = st.columns([5, 2], gap="medium") if beside else (st.container(), st.container())
    with left:
        chart(figure, "Outcome by cluster after the landmark")
    with right:
        for cluster, sentence in cluster_sentences(result).items():
            st.html(
                f'<p class="pathmix-fate" style="--colour: {cluster_colour(cluster - 1)}">'
                f"<strong>{html.escape(compared.names[cluster - 1])}</strong><br>"
                f"{html.escape(sentence)}</p>"
            )
        if len(compared.names) > 1:
            say(difference_in_words(result, compared.names))
    for warning in result.warnings:
        st.warning(escape(naming_controls(warning)))


def show_ratios(result: Outcome, compared: Compared, labels: dict[str, str]) -> None:
    reference = compared.names[result.reference - 1]
    counts = {"patients": ("Patients", "{:,.0f}"), "events": ("With the event", "{:,.0f}")}
    table = _ratio_table(result, result.hazard_ratios, "hazard_ratio", counts, compared)
    note(
        f"A hazard ratio of 2 means that the event comes at twice the pace of '{reference}', among "
        f"those who have not had it yet. {_how_to_read(result, labels)}"
    )
    show_table(table, "hazard ratios")
    say(" ".join(proportional_hazards_in_words(result)), "Proportional hazards?")
    if result.rate_ratios is not None:
        st.subheader("How often, counting every event", anchor=False)
        note(f"A rate ratio of 2 means twice as many events a year as in '{reference}'.")
        counts = {
            "events": ("Events", "{:,.0f}"),
            "person_years": ("Person-years", "{:,.0f}"),
            "rate": ("Events a year", "{:#.2g}"),
        }
        table = _ratio_table(result, result.rate_ratios, "rate_ratio", counts, compared)
        show_table(table, "rate ratios")
    _show_mean_times(result, compared)


def _how_to_read(result: Outcome, labels: dict[str, str]) -> str:
    sentences = ["95% intervals are in brackets."]
    if result.leading_method == CORRECTED:
        sentences.append(
            "Some patients are assigned to the wrong cluster, which blurs every difference: "
            "corrected ratios allow for that, while curves and counts do not."
        )
    if result.adjust:
        adjusters = ", ".join(labels[name] for name in result.adjust)
        sentences.append(f"Adjusted ratios allow for {adjusters}.")
    return " ".join(sentences)


def _ratio_table(
    result: Outcome,
    ratios: pd.DataFrame,
    column: str,
    counts: dict[str, tuple[str, str]],
    compared: Compared,
) -> pd.DataFrame:
    """A row a cluster: its `counts`, by heading and format, and then a ratio from each model."""
    ratios = ratios.set_index("cluster")
    crude = ratios[(ratios["method"] == ASSIGNED) & ~ratios["adjusted"]]
    table = _named_rows(crude, compared)
    for name, (heading, form) in counts.items():
        table[heading] = formatted(crude[name], form)
    is_mixture = (ratios["method"] == CORRECTED).any()
    # Where nothing could be corrected, a warning says so once, in place of empty columns.
    methods = [CORRECTED, ASSIGNED] if result.leading_method == CORRECTED else [ASSIGNED]
    for adjusted in sorted(set(ratios["adjusted"])):
        for method in methods:
            rows = ratios[(ratios["method"] == method) & (ratios["adjusted"] == adjusted)]
            heading = "Adjusted" if adjusted else column.replace("_", " ").capitalize()
            if is_mixture:
                heading += f", {_METHOD_WORDS[method]}"
            cells = _with_interval(rows, column, "ci_low", "ci_high")
            is_reference = (rows.index == result.reference) & rows[column].notna()
            table[heading] = cells.mask(is_reference, "1 (reference)")
    lacking = ratios[ratios["method"].isin(methods) & ratios[column].isna()]
    return _with_notes(table, lacking["note"])


def _show_mean_times(result: Outcome, compared: Compared) -> None:
    means = result.restricted_means.set_index("cluster")
    event = event_in_words(result.outcome, result.label)
    state = "alive" if event == "death" else f"free of {event}"
    if result.kind == "incidence":
        state = f"alive and {state}"
    st.subheader(escape(f"Time {state}"), anchor=False)
    horizon = means["horizon"].max()
    if horizon > 0:
        span = time_in_words(horizon) if horizon <= 1 else f"{horizon:.3g} years"
        note(f"The average over the first {span} after the landmark (the restricted mean).")
    table = _named_rows(means, compared)
    table["Years"] = _with_interval(means, "mean_years", "ci_low", "ci_high")
    difference = _with_interval(means, "difference", "difference_low", "difference_high")
    table["Difference, in years"] = difference.where(means.index != result.reference, "reference")
    show_table(_with_notes(table, means.loc[means["ci_low"].isna(), "note"]), "mean times")


def _named_rows(by_cluster: pd.DataFrame, compared: Compared) -> pd.DataFrame:
    names = [compared.names[cluster - 1] for cluster in by_cluster.index]
    return pd.DataFrame({compared.noun: names}, index=by_cluster.index)


def _with_interval(rows: pd.DataFrame, middle: str, low: str, high: str) -> pd.Series:
    interval = formatted(rows[low], " ({:.2f} to ") + formatted(rows[high], "{:.2f})")
    return formatted(rows[middle], "{:.2f}", missing="none") + interval


def _with_notes(table: pd.DataFrame, notes: pd.Series) -> pd.DataFrame:
    """Why a number is missing, in a column that is there only if one is."""
    given = notes[notes.fillna("") != ""]
    if given.empty:
        return table
    return table.assign(Note=given.groupby(level=0).agg(lambda own: " ".join(own.unique())))
