"""What an export holds, for choosing options before there is a cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.columns import AGE, DATE_ROLES
from mmmcore.cohort.patients.joining import id_column
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.recognition.vocabulary import first_named
from mmmcore.cohort.treatments.drug_maps import classify
from mmmcore.cohort.treatments.treatment_records import patient_ids, treatment_cells
from mmmcore.tables.numbers import numeric_share

_MOST_LEVELS = 50


def covariate_candidates(export: Export, options: CohortOptions) -> dict[str, list[str]]:
    """The columns that could be covariates, each with its levels if it could be a category."""
    layout, found = recognise(export.treatments, options), dict[str, list[str]]()
    tables = [(export.treatments, layout.columns)]
    if export.patients is not None:
        own = id_column(export.patients, patient_ids(export.treatments, layout)).name
        tables.insert(0, (export.patients, {own}))
    for table, taken in tables:
        dates = {first_named(table, role) for role in DATE_ROLES}
        for name in (
            name for name in table.names if name not in taken | dates and name not in found
        ):
            column = table.sample(20_000).column(name)
            category = name in options.categorical or numeric_share(column) < 0.5
            found[name] = (
                column.folded().values.tolist()
                if category and len(column.values) <= _MOST_LEVELS
                else []
            )
        if layout.start and first_named(table, "birth"):
            found.setdefault(AGE, [])
    return found


def drug_table(export: Export, options: CohortOptions) -> pd.DataFrame:
    """Each `name` in the file, its `records`, and its `class` under the options; empty if it is left out."""
    cells, _ = treatment_cells(
        export.treatments, recognise(export.treatments, replace(options, drugs=None))
    )
    classes = cells.values if options.drugs is None else classify(cells.values, options.drugs)
    table = pd.DataFrame({"name": cells.values, "records": cells.tally(), "class": classes})
    return table.sort_values("records", ascending=False, kind="stable", ignore_index=True)


def raw_records(export: Export, options: CohortOptions, patient_id: str) -> pd.DataFrame:
    """One patient's rows as they stand in the file, indexed by row number."""
    layout = recognise(export.treatments, options)
    ids = patient_ids(export.treatments, layout)
    rows = export.treatments.frame(
        np.flatnonzero(ids.spread(np.asarray(ids.values == patient_id), False))
    )
    return rows[[name for name in rows if name in layout.columns and name != layout.id]]
