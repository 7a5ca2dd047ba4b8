"""Which columns put the records in time: a step's number, or a start with a stop or a supply."""

import re
from dataclasses import replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.options import DATED_ROLES, CohortOptions
from mmmcore.cohort.recognition import evidence
from mmmcore.cohort.recognition.evidence import Evidence
from mmmcore.cohort.recognition.finder import Finder
from mmmcore.cohort.recognition.layout import Layout
from mmmcore.cohort.recognition.profile import Profile
from mmmcore.cohort.recognition.vocabulary import is_explained, subject_of, suits, words_of
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import name_key

_UNITS = {
    "minutes": r"minutes?|mins?$",
    "hours": r"hours?|hrs?$",
    "days": r"(?<!birth)(?<!week)days?|(st|en)dy$",
    "weeks": r"weeks?",
    "months": r"months?",
    "years": r"years?|^age|age$",
}
# From here on, a number under such a name is a calendar's: a serial date, 201903 or 2019.
_CALENDAR_FROM = {"days": 15_000, "weeks": 15_000, "months": 15_000, "years": 1_000}
_COUNTED_FROM = re.compile(r"days(to|since|from|after)")
_USUAL_SUPPLIES = r"(?:7|10|14|15|21|28|30|31|56|60|84|90|100|120|180)(?:\.0+)?"
_SHORTEST_USUAL_FILL = 28  # days
_LEAST_DAYS_APART = 7  # numbers that rise by less from row to row could well be a score
_TOO_MANY_MONTHS = 300  # a count that gets so far is not of months or years
_NEARLY_ALL = 0.9
_MOST = 0.5


def find_timing(finder: Finder, options: CohortOptions) -> Layout:
    """Ordered, dated or episodes. A column called step outranks dates, and they outrank numbers."""
    wanted = options.layout
    dates_given = any(role in finder.given for role in DATED_ROLES)
    dates_wanted = dates_given or wanted in ("dated", "episodes") or bool(options.time_unit)
    step = finder.given.get("step")
    if not (step or dates_wanted or finder.listed_by_schema("start")):
        step = _numbers(finder, "step", "Named as the number of the step.", numeric=False)
    if wanted == "ordered" or (step and not dates_given):
        return Layout("ordered", id=finder.id, step=step or _order(finder))

    start = _start(finder, options)
    stop = _stop(finder, start)
    if start is None:
        start, stop = _dates_by_content(finder, stop)
    start = start or _elapsed_time(finder, options)
    supply = _supply(finder, start)
    if start is None:
        if dates_wanted or stop or supply:
            finder.ask_for("start", "date or start")
        return Layout("ordered", id=finder.id, step=_order(finder))

    layout = Layout("dated", id=finder.id, start=start, time_unit=_unit(finder, start, options))
    if wanted == "episodes" or ((stop or supply) and wanted != "dated"):
        included = finder.schema.stop_included if finder.schema else None
        return replace(
            layout, kind="episodes", stop=stop, days_supply=supply, stop_included=included
        )
    if not wanted:
        _question_lengths(finder, start)
    return layout


def question_file_order(finder: Finder) -> None:
    """The file's order is used only where no column could give another order, or count days."""
    profile = finder.profile
    for name in finder.free():
        is_time = any(re.search(unit, name_key(name)) for unit in _UNITS.values())
        is_time = (is_time or "time" in words_of(name)) and not suits(name, "length")
        is_time |= suits(name, "treatment") and words_of(name)[-1] in ("no", "nr", "num")
        if (is_explained(name) and not is_time) or suits(name, "amount"):
            continue
        if not (profile.is_number(name) and profile.varies(name)) or profile.is_yes_or_no(name):
            continue
        numbers = profile.numbers(name)
        rises = profile.by_patient(numbers).diff().dropna()
        could_count = np.nanmax(numbers % 1) == 0 and (rises != 0).mean() > _MOST
        if (rises < 0).any() and (is_time or could_count):
            raise InputError(
                f"{finder.table.name}: {quoted(name)} could be a time, and the rows are not in its "
                "order. Name it with --step if it numbers the steps, or with --start if it counts "
                "days. To keep the file's order, give --layout ordered.",
                option="step",
            )
        unit = _named_unit(name)
        rises_like_days = unit is None and could_count and rises.median() >= _LEAST_DAYS_APART
        if unit == "days" or rises_like_days:
            raise InputError(
                f"{finder.table.name}: {quoted(name)} could be a time. If it counts days, give "
                "--time-unit days and name it with --start. To take each row as one step, in the "
                "file's order, give --layout ordered.",
                option="start",
            )


