"""The visitor's filters, which hold on every page, and the patients whom they leave."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import streamlit as st

from dashboard.filter_controls import FilterSet, show_chips, show_menu
from dashboard.filter_words import filter_label
from dashboard.hosting.workspaces import EVERY_PAGE, Workspace
from dashboard.text import note
from mmmcore import Analysis, Cohort, Partition, filtered, matching
from mmmcore.arrays import Ints
from mmmcore.models.filtered import Filtered
from mmmcore.models.fitted import Fitted
from mmmcore.summaries.filter_fields import CLUSTER, filter_fields
from mmmcore.summaries.filters import Filter as Filter
from mmmcore.summaries.filters import everybody

_Written = tuple[tuple[str, str, tuple[str, ...]], ...]


@dataclass(frozen=True, eq=False)
class View:
    """The patients on show. With no filter, these are the analysis's own cohort and fit.

    Attributes:
        partition: Their clusters, of which some may be empty. One group if there is no fit.
        positions: Where they stand in the whole cohort.
        labels: Each filter in words, such as "Age under 40".
    """

    partition: Partition
    positions: Ints
    filters: tuple[Filter, ...] = ()
    labels: tuple[str, ...] = ()

    @property
    def cohort(self) -> Cohort:
        return self.partition.cohort

    @property
    def is_filtered(self) -> bool:
        return bool(self.filters)

    def of(self, whole: Partition) -> Partition:
        """These patients, in the groups of another partition of the whole cohort."""
        if not self.is_filtered:
            return whole
        return Filtered(
            cohort=self.cohort, whole=whole, positions=self.positions, filters=self.filters
        )


def view(space: Workspace, analysis: Analysis) -> View:
    """The same object until the filters or the fit change. If nobody is left, the page ends."""
    found = view_if_any(space, analysis)
    if found is None:
        st.info("No patient meets all of these filters. Remove one above.")
        st.stop()
    return found


def view_if_any(space: Workspace, analysis: Analysis) -> View | None:
    """As `view`, but None if nobody is left."""
    chosen = page_filters(space, analysis)
    written = tuple((each.field, each.comparison, tuple(each.values)) for each in chosen.filters)
    return space.cached(_view_of, chosen.source, written, analysis.column_labels)


def page_filters(space: Workspace, analysis: Analysis) -> FilterSet:
    """The filters that hold on every page."""
    source = analysis.cohort if analysis.chosen is None else analysis.fit
    return _still_holding(FilterSet(space=space, key=EVERY_PAGE, source=source))


def whole_cohort_note(space: Workspace, subject: str) -> None:
    """While a filter is set, say that something ignores it. `subject` is as "The verdict is"."""
    if space.filters:
        note(f"{subject} of the whole cohort, whatever the filters.")


def conditions_form(space: Workspace, cohort: Cohort | Partition, key: str) -> tuple[Filter, ...]:
    """A menu and chips for a subgroup of its own, kept under `key` until the cohort changes.

    Given a partition, it also offers the cluster. Hand the result to `mmmcore.matching`.
    """
    chosen = _still_holding(FilterSet(space=space, key=f"subgroup {key}", source=cohort))
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        show_menu(chosen, "Add a condition")
        show_chips(chosen)
    return chosen.filters


def filter_labels(
    source: Cohort | Partition, filters: tuple[Filter, ...], columns: Mapping[str, str]
) -> tuple[str, ...]:
    """Each in words, as on its chip. `columns` are `Analysis.column_labels`."""
    fields = filter_fields(source)
    return tuple(filter_label(each, fields[each.field], columns) for each in filters)


def _view_of(
    source: Partition | Cohort, written: _Written, columns: Mapping[str, str]
) -> View | None:
    filters = tuple(Filter(*each) for each in written)
    if not filters:
        whole = source if isinstance(source, Partition) else everybody(source)
        return View(partition=whole, positions=np.arange(whole.cohort.n_patients))
    if not matching(source, filters).any():
        return None
    some = filtered(source, filters)
    labels = filter_labels(source, filters, columns)
    return View(partition=some, positions=some.positions, filters=filters, labels=labels)


def _still_holding(chosen: FilterSet) -> FilterSet:
    """A cluster's number means nothing in another fit, so its filter goes when the fit does."""
    earlier = chosen.conditions.clusters_of
    if earlier is None or _same_clusters(earlier, chosen.source):
        return chosen
    fields = filter_fields(earlier)
    on_clusters = [each for each in chosen.filters if fields[each.field].fact == CLUSTER]
    if on_clusters:
        chosen.remove(*on_clusters)
        st.toast("The filter on the cluster was removed, since other clusters are now on show.")
    return chosen


def _same_clusters(earlier: Partition, now: Partition | Cohort) -> bool:
    if isinstance(earlier, Filtered):
        return _same_clusters(earlier.whole, now)
    if isinstance(now, Filtered):
        return _same_clusters(earlier, now.whole)
    if isinstance(earlier, Fitted) and isinstance(now, Fitted):
        return earlier is now or earlier.same_as(now)
    return earlier is now
