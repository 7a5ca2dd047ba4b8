"""Find the columns that hold the steps, where each patient has one row."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from mmmcore.cohort.recognition.patient_rows import has_one_row_a_patient
from mmmcore.cohort.recognition.profile import YES_OR_NO
from mmmcore.cohort.recognition.vocabulary import named, suits
from mmmcore.errors import InputError, quoted
from mmmcore.tables.dates import date_share
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Table, name_key, text_key

Group = tuple[str, ...]  # the names of columns, left to right

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()
_TREATMENT = re.compile(r"drug|treat|therap|dmt|regimen|^(med|rx|tx|trt)")
_TIME = re.compile(
    r"(time|step|line|visit|wave|period|week|month|quarter|year|state|^[tsvwmqy])\d+"
)
_QUESTION_OR_TIME = re.compile(r"[qv]\d+")  # a question or a quarter, a variable or a visit
_NO_STEP = re.compile(r"^dx|diag|icd|cpt|comorb|edss|score|reason|dose|duration|phone|address")
_SURVEY_ITEM = re.compile(r"^(item|question|phq|gad|sf|msis|q\d+[a-z])")
_MADE_UP_NAME = re.compile(r".* \(\d+\)|column \d+")  # given to a repeated or an empty heading
_SAMPLE_ROWS = 500
_STRAY_NEIGHBOURS = 2
_LEAST_SHARED = 0.25  # of a column's cells, for it to continue a run
_MOST_DIGITS = 18  # Python refuses to read a number of thousands of digits


class _Merit(NamedTuple):
    """The evidence that a group holds the steps. Merits compare field by field, in this order."""

    not_flags: bool
    named_as_treatments: bool
    holds_text: bool
    named_as_times: bool
    numbered: bool

    @property
    def is_convincing(self) -> bool:
        return self.not_flags and (
            self.named_as_treatments or self.holds_text or self.named_as_times
        )


def named_steps(table: Table, text: str, id_name: str | None) -> Group:
    """The columns that `text` names, as `FIRST:LAST` or as a list with commas."""
    if ":" in text and table.find(text) is None:
        first, last = (table.require(end.strip(), "step_columns") for end in text.split(":", 1))
        steps = table.names[table.names.index(first) : table.names.index(last) + 1]
    else:
        steps = [table.require(name.strip(), "step_columns") for name in text.split(",")]
    if not steps or id_name in steps:
        raise InputError(
            f"{table.name}: --step-columns must run from left to right, and leave out the id.",
            option="step_columns",
        )
    return tuple(steps)


def recognised_steps(table: Table, id_name: str | None, *, insist: bool, strictly: bool) -> Group:
    """The likeliest group of columns that are numbered alike or hold the same values, if any.

    `insist` is for a table that is known to be wide. `strictly` is for one that could also be
    read as one treatment a row.
    """
    sample = table.sample(_SAMPLE_ROWS)
    names = _possible_steps(sample, id_name)
    numbered = []
    if table.has_header:
        numbered = [group for group in numbered_alike(names) if len(group) > 1]
    runs = []
    if insist or has_one_row_a_patient(table, id_name):
        shortest = 3 if strictly else 2
        runs = [run for run in _runs_of_same_values(sample, names) if len(run) >= shortest]

    groups = _without_overlaps(numbered, runs)
    merits = {group: _merit(sample, group, numbered=group in numbered) for group in groups}
    if strictly:
        merits = {group: merit for group, merit in merits.items() if merit.is_convincing}
    if not merits:
        return ()
    best = _clearly_best(table, merits)
    position = names.index(best[0])
    if position > 0 and _is_baseline(sample, names[position - 1], best):
        return (names[position - 1], *best)
    return best


def out_of_order(steps: Group) -> bool:
    """Whether the columns are numbered alike, but not in rising order."""
    if numbered_alike(steps) != [steps]:
        return False
    numbers = [_numbers_in(name) for name in steps]
    return numbers != sorted(numbers)


def numbered_alike(names: Iterable[str]) -> list[Group]:
    """Groups of names that differ only in their numbers, such as `dmt1` and `dmt2`."""
    groups = defaultdict(list)
    for name in names:
        spelled = with_digits(name)
        if re.search(r"\d", spelled) and not _MADE_UP_NAME.fullmatch(name):
            shape = re.sub(r"\d+(st|nd|rd|th)?", "#", name_key(spelled))
            groups[shape].append(name)
    return [tuple(group) for group in groups.values()]


def with_digits(name: str) -> str:
    """In lower case, and with "second" as "2th"."""

    def in_digits(word: re.Match[str]) -> str:
        return f"{_ORDINALS.index(word[0]) + 1}th"

    return re.sub("|".join(_ORDINALS), in_digits, name.lower())


def _numbers_in(name: str) -> list[int]:
    return [int(digits[:_MOST_DIGITS]) for digits in re.findall(r"\d+", with_digits(name))]


def _possible_steps(sample: Table, id_name: str | None) -> list[str]:
    """The columns that are not the id, not dates, and not named as something else."""
    taken = {id_name, *named(sample, "start"), *named(sample, "stop")}
    names = [name for name in sample.names if name not in taken and not _is_no_step(name)]
    return [name for name in names if date_share(sample.column(name), numbers=False) <= 0.5]


def _is_no_step(name: str) -> bool:
    """An amount, a stratum, a diagnosis or a survey's item."""
    key = name_key(name)
    if _NO_STEP.search(key) or _SURVEY_ITEM.search(key):
        return True
    return any(suits(name, role) for role in ("amount", "days_supply", "other"))


