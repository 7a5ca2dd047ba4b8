"""The times that are stated for each patient: birth, the start and end of follow-up, and death."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.options import CohortOptions, flag
from mmmcore.cohort.patients.date_columns import (
    DATE_ROLES,
    asked_for,
    date_column,
    standard_column,
    vital_status_columns,
)
from mmmcore.cohort.patients.day_counts import holds_counts, require_kind
from mmmcore.cohort.patients.deaths import (
    ended_at_death,
    is_yes_or_no,
    read_yes_or_no,
    says_no,
    with_undated_deaths,
)
from mmmcore.cohort.patients.gaps import NO_GAPS, Gaps, observed_time
from mmmcore.cohort.patients.joining import JoinedTable
from mmmcore.cohort.patients.partial_ends import not_before_records
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.omop import Observation
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords, Treatments
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.dates import Dates
from mmmcore.tables.table import Column, name_key

AGE = "age_at_first_treatment"
OBSERVATION_PERIODS = "OBSERVATION_PERIOD"


@dataclass(frozen=True, eq=False)
class PatientDates:
    """Days since 1970, or since each patient's zero, by patient code; NaN where none is stated."""

    follow_up_start: Floats
    follow_up_end: Floats  # never after death
    birth: Floats | None  # None if the age is not to be worked out
    death: Floats | None  # None if deaths are not recorded
    gaps: Gaps
    clock: Clock  # the treatments', unless they have no times
    stated_in: dict[str, str]  # by role, the column or the table that it was read from
    columns: frozenset[str]  # those that hold calendar dates, and so describe nobody
    notes: tuple[Note, ...]
    index: Floats | None = None  # time zero, if a column gives it
    events_from: Floats | None = None  # where events were recorded before follow-up started


@dataclass(frozen=True, eq=False)
class _Found:
    """The column that has one of the `DATE_ROLES`."""

    role: str
    source: JoinedTable
    name: str
    is_needed: bool  # so that a fault in it is an error, and not a note

    @property
    def column(self) -> Column:
        return self.source.table.column(self.name)

    def by_patient(self, by_row: np.ndarray, missing: float | bool) -> np.ndarray:
        return np.append(by_row, missing)[self.source.rows[self.name]]

    def note(self, text: str) -> Note:
        return Note(text, self.source.table)


def read_patient_dates(
    sources: Sequence[JoinedTable],
    observation: Observation | None,
    treatments: Treatments,
    layout: Layout,
    options: CohortOptions,
) -> PatientDates:
    """Each kind of time, from the first of the `sources` that has it, or else from OMOP."""
    found = _find_columns(sources, options)
    yes_or_no, notes = _set_apart_yes_or_no(found)
    clock = _clock(found, treatments, layout)
    calendar = {each.name for each in found.values() if _holds_dates(each, clock)}
    has_age = any(name_key(name) == name_key(AGE) for each in sources for name in each.names)
    if layout.start is None or has_age:
        found.pop("birth", None)

    records = None if layout.start is None else treatments.records
    days, own_notes = _stated_days(sources, found, clock, records)
    notes += own_notes
    _require_forward(days, found)
    stated_in = {role: found[role].name for role in days}

    omop_days, gaps = _from_omop(observation, treatments)
    for role in omop_days.keys() - days.keys():
        days[role] = omop_days[role]
        stated_in[role] = "DEATH" if role == "death" else OBSERVATION_PERIODS

    unknown = np.full(len(treatments.ids.values), np.nan)
    start = days.get("follow_up_start", unknown)
    end = days.get("follow_up_end", unknown)
    death = days.get("death")
    if yes_or_no is not None and (death is None or yes_or_no.is_needed):
        death, own_notes = _deaths_at_end(yes_or_no, end)
        notes += own_notes
    elif death is not None:
        yes_or_no = yes_or_no or _vital_status(sources, stated_in["death"])
        death, on_status = _checked_by_status(death, yes_or_no, end)
        end, sentences = ended_at_death(start, end, death)
        read_from = f"Deaths were read from {quoted(stated_in['death'])}. Follow-up ends at death."
        notes += [Note(text) for text in (read_from, *on_status, *sentences)]
    if records is not None and not options.calendar:
        notes += _notes_on_late_records(records, end, death)
    return PatientDates(
        follow_up_start=start,
        follow_up_end=end,
        birth=days.get("birth"),
        death=death,
        gaps=gaps.before(end),
        clock=clock,
        stated_in=stated_in,
        columns=frozenset(calendar),
        notes=tuple(notes),
        index=days.get("index"),
        events_from=days.get("events_from"),
    )


