"""New patients, read by the rules of an earlier cohort. One patient's fault stops nobody else.

They pass through the stages of `loading.build_cohort`, but the states and the covariates are the
model's, and a patient who would be left out gets a note instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.ledger import NO_ID, REPEATED_ROW, Ledger, Note, close_ledger
from mmmcore.cohort.options import READING, CohortOptions, flag
from mmmcore.cohort.patients.columns import PatientColumns, read_patient_columns
from mmmcore.cohort.patients.covariates import Covariate
from mmmcore.cohort.patients.criteria import apply_criteria
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.histories import observed_steps
from mmmcore.cohort.patients.landmark import before_landmark
from mmmcore.cohort.patients.time_zero import observed_patients, with_never_treated
from mmmcore.cohort.patients.unobserved import observed_treatments
from mmmcore.cohort.patients.values import ages_at_first_treatment, reading_steps
from mmmcore.cohort.periods import Period
from mmmcore.cohort.recognition.layouts import Layout, recognise
from mmmcore.cohort.recognition.reading import read_export
from mmmcore.cohort.treatments.drug_maps import treatment_key
from mmmcore.cohort.treatments.sequences import sequences_of_states, states_by_key
from mmmcore.cohort.treatments.treatment_records import (
    NOT_MAPPED,
    Treatments,
    read_treatments,
    require_records,
)
from mmmcore.errors import InputError, quoted
from mmmcore.execution.overlap import working_ahead
from mmmcore.tables.numbers import read_numbers
from mmmcore.tables.sources import Source

_NO_HISTORY = " Not placed: no usable history."
# A new file may well differ in these, so the model's value is used only where the file asks.
_ONLY_IF_ASKED = ("date_order", "decimal", "encoding")


@dataclass(frozen=True, eq=False)
class Newcomers:
    """Everybody in the new file, and the sequences and terms of those who can be placed."""

    ids: pd.Index
    notes: np.ndarray  # for each id, sentences that each begin with a space
    placeable: Ints  # positions in `ids`; the next three fields are of these patients
    steps: Ints  # positions in the model's states; -1 for a missing step
    offsets: Ints
    design: Floats  # (patients, terms)
    ledger: Ledger


@dataclass(frozen=True, eq=False)
class _Encoded:
    """One covariate, for every patient."""

    covariate: Covariate
    terms: Floats  # (patients, terms); NaN where they cannot be had
    written: pd.Series  # the values as the file has them
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class _Reading:
    """The results of the stages that depend on how the files are read."""

    options: CohortOptions
    layout: Layout
    treatments: Treatments
    columns: PatientColumns
    whole: Fields | None  # without any landmark
    encoded: tuple[_Encoded, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class _Histories:
    """Every patient's steps, end to end. A patient with no record has none."""

    steps: Ints
    lengths: Ints
    usable: Flags
    notes: np.ndarray


def read_newcomers(
    treatments: Source,
    patients: Source | None,
    states: tuple[str, ...],
    pooled: tuple[str, ...],
    covariates: tuple[Covariate, ...],
    saved: CohortOptions,
    given: Mapping[str, Any],
    layout: str,
) -> Newcomers:
    """New patients, in the terms of a fitted model.

    `states`, `pooled`, `covariates`, `saved` and `layout` are those of the model's cohort.
    `given` holds the options that say how to read the new files.
    """
    reading = _read_as_saved(treatments, patients, covariates, saved, given)
    histories = _histories(reading, states, pooled)

    usable = histories.usable
    notes = _notes_on_records(reading.treatments) + histories.notes
    notes[~usable] += _NO_HISTORY
    facts = Fields(
        reading.treatments, reading.columns, reading.layout, reading.options, reading.whole
    )
    for outcome in apply_criteria(facts, strict=False):
        notes[histories.usable & ~outcome.meets] += f" Not placed: {_in_lower(outcome.reason)}."
        usable = usable & outcome.meets
    for encoded in reading.encoded:
        lacking = usable & np.isnan(encoded.terms).any(axis=1)
        usable = usable & ~lacking
        notes += _notes_on_covariate(encoded, lacking, usable)

    intercept = np.ones(len(usable))
    design = np.column_stack([intercept, *(encoded.terms for encoded in reading.encoded)])
    return Newcomers(
        ids=reading.treatments.ids.values,
        notes=notes,
        placeable=np.flatnonzero(usable),
        steps=histories.steps[usable.repeat(histories.lengths)],
        offsets=np.append(0, histories.lengths[usable].cumsum()),
        design=design[usable],
        ledger=_ledger(reading, layout),
    )


