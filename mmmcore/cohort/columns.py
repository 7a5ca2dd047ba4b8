"""Which column of the treatments' table is what."""

from dataclasses import dataclass

from mmmcore.cohort.options import CohortOptions
from mmmcore.errors import InputError
from mmmcore.tables.table import Table, listed, name_key

_USUAL = {
    "id": "patientid personid subjectid patid patient person subject mrn id",
    "treatment": "treatment treatmentname drugname drug medication dmt therapy state",
    "step": "step stepnumber order line visit time",
}
USUAL_NAMES = frozenset(name for names in _USUAL.values() for name in names.split())


@dataclass(frozen=True)
class Layout:
    id: str
    treatment: str
    step: str | None = None


def named_column(table: Table, role: str) -> str | None:
    by_key = {name_key(name): name for name in reversed(table.names)}
    return next((by_key[key] for key in _USUAL[role].split() if key in by_key), None)


def recognise(table: Table, options: CohortOptions) -> Layout:
    found = {}
    for role in _USUAL:
        given = getattr(options, role)
        found[role] = table.require(given, role) if given else named_column(table, role) or ""
        if not found[role] and role != "step":
            raise InputError(
                f"{table.name} has no {role} column. Its columns are {listed(table.names)}. Name it with --{role}.",
                option=role,
            )
    return Layout(found["id"], found["treatment"], found["step"] or None)
