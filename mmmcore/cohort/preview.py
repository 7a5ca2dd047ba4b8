"""What an export holds, for choosing options before there is a cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.dates import AGE
from mmmcore.cohort.patients.descriptors import is_date_or_id
from mmmcore.cohort.patients.joining import id_column
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.recognition.vocabulary import first_named
from mmmcore.cohort.treatments.drug_maps import classify
from mmmcore.cohort.treatments.treatment_records import patient_ids, treatment_cells
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Table

_MOST_LEVELS = 50  # more would not fit a picker
_SAMPLE_ROWS = 20_000


def covariate_candidates(export: Export, options: CohortOptions) -> dict[str, list[str]]:
    """The columns that could be covariates, each with its levels if it could be a category."""
    layout = recognise(export.treatments, options)
    tables = [(export.treatments, layout.columns)]
    if export.patients is not None:
        own_ids = id_column(export.patients, patient_ids(export.treatments, layout))
        tables.insert(0, (export.patients, {own_ids.name}))

    found: dict[str, list[str]] = {}
    for table, taken in tables:
        sample = table.sample(_SAMPLE_ROWS)
        for name in table.names:
            if name not in taken and name not in found and not is_date_or_id(sample.column(name)):
                found[name] = _levels(sample, name, options)
        if layout.start and first_named(table, "birth"):
            found.setdefault(AGE, [])
    return found


def _levels(sample: Table, name: str, options: CohortOptions) -> list[str]:
    column = sample.column(name)
    is_category = name in options.categorical or numeric_share(column) < 0.5
    if is_category and len(column.values) <= _MOST_LEVELS:
        return column.folded().values.tolist()
    return []


def drug_table(export: Export, options: CohortOptions) -> pd.DataFrame:
    """Each `name` in the file, its number of `records`, and its `class` under the options.

    The commonest name is first. The class is empty for a name that is left out.
    """
    layout = recognise(export.treatments, replace(options, drugs=None))
    cells, _ = treatment_cells(export.treatments, layout)
    classes = cells.values if options.drugs is None else classify(cells.values, options.drugs)
    table = pd.DataFrame({"name": cells.values, "records": cells.tally(), "class": classes})
    return table.sort_values("records", ascending=False, kind="stable", ignore_index=True)


def raw_records(export: Export, options: CohortOptions, patient_id: str) -> pd.DataFrame:
    """One patient's rows as they stand in the file, indexed by row number."""
    layout = recognise(export.treatments, options)
    ids = patient_ids(export.treatments, layout)
    is_own = ids.spread(np.asarray(ids.values == patient_id), False)
    rows = export.treatments.frame(np.flatnonzero(is_own))
    shown = [name for name in rows if name in layout.columns and name != layout.id]
    return rows[shown]
