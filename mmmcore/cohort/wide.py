"""Find the columns that hold the steps, where each patient has one row."""

import re
from collections import defaultdict

from mmmcore.cohort.vocabulary import named
from mmmcore.errors import InputError
from mmmcore.tables.dates import date_share
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Table, name_key, text_key

_FLAGS = {"yes", "no", "y", "n", "true", "false", "0", "1"}


def named_steps(table: Table, text: str, id_: str | None) -> tuple[str, ...]:
    """`FIRST:LAST`, or a list with commas."""
    if ":" in text and table.find(text) is None:
        first, last = (table.names.index(table.require(end.strip(), "step_columns")) for end in text.split(":", 1))
        steps = table.names[first : last + 1]
    else:
        steps = [table.require(name.strip(), "step_columns") for name in text.split(",")]
    if not steps or id_ in steps:
        raise InputError(
            f"{table.name}: --step-columns must run from left to right, and leave out the id.", option="step_columns"
        )
    return tuple(steps)


def recognised_steps(table: Table, id_: str | None, *, insist: bool) -> tuple[str, ...]:
    """The largest group of columns that are numbered alike or hold the same values. Empty if none."""
    sample, timing = table.sample(500), {*named(table, "start"), *named(table, "stop")}
    names = [
        name
        for name in table.names
        if name != id_ and name not in timing and date_share(sample.column(name), numbers=False) <= 0.5
    ]
    ids = table.column(id_).tally() if id_ else None
    one_row_each = insist or ids is None or (ids == 1).mean() > 0.9 if ids is None or len(ids) else False
    groups = _numbered_alike(names) if table.has_header else []
    groups += _same_values(sample, names) if one_row_each else []

    def merit(group: list[str]) -> tuple[bool, bool, int]:
        columns = [sample.column(name) for name in group]
        values = {text_key(value) for column in columns for value in column.values}
        return not values <= _FLAGS, numeric_share(columns[0]) < 0.5, len(group)

    return tuple(max((group for group in groups if len(group) > 1), key=merit, default=()))


def out_of_order(steps: tuple[str, ...]) -> bool:
    numbers = [[int(digits[:18]) for digits in re.findall(r"\d+", name)] for name in steps]
    return _numbered_alike(list(steps)) == [list(steps)] and numbers != sorted(numbers)


def _numbered_alike(names: list[str]) -> list[list[str]]:
    groups = defaultdict(list)
    for name in names:
        if re.search(r"\d", name) and not re.fullmatch(r".* \(\d+\)|column \d+", name):
            groups[re.sub(r"\d+", "#", name_key(name))].append(name)
    return list(groups.values())


def _same_values(sample: Table, names: list[str]) -> list[list[str]]:
    """Runs of neighbours, each of which mostly holds values that the run has already shown."""
    runs: list[list[str]] = []
    seen: set[str] = set()
    for name in names:
        column = sample.column(name)
        keys, tally = [text_key(value) for value in column.values], column.tally()
        shared = sum(size for key, size in zip(keys, tally, strict=True) if key in seen)
        if not runs or shared < 0.25 * tally.sum():
            runs.append([])
            seen = set()
        runs[-1].append(name)
        seen.update(keys)
    return runs
