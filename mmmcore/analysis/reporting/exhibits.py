"""The captioned figures and tables that the report and a paper's set have in common.

Whatever counts or describes patients comes through `Disclosure`.
"""

import re
from dataclasses import dataclass
from itertools import groupby

import pandas as pd
import plotly.graph_objects as go

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.reporting import display
from mmmcore.figures.characteristics import rate_plot
from mmmcore.figures.covariates import forest_plot
from mmmcore.models.mixture import MixtureFit
from mmmcore.outcomes.result import NO_TREATMENT_EFFECT
from mmmcore.summaries.descriptions import drawn_names
from mmmcore.summaries.disclosure import Disclosure
from mmmcore.summaries.events import event_kinds
from mmmcore.summaries.odds import clear_findings, findings_caution
from mmmcore.summaries.suppression import in_force

_NO_LEVELS = ("missing", "rarer or missing values")
_MOST_DIGITS = 20
_HEADROOM = 1.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Exhibit:
    """A `figure`, a `table` of text, or both. Its `name` holds none of the user's text."""

    name: str
    title: str
    caption: str
    figure: go.Figure | None = None
    table: pd.DataFrame | None = None
    findings: tuple[str, ...] = ()  # sentences to read before it
    needs_key: bool = True  # as it shows clusters by their numbers alone


def what_is_hidden(min_cell: int) -> str:
    """One sentence, for the top of anything published."""
    if min_cell == 1:
        return "Small counts are not hidden: a count may be of a single patient."
    return (
        f"Counts under {in_force(min_cell)} are hidden, along with others from which they could be "
        "worked out."
    )


def on_readings(min_cell: int, had_event: str, left: str) -> str:
    """For the caption of coarse curves, with what the two kinds of patients did."""
    text = (
        "So that no patient's time can be read off, each curve and its numbers at risk are given "
        "only at the marked times, and stop where few patients or events remain. The straight "
        "lines only join the marks."
    )
    if min_cell == 1:
        return text
    return (
        f"{text} Between two marks, those who {had_event} and those who {left} each number none "
        f"or at least {min_cell}."
    )


def group_names(analysis: Analysis, public: Disclosure) -> list[str]:
    """The name that may be shown for each group of `public`."""
    drawn = drawn_names(analysis.fit)
    own_names = analysis.names.get(analysis.fit.n_clusters)
    names = []
    for group in public.groups:
        if len(group) > 1:
            names.append("Shown together, because of small numbers")
        elif own_names and own_names[group[0]]:
            names.append(own_names[group[0]])
        elif public.may_name(group[0] + 1):
            names.append(drawn[group[0]])
        else:
            names.append("Not named, because of small numbers")
    return names


def characteristics_exhibit(analysis: Analysis, public: Disclosure) -> Exhibit:
    """A paper's Table 1."""
    sizes = [f"{size:,}" for size in public.sizes]
    rows = [("Patients", "", "n", *sizes)]
    for _, own in groupby(public.characteristics(), key=lambda row: row.variable):
        in_order = sorted(own, key=lambda row: _level_order(row.level))
        rows += [(row.variable, row.level, row.statistic, *row.cells) for row in in_order]
    columns = ["variable", "level", "statistic", *public.labels, "All patients"]
    sentences = ["Percentages are of all the cluster's patients."]
    if isinstance(public.fit, MixtureFit) and public.fit.n_clusters > 1:
        sentences.insert(0, "By likeliest cluster.")
    if public.fit.cohort.events is not None:
        sentences.append("Rates of events describe the same years as formed the clusters.")
        sentences.append(NO_TREATMENT_EFFECT)
    return Exhibit(
        name="characteristics",
        title="Characteristics",
        caption=" ".join(sentences),
        table=display.characteristics(pd.DataFrame(rows, columns=columns), analysis.column_labels),
    )


def _level_order(level: str) -> tuple[int, list[str]]:
    """By name, so that stage II follows stage I and 10 follows 9. What is no level comes last."""
    if level in _NO_LEVELS:
        return 1 + _NO_LEVELS.index(level), []
    parts = re.split(r"(\d+)", level.casefold())
    return 0, [part.zfill(_MOST_DIGITS) if part.isdigit() else part for part in parts]


def rate_exhibits(public: Disclosure) -> list[Exhibit]:
    """The yearly rate of the first kind of event, if there is one that may be shown."""
    kinds = event_kinds(public.fit.cohort)
    if not kinds:
        return []
    rates = public.yearly_rates(kinds[0], "calendar")
    if rates.empty:
        return []
    caption = (
        "With 95% intervals that allow for one patient's many events. A year is drawn only if at "
        f"least {public.min_cell} of the cluster's patients had an event. These are the same years "
        "as formed the clusters, and an event can be the reason for a switch. "
        f"{NO_TREATMENT_EFFECT}"
    )
    figure = rate_plot(rates, public.labels)
    figure.update_yaxes(range=[0, _HEADROOM * rates["ci_high"].max()])  # so that no interval is cut
    return [Exhibit(name="rates", title=f"Yearly rate: {kinds[0]}", caption=caption, figure=figure)]


def odds_exhibits(analysis: Analysis, public: Disclosure) -> list[Exhibit]:
    """The odds ratios, if there are any that may be shown."""
    odds = public.coefficients(analysis.odds_ratios(), analysis.reference)
    if odds.empty:
        return []
    caption = (
        f"Odds of each cluster against cluster {analysis.reference}. "
        f"Intervals: {odds['interval'].iloc[0]}. "
        "Terms and clusters with very few patients are not shown."
    )
    exhibit = Exhibit(
        name="odds-ratios",
        title="Odds ratios of cluster membership",
        caption=caption,
        figure=forest_plot(odds),
        table=display.odds_ratios(odds),
        findings=(*clear_findings(odds, analysis.reference), findings_caution(odds)),
    )
    return [exhibit]