def _start(finder: Finder, options: CohortOptions) -> str | None:
    profile = finder.profile
    treatments = [name for name in finder.table.names if suits(name, "treatment")]
    partner = finder.given.get("treatment") or min(treatments, key=len, default=None)
    has_end = any(role in finder.given for role in ("stop", "days_supply")) or any(
        suits(name, "stop") or suits(name, "days_supply") for name in finder.free()
    )

    def weigh(name: str) -> Evidence | None:
        if not (has_end or options.time_unit) and _only_orders(profile, name):
            return None
        return evidence.as_time(profile, name, "start", partner)

    return finder.settled("start") or finder.choose("start", weigh, profile.same_days)


def _only_orders(profile: Profile, name: str) -> bool:
    """Numbers such as a `start_year`, which say what came first but not on which day."""
    if not (suits(name, "order") or suits(name, "elapsed")) or not profile.is_number(name):
        return False
    if _named_unit(name) == "days":
        return False
    return _typical(profile.numbers(name)) < _CALENDAR_FROM["days"]


def _stop(finder: Finder, start: str | None) -> str | None:
    profile = finder.profile
    if "stop" in finder.given:
        return finder.given["stop"]
    by_schema = finder.listed_by_schema("stop")
    if start and by_schema:
        alike = [name for name in by_schema if _named_unit(name) == _named_unit(start)]
        if alike:
            return finder.settled("stop", alike)

    def weigh(name: str) -> Evidence | None:
        if not suits(name, "stop"):
            return None
        is_count = profile.is_number(name) and not profile.is_date(name, numbers=True)
        if start and is_count and _named_unit(name) and profile.is_date(start):
            return None  # a count of days cannot end what a date began
        if start and subject_of(name) not in ("", subject_of(start)) and suits(name, "encounter"):
            return None
        return evidence.as_time(profile, name, "stop", start)

    return finder.choose("stop", weigh, profile.same_days)


def _supply(finder: Finder, start: str | None) -> str | None:
    def weigh(name: str) -> Evidence | None:
        # Without a start, a name such as `days` is more likely a time than a supply.
        if start is None and "sup" not in name.lower():
            return None
        return evidence.as_number(finder.profile, name, "days_supply", "Named as a days' supply.")

    return finder.settled("days_supply") or finder.choose("days_supply", weigh)


def _numbers(finder: Finder, role: str, reason: str, *, numeric: bool = True) -> str | None:
    def weigh(name: str) -> Evidence | None:
        found = evidence.as_number(finder.profile, name, role, reason)
        return found if found and (not numeric or finder.profile.is_number(name)) else None

    return finder.choose("step", weigh)


def _order(finder: Finder) -> str | None:
    """A column that orders the rows. In a table with no header, the first column of numbers."""
    reason = "Its numbers put each patient's rows in order."
    if finder.table.has_header:
        return _numbers(finder, "order", reason) or _numbers(finder, "elapsed", reason)
    numbers = [name for name in finder.free() if finder.profile.is_number(name)]
    return finder.take(numbers[0], reason) if numbers else None


def _elapsed_time(finder: Finder, options: CohortOptions) -> str | None:
    """A column named for days is a time. With --time-unit, so is one named for any other unit."""
    profile = finder.profile
    keys = {name_key(name) for name in finder.free()}
    if {"year", "month"} <= keys and any(profile.varies(name) for name in _called(finder, "year")):
        raise InputError(
            f"{finder.table.name} has its dates split into a year and a month. Join them into one "
            "column, like 2019-03-25, and name that with --start.",
            option="start",
        )

    def weigh(name: str) -> Evidence | None:
        is_elapsed = suits(name, "elapsed") or name_key(name) == "days"
        if options.time_unit:
            has_unit = _named_unit(name) == options.time_unit
            is_time = is_elapsed or has_unit or name_key(name) == "time"
        else:
            is_time = is_elapsed and _named_unit(name) == "days"
        if not (is_time and profile.is_number(name)):
            return None
        points = evidence.CLEAR_LEAD if profile.varies(name) else 0
        return Evidence(name, points, "Counts time from each patient's own zero.")

    if "cycle" in keys and not options.time_unit:
        return None  # the days may count from the start of each cycle
    return finder.choose("start", weigh)


def _called(finder: Finder, key: str) -> list[str]:
    return [name for name in finder.free() if name_key(name) == key]


