"""Who is in the cohort. Each criterion is a step of the ledger."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.cohort.ledger import Account, Note
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.columns import PatientColumns
from mmmcore.cohort.patients.values import PatientValues
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords, Treatments
from mmmcore.errors import quoted


@dataclass(frozen=True, eq=False)
class Included:
    """The patients who meet every criterion."""

    table: pd.DataFrame  # their columns, indexed by id, in order
    records: TreatmentRecords
    accounts: tuple[Account, ...]  # of the treatments, then of any patients' table
    notes: tuple[Note, ...]


def include_patients(
    treatments: Treatments, columns: PatientColumns, values: PatientValues, options: CohortOptions
) -> Included:
    """Leave out the patients who lack a covariate, unless the options keep them."""
    account = treatments.account
    stays = np.ones(len(values.patients), dtype=bool)
    if options.missing != "keep":
        for name in options.covariates:
            lacking = values.table[name].isna().to_numpy()
            reason = f"No value for {quoted(name)}"
            account = account.without_patients(values.patients[lacking], reason)
            stays &= ~lacking
        advice = "Choose other --covariates, or keep those patients with --missing keep."
        account.require_rows(advice, option="missing")
    patients = values.patients[stays]

    accounts = [account]
    notes = []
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
        table=values.table[stays].set_axis(ids),
        records=treatments.records.kept_by(account),
        accounts=tuple(accounts),
        notes=tuple(notes),
    )
