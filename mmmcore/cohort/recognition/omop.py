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
_NO_MATCHING_CONCEPT = "0"


def is_omop(contents: Contents) -> bool:
    """Whether a folder, zip or workbook holds DRUG_EXPOSURE and other tables."""
    return "drugexposure" in _stems(contents) and len(contents.parts) > 1


def read_omop(contents: Contents, date_order: str | None) -> tuple[Table, Table | None]:
    """DRUG_EXPOSURE with a column `drug_name`, and the patients' table if there is a PERSON."""
    stems = _stems(contents)

    def part(stem: str) -> Table | None:
        return contents.parts[stems[stem]]() if stem in stems else None

    concepts = _concept_names(part("concept"))
    person = part("person")
    exposures = contents.parts[stems["drugexposure"]]()
    treatments = _with_drug_names(exposures, concepts)
    if person is None:
        return treatments, None
    return treatments, _patients(person, part("observationperiod"), concepts, date_order)


def _stems(contents: Contents) -> dict[str, str]:
    """Each part's name, under that name without folder, endings, case and punctuation."""
    return {name_key(PurePosixPath(name).name.split(".")[0]): name for name in contents.parts}


def _text(table: Table, name: str) -> pd.Series:
    """A column's values, all missing if the table lacks it."""
    found = table.find(name)
    if found is None:
        return pd.Series(None, index=pd.RangeIndex(len(table.rows)), dtype="str")
    return table.column(found).text()


def _concept_names(concept: Table | None) -> pd.Series:
    """Names, indexed by concept id."""
    standard = pd.Series(_DEMOGRAPHICS)
    if concept is None:
        return standard
    ids = pd.Index(_text(concept, "concept_id"))
    own = _text(concept, "concept_name").set_axis(ids)
    names = pd.concat([standard, own.drop(_NO_MATCHING_CONCEPT, errors="ignore")])
    return names[~names.index.duplicated()]


def _named(table: Table, field: str, concepts: pd.Series) -> pd.Series:
    """A field in words: by its concept, its source concept, its source value, or its bare id."""
    code = _text(table, f"{field}_concept_id")
    names = code.map(concepts).astype("str")
    names = names.fillna(_text(table, f"{field}_source_concept_id").map(concepts))
    names = names.fillna(_text(table, f"{field}_source_value"))
    names = names.fillna("Concept " + code.where(code != _NO_MATCHING_CONCEPT))
    return names.astype("str")


def _with_drug_names(exposures: Table, concepts: pd.Series) -> Table:
    drug_names = pa.array(_named(exposures, "drug", concepts))
    kept = [name for name in exposures.names if name_key(name) != "drugname"]
    cells = exposures.cells.select(kept).append_column("drug_name", drug_names)
    note = "Drugs were named from CONCEPT, or else by their source value."
    return replace(exposures, cells=cells, notes=(*exposures.notes, note))


def _patients(
    person: Table, periods: Table | None, concepts: pd.Series, date_order: str | None
) -> Table:
    year = _text(person, "year_of_birth")
    month = _text(person, "month_of_birth")
    day = _text(person, "day_of_birth")
    frame = pd.DataFrame(
        {
            "person_id": _text(person, "person_id"),
            "sex": _named(person, "gender", concepts),
            "race": _named(person, "race", concepts),
            "ethnicity": _named(person, "ethnicity", concepts),
            "birth_date": year + "-" + month.fillna("7") + "-" + day.fillna("1"),
        }
    )
    notes = list(person.notes)
    n_vague = (year.notna() & (month.isna() | day.isna())).sum()
    if n_vague:
        notes.append(
            f"{n_vague:,} birth dates lack a month or a day, taken as July and as the first."
        )

    spans = None if periods is None else _observation_periods(periods, date_order)
    if spans is not None:
        by_person = spans.groupby("person_id")
        follow_up = by_person.agg({"follow_up_start": "min", "follow_up_end": "max"})
        frame = frame.join(follow_up, on="person_id")
        n_several = (by_person.size() > 1).sum()
        if n_several:
            notes.append(
                f"{n_several:,} people have several observation periods; "
                "follow-up spans them, gaps included."
            )
    return replace(from_frame(person.name, frame), rows=person.rows, notes=tuple(notes))


def _observation_periods(periods: Table, date_order: str | None) -> pd.DataFrame | None:
    start_name = periods.find("observation_period_start_date")
    end_name = periods.find("observation_period_end_date")
    if start_name is None or end_name is None:
        return None
    start, end = read_dates([periods.column(start_name), periods.column(end_name)], date_order)
    return pd.DataFrame(
        {
            "person_id": _text(periods, "person_id"),
            "follow_up_start": as_dates(start.days),
            "follow_up_end": as_dates(end.days),
        }
    )