def _find_columns(sources: Sequence[JoinedTable], options: CohortOptions) -> dict[str, _Found]:
    age_is_covariate = any(name_key(name) == name_key(AGE) for name in options.covariates)
    found = {}
    for role in DATE_ROLES:
        asked = asked_for(role, options)
        for source in sources:
            name = date_column(source.table, source.names, role, options)
            if name is None:
                continue
            is_needed = asked is not None or name == standard_column(source.table, role)
            if role == "birth":
                is_needed = age_is_covariate
            found[role] = _Found(role=role, source=source, name=name, is_needed=is_needed)
            break
        if asked is not None and role not in found:
            names = [name for source in sources for name in source.names]
            advice = "Give the table that has it with --patients."
            if names:
                advice = f"Give {flag(role)} one of {listed(names)}."
            raise InputError(
                f"{sources[0].table.name} has no patients' column {quoted(asked)}. {advice}",
                option=role,
            )
    return found


def _set_apart_yes_or_no(found: dict[str, _Found]) -> tuple[_Found | None, list[Note]]:
    """Take the deaths out of `found` if they are no times, and return them if they are usable."""
    deaths = found.get("death")
    if deaths is None:
        return None, []
    try:
        return (found.pop("death") if is_yes_or_no(deaths.column) else None), []
    except InputError as fault:
        return None, [_not_used(found.pop("death"), fault)]


def _not_used(found: _Found, fault: InputError) -> Note:
    """A note on a faulty column that nobody asked for. If somebody did, the fault is raised."""
    if found.is_needed:
        raise fault
    if found.role == "birth":
        return found.note(f"The birth dates were not used. {fault}")
    return found.note(f"{quoted(found.name)} was not used. {fault}")


def _clock(found: dict[str, _Found], treatments: Treatments, layout: Layout) -> Clock:
    """The treatments' times decide. Where they have none, the follow-up's do."""
    clock = treatments.clock
    times = [found[role] for role in ("follow_up_end", "follow_up_start", "death") if role in found]
    if layout.start is not None or clock.relative or not times:
        return clock
    return replace(clock, unit="days") if holds_counts(times[0].column, clock) else clock


def _holds_dates(found: _Found, clock: Clock) -> bool:
    return found.role == "birth" or not holds_counts(found.column, clock)


def _stated_days(
    sources: Sequence[JoinedTable],
    found: dict[str, _Found],
    clock: Clock,
    records: TreatmentRecords | None,
) -> tuple[dict[str, Floats], list[Note]]:
    """By role, each patient's day. An end known only by month or year follows what it ends."""
    times: dict[str, Dates] = {}
    notes = []
    for source in sources:
        own = [each for each in found.values() if each.source is source]
        own_times, own_notes = _read(own, clock)
        times.update(own_times)
        notes += own_notes
    days = {role: found[role].by_patient(read.days, np.nan) for role, read in times.items()}

    for role in ("follow_up_end", "death"):
        latest = times[role].latest if role in times else None
        if latest is None:
            continue
        column = found[role]
        stated = [days[each] for each in ("follow_up_start", "follow_up_end") if each in days]
        placed = not_before_records(days[role], column.by_patient(latest, np.nan), records, stated)
        if n_moved := np.count_nonzero(placed > days[role]):
            text = (
                f"Dates in {quoted(column.name)} that were moved on, within their month or year, "
                f"to the patient's last record in it: {n_moved:,}."
            )
            notes.append(column.note(text))
        days[role] = placed
    return days, notes


def _read(found: list[_Found], clock: Clock) -> tuple[dict[str, Dates], list[Note]]:
    """The times in each of one table's columns, by role, and notes for the ledger.

    They are read together, since they share an order of day and month. If that fails, the last
    column that nobody asked for is dropped, and the rest are tried again.
    """
    if not found:
        return {}, []
    try:
        for each in found:
            _require_kind(each, clock)
        columns = [each.column for each in found]
        times = clock.read(columns, found[0].source.table.separator)
    except InputError as fault:
        optional = [each for each in found if not each.is_needed]
        if not optional:
            raise
        blamed = [each for each in optional if quoted(each.name) in str(fault)]
        dropped = (blamed or optional)[-1]
        others, notes = _read([each for each in found if each is not dropped], clock)
        return others, [*notes, _not_used(dropped, fault)]
    by_role = {each.role: read for each, read in zip(found, times, strict=True)}
    return by_role, [found[0].note(text) for read in times for text in read.notes]


