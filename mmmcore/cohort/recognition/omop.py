"""Tables of the OMOP common data model, as a treatments' table and a patients' table."""

from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd
import pyarrow as pa

from mmmcore.tables.dates import as_dates, read_dates
from mmmcore.tables.frames import from_frame
from mmmcore.tables.sources import Contents
from mmmcore.tables.table import Table, name_key

# The standard concepts that PERSON uses, which a trimmed CONCEPT table often lacks.
_DEMOGRAPHICS = {
    "8507": "Male",
    "8532": "Female",
    "8527": "White",
    "8516": "Black or African American",
    "8515": "Asian",
    "8657": "American Indian or Alaska Native",
    "8557": "Native Hawaiian or Other Pacific Islander",
    "38003563": "Hispanic or Latino",
    "38003564": "Not Hispanic or Latino",
}


def is_omop(contents: Contents) -> bool:
    return "drugexposure" in _stems(contents) and len(contents.parts) > 1


def read_omop(contents: Contents, date_order: str | None) -> tuple[Table, Table | None]:
    stems = _stems(contents)

    def part(stem: str) -> Table | None:
        return contents.parts[stems[stem]]() if stem in stems else None

    concept, person = part("concept"), part("person")
    concepts = pd.Series(_DEMOGRAPHICS)
    if concept is not None:
        own = _text(concept, "concept_name").set_axis(pd.Index(_text(concept, "concept_id")))
        concepts = pd.concat(
            [concepts, own.drop("0", errors="ignore")]
        )  # 0 is "No matching concept"
        concepts = concepts[~concepts.index.duplicated()]
    drugs = contents.parts[stems["drugexposure"]]()
    names = _named(drugs, "drug", concepts)
    notes = (*drugs.notes, "Drugs were named from CONCEPT, or else by their source value.")
    kept = [name for name in drugs.names if name_key(name) != "drugname"]
    cells = drugs.cells.select(kept).append_column("drug_name", pa.array(names))
    patients = (
        None
        if person is None
        else _patients(person, part("observationperiod"), concepts, date_order)
    )
    return replace(drugs, cells=cells, notes=notes), patients


def _stems(contents: Contents) -> dict[str, str]:
    return {name_key(PurePosixPath(name).name.split(".")[0]): name for name in contents.parts}


def _text(table: Table, name: str) -> pd.Series:
    found = table.find(name)
    return table.column(found).text() if found else pd.Series([None] * len(table.rows), dtype="str")


def _named(table: Table, field: str, concepts: pd.Series) -> pd.Series:
    code = _text(table, f"{field}_concept_id")
    by_source = _text(table, f"{field}_source_concept_id").map(concepts)
    names = (
        code.map(concepts)
        .astype("str")
        .fillna(by_source)
        .fillna(_text(table, f"{field}_source_value"))
    )
    return names.fillna("Concept " + code.where(code != "0")).astype("str")


def _patients(
    person: Table, periods: Table | None, concepts: pd.Series, date_order: str | None
) -> Table:
    year, month, day = (_text(person, f"{unit}_of_birth") for unit in ("year", "month", "day"))
    frame = pd.DataFrame(
        {
            "person_id": _text(person, "person_id"),
            "sex": _named(person, "gender", concepts),
            "race": _named(person, "race", concepts),
            "ethnicity": _named(person, "ethnicity", concepts),
            "birth_date": year + "-" + month.fillna("7") + "-" + day.fillna("1"),
        }
    )
    notes = person.notes
    if (vague := (month.isna() | day.isna()) & year.notna()).any():
        notes += (
            f"{vague.sum():,} birth dates lack a month or a day, taken as July and as the first.",
        )
    ends = (
        [periods.find(f"observation_period_{end}_date") for end in ("start", "end")]
        if periods
        else [None]
    )
    if periods is not None and all(ends):
        start, end = read_dates([periods.column(name or "") for name in ends], date_order)
        spans = pd.DataFrame(
            {"follow_up_start": as_dates(start.days), "follow_up_end": as_dates(end.days)}
        )
        grouped = spans.groupby(_text(periods, "person_id"))
        frame = frame.join(
            grouped.agg({"follow_up_start": "min", "follow_up_end": "max"}), on="person_id"
        )
        if several := int((grouped.size() > 1).sum()):
            notes += (
                f"{several:,} people have several observation periods; follow-up spans them, gaps included.",
            )
    return replace(from_frame(person.name, frame), rows=person.rows, notes=notes)
