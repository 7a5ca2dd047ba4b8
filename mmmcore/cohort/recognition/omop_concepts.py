"""OMOP's vocabulary: the names of concepts, and the ingredients of drugs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from mmmcore.errors import counted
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


def field_text(table: Table, name: str) -> pd.Series:
    """A column's values, all missing if the table lacks it."""
    found = table.find(name)
    if found is None:
        return pd.Series(None, index=pd.RangeIndex(len(table.rows)), dtype="str")
    return table.column(found).text()


def concept_names(concept: Table | None) -> pd.Series:
    """Names, indexed by concept id."""
    standard = pd.Series(_DEMOGRAPHICS)
    if concept is None:
        return standard
    ids = pd.Index(field_text(concept, "concept_id"))
    own = field_text(concept, "concept_name").set_axis(ids)
    own = own[ids.notna() & (ids != _NO_MATCHING_CONCEPT)]
    names = pd.concat([standard, own])
    return names[~names.index.duplicated()]


def in_words(table: Table, field: str, names: pd.Series) -> pd.Series:
    """A field by its concept, its source concept, its source value, or its bare id."""
    code = field_text(table, f"{field}_concept_id")
    words = code.map(names).astype("str")
    words = words.fillna(field_text(table, f"{field}_source_concept_id").map(names))
    words = words.fillna(field_text(table, f"{field}_source_value"))
    words = words.fillna("Concept " + code.where(code != _NO_MATCHING_CONCEPT))
    return words.astype("str")


def with_drug_names(drugs: Table, names: pd.Series) -> Table:
    """DRUG_EXPOSURE or DRUG_ERA with a column `drug_name`."""
    note = "Drugs were named from CONCEPT, or else by their source value or concept id."
    named = _with_drug_name(drugs, in_words(drugs, "drug", names))
    return replace(named, notes=(*drugs.notes, note))


def as_ingredients(drugs: Table, concept: Table | None, ancestor: Table) -> Table:
    """A table of `with_drug_names`, with a row for each ingredient of each drug.

    A row whose drug has no known ingredient stays as it is.
    """
    code = field_text(drugs, "drug_concept_id")
    ingredients = _ingredients(code, concept, ancestor)
    if ingredients.empty:
        note = (
            "Drugs were not rolled up to ingredients: CONCEPT_ANCESTOR leads from none of them to "
            "a concept whose concept_class_id in CONCEPT is Ingredient."
        )
        return replace(drugs, notes=(*drugs.notes, note))

    records = pd.DataFrame({"drug": code, "position": np.arange(len(code))})
    records = records.merge(ingredients, on="drug", how="left")
    position = records["position"].to_numpy()
    repeated = replace(drugs, cells=drugs.cells.take(position), rows=drugs.rows[position])
    drug_names = records["ingredient"].fillna(field_text(repeated, "drug_name"))

    notes = ["Drugs were rolled up to their ingredients through CONCEPT_ANCESTOR."]
    n_unknown = int(records["ingredient"].isna().sum())
    if n_unknown:
        notes.append(f"Rows with no known ingredient, which keep their own name: {n_unknown:,}.")
    if len(position) > len(code):
        notes.append(
            "A combination product counts as one row for each ingredient, so the file's "
            f"{counted(len(code), 'row')} became {len(position):,}."
        )
    return replace(_with_drug_name(repeated, drug_names), notes=(*drugs.notes, *notes))


def _ingredients(used: pd.Series, concept: Table | None, ancestor: Table) -> pd.DataFrame:
    """A row for each `drug` that is `used`, by id, and each `ingredient` of it, by name."""
    if concept is None:
        return pd.DataFrame()
    is_ingredient = field_text(concept, "concept_class_id").str.casefold() == "ingredient"
    ids = field_text(concept, "concept_id")[is_ingredient].dropna()
    name_of_id = concept_names(concept).reindex(ids.unique())

    descendant = field_text(ancestor, "descendant_concept_id")
    drug_ids = used.dropna().unique()
    is_used = descendant.isin(drug_ids)
    above = field_text(ancestor, "ancestor_concept_id")[is_used]
    linked = pd.DataFrame({"drug": descendant[is_used], "ingredient": above.map(name_of_id)})
    # A trimmed table may lack the rows that make each ingredient its own ancestor.
    own = name_of_id[name_of_id.index.isin(drug_ids)]
    themselves = pd.DataFrame({"drug": own.index, "ingredient": own.to_numpy()})
    pairs = pd.concat([linked, themselves]).dropna().drop_duplicates()
    return pairs.astype("str")


def _with_drug_name(drugs: Table, drug_names: pd.Series) -> Table:
    kept = [name for name in drugs.names if name_key(name) != "drugname"]
    cells = drugs.cells.select(kept).append_column("drug_name", pa.array(drug_names))
    return replace(drugs, cells=cells)
