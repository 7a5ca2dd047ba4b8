"""`load_cohort`: from an export to a Cohort, in one pass.

Each stage is a function. It takes the results of earlier stages, changes none of them, and returns
a frozen result of its own, with its notes for the ledger.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from types import MappingProxyType
from typing import Any

import pyarrow as pa

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.ledger import Note, close_ledger
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.packed_export import PackedExport
from mmmcore.cohort.patients.columns import read_patient_columns, resolve_column_names
from mmmcore.cohort.patients.covariates import define_covariates
from mmmcore.cohort.patients.criteria import Included, include_patients
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.descriptors import notes_on_descriptors
from mmmcore.cohort.patients.earlier_events import with_earlier_events
from mmmcore.cohort.patients.events import read_events
from mmmcore.cohort.patients.follow_up import make_follow_up
from mmmcore.cohort.patients.histories import observed_steps
from mmmcore.cohort.patients.landmark import before_landmark, require_time_zero
from mmmcore.cohort.patients.outcome_columns import survival_time_column, without_outcome_columns
from mmmcore.cohort.patients.time_zero import observed_patients, with_never_treated
from mmmcore.cohort.patients.unobserved import observed_treatments
from mmmcore.cohort.patients.values import read_patient_values, reading_steps
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.reading import Export, read_export
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.cohort.treatments.drug_maps import read_drug_map
from mmmcore.cohort.treatments.sequences import make_sequences, notes_on_sequences
from mmmcore.cohort.treatments.steps import require_fitting_options
from mmmcore.cohort.treatments.treatment_records import read_treatments, require_records
from mmmcore.errors import InputError, quoted
from mmmcore.execution.overlap import working_ahead
from mmmcore.tables.sources import Source


def load_cohort(
    treatments: Source,
    patients: Source | None = None,
    events: Source | None = None,
    *,
    covariates: Sequence[str] = (),
    reference: Mapping[str, str] = MappingProxyType({}),
    categorical: Sequence[str] = (),
    missing: str = "drop",
    layout: str | None = None,
    id: str | None = None,
    treatment: str | None = None,
    step: str | None = None,
    start: str | None = None,
    stop: str | None = None,
    days_supply: str | None = None,
    step_columns: str | None = None,
    split: str | None = None,
    sheet: str | None = None,
    patients_sheet: str | None = None,
    events_sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    drugs: Source | Mapping[str, str] | None = None,
    max_states: int = 30,
    start_from: str | None = None,
    gap_days: int = 30,
    combination_days: int = 30,
    window: int | str | None = 3,
    gaps: str = "skip",
    status: str | None = None,
    treatment_fallback: str | None = None,
    time_unit: str | None = None,
    date_origin: str | None = None,
    stop_day: str | None = None,
    follow_up_end: str | None = None,
    death: str | None = None,
    calendar: bool = False,
    lasts: float | None = None,
    index: str | None = None,
    step_length: int | str | None = None,
    keep: Sequence[str] = (),
    washout: int | None = None,
    min_follow_up: int | None = None,
    horizon: int | None = None,
    landmark: int | None = None,
) -> Cohort:
    """Turn an export into a cohort.

    Each table is a path, an `Upload` or a DataFrame. The options are those of the command line,
    with underscores. Layouts, columns and formats are recognised unless an option names them.

    Args:
        treatments: What each patient took, or a folder or zip of OMOP or FHIR files.
        patients: One row a patient, joined by id: covariates, birth date and follow-up.
        events: One row an event, such as a relapse: id, date, kind and perhaps a count.

        covariates: The patients' columns that form the clusters. The others only describe them.
            With `events`, a name such as "relapse_in_year_before" counts those before time zero.
        reference: A category's reference level, as `{"sex": "Male"}`. Else it is the commonest.
        categorical: Columns of numbers that are really categories.
        missing: "drop" leaves out patients who lack a covariate. "keep" gives them the median and
            a marker for a number, and a level of their own for a category.

        layout: What a row of the treatments is: "ordered" (a step), "wide" (a patient, with a
            column a step), "joined" (a patient, with `A > B` in one cell), "dated" (a treatment
            on a day) or "episodes" (a treatment from a start to a stop).
        id: The column of patient ids.
        treatment: The column of treatments.
        step: The column that numbers each patient's steps.
        start: The column of dates, or of the days on which episodes start.
        stop: The column of the days on which episodes stop.
        days_supply: The column of the days that each episode lasts, used where it has no stop.
        step_columns: The steps of a wide table, as "FIRST:LAST" or as names with commas between.
        split: What separates the treatments in a joined cell, if it is not an arrow.

        sheet: The sheet of a workbook, or the file of a zip, that holds the treatments.
        patients_sheet: The same, for the patients.
        events_sheet: The same, for the events.
        encoding: The encoding of text files, such as "cp1252".
        decimal: "point" or "comma", where a number could be read either way.
        date_order: "dmy", "mdy" or "ymd", where no date settles the order.

        drugs: Groups names into classes, and leaves out the names that match none: "ms",
            "ms-paper", "ms-efficacy", a table of `name`, `class` and perhaps `lasts`, or a mapping
            from names to classes. A name may be a code, or a prefix such as "C09*".
        max_states: Past this many states, the treatments with the fewest patients become "Other".
        start_from: Leaves out patients first treated before this date, such as "2006-01-01".
        gap_days: Episodes of one treatment merge if they lie at most this many days apart.
        combination_days: Treatments that overlap for at least this many days form a combination.
        window: The months in a window, counted from each patient's first treatment. Repeats within
            a window are one step. None or "none" gives one step for each change of treatment.
        gaps: "skip" gives untreated time no step. "state" gives it the state "No treatment".

        status: The column that marks a treatment as ongoing, cancelled or not given.
        treatment_fallback: The column that names the treatment where its own column is blank.
        time_unit: Says that times are counts from each patient's own zero, and of what:
            "minutes", "hours", "days", "weeks", "months" or "years".
        date_origin: Says that numbers are dates, and from when they count: "1900" (Excel), "1960"
            (SAS and Stata), "1970" (R), or any date.
        stop_day: Whether the day of a stop is "included" in the treatment or "excluded". By default
            the schema or the days' supply decides, and else it is excluded.
        follow_up_end: The patients' column of the last day of follow-up.
        death: The patients' column of deaths: a date, a count of days, or a yes or no that means
            death at the end of follow-up.

        calendar: Makes every step one `window` long, with untreated time as "No treatment" and a
            last step "Died" after a death. `window` may also be days or weeks, as "14d" or "2w".
        lasts: With `calendar`, the days for which a record counts unless the drug map says. By
            default 90 for dated records and 0 for episodes.
        index: With `calendar`, the patients' column of time zero, such as the day of diagnosis.
            The never treated are then in the cohort too.
        step_length: How long a step is in a file without times: months, or "14d" or "2w".
        keep: Criteria that a patient must all meet, such as `["age<40", "first_treatment=A,B"]`.
        washout: Keeps patients observed for this many days before their first treatment.
        min_follow_up: Keeps patients observed for this many months, or who died sooner.
        horizon: Keeps only this many months of each history.
        landmark: Forms the clusters from only this many months of each history, and keeps what
            came later for outcomes. Patients who died or left before then are left out.

    Returns:
        The `Cohort`. Its `ledger` tells what was left out or guessed.

    Raises:
        InputError: A table cannot be read, or could be read in two ways. The message names the
            place, the cause and the option that settles it.

    Example:
        cohort = mmmcore.load_cohort(
            "prescriptions.csv", "patients.csv", covariates=["age", "sex"], drugs="ms"
        )
        print(cohort.ledger)
    """
    arguments = locals()
    choices = {option.name: arguments[option.name] for option in fields(CohortOptions)}
    options = make_options(choices)
    export = read_export(treatments, patients, events, options)
    if isinstance(drugs, str | os.PathLike) and isinstance(options.drugs, Mapping):
        export = replace(export, files={**export.files, "drugs": os.path.basename(drugs)})
    cohort = build_cohort(export, options)
    del export
    pa.default_memory_pool().release_unused()  # or Arrow keeps the tables' memory for itself
    return cohort


def make_options(choices: Mapping[str, Any]) -> CohortOptions:
    """The checked options. A drug map in a file is read here, so that they stand on their own."""
    drugs = choices.get("drugs")
    is_built_in = isinstance(drugs, str) and drugs in BUILT_IN
    if drugs is None or is_built_in or isinstance(drugs, Mapping):
        return CohortOptions(**choices)
    if isinstance(drugs, str) and not os.path.exists(drugs):
        raise InputError(
            f"--drugs is {quoted(drugs)}, which is no file. "
            "Give ms, ms-paper, ms-efficacy or a file.",
            option="drugs",
        )
    mapping = read_drug_map(drugs, choices.get("encoding"))
    return CohortOptions(**{**choices, "drugs": mapping})


def read_fields(export: Export, options: CohortOptions) -> Fields:
    """The stages before any criterion: the usable records, and the patients' columns."""
    if options.landmark is None:
        return _read_whole(export, options)
    whole = read_for_outcomes(export, options)
    require_time_zero(whole)
    facts = before_landmark(whole, options.landmark)
    return replace(facts, columns=without_outcome_columns(facts.columns, facts.options))


