"""Find the columns that hold the steps, where each patient has one row."""

import re
from collections import defaultdict
from collections.abc import Iterable

from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.errors import InputError, quoted
from mmmcore.tables.dates import date_share
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Table, name_key, text_key

_FLAGS = {"yes", "no", "y", "n", "true", "false", "0", "1"}
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()
_TREATMENT = re.compile(r"drug|treat|therap|dmt|regimen|^(med|rx|tx|trt)")
_TIME = re.compile(
    r"(time|step|line|visit|wave|period|week|month|quarter|year|state|^[tsvwmqy])\d+"
)
_NO_STEP = re.compile(r"^dx|diag|icd|cpt|comorb|edss|score|reason|dose|duration|phone|address")


def named_steps(table: Table, text: str, id_: str | None) -> tuple[str, ...]:
    """`FIRST:LAST`, or a list with commas."""
    if ":" in text and table.find(text) is None:
        first, last = (
            table.names.index(table.require(end.strip(), "step_columns"))
            for end in text.split(":", 1)
        )
        steps = table.names[first : last + 1]
    else:
        steps = [table.require(name.strip(), "step_columns") for name in text.split(",")]
    if not steps or id_ in steps:
        raise InputError(
            f"{table.name}: --step-columns must run from left to right, and leave out the id.",
            option="step_columns",
        )
    return tuple(steps)


def recognised_steps(
    table: Table, id_: str | None, *, insist: bool, strictly: bool
) -> tuple[str, ...]:
    """The likeliest group of columns that are numbered alike or hold the same values. Empty if none.

    `strictly` is for a table that could also be read as one treatment a row.
    """
    sample, timing = table.sample(500), {*named(table, "start"), *named(table, "stop")}
    names = [
        name
        for name in table.names
        if name != id_
        and name not in timing
        and not _NO_STEP.search(name_key(name))
        and date_share(sample.column(name), numbers=False) <= 0.5
    ]
    ids = table.column(id_).tally() if id_ else None
    one_row_each = insist or ids is None or (len(ids) > 0 and (ids == 1).mean() > 0.9)
    numbered = [group for group in numbered_alike(names) if len(group) > 1 and table.has_header]
    runs = [run for run in _same_values(sample, names) if len(run) > 1 + strictly and one_row_each]
    merits = {
        group: _merit(sample, group, list(group) in numbered) for group in _distinct(numbered, runs)
    }
    usable = [
        group for group, merit in merits.items() if not strictly or (merit[0] and any(merit[1:4]))
    ]
    best, *rivals = sorted(usable, key=lambda group: (merits[group], len(group)), reverse=True) or [
        ()
    ]
    if rivals and merits[rivals[0]] == merits[best] and 2 * len(rivals[0]) >= len(best):
        one, other = (f"{quoted(group[0])} to {quoted(group[-1])}" for group in (best, rivals[0]))
        raise InputError(
            f"{table.name}: the steps could be the columns {one}, or {other}. Say which with --step-columns.",
            option="step_columns",
        )
    before = names[: names.index(best[0])][-1:] if best else []
    return (*(name for name in before if _is_baseline(sample, name, best)), *best)


def out_of_order(steps: tuple[str, ...]) -> bool:
    numbers = [
        [int(digits[:18]) for digits in re.findall(r"\d+", _with_digits(name))] for name in steps
    ]
    return numbered_alike(list(steps)) == [list(steps)] and numbers != sorted(numbers)


def numbered_alike(names: list[str]) -> list[list[str]]:
    groups = defaultdict(list)
    for name in names:
        if re.search(r"\d", key := _with_digits(name)) and not re.fullmatch(
            r".* \(\d+\)|column \d+", name
        ):
            groups[re.sub(r"\d+(st|nd|rd|th)?", "#", name_key(key))].append(name)
    return list(groups.values())


def _with_digits(name: str) -> str:
    return re.sub(
        "|".join(_ORDINALS), lambda word: f"{_ORDINALS.index(word[0]) + 1}th", name.lower()
    )


def _distinct(numbered: list[list[str]], runs: list[list[str]]) -> list[tuple[str, ...]]:
    """A run that is one numbered group and a stray neighbour or two gives way to the group. Others absorb theirs."""
    for run in list(runs):
        inside = [group for group in numbered if not set(group).isdisjoint(run)]
        if len(inside) == 1 and len(set(run) - set(inside[0])) <= 2:
            runs = [each for each in runs if each != run]
        else:
            numbered = [group for group in numbered if not set(group) <= set(run)]
    return list(dict.fromkeys(map(tuple, numbered + runs)))


def _merit(sample: Table, group: tuple[str, ...], numbered: bool) -> tuple[bool, ...]:
    """Not flags; named as treatments; text; named as times; numbered."""
    keys = [name_key(name) for name in group]
    return (
        not _values(sample, group) <= _FLAGS,
        all(map(_TREATMENT.search, keys)),
        numeric_share(sample.column(group[0])) < 0.5,
        all(map(_TIME.search, keys)),
        numbered,
    )


def _is_baseline(sample: Table, name: str, steps: tuple[str, ...]) -> bool:
    """As in baseline, month 3, month 6. Before a first and a second drug, it would only repeat the first."""
    if not (
        all(_TIME.search(name_key(step)) for step in steps)
        and re.search("baseline|^bl$", name_key(name))
    ):
        return False
    text = numeric_share(sample.column(name)) < 0.5
    return name_key(name) in ("baseline", "bl") or (
        text and bool(_values(sample, [name]) & _values(sample, steps))
    )


def _values(sample: Table, names: Iterable[str]) -> set[str]:
    return {text_key(value) for name in names for value in sample.column(name).values}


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
