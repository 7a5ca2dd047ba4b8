"""Which layout the treatments' table has, and which column is what."""

import re
from dataclasses import dataclass, replace

from mmmcore.cohort.options import ROLES, CohortOptions
from mmmcore.cohort.recognition.finder import Finder
from mmmcore.cohort.recognition.step_columns import named_steps, recognised_steps
from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import Table

_ARROWS = r"(?:=+|-*)>+|→"


@dataclass(frozen=True)
class Layout:
    """`id` is None where each row is a patient and none has an id. `split` is a regular expression."""

    kind: str
    id: str | None = None
    treatment: str | None = None
    step: str | None = None
    start: str | None = None
    stop: str | None = None
    days_supply: str | None = None
    steps: tuple[str, ...] = ()
    split: str = _ARROWS

    @property
    def columns(self) -> set[str]:
        return {getattr(self, role) for role in ROLES if getattr(self, role)} | set(self.steps)

    def __str__(self) -> str:
        parts = [
            f"{role.replace('_', ' ')} {quoted(getattr(self, role))}"
            for role in ROLES
            if getattr(self, role)
        ]
        if self.steps:
            parts.append(
                f"{len(self.steps)} steps from {quoted(self.steps[0])} to {quoted(self.steps[-1])}"
            )
        if self.kind == "ordered" and not self.step:
            parts.append("steps in the file's order")
        return f"{self.kind} layout, with {', '.join(parts)}"


def recognise(table: Table, options: CohortOptions) -> Layout:
    """By the options, then by the columns' names, then by what they hold."""
    given = {role: table.require(name, role) for role in ROLES if (name := getattr(options, role))}
    if len(set(given.values())) < len(given):
        raise InputError(
            f"{table.name}: one column was named for two roles. Give each of them its own."
        )
    finder, wanted = Finder(table, given), options.layout
    timed = wanted in ("ordered", "dated", "episodes") or not given.keys().isdisjoint(ROLES[2:])
    treatment = finder.find("treatment", finder.is_text) or finder.find(
        "treatment", finder.is_no_date
    )
    unsaid = not (wanted or timed or options.split or options.treatment)
    if wanted == "wide" or options.step_columns or (unsaid and _may_be_wide(finder, treatment)):
        finder.id = finder.id or finder.guess_id(unique=True)
        if wide := _wide(table, options, finder.id, strictly=unsaid and treatment is not None):
            return wide
    id_ = finder.id = (
        finder.id or finder.guess_id(unique=False) or finder.missing("id", "patient id")
    )
    layout = (
        Layout("ordered", id_)
        if wanted == "joined" or options.split
        else _timing(finder, id_, wanted)
    )
    layout = replace(layout, treatment=treatment or finder.guess_treatment())
    return (
        _joined(table, layout, options)
        if layout.kind == "ordered" and not (layout.step or timed)
        else layout
    )


def _may_be_wide(finder: Finder, treatment: str | None) -> bool:
    """Beside its steps, a wide table may have a column such as `current_dmt` or `state`."""
    if treatment is None:
        return True
    return (
        finder.one_row_each()
        and not finder.sample.column(treatment).values.str.contains(_ARROWS).any()
    )


def _wide(
    table: Table, options: CohortOptions, id_: str | None, *, strictly: bool
) -> Layout | None:
    if options.step_columns:
        return Layout("wide", id_, steps=named_steps(table, options.step_columns, id_))
    steps = recognised_steps(table, id_, insist=options.layout == "wide", strictly=strictly)
    if not steps and options.layout == "wide":
        raise InputError(
            f"{table.name}: the columns of the steps were not recognised. Name them with --step-columns FIRST:LAST.",
            option="step_columns",
        )
    return Layout("wide", id_, steps=steps) if steps else None


def _timing(finder: Finder, id_: str, wanted: str | None) -> Layout:
    """Ordered, dated or episodes. A column called step outranks dates, and dates outrank other numbers."""
    dates_wanted = wanted in ("dated", "episodes") or not finder.given.keys().isdisjoint(ROLES[3:])
    step = None if dates_wanted else finder.find("step")
    if step or wanted == "ordered":
        return Layout("ordered", id_, step=step or _order(finder))
    start = finder.find("start", lambda name: finder.is_date(name) or not finder.is_number(name))
    stop = finder.find("stop", finder.is_stop)
    if start is None:
        start, stop = _dates_by_content(finder, stop)
    supply = finder.find("days_supply", lambda name: start is not None or "suppl" in name.lower())
    if start is None and (dates_wanted or stop or supply):
        finder.missing("start", "date or start")
    if start is None:
        numbers = [
            name for name in finder.free() if finder.is_number(name) and not finder.table.has_header
        ]
        return Layout("ordered", id_, step=_order(finder) or finder.take(numbers))
    if wanted == "episodes" and not (stop or supply):
        return Layout("episodes", id_, start=start)
    if not (wanted or stop or supply) and (length := finder.find("length", finder.varies)):
        raise InputError(
            f"{finder.table.name}: {quoted(length)} may be how long each treatment lasted, in an unknown unit. If it "
            "is in days, name it with --days-supply. To use the dates alone, give --layout dated.",
            option="days_supply",
        )
    if wanted == "dated" or not (stop or supply):
        return Layout("dated", id_, start=start)
    return Layout("episodes", id_, start=start, stop=stop, days_supply=supply)


def _order(finder: Finder) -> str | None:
    return finder.find("order", finder.is_number) or finder.find("elapsed", finder.is_number)


def _dates_by_content(finder: Finder, stop: str | None) -> tuple[str | None, str | None]:
    free = [name for name in finder.free() if name not in named(finder.table, "not_a_record_date")]
    dates = [name for name in free if not finder.is_no_date(name)]
    dates = dates or [
        name
        for name in free
        if finder.is_date(name) and (re.search("(?i)dat|dt", name) or not finder.table.has_header)
    ]
    if len(dates) == 2 and not finder.table.has_header:
        return finder.take(dates), finder.take(dates)
    if len(dates) > 1:
        raise InputError(
            f"{finder.table.name} has several columns of dates: {listed(dates)}. "
            "Name the treatment's date with --start, and its end, if it has one, with --stop.",
            option="start",
        )
    return finder.take(dates), stop


def _joined(table: Table, layout: Layout, options: CohortOptions) -> Layout:
    """The joined layout, if each patient has one row and some cell lists several treatments."""
    if options.split:
        return replace(
            layout,
            kind="joined",
            split=re.escape(options.split) if options.split.strip() else r"\s+",
        )
    cells, ids = table.column(layout.treatment or ""), table.column(layout.id or "")
    arrows = cells.values.str.contains(_ARROWS)
    one_row_each = ids.tally().max(initial=0) <= 1
    if options.layout == "joined" or (arrows.any() and (one_row_each or arrows.mean() > 0.5)):
        layout = replace(layout, kind="joined")
    repeated = cells.values.str.contains(r"[|;,]|\S+[-/ ]\S+[-/ ]\S+[-/ ]\S+[-/ ]")
    if not arrows.any() and one_row_each and repeated.mean() > 0.3:
        place, value = cells.first(repeated)
        raise InputError(
            f"{place}: {value} looks like several treatments in one cell. Name what separates them with "
            "--split, or give --layout ordered if each cell is one treatment.",
            option="split",
        )
    return layout