def read_for_outcomes(export: Export, options: CohortOptions) -> Fields:
    """The fields from which any landmark cuts, with all of each patient's follow-up."""
    options = replace(options, landmark=None)
    whole = _read_whole(export, options)
    name = survival_time_column(whole)
    if name is None:
        return whole
    # Otherwise only those who are treated again after the landmark would seem to reach it.
    whole = _read_whole(export, replace(options, follow_up_end=name))
    note = Note(f"For the landmark, {quoted(name)} was taken as the end of follow-up.")
    return replace(whole, columns=replace(whole.columns, notes=(*whole.columns.notes, note)))


def _read_whole(export: Export, options: CohortOptions) -> Fields:
    layout = recognise(export.treatments, options)
    require_fitting_options(layout, options, export.treatments.name)
    treatments = read_treatments(export.treatments, layout, options)
    require_records(treatments)

    treatments = with_never_treated(treatments, export.patients, options)
    columns = read_patient_columns(treatments, export.patients, layout, options, export.observation)
    treatments = observed_treatments(treatments, columns.dates, layout)
    treatments = observed_patients(treatments, columns.dates, layout, options)
    require_records(treatments)
    facts = Fields(treatments=treatments, columns=columns, layout=layout, options=options)
    facts = with_earlier_events(facts, export.events)
    return replace(facts, options=resolve_column_names(options, facts.columns), picks=export.picks)


