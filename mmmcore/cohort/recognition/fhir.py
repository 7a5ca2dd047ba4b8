"""A FHIR bulk export, as a treatments' table and a patients' table. STU3, R4 and R5 are read."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa

from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables import limits
from mmmcore.tables.frames import cell_text, from_frame
from mmmcore.tables.grid import EmptyFileError
from mmmcore.tables.sources import Contents
from mmmcore.tables.table import Table, name_key

_RECORDS = (
    "MedicationRequest",
    "MedicationStatement",
    "MedicationDispense",
    "MedicationAdministration",
)
_WANTED = (*_RECORDS, "Medication", "Patient")
_JSON_LINES = re.compile(r"(?i)\.(ndjson|jsonl)(\.|$)")
# The large files of an export that say nothing of treatments, and the server's own.
_OTHER_FILE = re.compile(
    r"(?i)(?!.*(medication|patient))[\W\d_]*(observation|encounter|condition|procedure|claim"
    r"|explanationofbenefit|diagnosticreport|documentreference|provenance|log\.)"
)

# Where each thing may stand, the best first.
_SUBJECT = ("subject.reference", "patient.reference")
_CONCEPT = ("medicationCodeableConcept", "medication.concept")
_REFERENCE = ("medicationReference", "medication.reference")
_PERIODS = (
    "effectivePeriod",
    "occurencePeriod",  # as R5 spells it
    "occurrencePeriod",
    "effectiveDosePeriod",
    "dosageInstruction.timing.repeat.boundsPeriod",
    "dosage.timing.repeat.boundsPeriod",
)
_MOMENTS = ("effectiveDateTime", "occurenceDateTime", "occurrenceDateTime")
_PAPERWORK = ("whenHandedOver", "authoredOn", "whenPrepared", "dateAsserted")
_STARTS = (
    *(f"{period}.start" for period in _PERIODS),
    *_MOMENTS,
    *_PAPERWORK,
    "dispenseRequest.validityPeriod.start",
)
_SUPPLIES = ("daysSupply", "dispenseRequest.expectedSupplyDuration")
_DAYS_IN = {"h": 1 / 24, "d": 1, "wk": 7, "mo": 365.25 / 12, "a": 365.25}  # by UCUM code
_UNIT_CODES = {"hour": "h", "day": "d", "week": "wk", "month": "mo", "year": "a"}
# Fields and values which say that a drug was at most planned.
_NOT_TAKEN = {
    "status": ("draft", "intended", "preparation"),
    "intent": ("proposal",),
    "doNotPerform": ("true",),
    "taken": ("n",),
    "notGiven": ("true",),
    "notDone": ("true",),
    "adherence.code.coding.code": ("not-taking",),
}


@dataclass(frozen=True, eq=False)
class Resources:
    """The flattened resources of a source: for each type, a table from each file that has it."""

    name: str
    by_type: dict[str, list[Table]]


def find_resources(contents: Contents) -> Resources | None:
    """The patients, medications and their records, or None if the source holds none."""
    by_type: dict[str, list[Table]] = {}
    for name, read in contents.parts.items():
        file = PurePosixPath(name).name
        if not contents.is_ndjson and (not _JSON_LINES.search(file) or _OTHER_FILE.match(file)):
            continue
        try:
            table = read()
        except EmptyFileError:
            continue
        kinds = _first(table, "resourceType")
        for kind in _WANTED:
            is_kind = (kinds == kind).to_numpy()
            if is_kind.any():
                own = replace(table, cells=table.cells.filter(is_kind), rows=table.rows[is_kind])
                by_type.setdefault(kind, []).append(own)
    return Resources(name=contents.name, by_type=by_type) if by_type else None


def fhir_treatments(resources: Resources, sheet: str | None) -> Table:
    """The records of medication, each with its drug's name. `sheet` keeps one type of them."""
    kinds = _kinds_to_read(resources, sheet)
    records = _joined(resources, kinds)
    start = _first(records, *_STARTS)
    stop = _first(records, *(f"{period}.end" for period in _PERIODS))
    supply = _days_supply(records)
    if stop.notna().any() or supply.notna().any():
        # Among episodes, a single dose must not pass for a treatment whose stop is missing.
        is_dose = _first(records, "resourceType") == "MedicationAdministration"
        stop = stop.fillna(_first(records, *_MOMENTS).where(is_dose))
    is_plan = pd.Series(False, index=start.index)
    for field, values in _NOT_TAKEN.items():
        is_plan |= _first(records, field).isin(values)

    sources = _fields_used(records, _STARTS)
    is_plain = len(sources) == 1 and sources[0] in ("effectiveDateTime", *_PAPERWORK)
    start_name = sources[0] if is_plain else "effectivePeriod.start"
    names = _drug_names(records, _joined(resources, ["Medication"]))
    required = {
        "subject.reference": _patient_ids(_first(records, *_SUBJECT)),
        "medicationCodeableConcept.text": names,
        start_name: start,
    }
    optional = {
        "effectivePeriod.end": stop,
        "daysSupply.value": supply,
        "status": _first(records, "status").mask(is_plan, "not-taken"),
        "medicationCodeableConcept.coding.code": _first(records, *_under(_CONCEPT, "coding.code")),
        "resource": _first(records, "resourceType") + "/" + _first(records, "id"),
    }
    filled = {name: column for name, column in optional.items() if column.notna().any()}

    notes = [*records.notes, f"Read from FHIR: {', '.join(kinds)}."]
    if len(kinds) > 1:
        notes.append("All these types count as treatment. To use one alone, name it with --sheet.")
    if not is_plain and sources:
        notes.append(f"Each record starts on the first that it has of {listed(sources)}.")
    if is_plan.any():
        notes.append(f"Drafts, proposals and orders not to give, as not taken: {is_plan.sum():,}.")
    if names.isna().any():
        notes.append(
            f"Records whose drug is not named, nor in a Medication file: {names.isna().sum():,}."
        )
    if (_numbers(records, "dispenseRequest.numberOfRepeatsAllowed") > 0).any():
        notes.append("A request's supply is that of one fill; the repeats allowed are not counted.")
    table = from_frame(records.name, pd.DataFrame(required | filled))
    return replace(table, rows=records.rows, notes=tuple(notes))


