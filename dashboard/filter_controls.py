"""The controls of a set of filters: a menu that adds one, and a chip that removes each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import session
from dashboard.filter_words import filter_label, menu_label, year_or_date
from dashboard.hosting.filtering import Conditions
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note
from mmmcore import Cohort, Partition
from mmmcore.cohort.patients.criteria_fields import EVER
from mmmcore.cohort.preview import as_date, as_written
from mmmcore.models.own_groups import NOT_RECORDED
from mmmcore.summaries.filter_fields import CLUSTER, FilterField, filter_fields
from mmmcore.summaries.filters import DAY_OF_A_YEAR, Filter, read_filters
from mmmcore.summaries.labels import column_labels

_MENU_WIDTH = 340  # pixels
_MOST_LEVELS = 1_000  # a column with more is of ids or free text
_MOST_NUMBERS_LISTED = 2  # a column with so few is a yes or no


@dataclass(frozen=True, eq=False)
class FilterSet:
    """The filters that a workspace keeps under `key`, and the patients whom they choose among."""

    space: Workspace
    key: str
    source: Partition | Cohort
    cluster_names: tuple[str, ...] = ()

    @property
    def conditions(self) -> Conditions:
        return self.space.conditions.setdefault(self.key, Conditions())

    @property
    def filters(self) -> tuple[Filter, ...]:
        return self.conditions.filters

    @property
    def fields(self) -> dict[str, FilterField]:
        return self.space.cached(filter_fields, self.source)

    @property
    def column_labels(self) -> dict[str, str]:
        cohort = self.source if isinstance(self.source, Cohort) else self.source.cohort
        analysis = self.space.analysis
        return column_labels(cohort, {} if analysis is None else analysis.labels)

    def find(self, name: str, comparison: str) -> Filter | None:
        same = [
            each for each in self.filters if (each.field, each.comparison) == (name, comparison)
        ]
        return same[0] if same else None

    def put(self, rule: Filter) -> None:
        """In place of any filter with its field and comparison. With no values, none is left."""
        earlier = self.find(rule.field, rule.comparison)
        filters = [rule if each is earlier else each for each in self.filters]
        if earlier is None:
            filters.append(rule)
        self.space.conditions[self.key] = replace(
            self.conditions,
            filters=read_filters(self.source, [each for each in filters if each.values]),
            clusters_of=self.source if isinstance(self.source, Partition) else None,
        )

    def remove(self, *unwanted: Filter) -> None:
        others = tuple(each for each in self.filters if each not in unwanted)
        self.space.conditions[self.key] = Conditions(others, self.conditions.clusters_of)


def show_menu(chosen: FilterSet, label: str) -> None:
    """A button that opens the menu. A value applies as soon as it is chosen."""
    drawn = chosen.filters

    @st.fragment  # so that choosing a field does not draw the page again
    def menu() -> None:
        if chosen.filters != drawn:
            st.rerun()
        fields = chosen.space.cached(_on_offer, chosen.source, session.may_analyse())
        labels = chosen.column_labels
        name = st.selectbox(
            "Filter by",
            list(fields),
            index=None,
            format_func=lambda name: menu_label(fields[name], labels),
            placeholder="Choose a column",
            key=f"{chosen.key} field",
        )
        if name is not None:
            _pick_values(chosen, fields[name])

    with st.popover(label, key=f"{chosen.key} menu"), st.container(width=_MENU_WIDTH):
        menu()


def show_chips(chosen: FilterSet) -> None:
    """A button for each filter, which removes it."""
    for place, rule in enumerate(chosen.filters):
        label = escape(filter_label(rule, chosen.fields[rule.field], chosen.column_labels))
        key = f"pathmix_chip {chosen.key} {chosen.conditions.epoch} {place}"
        st.button(f"{label} ✕", key=key, on_click=chosen.remove, args=(rule,))


def _on_offer(source: Partition | Cohort, is_analyst: bool) -> dict[str, FilterField]:
    """The values of ids, birth dates and free text are listed for analysts alone."""
    cohort = source if isinstance(source, Cohort) else source.cohort
    offered = {}
    for name, field in filter_fields(source).items():
        if field.fact == CLUSTER and isinstance(source, Partition) and source.n_clusters == 1:
            continue
        if field.fact is None and name not in cohort.described_columns:
            has_order = field.values.dtype.kind in "fM"
            if not is_analyst or not (has_order or len(field.tally) <= _MOST_LEVELS):
                continue
        if len(field.tally):
            offered[name] = field
    return offered


def _pick_values(chosen: FilterSet, field: FilterField) -> None:
    kind = field.values.dtype.kind
    is_measure = kind == "f" and field.fact != CLUSTER and len(field.tally) > _MOST_NUMBERS_LISTED
    if kind == "M":
        left, right = st.columns(2)
        _pick_year(left, chosen, field, ">", "After")
        _pick_year(right, chosen, field, "<", "Before")
        note("Choose a year, or type a date such as 2015-06-30.")
    elif is_measure:
        left, right = st.columns(2)
        _pick_number(left, chosen, field, ">=", "At least")
        _pick_number(right, chosen, field, "<", "Under")
        note(f"The values run from {field.values.min():g} to {field.values.max():g}.")
    else:
        _pick_levels(chosen, field, "=", "Ever on any of" if field.fact == EVER else "Is")
        _pick_levels(chosen, field, "!=", "Never on" if field.fact == EVER else "Is not")
    if field.n_missing:
        note(f"Patients with no value: {field.n_missing:,}.")


def _bound(
    chosen: FilterSet, field: FilterField, comparison: str, written: Callable[[Any], list[str]]
) -> dict[str, Any]:
    """The arguments that have a control set its filter. `written` gives that filter's values."""
    place = list(chosen.fields).index(field.name)
    key = f"{chosen.key} {chosen.conditions.epoch} {place} {comparison}"

    def keep() -> None:
        picked = st.session_state[key]
        values = () if picked is None else tuple(written(picked))
        chosen.put(Filter(field=field.name, comparison=comparison, values=values))

    return {"key": key, "on_change": keep}


