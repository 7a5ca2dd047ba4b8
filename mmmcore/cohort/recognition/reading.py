"""The tables of one export: treatments, and perhaps patients and events."""

from dataclasses import dataclass

from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.omop import is_omop, read_omop
from mmmcore.cohort.recognition.vocabulary import USUAL_NAMES, named
from mmmcore.errors import InputError
from mmmcore.tables.sources import Reader, Source
from mmmcore.tables.table import Table


@dataclass(frozen=True, eq=False)
class Export:
    """`files` has the name of each source that was given, by its role."""

    treatments: Table
    patients: Table | None
    events: Table | None
    files: dict[str, str]


def read_export(
    treatments: Source, patients: Source | None, events: Source | None, options: CohortOptions
) -> Export:
    reader = Reader(USUAL_NAMES, options.encoding)
    sources = {"treatments": treatments, "patients": patients, "events": events}
    opened = {
        role: reader.open(source, role) for role, source in sources.items() if source is not None
    }
    people = None
    if options.sheet is None and is_omop(opened["treatments"]):
        table, people = read_omop(opened["treatments"], options.date_order)
    else:
        table = opened["treatments"].choose(
            lambda table: _treatments_merit(table, options), options.sheet
        )
    if "patients" in opened:
        people = opened["patients"].choose(
            _patients_merit, options.patients_sheet, "patients_sheet"
        )
    happenings = (
        opened["events"].choose(_events_merit, options.events_sheet, "events_sheet")
        if events is not None
        else None
    )
    return Export(
        table, people, happenings, {role: contents.name for role, contents in opened.items()}
    )


def _treatments_merit(table: Table, options: CohortOptions) -> int:
    try:
        layout = recognise(table, options)
    except InputError:
        return 0
    by_name = layout.treatment in named(table, "treatment") or len(layout.steps) > 2
    return 1 + (layout.id in named(table, "id")) + 2 * by_name


def _patients_merit(table: Table) -> int:
    ids = named(table, "id")
    if not ids:
        return 0
    return (
        1 + 2 * int(table.column(ids[0]).tally().max(initial=0) == 1) + bool(named(table, "other"))
    )


def _events_merit(table: Table) -> int:
    return sum(bool(named(table, role)) for role in ("id", "event_date", "event_kind")) - bool(
        named(table, "treatment")
    )
