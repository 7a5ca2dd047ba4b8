"""Read an export: open its sources, and choose the table of treatments, patients and events."""

from dataclasses import dataclass

from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.picks import Pick
from mmmcore.cohort.recognition.fhir import fhir_patients, fhir_treatments, find_resources
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.omop import Observation, is_omop, read_omop
from mmmcore.cohort.recognition.patient_rows import no_id_repeats
from mmmcore.cohort.recognition.reshaping import reshaped
from mmmcore.cohort.recognition.vocabulary import USUAL_NAMES, named
from mmmcore.errors import InputError
from mmmcore.tables.sources import Reader, Source
from mmmcore.tables.table import Table


@dataclass(frozen=True, eq=False)
class Export:
    """The tables as read. `files` has the name of each source that was given, by its role."""

    treatments: Table
    patients: Table | None
    events: Table | None
    files: dict[str, str]
    observation: Observation | None = None  # of OMOP tables
    picks: tuple[Pick, ...] = ()  # a cohort that is cut from it keeps to these patients


def read_export(
    treatments: Source, patients: Source | None, events: Source | None, options: CohortOptions
) -> Export:
    """Read each source. Of a source with several tables, the one that suits its role is taken."""
    reader = Reader(USUAL_NAMES, options.encoding)
    sources = {"treatments": treatments, "patients": patients, "events": events}
    opened = {
        role: reader.open(source, role) for role, source in sources.items() if source is not None
    }
    patients_table = None
    events_table = None
    observation = None
    if resources := find_resources(opened["treatments"]):
        treatments_table = fhir_treatments(resources, options.sheet)
        patients_table = fhir_patients(resources)
    elif is_omop(opened["treatments"], options.sheet):
        omop = read_omop(opened["treatments"], options.sheet, options.date_order)
        treatments_table = omop.treatments
        patients_table = omop.patients
        observation = omop.observation
    else:
        treatments_table = opened["treatments"].choose(
            lambda table: _treatments_merit(table, options), options.sheet
        )
    if "patients" in opened:
        resources = find_resources(opened["patients"])
        from_fhir = fhir_patients(resources) if resources else None
        patients_table = from_fhir or opened["patients"].choose(
            _patients_merit, options.patients_sheet, "patients_sheet"
        )
    if "events" in opened:
        events_table = opened["events"].choose(_events_merit, options.events_sheet, "events_sheet")
    return Export(
        treatments=reshaped(treatments_table, options),
        patients=patients_table,
        events=events_table,
        files={role: contents.name for role, contents in opened.items()},
        observation=observation,
    )


def _treatments_merit(table: Table, options: CohortOptions) -> int:
    """Nothing if it has no layout. Clear treatments count for more than a clear id."""
    try:
        layout = recognise(table, options)
    except InputError:
        return 0
    merit = 1
    if layout.schema or layout.id in named(table, "id"):
        merit += 1
    is_named = layout.treatment in named(table, "treatment") + named(table, "treatment_code")
    if is_named or len(layout.steps) > 2:
        merit += 2
    return merit


def _patients_merit(table: Table) -> int:
    """Nothing if it has no id. Ids that never repeat count for more than a column such as age."""
    ids = named(table, "id")
    if not ids:
        return 0
    merit = 1
    if named(table, "other"):
        merit += 1
    column = table.column(ids[0])
    if len(column.values) and no_id_repeats(column):
        merit += 2
    return merit


def _events_merit(table: Table) -> int:
    """One for each column that events have, and one less for a column of treatments."""
    found = [role for role in ("id", "event_date", "event_kind") if named(table, role)]
    if named(table, "treatment"):
        return len(found) - 1
    return len(found)