def _pick_number(
    place: Any, chosen: FilterSet, field: FilterField, comparison: str, label: str
) -> None:
    rule = chosen.find(field.name, comparison)
    bound = _bound(chosen, field, comparison, lambda number: [as_written(number)])
    # Given as the control's default, a value could not be cleared.
    st.session_state[bound["key"]] = None if rule is None else float(rule.values[0])
    place.number_input(label, value=None, step=1.0, format="%g", placeholder="Any", **bound)


def _pick_year(
    place: Any, chosen: FilterSet, field: FilterField, comparison: str, label: str
) -> None:
    def written(typed: str) -> list[str]:
        for date in (typed.strip(), f"{typed.strip()}-{DAY_OF_A_YEAR[comparison]}"):
            if (day := as_date(date)) is not None:
                return [day.isoformat()]
        st.toast("That is no year, nor a date such as 2015-06-30. The filter is as it was.")
        return [] if rule is None else list(rule.values)

    rule = chosen.find(field.name, comparison)
    now = None if rule is None else year_or_date(rule)
    year_before = field.values.min().year - 1
    years = [str(year) for year in range(year_before, field.values.max().year + 1)]
    if now is not None and now not in years:
        years.append(now)
    bound = _bound(chosen, field, comparison, written)
    st.session_state[bound["key"]] = now
    place.selectbox(label, years, None, placeholder="Any", accept_new_options=True, **bound)


def _pick_levels(chosen: FilterSet, field: FilterField, comparison: str, label: str) -> None:
    tally = field.tally
    if field.values.dtype.kind == "f":
        tally = tally.sort_index().rename(as_written)
    if field.n_missing:
        in_order = list(dict.fromkeys([*tally.index, NOT_RECORDED]))
        missing = pd.Series({NOT_RECORDED: field.n_missing})
        tally = tally.add(missing, fill_value=0).reindex(in_order)

    def with_count(level: str) -> str:
        name = level
        if field.fact == CLUSTER and chosen.cluster_names:
            name = chosen.cluster_names[int(level) - 1]
        return f"{name} ({tally.get(level, 0):,.0f})"

    rule = chosen.find(field.name, comparison)
    now = [] if rule is None else list(rule.values)
    bound = _bound(chosen, field, comparison, list)
    st.session_state[bound["key"]] = now
    levels = list(dict.fromkeys([*tally.index, *now]))
    st.multiselect(
        label, levels, format_func=with_count, placeholder="Choose", select_all=False, **bound
    )
