"""Which layout the treatments' table has, and which column is what."""

import re
from dataclasses import dataclass, replace

from mmmcore.cohort.options import DATED_ROLES, ROLES, TIME_ROLES, CohortOptions
from mmmcore.cohort.recognition.finder import Finder
from mmmcore.cohort.recognition.patient_rows import has_one_row_a_patient, no_id_repeats
from mmmcore.cohort.recognition.step_columns import named_steps, recognised_steps
from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import Table

_ARROWS = r"(?:=+|-*)>+|→"
# A list with punctuation, or five or more words in a row.
_LIKE_A_LIST = r"[|;,]|\S+[-/ ]\S+[-/ ]\S+[-/ ]\S+[-/ ]"
_MANY_LISTS = 0.3  # of a column's distinct values


@dataclass(frozen=True)
class Layout:
    """The kind of table, and the column that has each role."""

    kind: str  # ordered, wide, joined, dated or episodes
    id: str | None = None  # None where each row is a patient, and none has an id
    treatment: str | None = None
    step: str | None = None
    start: str | None = None
    stop: str | None = None
    days_supply: str | None = None
    steps: tuple[str, ...] = ()  # the columns of a wide table
    split: str = _ARROWS  # a regular expression, for the cells of a joined table
    status: str | None = None  # a column that says ongoing, cancelled or not given
    quantity: str | None = None  # a column that is negative in a reversed claim
    treatment_fallback: str | None = None  # names the treatment where that is blank
    offered_fallback: str | None = None  # could do so, but was not asked to
    time_unit: str | None = None  # start and stop count these from each patient's own zero
    stop_included: bool | None = None  # None unless a schema says whether a stop's day is covered
    schema: str | None = None  # the known schema that the table follows
    reasons: tuple[tuple[str, str], ...] = ()  # each used column, and why it has its role
    warnings: tuple[str, ...] = ()  # on columns that look as if they matter, but are not used

    @property
    def roles(self) -> dict[str, str]:
        """The column of each role that has one."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role)}

    @property
    def columns(self) -> set[str]:
        """Every column that the layout uses."""
        return {*self.roles.values(), *self.steps}

    @property
    def row_is_patient(self) -> bool:
        """Whether a row holds a patient's whole sequence."""
        return self.kind in ("wide", "joined")

    def __str__(self) -> str:
        parts = [f"{role.replace('_', ' ')} {quoted(name)}" for role, name in self.roles.items()]
        if self.steps:
            parts.append(
                f"{len(self.steps)} steps from {quoted(self.steps[0])} to {quoted(self.steps[-1])}"
            )
        if self.kind == "ordered" and not self.step:
            parts.append("steps in the file's order")
        return f"{self.kind} layout, with {', '.join(parts)}"


def recognise(table: Table, options: CohortOptions) -> Layout:
    """The layout: by the options, then by the columns' names, then by what they hold."""
    finder = Finder(table, _given_columns(table, options))
    treatment = finder.find("treatment", finder.is_text)
    if treatment is None:
        treatment = finder.find("treatment", finder.is_no_date)  # codes, then

    time_is_given = any(role in finder.given for role in TIME_ROLES)
    told_long = time_is_given or options.layout in ("ordered", "dated", "episodes")
    told_wide = options.layout == "wide" or options.step_columns
    told_nothing = not (options.layout or told_long or options.split or options.treatment)
    if told_wide or (told_nothing and _may_be_wide(finder, treatment)):
        finder.id = finder.id or finder.guess_id(unique=True)
        could_be_long = told_nothing and treatment is not None
        steps = _step_columns(table, options, finder.id, strictly=could_be_long)
        if steps:
            return Layout("wide", id=finder.id, steps=steps)

    finder.id = finder.id or finder.guess_id(unique=False)
    if not finder.id:
        finder.ask_for("id", "patient id")
    if options.layout == "joined" or options.split:
        layout = Layout("ordered", id=finder.id)
    else:
        layout = _timing(finder, options.layout)
    layout = replace(layout, treatment=treatment or finder.guess_treatment())

    in_file_order = layout.kind == "ordered" and not layout.step
    if in_file_order and not told_long:
        return _perhaps_joined(table, layout, options)
    return layout


def _given_columns(table: Table, options: CohortOptions) -> dict[str, str]:
    given = {}
    for role in ROLES:
        wanted = getattr(options, role)
        if wanted:
            given[role] = table.require(wanted, role)
    if len(set(given.values())) < len(given):
        raise InputError(
            f"{table.name}: one column was named for two roles. Give each of them its own."
        )
    return given