def fhir_patients(resources: Resources) -> Table | None:
    """Each Patient's gender, birth and death, under the id by which records refer to them."""
    if "Patient" not in resources.by_type:
        return None
    patients = _joined(resources, ["Patient"])
    columns = {"patient_id": "Patient/" + _first(patients, "id")}
    for field in ("gender", "birthDate", "deceasedDateTime"):
        if field in patients.names:
            columns[field] = _first(patients, field)
    if "deceasedBoolean" in patients.names:
        has_date = _first(patients, "deceasedDateTime").notna()
        columns["deceasedBoolean"] = _first(patients, "deceasedBoolean").mask(has_date, "true")
    table = from_frame(patients.name, pd.DataFrame(columns))
    return replace(table, rows=patients.rows, notes=patients.notes)


def _kinds_to_read(resources: Resources, sheet: str | None) -> list[str]:
    present = [kind for kind in _RECORDS if kind in resources.by_type]
    if not present:
        raise InputError(
            f"{resources.name} holds no FHIR record of a medication. Give the folder or zip of "
            f"the whole export, with at least one of {listed(_RECORDS)}."
        )
    if sheet is None:
        return present
    wanted = [kind for kind in present if name_key(kind) in name_key(sheet)]
    if not wanted:
        raise InputError(
            f"{resources.name} has no records {quoted(sheet)}. "
            f"Give --sheet one of {listed(present)}.",
            option="sheet",
        )
    return wanted


def _joined(resources: Resources, kinds: list[str]) -> Table:
    """All the resources of these types. Those of several files are numbered afresh."""
    tables = [table for kind in kinds for table in resources.by_type.get(kind, [])]
    if not tables:
        return Table(name=resources.name, cells=pa.table({}), rows=np.arange(0))
    rows = np.concatenate([table.rows for table in tables])
    limits.check_shape(resources.name, len(rows), 0)
    cells = pa.concat_tables([table.cells for table in tables], promote_options="default")
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    files = list(dict.fromkeys(table.name for table in tables))
    if len(files) == 1:
        order = np.argsort(rows)
        return Table(name=files[0], cells=cells.take(order), rows=rows[order], notes=notes)
    notes += (f"Rows are counted through {listed(files)} in turn.",)
    return Table(name=resources.name, cells=cells, rows=np.arange(1, len(rows) + 1), notes=notes)


