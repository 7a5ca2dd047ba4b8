"""New patients, read by the rules of an earlier cohort. One patient's fault stops nobody else."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.ledger import Ledger, close_ledger
from mmmcore.cohort.loading import Draft
from mmmcore.cohort.options import READING, CohortOptions, flag
from mmmcore.cohort.patients.covariates import Covariate
from mmmcore.cohort.recognition.reading import read_export
from mmmcore.cohort.treatments.drug_maps import treatment_key
from mmmcore.cohort.treatments.sequences import states_by_key
from mmmcore.cohort.treatments.windows import Steps
from mmmcore.errors import InputError, quoted
from mmmcore.tables.numbers import read_numbers
from mmmcore.tables.sources import Source

_NO_HISTORY = " Not placed: no usable history."


@dataclass(frozen=True, eq=False)
class Newcomers:
    """`steps`, `offsets` and `design` are of the `placeable` patients, who are positions in `ids`."""

    ids: pd.Index
    notes: np.ndarray
    placeable: Ints
    steps: Ints
    offsets: Ints
    design: Floats
    ledger: Ledger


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
    draft, encoded = _draft(treatments, patients, covariates, saved, given)
    if layout != draft.layout.kind and {layout, draft.layout.kind} & {"dated", "episodes"}:
        draft.account.note(
            f"The model was fitted to the {layout} layout, and this is the {draft.layout.kind} layout. A step may "
            "mean something else here, and the clusters would then mislead. Give both in one layout if you can."
        )
    notes = np.full(len(draft.ids.values), "", dtype=object)
    _note_rows_set_aside(draft, notes)
    known = states_by_key(states, pooled)

    def namer(names: pd.Index, steps: Steps) -> pd.Index:
        renamed = pd.Index([known.get(treatment_key(name)) for name in names], dtype="str")
        for code in np.flatnonzero(renamed.isna()).tolist():
            users = np.unique(steps.patient[steps.state == code])
            notes[users] += (
                f" The model does not know {quoted(names[code])}, which counts as a missing step."
            )
        return renamed

    if not len(draft.treated):
        nobody, ledger = np.zeros(0, dtype=np.int64), close_ledger([draft.account], [])
        return Newcomers(
            draft.ids.values, notes + _NO_HISTORY, nobody, nobody, nobody, np.zeros(0), ledger
        )
    made = draft.sequences(namer)
    steps = np.array([*map(states.index, made.states), -1])[made.steps]
    lengths, usable = np.diff(made.offsets), np.zeros(len(notes), dtype=bool)
    counted = (steps >= 0) & (np.roll(steps, 1) >= 0)
    counted[made.offsets[:-1]] = steps[made.offsets[:-1]] >= 0
    usable[made.patients] = np.add.reduceat(counted, made.offsets[:-1]) > 0
    notes[~usable] += _NO_HISTORY
    for covariate, (values, raw) in zip(covariates, encoded, strict=True):
        name, bad = quoted(covariate.name), np.isnan(values).any(axis=1) & usable
        cause = "a level that the model does not know" if covariate.levels else "no number"
        notes[bad & raw.isna()] += f" Not placed: {name} is missing."
        for i in np.flatnonzero(bad & raw.notna()):
            notes[i] += f" Not placed: {name} is {quoted(raw[i])}, which is {cause}."
        notes[usable & ~bad & raw.isna()] += f" {name} is missing, and was treated as in the fit."
        usable &= ~bad
    kept = usable[made.patients]
    design = np.column_stack([np.ones(len(notes)), *(values for values, _ in encoded)])[usable]
    offsets, ledger = np.append(0, lengths[kept].cumsum()), close_ledger([draft.account], [])
    return Newcomers(
        draft.ids.values,
        notes,
        np.flatnonzero(usable),
        steps[kept.repeat(lengths)],
        offsets,
        design,
        ledger,
    )


def _draft(
    treatments: Source,
    patients: Source | None,
    covariates: tuple[Covariate, ...],
    saved: CohortOptions,
    given: Mapping[str, Any],
) -> tuple[Draft, list[tuple[Floats, pd.Series]]]:
    """The new file may be laid out otherwise, so the earlier reading options count only where they fit."""
    if stray := [name for name in given if name not in READING]:
        raise InputError(f"{flag(stray[0])} is set by the model. Leave it out.")
    defaults: dict[str, Any] = {
        each.name: each.default for each in fields(CohortOptions) if each.name in READING
    }
    asked_only: dict[str, Any] = {"date_order": None, "decimal": None, "encoding": None}
    options, recalled = replace(saved, **{**asked_only, **given}), []
    while True:
        try:
            draft = Draft(
                read_export(treatments, patients, None, options), options, may_be_empty=True
            )
            encoded = [_encode(draft, each) for each in covariates]
        except InputError as fault:
            name = fault.option or ""
            if name in given or name in recalled or name not in (*READING, "start_from"):
                raise
            recalled.append(name)
            if name in asked_only:
                options = replace(options, **{name: getattr(saved, name)})
            else:
                unset: dict[str, Any] = (
                    {"start_from": None} if name == "start_from" else {**defaults, **given}
                )
                options = replace(
                    options,
                    **{key: value for key, value in unset.items() if key not in recalled[:-1]},
                )
            continue
        for name in asked_only.keys() & recalled:
            draft.account.note(f"{flag(name)} {getattr(saved, name)} was taken from the model.")
        return draft, encoded


def _encode(draft: Draft, covariate: Covariate) -> tuple[Floats, pd.Series]:
    """Every patient's terms, NaN where they cannot be had, and the values as written."""
    everybody = np.arange(len(draft.ids.values))
    column = draft.people.column(draft.people.require(covariate.name, "covariates"), everybody)
    if column is None:
        ages = pd.Series(draft.people.ages(everybody, draft.first_day))
        return covariate.encode(ages), ages
    if covariate.levels:
        return covariate.encode(column.text()), column.text()
    separator = draft.people.separator(column.name)
    numbers = pd.Series(
        column.spread(read_numbers(column, separator, draft.options.decimal), np.nan)
    )
    return np.where(
        (numbers.isna() & (column.codes >= 0)).to_numpy()[:, None],
        np.nan,
        covariate.encode(numbers),
    ), column.text()


def _note_rows_set_aside(draft: Draft, notes: np.ndarray) -> None:
    account = draft.account
    for rows in account.aside:
        at, reason = np.searchsorted(account.table.rows, rows["row"]), rows["reason"].iloc[0]
        reason = f"{reason[0].lower()}{reason[1:]}"
        if reason not in ("no patient id", "repeats an earlier row", "not in the drug map"):
            notes[np.unique(account.patient[at])] += f" Records were set aside: {reason}."
    names, codes, patients = account.unmatched
    for code in np.unique(codes):
        users = np.unique(patients[(codes == code) & (patients >= 0)])
        notes[users] += f" {quoted(names[code])} is not in the drug map, and was left out."
