"""What the report says of one outcome. All that counts patients comes through `public_outcome`.

The outcome's own notes and warnings count patients, so none of them is printed here.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from mmmcore.analysis.asked_outcomes import outside_membership
from mmmcore.analysis.reporting.column_words import columns_in_words, outcome_label
from mmmcore.analysis.reporting.display import formatted
from mmmcore.analysis.reporting.exhibits import on_readings
from mmmcore.analysis.reporting.outcome_text import METHOD_WORDS, ratio_text
from mmmcore.figures.outcomes import survival_plot
from mmmcore.figures.published import join_readings
from mmmcore.models.mixture import MixtureFit
from mmmcore.outcomes.ratios import CLUSTER_TERM, EVENTS_A_TERM
from mmmcore.outcomes.result import ASSIGNED, CORRECTED, Outcome
from mmmcore.summaries.disclosure import HIDDEN, Disclosure
from mmmcore.summaries.outcome_disclosure import PublicOutcome, public_outcome

_UNLIKELY = 0.05  # a p-value under which hazards are not taken to be proportional
_MOST_RATIOS_BESIDE_COUNTS = 2  # columns; more get a table of their own
_ON_MEMBERSHIP = {
    CORRECTED: "Go by a corrected ratio where there is one: some patients' likeliest cluster is "
    "not their true one, which shrinks a ratio by assigned cluster.",
    ASSIGNED: "No ratio could be corrected for uncertain membership, so these may understate "
    "differences.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class OutcomeSection:
    """A `figure` unless every curve is withheld, `tables` of text by subject, and `remarks`."""

    label: str
    figure: go.Figure | None
    caption: str
    tables: dict[str, pd.DataFrame]
    remarks: list[str]


def outcome_section(
    public: Disclosure, result: Outcome, names: list[str], labels: Mapping[str, str]
) -> OutcomeSection:
    """`names` are those of the groups of `public`, and `labels` those of the patients' columns."""
    shown = public_outcome(public, result)
    label = outcome_label(result, labels)
    counts = {
        "Cluster": [f"{group}: {name}" for group, name in zip(public.labels, names, strict=True)],
        "Patients at risk": formatted(pd.Series(shown.patients), "{:,.0f}", HIDDEN),
        "Had the event": formatted(pd.Series(shown.events), "{:,.0f}", HIDDEN),
    }
    hazards = _ratio_columns("Hazard ratio", shown.hazard_ratios, public, result)
    if len(hazards) > _MOST_RATIOS_BESIDE_COUNTS:
        tables = {
            "events": pd.DataFrame(counts),
            "hazard ratios": pd.DataFrame({"Cluster": public.labels, **hazards}),
        }
    else:
        subject = "events and hazard ratios" if hazards else "events"
        tables = {subject: pd.DataFrame(counts | hazards)}
    if shown.rate_ratios is not None and hazards:
        rates = _ratio_columns("Rate ratio", shown.rate_ratios, public, result)
        tables["rate ratios"] = pd.DataFrame({"Cluster": public.labels, **rates})
    caption = [_caption(public, result)]
    remarks = _remarks(shown, public, result, labels)
    if shown.curves.empty:
        remarks = [*_on_undrawn(shown, public), *remarks]
    else:
        caption += _on_undrawn(shown, public)
    return OutcomeSection(
        label=label,
        figure=None if shown.curves.empty else _figure(shown, public, result.kind, label),
        caption=" ".join(caption),
        tables=tables,
        remarks=remarks,
    )


def on_landmark(public: Disclosure) -> str:
    """Which time formed the clusters, and which counts for outcomes."""
    text = (
        "The clusters were formed from each history up to month "
        f"{public.fit.cohort.options.landmark}, the landmark. Outcomes are counted only after it, "
        "in patients who were still followed and at risk then."
    )
    if isinstance(public.fit, MixtureFit):
        text += " Curves and counts go by likeliest cluster."
    return text


def _caption(public: Disclosure, result: Outcome) -> str:
    is_incidence = result.kind == "incidence"
    kind = "Cumulative incidence (death competes)" if is_incidence else "Kaplan-Meier curves"
    readings = on_readings(public.min_cell, "had the event", "left without it")
    return f"{kind} with 95% intervals. {readings}"


