"""A cohort inside analysis.pathmix."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.analysis.storage.container import Packer, Unpacker
from mmmcore.analysis.storage.json_parts import read_rules, write_rules
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.ledger import Ledger, LedgerStep
from mmmcore.models.stored import require, texts

_DATED_TABLES = {
    "spells": ["patient", "state", "start", "stop"],
    "follow_up": ["start", "end"],
    "events": ["patient", "date", "kind", "count"],
    "unobserved": ["patient", "start", "stop"],
}


def write_cohort(cohort: Cohort, packer: Packer) -> dict[str, Any]:
    ledger = packer.fields(cohort.ledger, "steps")
    ledger["steps"] = [asdict(step) for step in cohort.ledger.steps]
    return {
        **packer.fields(cohort, "ledger"),
        **write_rules(cohort),
        "ids": packer.value(cohort.ids.to_frame(index=False)),
        "ledger": ledger,
    }


def read_cohort(saved: Mapping[str, Any], unpacker: Unpacker) -> Cohort:
    record = unpacker.record(saved)
    ids = pd.Index(record.pop("ids")["patient_id"])
    columns = record["patients"]
    ledger = unpacker.record(record["ledger"])
    record.update(
        vars(read_rules(record)),
        states=texts(record["states"]),
        patients=columns.set_axis(ids) if len(columns.columns) else pd.DataFrame(index=ids),
        ledger=Ledger(
            steps=tuple(LedgerStep(**step) for step in ledger["steps"]),
            notes=texts(ledger["notes"]),
            set_aside=ledger["set_aside"],
        ),
    )
    cohort = Cohort(**record)
    _check(cohort)
    return cohort


def _check(cohort: Cohort) -> None:
    """Compiled code trusts these, so a file must not be able to point outside an array."""
    steps = cohort.steps
    offsets = cohort.offsets
    require(steps.dtype.kind == "i" and steps.ndim == 1)
    require(offsets.dtype.kind == "i" and offsets.shape == (cohort.n_patients + 1,))
    require(offsets[0] == 0 and offsets[-1] == len(steps) and cohort.lengths.min() > 0)
    require(steps.min() >= -1 and steps.max() < len(cohort.states))
    require(cohort.ids.is_unique and np.isfinite(cohort.design).all())
    for name, columns in _DATED_TABLES.items():
        table = getattr(cohort, name)
        require(table is None or list(table) == columns)
    if cohort.deaths is not None:
        require(cohort.deaths.dtype.kind == "M" and cohort.deaths.shape == (cohort.n_patients,))
    if cohort.unobserved is not None:
        require(bool(cohort.unobserved["patient"].between(0, cohort.n_patients - 1).all()))