def _read_as_saved(
    treatments: Source,
    patients: Source | None,
    covariates: tuple[Covariate, ...],
    saved: CohortOptions,
    given: Mapping[str, Any],
) -> _Reading:
    """Read with the model's options, and change each one that the new files refuse, once."""
    stray = [name for name in given if name not in READING]
    if stray:
        raise InputError(f"{flag(stray[0])} is set by the model. Leave it out.")
    unasked: dict[str, Any] = dict.fromkeys(_ONLY_IF_ASKED)
    options = replace(saved, **{**unasked, **given})
    changed: list[str] = []
    while True:
        try:
            reading = _read(treatments, patients, covariates, options)
            break
        except InputError as fault:
            refused = fault.option or ""
            may_change = refused in READING or refused == "start_from"
            if not may_change or refused in given or refused in changed:
                raise
        options = replace(options, **_next_try(refused, saved, given, changed))
        changed.append(refused)

    table = reading.treatments.account.table
    recalled = [
        Note(f"{flag(name)} {getattr(saved, name)} was taken from the model.", table)
        for name in changed
        if name in _ONLY_IF_ASKED
    ]
    return replace(reading, notes=(*reading.notes, *recalled))


def _next_try(
    refused: str, saved: CohortOptions, given: Mapping[str, Any], changed: list[str]
) -> dict[str, Any]:
    """The options to change, after an error that named the option `refused`."""
    if refused in _ONLY_IF_ASKED:
        return {refused: getattr(saved, refused)}
    if refused == "start_from":
        return {"start_from": None}
    # The new file is laid out otherwise, so it is recognised afresh.
    afresh = {
        option.name: given.get(option.name, option.default)
        for option in fields(CohortOptions)
        if option.name in READING
    }
    return {name: value for name, value in afresh.items() if name not in changed}


def _read(
    treatments_source: Source,
    patients_source: Source | None,
    covariates: tuple[Covariate, ...],
    options: CohortOptions,
) -> _Reading:
    export = read_export(treatments_source, patients_source, None, options)
    landmark = options.landmark
    with working_ahead(reading_steps(export.patients, [each.name for each in covariates])):
        layout = recognise(export.treatments, options)
        options = replace(_for_layout(options, layout), landmark=None)
        treatments = read_treatments(export.treatments, layout, options)
    if not len(treatments.ids.values):
        require_records(treatments)  # with no id at all, there is nobody to give a note to
    treatments = with_never_treated(treatments, export.patients, options)
    columns = read_patient_columns(treatments, export.patients, layout, options, export.observation)
    treatments = observed_treatments(treatments, columns.dates, layout)
    treatments = observed_patients(treatments, columns.dates, layout, options)
    # New patients are cut at the model's landmark, but need not have reached it.
    facts = before_landmark(Fields(treatments, columns, layout, options), landmark)
    encoded = tuple(_encode(each, columns, facts.treatments, options) for each in covariates)
    return _Reading(
        options=facts.options,
        layout=layout,
        treatments=facts.treatments,
        columns=facts.columns,
        whole=facts.whole,
        encoded=encoded,
        notes=(*columns.notes, *(note for each in encoded for note in each.notes)),
    )


def _for_layout(options: CohortOptions, layout: Layout) -> CohortOptions:
    """Steps keep the model's length, though only one of the two files may have times.

    The ledger then warns that the layouts differ.
    """
    if layout.start is not None:
        if options.step_length is None:
            return options
        return replace(options, calendar=True, window=options.step_length, step_length=None)
    if options.calendar:
        return replace(options, calendar=False, step_length=options.window, index=None, lasts=None)
    months = options.history_months
    if months is not None and options.step_length is None:
        raise InputError(
            f"The model takes the first {Period(months=months)} of each history, and "
            "the new file has no times. Give the new patients' treatments with their dates."
        )
    return options


def _encode(
    covariate: Covariate, columns: PatientColumns, treatments: Treatments, options: CohortOptions
) -> _Encoded:
    everybody = np.arange(len(treatments.ids.values))
    name = columns.require(covariate.name, "covariates")
    source = columns.source_of(name)
    if source is None:
        ages, notes = ages_at_first_treatment(columns, treatments, everybody)
        return _Encoded(covariate, terms=covariate.encode(ages), written=ages, notes=notes)
    column = source.column(name, everybody)
    written = column.text()
    if covariate.levels:
        return _Encoded(covariate, terms=covariate.encode(written), written=written)
    distinct = read_numbers(column, source.table.separator, options.decimal)
    numbers = pd.Series(column.spread(distinct, np.nan))
    # A missing number may be filled in as in the fit, but one that cannot be read may not.
    unreadable = (numbers.isna() & written.notna()).to_numpy()
    terms = np.where(unreadable[:, None], np.nan, covariate.encode(numbers))
    return _Encoded(covariate, terms=terms, written=written)


