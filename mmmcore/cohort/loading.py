"""`load_cohort`: from an export to a Cohort."""

from typing import Any

import numpy as np
import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.columns import USUAL_NAMES, recognise
from mmmcore.cohort.covariates import define_covariates
from mmmcore.cohort.ledger import Account, close_ledger
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients import id_column, patient_rows, typed
from mmmcore.errors import InputError
from mmmcore.tables.numbers import require_numbers
from mmmcore.tables.sources import Source, read_table

MAX_STATES = 200


def load_cohort(treatments: Source, patients: Source | None = None, **choices: Any) -> Cohort:
    """Read the treatments, and join the patients' table by id. `choices` are `CohortOptions`."""
    options = CohortOptions(**choices)
    table = read_table(treatments, "treatments", USUAL_NAMES, options.encoding)
    layout = recognise(table, options)
    ids, names = table.column(layout.id), table.column(layout.treatment).folded()
    accounts = [account := Account(table, ids.codes)]
    account.set_aside(ids.codes < 0, "No patient id")
    account.set_aside(names.codes < 0, "No treatment")
    order = np.arange(len(ids.codes), dtype=np.float64)
    if layout.step:
        order = require_numbers(table.column(layout.step), "Correct it.")
        twice = pd.DataFrame({"id": ids.codes, "step": order}).duplicated() & account.kept
        if twice.any():
            place = table.column(layout.step).place(int(twice.argmax()))
            raise InputError(f"{place}: this patient has that step twice. Keep one row for each step.")
    frame, covariates = pd.DataFrame(index=ids.values), []
    if patients is not None:
        other = read_table(patients, "patients", USUAL_NAMES, options.encoding)
        own = id_column(other, ids)
        accounts.append(Account(other, own.codes))
        columns = [name for name in other.names if name != own.name]
        rows = patient_rows(accounts[1], own, ids, columns)
        covariates = [other.require(name, "covariates") for name in options.covariates]
        for name in columns:
            frame[name] = typed(other.column(name).take(rows), accounts[1], options, name in covariates).array
        account.set_aside_patients(np.flatnonzero(frame[covariates].isna().any(axis=1)), "Missing covariate")
    elif options.covariates:
        raise InputError("Covariates need a patients' table. Give it with --patients.")
    account.require_rows("Check the columns.")
    steps = pd.DataFrame({"id": ids.text(), "order": order, "name": names.text()})[account.kept]
    steps = steps.sort_values(["id", "order"])
    states = steps["name"].value_counts().sort_index().sort_values(ascending=False, kind="stable").index
    if len(states) > MAX_STATES:
        raise InputError(f"{table.name} has {len(states)} treatments, and the limit is {MAX_STATES}. Group them.")
    lengths = steps.groupby("id").size()
    frame = frame.loc[lengths.index].rename_axis("patient_id")
    defined, _ = define_covariates(accounts[-1].table.name, frame, covariates, dict(options.reference))
    coded, offsets = states.get_indexer(pd.Index(steps["name"])), np.append(0, lengths.cumsum())
    return Cohort(tuple(states), coded, offsets, frame, defined, close_ledger(accounts), options)
