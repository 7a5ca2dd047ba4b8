"""`load_cohort`: from an export to a Cohort."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.ledger import Account, close_ledger
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.columns import PatientData
from mmmcore.cohort.patients.covariates import define_covariates
from mmmcore.cohort.patients.descriptors import MAX_LEVELS, describes_patients
from mmmcore.cohort.patients.events import follow_up, read_events
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.reading import Export, read_export
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.cohort.treatments.drug_maps import read_drug_map
from mmmcore.cohort.treatments.sequences import OTHER, Namer, Sequences, make_sequences
from mmmcore.cohort.treatments.treatment_records import patient_ids, read_records
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.dates import as_dates
from mmmcore.tables.sources import Source


def load_cohort(
    treatments: Source, patients: Source | None = None, events: Source | None = None, **options: Any
) -> Cohort:
    """Turn an export into a cohort. Each table is a path, an `Upload` or a DataFrame.

    `options` are the command line's cohort options, with underscores: `covariates=["age", "sex"]`,
    `reference={"sex": "Male"}`, `drugs="ms"`, `date_order="dmy"`. docs/data.md has them all.
    """
    chosen = make_options(options)
    export, drugs = read_export(treatments, patients, events, chosen), options.get("drugs")
    if isinstance(chosen.drugs, Mapping) and isinstance(drugs, str | os.PathLike):
        export = replace(export, files={**export.files, "drugs": os.path.basename(drugs)})
    return build_cohort(export, chosen)


def make_options(choices: Mapping[str, Any]) -> CohortOptions:
    """A drug map in a file is read here, so that the options stand on their own."""
    drugs = choices.get("drugs")
    if isinstance(drugs, str) and drugs not in BUILT_IN and not os.path.exists(drugs):
        raise InputError(
            f"--drugs is {quoted(drugs)}, which is no file. Give ms, ms-paper or a file.",
            option="drugs",
        )
    if (
        drugs is not None
        and not isinstance(drugs, Mapping)
        and not (isinstance(drugs, str) and drugs in BUILT_IN)
    ):
        drugs = read_drug_map(drugs, choices.get("encoding"))
    return CohortOptions(**{**choices, "drugs": drugs})


class Draft:
    """An export on its way to a cohort: records read, patients joined, and the accounts open."""

    def __init__(
        self, export: Export, options: CohortOptions, *, may_be_empty: bool = False
    ) -> None:
        self.options, self.layout = options, recognise(export.treatments, options)
        self.ids = patient_ids(export.treatments, self.layout)
        self.account = Account(export.treatments, self.ids.codes)
        self.account.note(f"Read in the {self.layout}.")
        self.records = read_records(self.account, self.layout, options)
        if len(self.account.unmatched[1]) and not may_be_empty:
            self.account.require_rows(
                "Check --drugs against the names in the file.", option="drugs"
            )
        if not may_be_empty or not len(self.ids.values):
            self.account.require_rows("Check which column is what, and the options.")
        self.people = PatientData(self.account, self.ids, self.layout, export.patients, options)
        used = self.layout.columns | self.people.used
        if unused := [name for name in export.treatments.names if name not in used]:
            self.account.note(f"Columns not used: {listed(unused)}.")
        self.first_day = self.records.first(len(self.ids.values))

    @property
    def treated(self) -> Ints:
        """The codes of the patients who had a usable record."""
        return np.flatnonzero(~np.isnan(self.first_day))

    def sequences(self, namer: Namer | None = None) -> Sequences:
        records, ends = self.records.kept_by(self.account), self.people.days("follow_up_end")
        return make_sequences(records, self.layout, self.options, ends, namer)


def build_cohort(export: Export, options: CohortOptions) -> Cohort:
    draft = Draft(export, options)
    account, people = draft.account, draft.people
    options = _resolve_names(options, people)
    frame = _drop_incomplete(draft, list(options.covariates))
    made = draft.sequences()
    frame = frame.set_axis(draft.ids.values[made.patients].rename("patient_id"))
    covariates, notes = define_covariates(
        people.file, frame, options.covariates, dict(options.reference)
    )
    notes += _notes_on_steps(made)
    if private := [
        n
        for n in map(str, frame)
        if n not in options.covariates and not describes_patients(n, frame[n])
    ]:
        notes.append(
            f"Left out of the characteristics, as empty, id-like or of over {MAX_LEVELS} levels: {listed(private)}."
        )
    accounts = [account]
    if people.account is not None:
        people.account.set_aside(
            ~np.isin(people.patient_of_row, made.patients), "Has no sequence in the cohort"
        )
        accounts.append(people.account)
        if lacking := len(made.patients) - int(people.account.kept.sum()):
            people.account.note(f"Patients of the cohort who have no row here: {lacking:,}.")
    start, end = (people.days(role)[made.patients] for role in ("follow_up_start", "follow_up_end"))
    followed, source = follow_up(start, end, made.spells)
    events = None
    if export.events is not None:
        events, event_account = read_events(
            export.events, draft.ids, made.patients, followed, options
        )
        accounts.append(event_account)
        notes.append(source)
    return Cohort(
        states=made.states,
        steps=made.steps,
        offsets=made.offsets,
        patients=frame,
        covariates=covariates,
        ledger=close_ledger(accounts, notes),
        options=options,
        layout=draft.layout.kind,
        files=export.files,
        pooled=made.pooled,
        step_dates=None if made.step_days is None else as_dates(made.step_days),
        spells=made.spells,
        follow_up=followed,
        follow_up_source=source,
        events=events,
    )


def _notes_on_steps(made: Sequences) -> list[str]:
    notes = []
    if made.pooled:
        notes.append(
            f"The {len(made.pooled):,} rarest treatments became {quoted(OTHER)}: {listed(made.pooled, 5)}."
        )
        if (share := np.mean(made.steps == [*made.states, OTHER].index(OTHER))) > 0.25:
            notes.append(
                f"{quoted(OTHER)} holds {share:.0%} of all steps and hides the switches within it. Try --drugs."
            )
    if marks := [state for state in made.states if not any(map(str.isalnum, state))]:
        notes.append(
            f"Kept as treatments: {listed(marks)}. Empty those cells if they mean that nothing is known."
        )
    if missing := int((made.steps < 0).sum()):
        notes.append(f"Missing steps: {missing:,}. No transition is counted into or out of them.")
    if len(made.steps) == len(made.patients) > 1:
        notes.append(
            "Every patient has a single step. Check the layout, and that --id names the patient, not the row."
        )
    return notes


def _resolve_names(options: CohortOptions, people: PatientData) -> CohortOptions:
    """The options, with columns named as the tables name them."""
    covariates = [people.require(name, "covariates") for name in options.covariates]
    if twice := [name for name in covariates if covariates.count(name) > 1]:
        raise InputError(
            f"--covariates names {quoted(twice[0])} twice. Name it once.", option="covariates"
        )
    reference = {
        people.require(name, "reference"): level for name, level in options.reference.items()
    }
    if stray := [name for name in reference if name not in covariates]:
        raise InputError(
            f"--reference names {quoted(stray[0])}, which is no covariate. Add it to --covariates.",
            option="reference",
        )
    categorical = [people.require(name, "categorical") for name in options.categorical]
    return replace(options, covariates=covariates, reference=reference, categorical=categorical)


def _drop_incomplete(draft: Draft, covariates: list[str]) -> pd.DataFrame:
    """The table of the patients who stay."""
    treated = draft.treated
    frame = draft.people.frame(treated, draft.first_day, covariates)
    if draft.options.missing == "keep":
        return frame
    for name in covariates:
        draft.account.set_aside_patients(
            treated[frame[name].isna()], f"No value for {quoted(name)}"
        )
    draft.account.require_rows(
        "Choose other --covariates, or keep those patients with --missing keep.", "missing"
    )
    return frame.dropna(subset=covariates)