def _dates_by_content(finder: Finder, stop: str | None) -> tuple[str | None, str | None]:
    """The start and the stop, where no column is named as a start."""
    table = finder.table
    profile = finder.profile
    free = [
        name
        for name in finder.free()
        if not (suits(name, "not_a_record_date") or suits(name, "treatment_code"))
        and not (suits(name, "row_id") or suits(name, "amount"))
    ]
    dates = [name for name in free if profile.is_date(name)]
    if not dates:
        # Any number could be a serial date, so the name must hint at it, if there are names.
        hinted = [name for name in free if re.search("(?i)dat|dt", name) or not table.has_header]
        hinted = [name for name in hinted if not _only_orders(profile, name)]
        dates = [name for name in hinted if profile.is_date(name, numbers=True)]
    if len(dates) == 2 and not table.has_header:
        start = finder.take(dates[0], "The first of two columns of dates.")
        return start, finder.take(dates[1], "The second of two columns of dates.")
    if len(dates) > 1:
        raise InputError(
            f"{table.name} has several columns of dates: {listed(dates)}. "
            "Name the treatment's date with --start, and its end, if it has one, with --stop.",
            option="start",
        )
    if not dates:
        return None, stop
    has_histories = any(map(profile.varies, finder.free()))
    if has_histories and not profile.varies(dates[0]) and stop is None:
        finder.warnings.append(
            f"{quoted(dates[0])} never changes within a patient, so it was not taken as the "
            "treatments' date. If it is, name it with --start."
        )
        return None, stop
    return finder.take(dates[0], "The only column of dates that could be the treatment's."), stop


def _named_unit(name: str) -> str | None:
    key = name_key(name)
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, key)), None)


def _unit(finder: Finder, start: str, options: CohortOptions) -> str | None:
    """What the start counts, if it is a count: by the option, the schema or the column's name."""
    if options.time_unit or options.date_origin:
        return options.time_unit
    profile = finder.profile
    if not profile.is_number(start) or profile.is_date(start):
        return None
    unit = _named_unit(start)
    if finder.schema and start in finder.schema.columns(finder.table, "start"):
        unit = finder.schema.time_unit or unit
    if unit is None and _could_only_be_days(profile.numbers(start)):
        unit = "days"
    is_large = _typical(profile.numbers(start)) >= _CALENDAR_FROM.get(unit or "", np.inf)
    if unit is None or (is_large and not _COUNTED_FROM.search(name_key(start))):
        return None
    finder.reasons[start] += f" It counts {unit}."
    return unit


def _could_only_be_days(numbers: Floats) -> bool:
    """Whether whole numbers are too small for a calendar's, and reach too far for months."""
    known = numbers[~np.isnan(numbers)]
    if not len(known) or (known % 1).any():
        return False
    is_small = 0 < np.median(known) < _CALENDAR_FROM["years"]
    return bool(is_small and _TOO_MANY_MONTHS <= known.max() < _CALENDAR_FROM["days"])


def _typical(numbers: Floats) -> float:
    known = numbers[~np.isnan(numbers)]
    return float(np.median(known)) if len(known) else 0.0


def _question_lengths(finder: Finder, start: str) -> None:
    """Ask before records are taken to last one day, if a column could say how long they last."""
    profile = finder.profile
    is_known_schema = bool(finder.schema and finder.schema.start)  # a 28 there is a pack's size
    for name in finder.free():
        is_unknown = not is_explained(name) and not suits(name, "paperwork_date")
        is_length = suits(name, "length") and profile.varies(name)
        is_open = (is_unknown and not is_known_schema) or suits(name, "length")
        if is_length or (is_open and _holds_usual_supplies(profile, name)):
            raise InputError(
                f"{finder.table.name}: {quoted(name)} may be how long each treatment lasted, in an "
                "unknown unit. If it is in days, name it with --days-supply. To use the dates "
                "alone, give --layout dated.",
                option="days_supply",
            )
        if is_unknown and finder.schema is None and _follows(profile, name, start):
            raise InputError(
                f"{finder.table.name}: {quoted(name)} comes after {quoted(start)}, so it may be "
                "when each treatment ended. If so, name it with --stop. To use the starts alone, "
                "give --layout dated.",
                option="stop",
            )


def _holds_usual_supplies(profile: Profile, name: str) -> bool:
    if profile.share(name, _USUAL_SUPPLIES) <= _NEARLY_ALL:
        return False
    return bool((profile.numbers(name) >= _SHORTEST_USUAL_FILL).any())


def _follows(profile: Profile, name: str, start: str) -> bool:
    """Whether a column holds times like the start's, which are nearly always later."""
    if profile.is_date(name) and profile.is_date(start):
        pairs = list(zip(profile.days(start), profile.days(name), strict=True))
    elif profile.is_number(name) and profile.is_number(start):
        pairs = [(profile.numbers(start), profile.numbers(name))]
    else:
        return False
    if profile.varies(start) and not profile.varies(name) and profile.filled(name) == 1:
        return False
    for first, second in pairs:
        lengths = second - first
        lengths = lengths[~np.isnan(lengths)]
        if len(lengths) and (lengths >= 0).mean() > _NEARLY_ALL and lengths.max() > 0:
            return True
    return False
