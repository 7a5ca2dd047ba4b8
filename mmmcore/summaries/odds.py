"""Odds ratios for a reader: labelled, for a round amount, and as a sentence where clear."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.covariates import Covariate
from mmmcore.summaries.increments import increment_of, without_unit
from mmmcore.summaries.labels import default_label

_RATIOS = ("odds_ratio", "ci_low", "ci_high")
_SMALLEST = 0.001
_LARGEST = 10_000
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class _Term:
    """`size` is the amount of the term that its ratio is for, and `per` says so in words."""

    covariate: str
    label: str
    patients: str
    per: str = ""
    size: float = 1.0


def odds_table(table: pd.DataFrame, cohort: Cohort, labels: Mapping[str, str]) -> pd.DataFrame:
    """The coefficient table without intercepts, and with each number's ratio for a round amount.

    Args:
        table: from `coefficients`, or some of its rows.
        cohort: the one that was fitted.
        labels: from `Analysis.column_labels`.

    Returns:
        The columns of `table`, term by term. Estimates, errors, ratios and limits are for `size`
        of the term, which `per` puts in words. `label` names the comparison, `covariate` its
        column, and `patients` those whom it is about. `clear` says that the interval has two
        limits, lies to one side of 1, and is not the work of a ridge penalty.

    Example:
        >>> odds_table(analysis.coefficients(), analysis.cohort, analysis.column_labels)
    """
    terms: dict[str, _Term] = {}
    for covariate in cohort.covariates:
        worded = _terms(covariate, cohort.patients[covariate.name], labels[covariate.name])
        terms.update(zip(covariate.terms, worded, strict=True))
    place = {term: i for i, term in enumerate(terms)}
    table = table[table["term"].isin(list(terms))]
    table = table.sort_values("term", key=lambda names: names.map(place), kind="stable")
    table = table.reset_index(drop=True)
    for name in ("covariate", "label", "patients", "per", "size"):
        table[name] = [getattr(terms[term], name) for term in table["term"]]

    size = table["size"].astype(float)
    for name in ("estimate", "std_error"):
        table[name] = table[name].astype(float) * size
    for name in _RATIOS:
        ratio = table[name].astype(float)
        table[name] = ratio.where(ratio > 0) ** size  # a zero has underflowed
    table["clear"] = _is_clear(table)
    return table


def _is_clear(table: pd.DataFrame) -> pd.Series:
    ratios = table[list(_RATIOS)]
    to_one_side = (ratios > 1).all(axis="columns") | (ratios < 1).all(axis="columns")
    from_the_penalty = table["note"].astype("str").str.contains("ridge")
    return to_one_side & ~from_the_penalty


def _terms(covariate: Covariate, values: pd.Series, label: str) -> list[_Term]:
    """In the order of `covariate.terms`."""
    name = covariate.name
    noun = within_a_sentence(label, name)

    def contrast(level: str, other: str) -> _Term:
        return _Term(
            covariate=name,
            label=f"{label}: {level} against {other}",
            patients=f"patients whose {noun} is {level}, compared with {other},",
        )

    if covariate.levels:
        reference, *others = covariate.levels
        terms = [contrast(level, reference) for level in others]
    elif ((values == 0) | (values == 1) | values.isna()).all():
        terms = [contrast("1", "0")]
    else:
        increment = increment_of(values, label)
        number = _Term(
            covariate=name,
            label=f"{without_unit(label)}, {increment}",
            patients=f"patients with higher {without_unit(noun)}",
            per=str(increment),
            size=increment.size,
        )
        terms = [number]
    if covariate.missing_term:
        stand_in = covariate.levels[0] if covariate.levels else "the median"
        terms.append(contrast("not recorded", stand_in))
    return terms


def within_a_sentence(label: str, column: str) -> str:
    """Only a capital that Pathmix added is taken away again."""
    first_word = default_label(column).partition(" ")[0]
    if label.startswith(first_word) and first_word.istitle() and column[:1].islower():
        return label[:1].lower() + label[1:]
    return label


def ratio_in_words(ratio: float) -> str:
    """Such as 0.26, 0.0042, 12.3 or 1,070: no exponent, and never rounded to 1 unless it is 1."""
    if np.isnan(ratio):
        return ""
    if ratio < _SMALLEST:
        return f"<{_SMALLEST}"
    if ratio > _LARGEST:
        return f">{_LARGEST:,}"
    magnitude = int(np.floor(np.log10(ratio)))
    decimals = 1 - magnitude if ratio < 1 else max(2 - magnitude, 0)
    while ratio != 1 and round(ratio, decimals) == 1 and decimals < _MOST_DECIMALS:
        decimals += 1
    return f"{ratio:,.{decimals}f}"


def clear_findings(odds: pd.DataFrame, reference: int, names: Sequence[str] = ()) -> list[str]:
    """A sentence for each `clear` row of an `odds_table`.

    Args:
        odds: from `odds_table`.
        reference: the cluster that its odds are against.
        names: of all the clusters, in their order and without their numbers.

    Example:
        >>> clear_findings(analysis.odds_ratios(), analysis.reference)
    """
    return [_sentence(row, reference, names) for row in odds[odds["clear"]].to_dict("records")]


def _sentence(row: Mapping[Any, Any], reference: int, names: Sequence[str]) -> str:
    """It opens with the pair: a cluster may lose against the reference and yet keep its share."""
    cluster = row["cluster"]
    first, second = sorted((reference, cluster))
    favoured = cluster if row["odds_ratio"] > 1 else reference
    name = f" ({names[favoured - 1]})" if names else ""
    ratio = f"{ratio_in_words(row['odds_ratio'])} {row['per']}".strip()
    limits = f"{ratio_in_words(row['ci_low'])} to {ratio_in_words(row['ci_high'])}"
    return (
        f"Between clusters {first} and {second}, {row['patients']} lean more to cluster "
        f"{favoured}{name}: the odds ratio of cluster {cluster} is {ratio} (95% interval {limits})."
    )


def findings_caution(odds: pd.DataFrame) -> str:
    """What must be read along with `clear_findings`."""
    among = ""
    if odds["covariate"].nunique() > 1:
        among = ", among patients who are alike in the other covariates"
    return (
        f"These are associations{among}, and not causes. Comparisons with a clear result: "
        f"{odds['clear'].sum():,} of {len(odds):,}. Where there is no true difference, about one "
        "in twenty looks clear by chance. An unclear result does not show that there is none."
    )
