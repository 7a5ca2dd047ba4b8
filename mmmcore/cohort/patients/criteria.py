"""Who is in the cohort. Each criterion is a step of the ledger."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Ints
from mmmcore.cohort.ledger import Account, Note
from mmmcore.cohort.options import flag
from mmmcore.cohort.patients.criteria_fields import (
    EVER,
    FIRST_DATE,
    FIRST_TREATMENT,
    SWITCHES,
    Fields,
)
from mmmcore.cohort.patients.criteria_syntax import Criterion
from mmmcore.cohort.patients.criteria_time import (
    meets_min_follow_up,
    meets_washout,
    notes_on_new_users,
)
from mmmcore.cohort.patients.landmark import whole_follow_up
from mmmcore.cohort.patients.values import PatientValues
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords
from mmmcore.errors import InputError, counted, quoted
from mmmcore.tables.table import name_key

NEVER_TREATED = "Never treated, but observed from time zero"


@dataclass(frozen=True, eq=False)
class Included:
    """The patients who meet every criterion."""

    patients: Ints  # their codes, in order
    table: pd.DataFrame  # their columns, indexed by id, in order
    records: TreatmentRecords
    accounts: tuple[Account, ...]  # of the treatments, then of any patients' table
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Outcome:
    """Who meets one criterion."""

    option: str  # keep, washout, min_follow_up or landmark
    reason: str  # why the others are left out
    meets: Flags  # by patient code


def apply_criteria(fields: Fields, *, strict: bool) -> list[Outcome]:
    """The outcome of each `--keep` in turn, then of `--washout`, then of `--min-follow-up`.

    If `strict`, a value of the wrong type or an unknown level is an error. New patients are
    judged without that, since a few of them need not have every level among them.
    """
    options = fields.options
    outcomes = []
    for text in options.keep:
        meets = meets_criterion(fields, Criterion.read(text), strict=strict)
        reason = f"Does not meet {' '.join(text.split())}"
        outcomes.append(Outcome(option="keep", reason=reason, meets=meets))
    if options.washout is not None:
        meets = meets_washout(fields, options.washout, strict=strict)
        reason = f"Not observed for {counted(options.washout, 'day')} before treatment"
        outcomes.append(Outcome(option="washout", reason=reason, meets=meets))
    if options.min_follow_up is not None:
        meets = meets_min_follow_up(fields.whole or fields, options.min_follow_up)
        reason = f"Not followed for {counted(options.min_follow_up, 'month')}"
        if fields.columns.dates.death is not None:
            reason += " or to death"
        outcomes.append(Outcome(option="min_follow_up", reason=reason, meets=meets))
    return outcomes


def landmark_criteria(fields: Fields) -> list[Outcome]:
    """Who is alive at the landmark, where deaths are known, and then who is still followed."""
    months = fields.options.landmark
    if months is None:
        return []
    followed = whole_follow_up(fields)
    last_day = followed.last_day_before(months)
    landmark = f"the landmark of {counted(months, 'month')}"
    stays = followed.outlasts(last_day)
    candidates = fields.treatments.candidates
    if not stays[candidates].any():
        longest = np.nanmax((followed.end + 1 - followed.zero)[candidates]) / DAYS_A_MONTH
        advice = (
            ""
            if followed.end_is_stated.any()
            else ", or --follow-up-end if they were followed for longer"
        )
        raise InputError(
            f"{fields.treatments.ids.file}: nobody is followed past {landmark}. The longest "
            f"follow-up is {longest:.1f} months. Give an earlier --landmark{advice}.",
            option="landmark",
        )
    left = Outcome(option="landmark", reason=f"Left follow-up before {landmark}", meets=stays)
    if followed.death is None:
        return [left]
    is_alive = ~followed.died_by(last_day)
    return [Outcome(option="landmark", reason=f"Died before {landmark}", meets=is_alive), left]


def _notes_on_landmark(fields: Fields, n_left: int) -> list[Note]:
    """A warning where only the treatment records tell who left."""
    if not n_left or whole_follow_up(fields).end_is_stated.any():
        return []
    text = (
        "No end of follow-up is known, so patients count as having left at their last treatment "
        f"record: {n_left:,} did before the landmark. If they only finished treatment, the "
        "landmark keeps just those treated for longer. Give --follow-up-end."
    )
    return [Note(text)]


def meets_criterion(fields: Fields, criterion: Criterion, *, strict: bool) -> Flags:
    """By patient code. `strict` is as for `apply_criteria`."""
    name = fields.require(criterion.field)
    values = fields.values(name)
    is_of_history = fields.source_of(name) is None
    if strict and is_of_history and name in (FIRST_TREATMENT, EVER):
        # A treatment is known even if it is nobody's first.
        recorded = pd.Series(fields.treatments.records.names, dtype="str")
        criterion.check(pd.concat([values, recorded]))
    elif strict:
        criterion.check(values)
    if not (is_of_history and name == EVER):
        return criterion.met_by(values)
    return criterion.met_by_any(values, fields.n_patients)


def _require_somebody(outcome: Outcome, before: Flags, after: Flags, is_treated: Flags) -> None:
    if (after & is_treated).any():
        return
    nobody = "nobody who was treated" if after.any() else "nobody"
    change = "Change" if outcome.option == "landmark" else "Loosen"
    n_last = int((before & is_treated if after.any() else before).sum())
    raise InputError(
        f"The criteria leave {nobody}. This one sets aside the last "
        f"{counted(n_last, 'patient')}: {outcome.reason}. "
        f"{change} {flag(outcome.option)}, or leave it out.",
        option=outcome.option,
    )


def _notes_on_shadowed(fields: Fields) -> list[Note]:
    """A note on each criterion whose field is both a column and a fact of the history."""
    facts = set(map(name_key, (FIRST_TREATMENT, FIRST_DATE, EVER, SWITCHES)))
    notes = []
    for text in fields.options.keep:
        name = fields.require(Criterion.read(text).field)
        source = fields.source_of(name)
        if source is not None and name_key(name) in facts:
            sentence = f"--keep used this table's column {quoted(name)}, and not the histories."
            notes.append(Note(sentence, source.table))
    return notes


def include_patients(fields: Fields, values: PatientValues) -> Included:
    """Leave out the patients who fail a criterion, and then any who lack a covariate."""
    treatments = fields.treatments
    columns = fields.columns
    options = fields.options
    account = treatments.account.joined_by(treatments.never_treated, NEVER_TREATED)
    stays = np.ones(len(values.patients), dtype=bool)
    is_treated = ~np.isnan(treatments.first_day[values.patients])
    n_left = 0
    for outcome in [*apply_criteria(fields, strict=True), *landmark_criteria(fields)]:
        meets = outcome.meets[values.patients]
        _require_somebody(outcome, before=stays, after=stays & meets, is_treated=is_treated)
        account = account.after_criterion(values.patients[~meets], outcome.reason)
        if outcome.option == "landmark":  # its last line is of those who left
            n_left = int((stays & ~meets).sum())
        stays &= meets
    if options.missing != "keep":
        for name in options.covariates:
            lacking = values.table[name].isna().to_numpy()
            reason = f"No value for {quoted(name)}"
            account = account.without_patients(values.patients[lacking], reason)
            stays &= ~lacking
        advice = "Choose other --covariates, or keep those patients with --missing keep."
        account.require_rows(advice, option="missing")
    for pick in fields.picks:
        is_picked = treatments.ids.values[values.patients].isin(pick.ids)
        account = account.after_criterion(values.patients[~is_picked], pick.reason)
        account.require_rows("Loosen the criteria.")
        stays &= is_picked
    patients = values.patients[stays]

    accounts = [account]
    notes = [*_notes_on_shadowed(fields), *notes_on_new_users(fields, patients)]
    notes += _notes_on_landmark(fields, n_left)
    if columns.own_table is not None:
        is_outside = ~np.isin(columns.own_table.patient_of_row, patients)
        own = columns.own_table.account.without(is_outside, "Has no sequence in the cohort")
        accounts.append(own)
        no_row = len(patients) - int(own.kept.sum())
        if no_row:
            text = f"Patients of the cohort who have no row here: {no_row:,}."
            notes.append(Note(text, own.table))

    ids = treatments.ids.values[patients].rename("patient_id")
    return Included(
        patients=patients,
        table=values.table[stays].set_axis(ids),
        records=treatments.records.kept_by(account),
        accounts=tuple(accounts),
        notes=tuple(notes),
    )
