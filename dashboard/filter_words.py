"""Filters in a reader's words."""

from collections.abc import Mapping, Sequence

from mmmcore.cohort.patients.criteria_fields import EVER, FIRST_DATE, FIRST_TREATMENT, SWITCHES
from mmmcore.summaries.filter_fields import CLUSTER, FilterField
from mmmcore.summaries.filters import DAY_OF_A_YEAR, Filter

_FACTS = {
    CLUSTER: "Cluster",
    FIRST_DATE: "Start date",
    FIRST_TREATMENT: "First treatment",
    EVER: "Any treatment",
    SWITCHES: "Switches",
}
_OF_NUMBERS = {"<": "under", "<=": "at most", ">": "over", ">=": "at least"}
_OF_DATES = {"<": "before", "<=": "up to", ">": "after", ">=": "from"}
_MOST_NAMED = 3


def field_label(field: FilterField, labels: Mapping[str, str]) -> str:
    """Such as "Age at diagnosis" or "Start date". `labels` are `Analysis.column_labels`."""
    if field.fact is None:
        return labels[field.name]
    label = _FACTS[field.fact]
    if field.fact == FIRST_DATE and field.values.dtype.kind != "M":
        label = "Day of first treatment"
    return label if field.name == field.fact else f"{label} (worked out)"


def menu_label(field: FilterField, labels: Mapping[str, str]) -> str:
    """As `field_label`, but a date is also found by somebody who types "year"."""
    label = field_label(field, labels)
    if field.values.dtype.kind != "M":
        return label
    return f"{label} or year" if label.endswith(" date") else f"{label} (date or year)"


def filter_label(rule: Filter, field: FilterField, labels: Mapping[str, str]) -> str:
    """Such as "Sex: Female", "Age under 40" or "Started after 2015"."""
    label = field_label(field, labels)
    if rule.comparison in _OF_NUMBERS and field.values.dtype.kind == "M":
        subject = "Started" if field.fact == FIRST_DATE else label
        return f"{subject} {_OF_DATES[rule.comparison]} {year_or_date(rule)}"
    if rule.comparison in _OF_NUMBERS:
        return f"{label} {_OF_NUMBERS[rule.comparison]} {rule.values[0]}"
    values = _either(rule.values)
    if field.fact == EVER:
        return f"Ever on {values}" if rule.comparison == "=" else f"Never on {values}"
    return f"{label}: {values}" if rule.comparison == "=" else f"{label}: not {values}"


def year_or_date(rule: Filter) -> str:
    """A filter's date, or its year alone where that means the same."""
    return rule.values[0].removesuffix(f"-{DAY_OF_A_YEAR[rule.comparison]}")


def _either(values: Sequence[str]) -> str:
    if len(values) > _MOST_NAMED:
        return f"{', '.join(values[: _MOST_NAMED - 1])} or {len(values) - _MOST_NAMED + 1} others"
    return " or ".join(values)
