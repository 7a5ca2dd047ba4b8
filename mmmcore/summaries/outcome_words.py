"""A comparison of outcomes, in sentences."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mmmcore.errors import counted
from mmmcore.outcomes.intervals import SIGNIFICANT
from mmmcore.outcomes.result import Outcome
from mmmcore.summaries.persistence import MONTHS_A_YEAR

_ROUND_YEARS = (5, 3, 2, 1, 1 / 2, 1 / 4, 1 / 12)
_FEWEST_AT_RISK = 10  # for a sentence to give a figure
_LEAST_SHARE_AT_RISK = 0.25  # of each cluster, at the time that the sentences speak of


def time_in_words(years: float) -> str:
    """Such as "6 months" or "2 years"."""
    months = round(years * MONTHS_A_YEAR, 1)
    if months % MONTHS_A_YEAR == 0:
        return counted(int(months // MONTHS_A_YEAR), "year")
    return "1 month" if months == 1 else f"{months:g} months"


def cluster_sentences(result: Outcome) -> dict[int, str]:
    """For each cluster, how 100 of its patients fared by one round time, the same for all."""
    years = _telling_time(result)
    at_risk = result.numbers_at_risk([years]).set_index("cluster")["at_risk"]
    sentences = {}
    for cluster in result.restricted_means["cluster"]:
        curve = result.curves[result.curves["cluster"] == cluster]
        if curve.empty:
            sentences[cluster] = "Nobody here was at risk after the landmark."
        elif at_risk[cluster] < _FEWEST_AT_RISK:
            sentences[cluster] = (
                f"Too few to say: {counted(int(at_risk[cluster]), 'patient')} still at risk "
                f"{time_in_words(years)} after the landmark."
            )
        else:
            reached = curve[curve["years"] <= years].iloc[-1]
            sentences[cluster] = _of_a_hundred(result, reached, time_in_words(years))
    return sentences


def difference_in_words(result: Outcome, names: Sequence[str]) -> str:
    """Which hazard ratios exclude 1, among the adjusted and corrected ones if there are any."""
    ratios = result.hazard_ratios
    is_leading = ratios["method"] == result.leading_method
    ratios = ratios[is_leading & (ratios["adjusted"] == bool(result.adjust))]
    ratios = ratios[ratios["cluster"] != result.reference].dropna(subset=["ci_low", "ci_high"])
    if ratios.empty:
        return "No hazard ratio could be estimated."
    lead = "After adjustment, against" if result.adjust else "Against"
    lead += f" '{names[result.reference - 1]}'"
    clauses = []
    for pace, is_clear in (("sooner", ratios["ci_low"] > 1), ("later", ratios["ci_high"] < 1)):
        if clear := [f"'{names[cluster - 1]}'" for cluster in ratios.loc[is_clear, "cluster"]]:
            clauses.append(f"{pace} in {', '.join(clear)}")
    if not clauses:
        return f"{lead}, no hazard ratio shows a clear difference, which does not rule one out."
    event = event_in_words(result.outcome, result.label)
    return f"{lead}, {event} comes {', and '.join(clauses)}. The hazard ratios are below."


def _telling_time(result: Outcome) -> float:
    """The latest round time at which a fair share of every cluster is still at risk.

    A small cluster has no say, or it would confine all the others to their first months.
    """
    at_first = result.numbers_at_risk([0])["at_risk"].to_numpy()
    needed = np.maximum(_LEAST_SHARE_AT_RISK * at_first, _FEWEST_AT_RISK)
    has_say = (needed > _FEWEST_AT_RISK) | (at_first == at_first.max())
    for years in _ROUND_YEARS:
        left = result.numbers_at_risk([years])["at_risk"].to_numpy()
        if (left >= needed)[has_say].all():
            return years
    return _ROUND_YEARS[-1]


def _of_a_hundred(result: Outcome, point: pd.Series, when: str) -> str:
    event = event_in_words(result.outcome, result.label)
    if result.kind == "incidence":
        fate = f"had {event} within {when} of the landmark"
    elif event == "death":
        fate = f"were alive {when} after the landmark"
    else:
        fate = f"were free of {event} {when} after the landmark"
    sentence = f"Of 100 patients, {_per_hundred(point['estimate'])} {fate}"
    if np.isnan(point["ci_low"]):
        return f"{sentence}."
    return f"{sentence} (95% interval {100 * point['ci_low']:.0f} to {100 * point['ci_high']:.0f})."


def _per_hundred(chance: float) -> str:
    """Never rounded to nobody or to everybody."""
    rounded = round(100 * chance)
    if rounded == 0 and chance > 0:
        return "fewer than 1"
    return "over 99" if rounded == 100 and chance < 1 else str(rounded)


def event_in_words(outcome: str, label: str) -> str:
    """An outcome's name within a sentence. A column's name may be no noun, so it is quoted."""
    if ":" in outcome:
        return f"the event '{label}'"
    return label.lower() if label[1:].islower() else label


def proportional_hazards_in_words(result: Outcome) -> list[str]:
    """Whether one ratio can stand for all of follow-up: for the crude, then the adjusted ones."""
    tests = result.proportional_hazards
    tests = tests[(tests["term"] == "cluster") & tests["p_value"].notna()]
    if tests.empty:
        return ["There are too few events to check whether the ratios hold steady over time."]
    if len(tests) > 1 and (tests["p_value"] >= SIGNIFICANT).all():
        crude, adjusted = tests["p_value"]
        return [
            "There is no clear sign that the ratios change over time "
            f"(p = {crude:.2g}; adjusted, p = {adjusted:.2g})."
        ]
    sentences = []
    for adjusted, p_value in zip(tests["adjusted"], tests["p_value"], strict=True):
        ratios = "the adjusted ratios" if adjusted else "the ratios"
        p = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
        if p_value < SIGNIFICANT:
            sentences.append(
                f"Over time {ratios} change ({p}), so each is only an average: "
                "go by the curves and the mean times."
            )
        else:
            sentences.append(f"There is no clear sign that {ratios} change over time ({p}).")
    return sentences