def build_cohort(
    export: Export, options: CohortOptions, packed: PackedExport | None = None
) -> Cohort:
    """The stages from tables that have been read to a cohort. `packed` saves packing them again."""
    ahead = reading_steps(export.patients)
    if packed is None:
        ahead.append(partial(PackedExport.of, export))
    with working_ahead(ahead):
        facts = read_fields(export, options)
        values = read_patient_values(facts.columns, facts.treatments, facts.options)
        included = include_patients(facts, values)
        return cohort_of(included, facts, export, packed, values.notes)


def cohort_of(
    included: Included,
    facts: Fields,
    export: Export,
    packed: PackedExport | None,
    on_values: Sequence[Note] = (),
) -> Cohort:
    """The stages that follow the choice of patients."""
    treatments = facts.treatments
    columns = facts.columns
    layout = facts.layout
    options = facts.options

    steps = observed_steps(included.records, layout, options, columns.dates, included.patients)
    sequences = make_sequences(steps, options.max_states)

    covariates = define_covariates(columns.file, included.table, options)
    follow_up = make_follow_up(columns.dates, sequences, options)
    events = read_events(export.events, treatments.ids, sequences.patients, follow_up, options)

    notes = [
        *columns.notes,
        *on_values,
        *included.notes,
        *covariates.notes,
        *notes_on_sequences(sequences),
        *notes_on_descriptors(included.table, options.covariates),
        *follow_up.notes,
        *events.notes,
    ]
    return Cohort(
        states=sequences.states,
        steps=sequences.steps,
        offsets=sequences.offsets,
        patients=included.table,
        covariates=covariates.covariates,
        ledger=close_ledger([*included.accounts, *events.accounts], notes),
        options=options,
        layout=layout.kind,
        files=export.files,
        pooled=sequences.pooled,
        step_dates=sequences.step_dates,
        spells=sequences.spells,
        follow_up=follow_up.table,
        follow_up_source=follow_up.source,
        events=events.table,
        relative_time=follow_up.clock.relative,
        deaths=follow_up.deaths,
        unobserved=follow_up.unobserved,
        export=packed or PackedExport.of(export),
        picks=export.picks,
    )