def _first(table: Table, *fields: str) -> pd.Series:
    """For each row, the first of these fields that has a value."""
    found = pd.Series(None, index=pd.RangeIndex(len(table.rows)), dtype="str")
    for field in fields:
        if field in table.names:
            found = found.fillna(table.column(field).text())
    return found


def _fields_used(table: Table, fields: tuple[str, ...]) -> list[str]:
    """Those of the fields from which `_first` takes any value."""
    used = []
    is_open = np.ones(len(table.rows), dtype=bool)
    for field in fields:
        has_value = _first(table, field).notna().to_numpy()
        if (has_value & is_open).any():
            used.append(field)
        is_open &= ~has_value
    return used


def _under(parents: tuple[str, ...], field: str) -> list[str]:
    return [f"{parent}.{field}" for parent in parents]


def _numbers(table: Table, field: str) -> pd.Series:
    return pd.to_numeric(_first(table, field), errors="coerce")


def _bare_ids(references: pd.Series, kind: str) -> pd.Series:
    """The id within a relative or absolute reference, or within `urn:uuid:`."""
    unversioned = references.str.replace(r"/_history/[^/]*$", "", regex=True)
    return unversioned.str.replace(rf"^(urn:uuid:|(.*/)?{kind}/)", "", regex=True)


def _patient_ids(references: pd.Series) -> pd.Series:
    """A reference to a group, or to anything else, is no patient's."""
    ids = _bare_ids(references, "Patient")
    return ("Patient/" + ids).mask(ids.str.match(r"(.*/)?Group/"))


def _in_words(table: Table, concepts: tuple[str, ...]) -> pd.Series:
    """A CodeableConcept's text, or else the display of any of its codings."""
    fields = []
    for concept in concepts:
        display = re.compile(rf"{re.escape(concept)}\.coding(\[\d+\])?\.display")
        fields += [f"{concept}.text", *sorted(filter(display.fullmatch, table.names))]
    return _first(table, *fields)


def _drug_names(records: Table, medications: Table) -> pd.Series:
    """In words wherever the record or the Medication that it refers to has any; else the code."""
    references = _first(records, *_under(_REFERENCE, "reference"))
    referred = _bare_ids(references, "Medication")
    own_ids = _first(medications, "id")
    is_key = own_ids.notna() & ~own_ids.duplicated()

    def looked_up(values: pd.Series) -> pd.Series:
        return referred.map(dict(zip(own_ids[is_key], values[is_key], strict=True))).astype("str")

    words = _in_words(records, _CONCEPT).fillna(looked_up(_in_words(medications, ("code",))))
    codes = _first(records, *_under(_CONCEPT, "coding.code"))
    codes = codes.fillna(looked_up(_first(medications, "code.coding.code")))
    for field in filter(re.compile(r"contained(\[\d+\])?\.id").fullmatch, records.names):
        concept = field.removesuffix("id") + "code"
        is_meant = references == "#" + _first(records, field)
        words = words.fillna(_in_words(records, (concept,)).where(is_meant))
        codes = codes.fillna(_first(records, f"{concept}.coding.code").where(is_meant))
    return words.fillna(_first(records, *_under(_REFERENCE, "display"))).fillna(codes)


def _days_supply(records: Table) -> pd.Series:
    """A supply in days, as text. One without a unit is in days already."""
    days = pd.Series(np.nan, index=pd.RangeIndex(len(records.rows)))
    for supply in _SUPPLIES:
        unit = _first(records, f"{supply}.code", f"{supply}.unit").fillna("d").str.lower()
        code = unit.str.replace(r"\(?s\)?$", "", regex=True).replace(_UNIT_CODES)
        length = code.map(_DAYS_IN).astype(float)
        amount = _numbers(records, f"{supply}.value")
        is_unknown = (amount.notna() & length.isna()).to_numpy()
        if is_unknown.any():
            at = is_unknown.argmax()
            raise InputError(
                f"{records.name}, row {records.rows[at]}: {supply} is in {quoted(unit[at])}, "
                "which is no known length of time. Give it the code d, wk or mo."
            )
        days = days.fillna((amount * length).round())
    return days.map(cell_text, na_action="ignore").astype("str")