def _histories(reading: _Reading, states: tuple[str, ...], pooled: tuple[str, ...]) -> _Histories:
    n_patients = len(reading.treatments.ids.values)
    notes = _no_notes(n_patients)
    lengths = np.zeros(n_patients, dtype=np.int64)
    usable = np.zeros(n_patients, dtype=bool)
    patients = reading.treatments.candidates
    if not len(patients):
        nothing = np.zeros(0, dtype=np.int64)
        return _Histories(steps=nothing, lengths=lengths, usable=usable, notes=notes)

    dates = reading.columns.dates
    records = reading.treatments.records
    steps = observed_steps(records, reading.layout, reading.options, dates, patients)
    known = states_by_key(states, pooled)
    state_names = pd.Index([known.get(treatment_key(name)) for name in steps.names], dtype="str")
    for unknown in np.flatnonzero(state_names.isna()).tolist():
        users = np.unique(steps.patient[steps.treatment == unknown])
        name = quoted(steps.names[unknown])
        notes[users] += f" The model does not know {name}, which counts as a missing step."

    sequences = sequences_of_states(steps, state_names)
    in_model = [states.index(state) for state in sequences.states]
    model_steps = np.array([*in_model, -1], dtype=np.int32)[sequences.steps]
    lengths[sequences.patients] = np.diff(sequences.offsets)
    usable[sequences.patients] = _has_evidence(model_steps, sequences.offsets)
    return _Histories(steps=model_steps, lengths=lengths, usable=usable, notes=notes)


def _has_evidence(steps: Ints, offsets: Ints) -> Flags:
    """Whether each sequence has a known first step, or two known steps in a row."""
    firsts = offsets[:-1]
    known = steps >= 0
    counted = known & np.roll(known, 1)
    counted[firsts] = known[firsts]
    return np.logical_or.reduceat(counted, firsts)


def _in_lower(reason: str) -> str:
    return reason[0].lower() + reason[1:]


def _no_notes(n_patients: int) -> np.ndarray:
    return np.full(n_patients, "", dtype=object)


def _notes_on_records(treatments: Treatments) -> np.ndarray:
    """For each patient, which of their records were left out."""
    account = treatments.account
    notes = _no_notes(len(treatments.ids.values))
    for rows in account.aside:
        reason = rows["reason"].iloc[0]
        if reason in (NO_ID, REPEATED_ROW, NOT_MAPPED):  # nobody's, harmless, and told below
            continue
        positions = np.searchsorted(account.table.rows, rows["row"])
        owners = np.unique(account.patient[positions])
        notes[owners] += f" Records were set aside: {_in_lower(reason)}."
    unmapped = treatments.unmapped
    for code in np.unique(unmapped.treatment):
        users = np.unique(unmapped.patient[(unmapped.treatment == code) & (unmapped.patient >= 0)])
        notes[users] += f" {quoted(unmapped.names[code])} is not in the drug map, and was left out."
    return notes


def _notes_on_covariate(encoded: _Encoded, lacking: Flags, usable: Flags) -> np.ndarray:
    """For each patient, why this covariate stops them being placed, or that it was filled in."""
    name = quoted(encoded.covariate.name)
    cause = "a level that the model does not know" if encoded.covariate.levels else "no number"
    blank = encoded.written.isna().to_numpy()
    notes = _no_notes(len(blank))
    notes[lacking & blank] = f" Not placed: {name} is missing."
    for patient in np.flatnonzero(lacking & ~blank):
        value = quoted(encoded.written[patient])
        notes[patient] = f" Not placed: {name} is {value}, which is {cause}."
    notes[usable & blank] = f" {name} is missing, and was treated as in the fit."
    return notes


def _ledger(reading: _Reading, fitted_layout: str) -> Ledger:
    """The ledger of the treatments' table alone."""
    account = reading.treatments.account
    notes = [note for note in reading.notes if note.table is account.table]
    layout = reading.layout.kind
    either_has_dates = not {layout, fitted_layout}.isdisjoint({"dated", "episodes"})
    if layout != fitted_layout and either_has_dates:
        warning = (
            f"The model was fitted to the {fitted_layout} layout, and this is the {layout} layout. "
            "A step may mean something else here, and the clusters would then mislead. "
            "Give both in one layout if you can."
        )
        notes.append(Note(warning, account.table))
    return close_ledger([account], notes)
