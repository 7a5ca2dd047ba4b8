"""Cells that hold a patient's whole sequence, such as `A > B > C`."""

import re
from dataclasses import replace

import numpy as np

from mmmcore.arrays import Flags
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.finder import Finder
from mmmcore.cohort.recognition.layout import ARROWS, Layout
from mmmcore.cohort.recognition.patient_rows import no_id_repeats
from mmmcore.cohort.recognition.vocabulary import suits
from mmmcore.errors import InputError, quoted
from mmmcore.tables.table import Column, Table

# A list with punctuation, or five or more words in a row.
_LIKE_A_LIST = r"[|;,]|\S+[-/ ]\S+[-/ ]\S+[-/ ]\S+[-/ ]"
_SEPARATOR = r"[-/_ :]+"
_MANY_LISTS = 0.3  # of a column's distinct values
_VALUES_READ = 2_000


def perhaps_joined(table: Table, layout: Layout, options: CohortOptions) -> Layout:
    """The joined layout, if the options say so or the cells list several treatments."""
    if options.split:
        split = re.escape(options.split) if options.split.strip() else r"\s+"
        return replace(layout, kind="joined", split=split)
    cells = table.column(layout.treatment or "")
    has_arrow = cells.values.str.contains(ARROWS)
    # One odd cell is weak evidence, so it counts only where not a single id repeats.
    ids_are_key = no_id_repeats(table.column(layout.id or ""))
    if ids_are_key and not has_arrow.any():
        is_list = _lists(cells)
        if is_list.mean() > _MANY_LISTS:
            place, value = cells.first(is_list)
            raise InputError(
                f"{place}: {value} looks like several treatments in one cell. Name what separates "
                "them with --split, or give --layout ordered if each cell is one treatment.",
                option="split",
            )
    looks_joined = has_arrow.any() and (ids_are_key or has_arrow.mean() > 0.5)
    if options.layout == "joined" or looks_joined:
        return replace(layout, kind="joined")
    return layout


def refuse_counted_pathways(finder: Finder) -> None:
    """A table of pathways with a count beside each is a summary, and has no patients."""
    pathways = [name for name in finder.free() if suits(name, "pathway")]
    counts = [name for name in finder.free() if suits(name, "frequency")]
    if pathways and counts:
        raise InputError(
            f"{finder.table.name} seems to count patients in {quoted(counts[0])} for each pathway "
            f"in {quoted(pathways[0])}. Give one row a patient, with an id, and name what "
            "separates the treatments with --split.",
            option="split",
        )


def _lists(cells: Column) -> Flags:
    """Which values could be lists. A hyphen or a space counts if the same few parts recur."""
    is_list = np.asarray(cells.values.str.contains(_LIKE_A_LIST), dtype=bool)
    parts = [re.split(_SEPARATOR, value) for value in cells.values[:_VALUES_READ]]
    first_parts = {each[0] for each in parts}
    later_parts = {part for each in parts for part in each[1:]}
    parts_recur = len(first_parts & later_parts) > _MANY_LISTS * len(first_parts)
    if parts_recur or suits(cells.name, "pathway"):
        separator = _SEPARATOR if parts_recur else "[-/]"
        return is_list | np.asarray(cells.values.str.contains(separator), dtype=bool)
    return is_list