def _runs_of_same_values(sample: Table, names: list[str]) -> list[Group]:
    """Runs of neighbours, each of which often holds values that the run has already shown."""
    runs: list[list[str]] = []
    seen: set[str] = set()
    for name in names:
        column = sample.column(name)
        keys = [text_key(value) for value in column.values]
        tally = column.tally()
        n_shared = sum(size for key, size in zip(keys, tally, strict=True) if key in seen)
        if not runs or n_shared < _LEAST_SHARED * tally.sum():
            runs.append([])
            seen = set()
        runs[-1].append(name)
        seen.update(keys)
    return [tuple(run) for run in runs]


def _without_overlaps(numbered: list[Group], runs: list[Group]) -> list[Group]:
    """A run that is one numbered group and a stray neighbour or two gives way to the group.

    Any other run absorbs the groups that lie inside it.
    """
    kept_runs = []
    for run in runs:
        touched = [group for group in numbered if not set(group).isdisjoint(run)]
        if len(touched) == 1 and len(set(run) - set(touched[0])) <= _STRAY_NEIGHBOURS:
            continue
        kept_runs.append(run)
        numbered = [group for group in numbered if not set(group) <= set(run)]
    return numbered + kept_runs


def _merit(sample: Table, group: Group, *, numbered: bool) -> _Merit:
    keys = [name_key(name) for name in group]
    return _Merit(
        not_flags=not _values(sample, group) <= YES_OR_NO,
        named_as_treatments=all(_TREATMENT.search(key) for key in keys),
        holds_text=_holds_text(sample, group[0]),
        named_as_times=all(_TIME.search(key) for key in keys),
        numbered=numbered,
    )


def _clearly_best(table: Table, merits: dict[Group, _Merit]) -> Group:
    """The group of most merit. Of two equals, one must be over twice as long as the other.

    Holding text is too little to outweigh a rival of codes that is over twice as long.
    """
    best, *rivals = sorted(merits, key=lambda group: (merits[group], len(group)), reverse=True)
    equals = [group for group in rivals if merits[group] == merits[best]]
    close = [group for group in equals if len(best) <= 2 * len(group)]
    is_timed = merits[best].named_as_times and not _QUESTION_OR_TIME.fullmatch(name_key(best[0]))
    if not (merits[best].named_as_treatments or is_timed):
        close += [
            group for group in rivals if merits[group].not_flags and len(group) > 2 * len(best)
        ]
    if close:
        raise InputError(
            f"{table.name}: the steps could be the columns {_span(best)}, or {_span(close[0])}. "
            "Say which with --step-columns.",
            option="step_columns",
        )
    return best


def _span(group: Group) -> str:
    return f"{quoted(group[0])} to {quoted(group[-1])}"


def _is_baseline(sample: Table, name: str, steps: Group) -> bool:
    """As in baseline, month 3, month 6. Before a first and a second drug, it repeats the first."""
    if not all(_TIME.search(name_key(step)) for step in steps):
        return False
    key = name_key(name)
    if key in ("baseline", "bl"):
        return True
    if "baseline" not in key or not _holds_text(sample, name):
        return False
    return not _values(sample, [name]).isdisjoint(_values(sample, steps))


def _holds_text(sample: Table, name: str) -> bool:
    return numeric_share(sample.column(name)) < 0.5


def _values(sample: Table, names: Iterable[str]) -> set[str]:
    return {text_key(value) for name in names for value in sample.column(name).values}
