"""Bring a table of one row a patient into a shape that the layouts can read."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmmcore.cohort.options import ROLES, CohortOptions
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.profile import Profile
from mmmcore.cohort.recognition.step_columns import with_digits
from mmmcore.cohort.recognition.vocabulary import subject_of, suits, words_of
from mmmcore.errors import InputError, listed
from mmmcore.tables.table import PADDING, Table

Family = dict[int, str]  # the column of each slot, as `med01_start` and `med02_start`

_NUMBER = r"(\d{1,4})(?:(?:st|nd|rd|th)(?![a-z]))?"
_TREATMENT = re.compile(r"drug|treat|therap|dmt|regimen|agent|^(med|rx|tx|trt)|trt$")
_SLOT_WORDS = ("", "line", "lot", "visit", "course", "episode", "fill")
_MARKS = ("%", "*")  # void and missing, as TraMineR writes them
_SAMPLE_ROWS = 500


def reshaped(table: Table, options: CohortOptions) -> Table:
    """The table with one row for each dated slot, or with a wide table's marks as blanks."""
    families = _dated_slots(table, options)
    if families:
        return _one_row_a_slot(table, families)
    return _without_marks(table, options)


def _dated_slots(table: Table, options: CohortOptions) -> dict[str, Family]:
    """The families of numbered columns, if one names treatments and another has their starts."""
    if options.layout in ("wide", "joined", "ordered") or options.step_columns or options.split:
        return {}
    families = _families(table)
    in_slots = {name for family in families.values() for name in family.values()}
    chosen = [table.find(getattr(options, role) or "") for role in ROLES]
    if not families or not in_slots.isdisjoint(chosen):
        return {}

    profile = Profile(table)
    times = [
        stem
        for stem, family in families.items()
        if (suits(stem, "start") or profile.is_date(family[min(family)]))
        and profile.is_time(family[min(family)])
        and not suits(stem, "amount")
    ]
    for stem, family in families.items():
        is_named = _TREATMENT.search(stem) or suits(stem, "treatment")
        if stem in times or not (is_named or subject_of(stem) in _SLOT_WORDS):
            continue
        own = [time for time in times if _belongs(time, stem) and not suits(time, "stop")]
        if any(families[time].keys() >= family.keys() for time in own):
            return {name: each for name, each in families.items() if _belongs(name, stem)}
    return {}


def _families(table: Table) -> dict[str, Family]:
    """Columns that differ only in one number, under their name without it."""
    families: dict[str, Family] = defaultdict(dict)
    for name in table.names:
        spelled = with_digits(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name))
        numbers = re.findall(_NUMBER, spelled)
        if len(numbers) == 1 and table.has_header:
            stem = "_".join(words_of(re.sub(_NUMBER, " ", spelled)))
            families[stem][int(numbers[0])] = name
    for name in table.names:
        stem = "_".join(words_of(name))
        if stem in families and not re.search(r"\d", with_digits(name)):
            # The first slot often has no number. R and pandas then call the second `drug.1`.
            first = 0 if families[stem].get(1) == f"{name}.1" else 1
            families[stem].setdefault(first, name)
    return {stem: family for stem, family in families.items() if stem and len(family) > 1}


def _belongs(stem: str, treatment: str) -> bool:
    """As `start_1` belongs to `drug_1`, while `relapse_date_1` does not."""
    if subject_of(stem) in _SLOT_WORDS or _TREATMENT.search(stem):
        return True
    if len(words_of(stem)) == 1 and (suits(stem, "start") or suits(stem, "stop")):
        return True
    if words_of(stem)[0] in (words_of(treatment)[0], "status", "ongoing"):
        return True
    return suits(stem, "days_supply") or suits(stem, "length")


def _one_row_a_slot(table: Table, families: dict[str, Family]) -> Table:
    """An empty slot gives no row, but a patient with none at all keeps one for the ledger."""
    slots = sorted({slot for family in families.values() for slot in family})
    n_rows = len(table.rows)
    is_filled = np.zeros((n_rows, len(slots)), dtype=bool)
    for family in families.values():
        for slot, name in family.items():
            is_filled[:, slots.index(slot)] |= table.column(name).codes >= 0
    is_filled[~is_filled.any(axis=1), 0] = True
    row, place = np.nonzero(is_filled)

    in_slots = {name for family in families.values() for name in family.values()}
    cells = table.cells.drop_columns(list(in_slots))
    columns = {name: cells[name].take(row) for name in cells.column_names}
    blank = pa.chunked_array([pa.nulls(n_rows, pa.large_string())])
    stems = []
    for stem, family in families.items():
        parts = [table.cells[family[slot]] if slot in family else blank for slot in slots]
        chunks = [chunk.cast(pa.large_string()) for part in parts for chunk in part.chunks]
        stems.append(_free_name(stem, list(columns)))
        columns[stems[-1]] = pa.chunked_array(chunks).take(place * n_rows + row)
    note = (
        f"Each of the {n_rows:,} rows has {len(slots)} numbered slots with their own dates. Every "
        f"filled slot counts as a row here, in the columns {listed(stems)}."
    )
    return replace(table, cells=pa.table(columns), rows=table.rows[row], notes=(*table.notes, note))


def _free_name(stem: str, taken: list[str]) -> str:
    name = "treatment" if stem in ("line", "lot") else stem
    while name in taken:
        name += "_slot"
    return name


def _without_marks(table: Table, options: CohortOptions) -> Table:
    # In a small table, looking for marks is much quicker than recognising its columns.
    is_small = len(table.rows) <= _SAMPLE_ROWS
    if is_small and not any(pc.any(_is_mark(each)).as_py() for each in table.cells.columns):
        return table
    try:
        steps = recognise(table.sample(_SAMPLE_ROWS), options).steps
    except InputError:
        return table  # the question is put when the whole table is recognised
    cells = table.cells
    n_marks = 0
    for name in steps:
        is_mark = _is_mark(cells[name])
        n_marks += pc.sum(is_mark, min_count=0).as_py()
        blanked = pc.if_else(is_mark, pa.scalar("", cells[name].type), cells[name])
        cells = cells.set_column(table.names.index(name), name, blanked)
    if not n_marks:
        return table
    note = f"Cells marked % (void) or * (missing), read as blanks: {n_marks:,}."
    return replace(table, cells=cells, notes=(*table.notes, note))


def _is_mark(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.is_in(pc.utf8_trim(cells, PADDING), pa.array(_MARKS))
