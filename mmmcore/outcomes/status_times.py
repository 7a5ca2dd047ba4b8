"""An outcome that two of the patients' columns give: whether it happened, and when."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.day_counts import holds_counts, require_kind
from mmmcore.cohort.patients.joining import JoinedTable, join_columns
from mmmcore.cohort.patients.landmark import Followed, states_no_times
from mmmcore.errors import InputError, listed, quoted
from mmmcore.outcomes.endpoints import Endpoint
from mmmcore.tables.date_clock import UNIT_DAYS, Clock, unit_named
from mmmcore.tables.table import Column, name_key

_YES = (
    r"(?i)1([.,]0+)?|1\s*:.+|y|yes|t|true|ja|oui|s[ií]|event|dead|died|deceased"
    r"|progressed|progression|recurred|recurrence|relapsed|recurred/progressed"
)
_NO = r"(?i)0([.,]0+)?|0\s*:.+|n|no|f|false|nein|non|censored|alive|living|disease ?free"
_NOT_KNOWN = r"(?i)\[.*\]|'?--+|unknown|not (available|reported)|n/?a|\."
_MARKS_CENSORING = r"cens|cnsr|alive|living|free$"  # in a name: 1 may then mean no event
_BARE_ANSWER = r"(?i)[01]([.,]0+)?|y|yes|t|true|n|no|f|false"
_NAMES_SHOWN = 40
_ADVICE = "Correct it, or leave it empty to leave the patient out."


@dataclass(frozen=True, eq=False)
class _Joined:
    """One of the two columns."""

    source: JoinedTable
    name: str

    @property
    def column(self) -> Column:
        return self.source.table.column(self.name)

    def by_patient(self, by_row: Floats) -> Floats:
        return np.append(by_row, np.nan)[self.source.rows[self.name]]

    def place(self, patient: int) -> str:
        row = self.source.table.rows[self.source.rows[self.name][patient]]
        return f"{self.source.table.name}, row {row}, column {quoted(self.name)}"


def holds_status(fields: Fields, name: str) -> bool:
    """Whether a column can be read as a status."""
    try:
        return not np.isnan(_statuses(_find(fields, name))).all()
    except InputError:
        return False


def status_endpoint(fields: Fields, followed: Followed, outcome: str) -> Endpoint:
    """The outcome "STATUS:TIME". The time is the event's or, without one, that of censoring."""
    status_name, _, time_name = outcome.partition(":")
    status = _find(fields, status_name.strip())
    time = _find(fields, time_name.strip())
    for name in (status.name, time.name):
        _require_no_covariate(fields, name, outcome)
    happened = _statuses(status)
    day, origin, notes = _days(fields, followed, time)
    day[np.isnan(happened)] = np.nan
    is_spared = happened == 0
    only_events_have_times = bool(is_spared.any() and np.isnan(day[is_spared]).all())
    if only_events_have_times:
        day[is_spared] = followed.end[is_spared]
        notes.append("Only events have a time, so the others count to the end of follow-up.")

    faults = {}
    if origin is not None:
        for patient in np.flatnonzero(day < origin).tolist():
            faults[patient] = f"{time.place(patient)}: the time is negative. {_ADVICE}"
    if followed.death is not None:
        rounding = np.ceil(UNIT_DAYS[unit_named(time.name) or fields.options.time_unit or "days"])
        is_late = (happened == 1) & (day >= followed.death + rounding)
        for patient in np.flatnonzero(is_late).tolist():
            faults[patient] = f"{time.place(patient)}: the event comes after death. {_ADVICE}"
        day = np.where(day > followed.death, followed.death, day)

    had_it = np.flatnonzero((happened == 1) & ~np.isnan(day))
    return Endpoint(
        label=status.name,
        followed=followed,
        patient=had_it,
        day=day[had_it],
        count=np.ones(len(had_it)),
        end=np.minimum(day, followed.last_day_before(fields.options.horizon)),
        ends_with_follow_up=only_events_have_times,
        columns=(status.name, time.name),
        notes=tuple(notes),
        faults=faults,
    )


def _require_no_covariate(fields: Fields, name: str, outcome: str) -> None:
    if name in fields.options.covariates:
        raise InputError(
            f"{quoted(name)} is both a covariate and part of the outcome {quoted(outcome)}, "
            "so the clusters would be formed from the outcome. Leave it out of --covariates.",
            option="covariates",
        )