def _may_be_wide(finder: Finder, treatment: str | None) -> bool:
    """Beside its steps, a wide table may have a column such as `current_dmt` or `state`."""
    if treatment is None:
        return True
    if not has_one_row_a_patient(finder.table, finder.id):
        return False
    return not finder.sample.column(treatment).values.str.contains(_ARROWS).any()


def _step_columns(
    table: Table, options: CohortOptions, id_name: str | None, *, strictly: bool
) -> tuple[str, ...]:
    if options.step_columns:
        return named_steps(table, options.step_columns, id_name)
    insist = options.layout == "wide"
    steps = recognised_steps(table, id_name, insist=insist, strictly=strictly)
    if insist and not steps:
        raise InputError(
            f"{table.name}: the columns of the steps were not recognised. "
            "Name them with --step-columns FIRST:LAST.",
            option="step_columns",
        )
    return steps


def _timing(finder: Finder, wanted: str | None) -> Layout:
    """Ordered, dated or episodes. A column called step outranks dates, and they outrank numbers."""
    dates_given = any(role in finder.given for role in DATED_ROLES)
    dates_wanted = dates_given or wanted in ("dated", "episodes")
    step = None if dates_wanted else finder.find("step")
    if step or wanted == "ordered":
        return Layout("ordered", id=finder.id, step=step or _order_by_name(finder))

    start = finder.find("start", lambda name: finder.is_date(name) or not finder.is_number(name))
    stop = finder.find("stop", finder.is_stop)
    if start is None:
        start, stop = _dates_by_content(finder, stop)
    # Without a start, a name such as `days` is more likely a time than a supply.
    supply = finder.find("days_supply", lambda name: start is not None or "suppl" in name.lower())
    has_length = bool(stop or supply)

    if start is None:
        if dates_wanted or has_length:
            finder.ask_for("start", "date or start")
        step = _order_by_name(finder) or _order_by_content(finder)
        return Layout("ordered", id=finder.id, step=step)
    if wanted == "episodes" or (has_length and wanted != "dated"):
        return Layout("episodes", id=finder.id, start=start, stop=stop, days_supply=supply)
    if not wanted:
        _refuse_length_of_unknown_unit(finder)
    return Layout("dated", id=finder.id, start=start)


def _order_by_name(finder: Finder) -> str | None:
    return finder.find("order", finder.is_number) or finder.find("elapsed", finder.is_number)


def _order_by_content(finder: Finder) -> str | None:
    """In a table with no header, the first column of numbers."""
    if finder.table.has_header:
        return None
    return finder.take(name for name in finder.free() if finder.is_number(name))


def _refuse_length_of_unknown_unit(finder: Finder) -> None:
    length = finder.find("length", finder.varies)
    if length:
        raise InputError(
            f"{finder.table.name}: {quoted(length)} may be how long each treatment lasted, in an "
            "unknown unit. If it is in days, name it with --days-supply. To use the dates alone, "
            "give --layout dated.",
            option="days_supply",
        )


def _dates_by_content(finder: Finder, stop: str | None) -> tuple[str | None, str | None]:
    """The start and the stop, where no column is named as a start."""
    table = finder.table
    other_dates = named(table, "not_a_record_date")
    free = [name for name in finder.free() if name not in other_dates]
    dates = [name for name in free if not finder.is_no_date(name)]
    if not dates:
        # Any number could be a serial date, so the name must hint at it, if there are names.
        hinted = [name for name in free if re.search("(?i)dat|dt", name) or not table.has_header]
        dates = [name for name in hinted if finder.is_date(name)]
    if len(dates) == 2 and not table.has_header:
        start = finder.take(dates)
        return start, finder.take(dates)
    if len(dates) > 1:
        raise InputError(
            f"{table.name} has several columns of dates: {listed(dates)}. "
            "Name the treatment's date with --start, and its end, if it has one, with --stop.",
            option="start",
        )
    return finder.take(dates), stop


def _perhaps_joined(table: Table, layout: Layout, options: CohortOptions) -> Layout:
    """The joined layout, if the options say so or the cells list several treatments."""
    if options.split:
        split = re.escape(options.split) if options.split.strip() else r"\s+"
        return replace(layout, kind="joined", split=split)
    cells = table.column(layout.treatment or "")
    has_arrow = cells.values.str.contains(_ARROWS)
    # One odd cell is weak evidence, so it counts only where not a single id repeats.
    ids_are_key = no_id_repeats(table.column(layout.id or ""))
    if ids_are_key and not has_arrow.any():
        is_list = cells.values.str.contains(_LIKE_A_LIST)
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
