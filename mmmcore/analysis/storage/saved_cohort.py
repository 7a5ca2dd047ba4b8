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
from mmmcore.cohort.packed_export import PackedExport, PackedTable
from mmmcore.cohort.picks import Pick
from mmmcore.models.stored import require, texts
from mmmcore.tables.distinct import all_differ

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
        **packer.fields(cohort, "ledger", "export", "picks"),
        **write_rules(cohort),
        "ids": packer.value(cohort.ids.to_frame(index=False)),
        "ledger": ledger,
        "export": cohort.export and _write_export(cohort.export, packer),
        "picks": [
            {"reason": pick.reason, "ids": packer.value(pick.ids.to_frame(index=False))}
            for pick in cohort.picks
        ],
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
    if record.get("export") is not None:
        record["export"] = _read_export(record["export"], unpacker)
    record["picks"] = tuple(_read_pick(each, unpacker) for each in saved.get("picks", ()))
    record["withheld"] = texts(record.get("withheld", ()))
    cohort = Cohort(**record)
    _check(cohort)
    return cohort


def _read_pick(saved: Mapping[str, Any], unpacker: Unpacker) -> Pick:
    record = unpacker.record(saved)
    (reason,) = texts([record["reason"]])
    return Pick(reason=reason, ids=pd.Index(record["ids"]["patient_id"]))


def _write_export(export: PackedExport, packer: Packer) -> dict[str, Any]:
    tables = {role: packer.fields(table) for role, table in export.tables.items()}
    return {**packer.fields(export, "tables"), "tables": tables}


def _read_export(saved: Mapping[str, Any], unpacker: Unpacker) -> PackedExport:
    record = unpacker.record(saved)
    record["tables"] = {role: _read_table(each, unpacker) for role, each in saved["tables"].items()}
    export = PackedExport(**record)
    require("treatments" in export.tables)
    require(export.periods is None or set(export.periods) == {"person_id", "first", "last"})
    require(export.deaths is None or list(export.deaths) == ["person_id", "day"])
    return export


def _read_table(saved: Mapping[str, Any], unpacker: Unpacker) -> PackedTable:
    record = unpacker.record(saved)
    record.update(names=texts(record["names"]), notes=texts(record["notes"]))
    table = PackedTable(**record)
    require(isinstance(table.parquet, bytes))
    texts([table.name, table.separator, table.date_origin or ""])
    return table


def _check(cohort: Cohort) -> None:
    """Compiled code trusts these, so a file must not be able to point outside an array."""
    steps = cohort.steps
    offsets = cohort.offsets
    require(steps.dtype.kind == "i" and steps.ndim == 1)
    require(offsets.dtype.kind == "i" and offsets.shape == (cohort.n_patients + 1,))
    require(offsets[0] == 0 and offsets[-1] == len(steps) and cohort.lengths.min() > 0)
    require(steps.min() >= -1 and steps.max() < len(cohort.states))
    require(all_differ(cohort.ids) and np.isfinite(cohort.design).all())
    for name, columns in _DATED_TABLES.items():
        table = getattr(cohort, name)
        require(table is None or list(table) == columns)
    if cohort.deaths is not None:
        require(cohort.deaths.dtype.kind == "M" and cohort.deaths.shape == (cohort.n_patients,))
    if cohort.unobserved is not None:
        require(bool(cohort.unobserved["patient"].between(0, cohort.n_patients - 1).all()))
