"""From an outcome's name to its `Endpoint`."""

import numpy as np

from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.events import EventRows, read_event_rows
from mmmcore.cohort.patients.landmark import Followed, whole_follow_up
from mmmcore.cohort.patients.outcome_columns import likely_pairs
from mmmcore.errors import InputError, listed, quoted
from mmmcore.outcomes.endpoints import Endpoint
from mmmcore.outcomes.status_times import holds_status, status_endpoint
from mmmcore.tables.table import Table, text_key

DEATH = "death"
_CHOICES_SHOWN = 15


def offered_outcomes(fields: Fields, events: Table | None) -> list[str]:
    """The kinds of event, then death, then the likely pairs of a status and a time."""
    rows = _event_rows(fields, events)
    offered = [] if rows is None else rows.kinds
    knows_deaths = whole_follow_up(fields).death is not None
    if knows_deaths:
        offered = [*(kind for kind in offered if text_key(kind) != DEATH), DEATH]
    columns = fields.columns
    for status, time in likely_pairs(columns):
        is_death_again = knows_deaths and time in columns.dates.stated_in.values()
        if holds_status(fields, status) and not is_death_again:
            offered.append(f"{status}:{time}")
    return offered


def read_endpoint(fields: Fields, events: Table | None, outcome: str) -> Endpoint:
    """The outcome of everybody in the export. A kind of event may have a colon in its name."""
    followed = whole_follow_up(fields)
    wanted = text_key(outcome.strip())
    if wanted == DEATH and followed.death is not None:
        return _death_endpoint(followed)
    rows = _event_rows(fields, events)
    if rows is not None:
        for kind in rows.kinds:
            if wanted in (text_key(kind), text_key(kind) + "s"):
                return _event_endpoint(rows, kind, followed)
    if ":" in outcome:
        return status_endpoint(fields, followed, outcome)

    offered = offered_outcomes(fields, events)
    if wanted == DEATH:
        cause = "The outcome is death, but the cohort's deaths are not known."
        advice = "Name their column with --death, and --follow-up-end if it is a yes or no"
    else:
        place = "no table of events was given" if rows is None else f"{rows.table.name} has none"
        cause = f"The outcome {quoted(outcome)} is no kind of event: {place}."
        advice = "Give a kind of event from --events, death, or two columns as STATUS:TIME"
    choices = f" This cohort has {listed(offered, _CHOICES_SHOWN)}." if offered else ""
    raise InputError(f"{cause} {advice}.{choices}", option="outcome")


def _event_rows(fields: Fields, events: Table | None) -> EventRows | None:
    if events is None:
        return None
    clock = fields.columns.dates.clock
    return read_event_rows(events, fields.treatments.ids, clock, fields.options)


def _death_endpoint(followed: Followed) -> Endpoint:
    assert followed.death is not None
    died = np.flatnonzero(followed.death <= followed.end)
    return Endpoint(
        label="Death",
        followed=followed,
        patient=died,
        day=followed.death[died],
        count=np.ones(len(died)),
        end=followed.end,
    )


def _event_endpoint(rows: EventRows, kind: str, followed: Followed) -> Endpoint:
    own = np.flatnonzero(rows.is_usable & (rows.kind == kind).to_numpy())
    patient = rows.patient[own]
    day = rows.day[own]
    recurs = bool(np.bincount(patient, rows.count[own]).max() > 1)
    notes = []
    if not recurs:
        notes.append(f"Nobody has {quoted(kind)} twice, so it is taken to happen only once.")
    if followed.death is not None and (is_late := day > followed.death[patient]).any():
        row = rows.table.rows[own[is_late.argmax()]]
        notes.append(
            f"{rows.table.name}, row {row}: the event comes after the patient's death. Such rows "
            f"are not counted: {is_late.sum():,}. Check the dates of both."
        )
    is_seen = ~followed.gaps.hold(patient, day, day + 1)
    return Endpoint(
        label=kind,
        followed=followed,
        patient=patient[is_seen],
        day=day[is_seen],
        count=rows.count[own][is_seen],
        end=followed.end,
        recurs=recurs,
        needs_observation=True,
        notes=tuple(notes),
    )
