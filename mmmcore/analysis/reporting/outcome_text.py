"""Outcomes in sentences: for the command's output, and for the methods paragraph."""

import pandas as pd

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.reporting.column_words import columns_in_words, outcome_label
from mmmcore.errors import counted, quoted
from mmmcore.outcomes.result import ASSIGNED, CORRECTED, NO_TREATMENT_EFFECT, Outcome

METHOD_WORDS = {CORRECTED: "corrected for uncertain membership", ASSIGNED: "by assigned cluster"}


def ratio_text(ratio: float, low: float, high: float) -> str:
    """Such as "1.52 (1.10 to 2.09)"."""
    return f"{_digits(ratio)} ({_digits(low)} to {_digits(high)})"


def _digits(ratio: float) -> str:
    """Two decimals, unless those would round it to nothing."""
    return f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"


def outcome_lines(analysis: Analysis) -> list[str]:
    """Every ratio of outcomes.csv in a sentence, with notes and warnings. It hides no count."""
    lines = []
    for result in analysis.outcome_results():
        adjusted = f", adjusted for {', '.join(result.adjust)}" if result.adjust else ""
        lines.append(f"Outcome: {result.label} after month {result.landmark:g}{adjusted}.")
        lines += [f"  {note}" for note in result.notes if note != NO_TREATMENT_EFFECT]
        ratios = result.hazard_ratios
        ratios = ratios[ratios["adjusted"] == bool(result.adjust)]
        for cluster, rows in ratios.groupby("cluster"):
            lines.append(f"  {_cluster_sentence(result, int(str(cluster)), rows)}")
        lines += [f"Warning: {warning}" for warning in result.warnings]
    return [*lines, NO_TREATMENT_EFFECT] if lines else []


def _cluster_sentence(result: Outcome, cluster: int, rows: pd.DataFrame) -> str:
    by_method = {row["method"]: row for _, row in rows.iterrows()}
    assigned = by_method[ASSIGNED]
    subject = (
        f"Cluster {cluster} ({counted(int(assigned['events']), 'event')} in "
        f"{counted(int(assigned['patients']), 'patient')})"
    )
    if result.hazard_ratios["cluster"].nunique() == 1:
        return f"{subject} is the only one, so there is no ratio."
    if cluster == result.reference:
        return f"{subject} is the reference."
    found = [by_method[each] for each in METHOD_WORDS if each in by_method]
    known = [row for row in found if pd.notna(row["hazard_ratio"])]
    if not known:
        return f"{subject} has no hazard ratio. {assigned['note']}".strip()
    first, *others = known
    sentence = (
        f"{subject} had {_digits(first['hazard_ratio'])} times the hazard of cluster "
        f"{result.reference} (95% interval {_digits(first['ci_low'])} to "
        f"{_digits(first['ci_high'])})"
    )
    if len(found) > 1:
        sentence += f", {METHOD_WORDS[first['method']]}"
    for row in others:
        ratio = ratio_text(row["hazard_ratio"], row["ci_low"], row["ci_high"])
        sentence += f"; {ratio} {METHOD_WORDS[row['method']]}"
    notes = [
        row["note"].replace("No ratio:", f"No ratio {METHOD_WORDS[row['method']]}:")
        for row in found
        if row["note"]
    ]
    return " ".join([f"{sentence}.", *notes])


def outcome_methods(analysis: Analysis) -> list[str]:
    """For the methods paragraph. No sentence gives a count."""
    results = analysis.outcome_results()
    if not results:
        return []
    names = ", ".join(quoted(outcome_label(each, analysis.column_labels)) for each in results)
    found = [
        f"Outcomes ({names}) were counted from the landmark at month {results[0].landmark:g} to "
        "the first event or the end of follow-up, in patients who were at risk at the landmark."
    ]
    kinds = {each.kind for each in results}
    if "survival" in kinds:
        found.append("Survival was estimated by Kaplan-Meier, with log-log intervals.")
    if "incidence" in kinds:
        found.append(
            "Where death competed, cumulative incidence was estimated by Aalen-Johansen, and "
            "hazards are cause-specific."
        )
    if analysis.fit.n_clusters > 1:
        found += _ratio_methods(analysis, results)
    return [*found, NO_TREATMENT_EFFECT]


def _ratio_methods(analysis: Analysis, results: tuple[Outcome, ...]) -> list[str]:
    adjust = results[0].adjust
    adjusted = ""
    if adjust:
        adjusted = f", crude and adjusted for {columns_in_words(adjust, analysis.column_labels)}"
    found = [
        f"Hazard ratios against cluster {analysis.reference} are from Cox models with Efron's "
        f"handling of ties{adjusted}, and "
        "proportional hazards were tested on Schoenfeld residuals."
    ]
    if any(each.rate_ratios is not None for each in results):
        found.append("Rate ratios count every recurrence, with patient-level robust intervals.")
    if any(each.leading_method == CORRECTED for each in results):
        found.append(
            "Ratios are given by assigned cluster, and corrected for uncertain membership by a "
            "three-step method (Bolck, Croon and Hagenaars 2004; Vermunt 2010)."
        )
    return found