def _require_kind(found: _Found, clock: Clock) -> None:
    if found.role != "birth":
        option = None if found.role in ("follow_up_start", "events_from") else found.role
        require_kind(found.column, clock, option)
    elif clock.relative:
        raise InputError(
            f"{found.column.file}, column {quoted(found.name)} gives no age, because the "
            "treatments have no calendar dates. Give each patient's age in a column."
        )


def _require_forward(days: dict[str, Floats], found: dict[str, _Found]) -> None:
    if "follow_up_start" not in days or "follow_up_end" not in days:
        return
    backward = days["follow_up_end"] < days["follow_up_start"]
    if backward.any():
        end = found["follow_up_end"]
        row = end.column.rows[end.source.rows[end.name][backward.argmax()]]
        raise InputError(
            f"{end.column.file}, row {row}: follow-up ends before it starts. Correct the two dates."
        )


def _from_omop(
    observation: Observation | None, treatments: Treatments
) -> tuple[dict[str, Floats], Gaps]:
    """The days of each role that the OMOP tables state, and the gaps between their periods."""
    ids = treatments.ids.values
    days: dict[str, Floats] = {}
    gaps = NO_GAPS
    if observation is not None and observation.deaths is not None:
        days["death"] = observation.deaths.reindex(ids).to_numpy(np.float64)
    if observation is not None and observation.periods is not None:
        observed = observed_time(observation.periods, ids)
        days["follow_up_start"] = observed.first
        days["follow_up_end"] = observed.last
        gaps = observed.gaps
    return days, gaps


def _notes_on_late_records(
    records: TreatmentRecords, end: Floats, death: Floats | None
) -> list[Note]:
    """Records after death are set aside. Those after a living patient's follow-up are not."""
    if np.isnan(end).all():
        return []
    is_late = records.start > end[records.patient]
    if death is not None:
        is_late &= ~(records.start > death[records.patient])
    if not is_late.any():
        return []
    text = "Treatment records that start after the end of follow-up, and still make steps"
    return [Note(f"{text}: {is_late.sum():,}.")]


def _vital_status(sources: Sequence[JoinedTable], times_of_death: str) -> _Found | None:
    """A column beside the times of death that is named for whether the patient died."""
    for source in sources:
        for name in vital_status_columns(source.names):
            if name != times_of_death:
                return _Found(role="death", source=source, name=name, is_needed=False)
    return None


def _checked_by_status(
    death: Floats, status: _Found | None, end: Floats
) -> tuple[Floats, list[str]]:
    """The deaths, with those that only a yes records, and sentences on where the two differ."""
    if status is None:
        return death, []
    name = quoted(status.name)
    try:
        if not is_yes_or_no(status.column):
            return death, [f"{name} was not used for deaths, because it holds no yes or no."]
    except InputError as fault:
        return death, [f"{name} was not used for deaths. {fault}"]
    is_yes, _ = read_yes_or_no(status.column)
    return with_undated_deaths(
        death,
        is_yes=status.by_patient(is_yes, False),
        is_no=status.by_patient(says_no(status.column), False),
        end=end,
        name=name,
    )


def _deaths_at_end(found: _Found, end: Floats) -> tuple[Floats | None, list[Note]]:
    """A yes as a death on the last day of follow-up. None if nobody's last day is known."""
    name = quoted(found.name)
    if np.isnan(end).all():
        fault = InputError(
            f"{name} says who died but not when, and the end of follow-up is not known. "
            "Name its column with --follow-up-end, or give --death a column of dates.",
            option="follow_up_end",
        )
        if found.is_needed:
            raise InputError(f"{found.column.file}: {fault}", option=fault.option)
        return None, [found.note(f"Deaths were not used. {fault}")]

    says_yes, sentences = read_yes_or_no(found.column)
    died = found.by_patient(says_yes, False)
    sentences.insert(0, f"A yes in {name} was read as death on the last day of follow-up.")
    n_undated = np.count_nonzero(died & np.isnan(end))
    if n_undated:
        sentences.append(
            f"Patients who died but have no end of follow-up, and so no death here: {n_undated:,}."
        )
    return np.where(died, end, np.nan), [found.note(text) for text in sentences]