def _figure(shown: PublicOutcome, public: Disclosure, kind: str, label: str) -> go.Figure:
    curves = shown.curves
    ticks = pd.MultiIndex.from_product([curves["cluster"].unique(), shown.ticks])
    at_risk = curves.set_index(["cluster", "years"])["at_risk"]
    cells = formatted(at_risk, "{:,.0f}", HIDDEN).reindex(ticks, fill_value="")
    numbers = cells.rename_axis(["cluster", "years"]).reset_index(name="at_risk")
    figure = survival_plot(curves, public.labels, label=label, kind=kind, at_risk=numbers)
    return join_readings(figure)


def _ratio_columns(
    title: str, ratios: pd.DataFrame, public: Disclosure, result: Outcome
) -> dict[str, list[str]]:
    """Corrected before assigned, and adjusted before crude."""
    if ratios["cluster"].nunique() < 2:
        return {}
    methods = [each for each in METHOD_WORDS if each in set(ratios["method"])]
    columns = {}
    for method in methods:
        for adjusted in sorted(set(ratios["adjusted"]), reverse=True):
            words = [title]
            if result.adjust:
                words.append("adjusted" if adjusted else "crude")
            if len(methods) > 1:
                words.append(METHOD_WORDS[method])
            rows = ratios[(ratios["method"] == method) & (ratios["adjusted"] == adjusted)]
            cells = [_ratio_cell(rows, group[0] + 1, result.reference) for group in public.groups]
            columns[", ".join(words)] = cells
    return columns


def _ratio_cell(rows: pd.DataFrame, cluster: int, reference: int) -> str:
    own = rows[rows["cluster"] == cluster]
    if own.empty:
        return HIDDEN
    if cluster == reference:
        return "1 (reference)"
    row = own.iloc[0]
    if pd.isna(row["ratio"]):
        return "not estimable"
    return ratio_text(row["ratio"], row["ci_low"], row["ci_high"])


def _on_undrawn(shown: PublicOutcome, public: Disclosure) -> list[str]:
    drawn = set(shown.curves["cluster"])
    undrawn = [label for i, label in enumerate(public.labels, start=1) if i not in drawn]
    if not undrawn:
        return []
    return [f"No curve is drawn for {', '.join(undrawn)}, because of small numbers."]


def _remarks(
    shown: PublicOutcome, public: Disclosure, result: Outcome, labels: Mapping[str, str]
) -> list[str]:
    remarks = []
    if pd.isna(shown.patients).any():
        remarks.append(
            "A number at risk is hidden where a small count could be worked out from it."
        )
    if shown.hazard_ratios["cluster"].nunique() < 2:
        if public.fit.n_clusters > 1:
            remarks.append("No ratio is given, because of small numbers.")
        return remarks
    remarks.append(
        f"Ratios are against cluster {result.reference}, with 95% intervals. A hazard ratio above "
        "1 means that the first event came sooner; an interval that includes 1 shows no clear "
        "difference."
    )
    if shown.rate_ratios is not None:
        remarks.append("A rate ratio counts every recurrence.")
    if result.adjust:
        remarks.append(
            f"Adjusted ratios allow for {columns_in_words(result.adjust, labels)}, and leave out "
            "any patient who lacks a value."
        )
    return [*remarks, *_cautions(public, result, labels)]


def _cautions(public: Disclosure, result: Outcome, labels: Mapping[str, str]) -> list[str]:
    remarks = []
    if isinstance(public.fit, MixtureFit):
        remarks.append(_ON_MEMBERSHIP[result.leading_method])
    outside = outside_membership(public.fit.cohort.options.covariates, result.adjust)
    if outside and result.leading_method == CORRECTED:
        remarks.append(
            f"The membership model lacks {columns_in_words(outside, labels)}, which can bias the "
            "corrected ratios."
        )
    if _is_rough(result):
        remarks.append("There are few events for so many terms, so the ratios are rough.")
    tests = result.proportional_hazards
    if (tests.loc[tests["term"] == CLUSTER_TERM, "p_value"] < _UNLIKELY).any():
        remarks.append(
            "The clusters' hazards do not seem to be proportional, so each hazard ratio is an "
            "average over time. Read the curves."
        )
    return remarks


def _is_rough(result: Outcome) -> bool:
    """Whether the fullest model has too few events for its terms, which its test counts."""
    ratios = result.hazard_ratios
    fullest = ratios[(ratios["method"] == ASSIGNED) & (ratios["adjusted"] == bool(result.adjust))]
    n_terms = max(result.proportional_hazards["df"], default=len(fullest) - 1)
    return bool(fullest["events"].sum() < EVENTS_A_TERM * n_terms)