def _find(fields: Fields, wanted: str) -> _Joined:
    """In the patients' table, or else beside the treatments."""
    sources = fields.columns.sources
    for source in sources:
        for name in source.rows:
            if name_key(name) == name_key(wanted):
                return _Joined(source=source, name=name)
    account = fields.treatments.account
    beside = account.table.find(wanted)
    if beside is not None:
        source = join_columns(account.table, [beside], account.patient, fields.n_patients)
        return _Joined(source=source, name=beside)
    names = [name for source in sources for name in source.rows]
    advice = "Give the table that has it with --patients."
    if names:
        advice = f"Give --outcome two of {listed(names, _NAMES_SHOWN)}, as STATUS:TIME."
    raise InputError(
        f"{fields.columns.file} has no column {quoted(wanted)}. {advice}", option="outcome"
    )


def _statuses(status: _Joined) -> Floats:
    """By patient: 1 for the event, 0 for none, and NaN where it is not known."""
    column = status.column
    is_yes = np.asarray(column.values.str.fullmatch(_YES))
    is_no = np.asarray(column.values.str.fullmatch(_NO))
    is_unclear = ~is_yes & ~is_no & ~np.asarray(column.values.str.fullmatch(_NOT_KNOWN))
    if is_unclear.any():
        place, value = column.first(is_unclear)
        raise InputError(
            f"{place}: whether {value} means that the event happened is unclear. In STATUS:TIME "
            "the status comes first. Write 1 or yes for the event, and 0 or no for the others.",
            option="outcome",
        )
    is_bare = column.values.str.fullmatch(_BARE_ANSWER).any()
    if is_bare and re.search(_MARKS_CENSORING, name_key(column.name)):
        raise InputError(
            f"{column.file}, column {quoted(column.name)}: by its name, 1 or yes may mean that "
            "the event did not happen. Give a column such as 'event', with 1 where it did.",
            option="outcome",
        )
    return status.by_patient(column.spread(np.select([is_yes, is_no], [1.0, 0.0], np.nan), np.nan))


def _days(
    fields: Fields, followed: Followed, time: _Joined
) -> tuple[Floats, Floats | None, list[str]]:
    """Each patient's day on the cohort's clock; for counts, the day of their 0; and sentences."""
    dates = fields.columns.dates
    clock = dates.clock
    column = time.column
    separator = time.source.table.separator
    if not holds_counts(column, clock):
        has_calendar = fields.layout.start is not None or not states_no_times(dates)
        require_kind(column, clock if has_calendar else replace(clock, unit="days"), "outcome")
        (read,) = clock.read([column], separator)
        return time.by_patient(read.days), None, list(read.notes)

    unit = unit_named(time.name) or fields.options.time_unit
    if unit is None:
        or_option = ", or give --time-unit" if clock.relative else ""
        raise InputError(
            f"{column.file}, column {quoted(time.name)}: the unit of these times is unclear. "
            f"End the column's name with _days, _weeks, _months or _years{or_option}.",
            option="outcome",
        )
    (read,) = Clock(unit=unit, decimal=clock.decimal).read([column], separator)
    if clock.relative:
        origin = np.zeros(fields.n_patients)
        since = "the same day 0 as the cohort's other times"
    else:
        _require_one_origin(fields, followed, time)
        origin = followed.zero
        since = "time zero"
    sentence = f"{quoted(time.name)} was read as {unit} from {since}."
    _, *on_lost_values = read.notes
    return origin + time.by_patient(read.days), origin, [sentence, *on_lost_values]


def _require_one_origin(fields: Fields, followed: Followed, time: _Joined) -> None:
    """Counts beside dated treatments could run from the start of follow-up just as well."""
    starts_otherwise = np.abs(followed.events_from - followed.zero) > 0
    if fields.options.index is None and starts_otherwise.any():
        raise InputError(
            f"{time.column.file}, column {quoted(time.name)}: whether these times count from the "
            "first treatment or from the start of follow-up is unclear. Give them as dates, or "
            "name the column of the day from which they count with --index.",
            option="outcome",
        )
