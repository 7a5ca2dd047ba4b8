"""The patients whom some filters leave, cut again as a cohort of their own."""

from dataclasses import replace
from typing import Any

import numpy as np

from mmmcore.arrays import Flags
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.loading import read_fields
from mmmcore.cohort.patients.criteria import meets_criterion
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.picks import Pick
from mmmcore.cohort.recut import kept_export, recut
from mmmcore.errors import InputError, listed
from mmmcore.models.partition import Partition
from mmmcore.summaries.filter_fields import CLUSTER, filter_fields
from mmmcore.summaries.filters import Filter, Filters, filtered, matching
from mmmcore.tables.table import text_key

_NOT_SELECTED = "Not in the cohort that was filtered"


def selected_cohort(source: Partition | Cohort, filters: Filters) -> Cohort:
    """Exactly the patients of `filtered`, with a step of the ledger for each filter.

    A filter joins `keep` if that chooses the same patients, so that a command can repeat it.
    Any other, such as one on the cluster, joins the cohort's `picks`. A covariate that no longer
    varies is left out.
    """
    some = filtered(source, filters)
    cohort = some.whole.cohort
    records = read_fields(kept_export(cohort), cohort.options)
    keep = list(cohort.options.keep)
    picks = list(cohort.picks)
    for rule in some.filters:
        meets = matching(source, rule)
        is_on_cluster = filter_fields(source)[rule.field].fact == CLUSTER
        if not is_on_cluster and _keep_agrees(records, cohort, rule, meets):
            keep.append(str(rule))
        else:
            where = " in the earlier fit" if is_on_cluster else ""
            picks.append(Pick(reason=f"Does not meet {rule}{where}", ids=cohort.ids[meets]))

    options = {"keep": keep, **_covariate_options(some.cohort)}
    cut = recut(replace(cohort, picks=tuple(picks)), **options)
    if not cut.ids.equals(some.cohort.ids):  # some lacked only a covariate that has now gone
        picks.append(Pick(reason=_NOT_SELECTED, ids=cohort.ids))
        cut = recut(replace(cohort, picks=tuple(picks)), **options)
    constant = [name for name in cohort.options.covariates if name not in options["covariates"]]
    if not constant:
        return cut
    note = f"No longer a covariate, since these patients do not differ in it: {listed(constant)}."
    return replace(cut, ledger=replace(cut.ledger, notes=(*cut.ledger.notes, note)))


def varying(cohort: Cohort, names: tuple[str, ...]) -> tuple[str, ...]:
    """Those of these columns in which the patients differ."""
    patients = cohort.patients
    return tuple(name for name in names if name in patients and patients[name].nunique() > 1)


def _keep_agrees(records: Fields, cohort: Cohort, rule: Filter, meets: Flags) -> bool:
    """It does not for "Other" or "Not recorded", say, which are in no record."""
    try:
        by_code = meets_criterion(records, Filter.read(str(rule)), strict=True)
    except InputError:
        return False
    codes = records.treatments.ids.values.get_indexer(cohort.ids)
    return np.array_equal(by_code[codes], meets)


def _covariate_options(some: Cohort) -> dict[str, Any]:
    """The covariates that still vary, and the reference levels that somebody still has."""
    options = some.options
    covariates = varying(some, tuple(options.covariates))
    reference = {}
    categorical = list(options.categorical)
    for name, level in options.reference.items():
        levels = map(text_key, some.patients[name].dropna().unique())
        if name in covariates and text_key(level) in levels:
            reference[name] = level
        elif name not in categorical:  # having a reference may be all that made it a category
            categorical.append(name)
    return {"covariates": covariates, "reference": reference, "categorical": categorical}
