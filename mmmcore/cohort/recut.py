"""Cut a cohort again with other options, from the tables that it keeps."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.loading import build_cohort, cohort_of, make_options, read_fields
from mmmcore.cohort.options import READING, CohortOptions, flag
from mmmcore.cohort.patients.criteria import Included
from mmmcore.cohort.recognition.reading import Export
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.distinct import positions_of
from mmmcore.tables.table import name_key

_ALL_OPTIONS = tuple(option.name for option in fields(CohortOptions))
# These two name columns of tables that have been read, and play no part in reading them.
_FIXED = {*READING, "events_sheet"} - {"follow_up_end", "death"}
RECUT_OPTIONS = tuple(name for name in _ALL_OPTIONS if name not in _FIXED)


def can_recut(cohort: Cohort) -> bool:
    """Whether `recut` can work. It cannot on an analysis that was saved in format 1."""
    return cohort.export is not None


def recut(cohort: Cohort, **changed_options: Any) -> Cohort:
    """The cohort that `load_cohort` would give with other options. No file is needed.

    Patients whom the earlier criteria left out come back if they meet the new ones.

    Args:
        cohort: From `load_cohort`, or of a saved analysis.
        changed_options: Options of `load_cohort`, such as `keep`, `covariates`, `window`,
            `calendar`, `landmark` or `drugs`, but none that says how to read a file. Each replaces
            the earlier value, and the others stay as they were.

    Returns:
        A new `Cohort`, with a ledger of its own.

    Raises:
        InputError: The options do not suit the data, or the cohort was saved in format 1.

    Example:
        cohort = mmmcore.open_analysis("study.pathmix").cohort
        young = mmmcore.recut(cohort, keep=["age<40"], window=6)
    """
    for name in changed_options:
        _require_changeable(name)
    export = kept_export(cohort)
    choices = {name: getattr(cohort.options, name) for name in _ALL_OPTIONS}
    if "covariates" in changed_options:
        choices["reference"] = _references_that_hold(cohort, changed_options["covariates"])
    options = make_options({**choices, **changed_options})
    if "drugs" in changed_options:
        drugs = changed_options["drugs"]
        files = {role: name for role, name in export.files.items() if role != "drugs"}
        if isinstance(drugs, str | os.PathLike) and isinstance(options.drugs, Mapping):
            files["drugs"] = os.path.basename(drugs)
        export = replace(export, files=files)
    again = build_cohort(export, options, packed=cohort.export)
    return replace(again, synthetic=cohort.synthetic)


def whole_course(cohort: Cohort) -> Cohort:
    """The same patients, in the same order, with all that came after their landmark.

    It is for outcomes, never for forming clusters. Its `states` are its own, since later
    treatments join them. A cohort without a landmark is returned as it is.

    Example:
        whole = whole_course(cohort)
        whole.spells, whole.events, whole.follow_up
    """
    if cohort.options.landmark is None:
        return cohort
    export = kept_export(cohort)
    facts = read_fields(export, replace(cohort.options, landmark=None))
    records = facts.treatments.records
    is_member = facts.treatments.ids.values.isin(cohort.ids)
    included = Included(
        patients=positions_of(cohort.ids, among=facts.treatments.ids.values),
        table=cohort.patients,
        records=records.where(is_member[records.patient]),
        accounts=(),
        notes=(),
    )
    # The covariates are not defined again: filtered patients may all be alike in one.
    without_covariates = replace(facts.options, covariates=(), reference={})
    whole = cohort_of(included, replace(facts, options=without_covariates), export, cohort.export)
    return replace(
        whole,
        options=facts.options,
        covariates=cohort.covariates,
        ledger=cohort.ledger,
        synthetic=cohort.synthetic,
        withheld=cohort.withheld,
    )


def criterion_fields(cohort: Cohort) -> dict[str, pd.Series]:
    """The values of everything that `keep` may name, before any criterion is applied.

    Returns:
        By name, a series of numbers, dates or text, indexed by patient id. `ever` has a row for
        each treatment of each patient. A column that cannot be read is left out.

    Example:
        criterion_fields(cohort)["first_treatment"].value_counts()
    """
    facts = read_fields(kept_export(cohort), cohort.options)
    ids = facts.treatments.ids.values.rename("patient_id")
    found = {}
    for name in facts.names:
        try:
            values = facts.values(name)
        except InputError:
            continue
        values = values[np.isin(values.index, facts.treatments.candidates)]
        found[name] = values.set_axis(ids[values.index.to_numpy()]).rename(name)
    return found


def kept_export(cohort: Cohort) -> Export:
    """The tables from which the cohort was cut."""
    if cohort.export is None:
        raise InputError(
            "This analysis was saved by an earlier Pathmix, which kept the cohort but not the "
            "records behind it. Changing its criteria, covariates or window needs the export "
            f"again: load {listed(cohort.files.values())}."
        )
    return replace(cohort.export.unpacked(cohort.files), picks=cohort.picks)


def _require_changeable(name: str) -> None:
    if name in _FIXED:
        raise InputError(
            f"{flag(name)} says how to read a file, so changing it needs the export again. "
            "Load the files with that option.",
            option=name,
        )
    if name not in RECUT_OPTIONS:
        raise InputError(
            f"There is no option {quoted(name)}. "
            f"Give some of {listed(RECUT_OPTIONS, len(RECUT_OPTIONS))}."
        )


def _references_that_hold(cohort: Cohort, covariates: Any) -> dict[str, str]:
    """A reference level goes when its covariate does."""
    kept = set(map(name_key, CohortOptions(covariates=covariates).covariates))
    references = cohort.options.reference.items()
    return {name: level for name, level in references if name_key(name) in kept}
