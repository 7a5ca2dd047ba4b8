"""Each patient's time zero, the time observed from then on, and who has any."""

from dataclasses import replace

import numpy as np

from mmmcore.arrays import Flags, Floats
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.dates import PatientDates
from mmmcore.cohort.patients.joining import id_column, join_ids
from mmmcore.cohort.patients.spans import observed_spans
from mmmcore.cohort.patients.unobserved import AFTER_DEATH, IN_A_GAP
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.treatments.calendar_steps import Spans
from mmmcore.cohort.treatments.statuses import REVERSED, VOID
from mmmcore.cohort.treatments.steps import NO_TREATMENT
from mmmcore.cohort.treatments.treatment_records import (
    NOT_MAPPED,
    TreatmentRecords,
    Treatments,
    in_id_order,
)
from mmmcore.errors import quoted
from mmmcore.tables.table import Table

NOT_OBSERVED = "Not observed on or after time zero"
# A row that was set aside for any other reason is a treatment, though its time is not known.
_NO_TREATMENT_AFTER_ALL = {NO_TREATMENT, NOT_MAPPED, VOID, REVERSED, AFTER_DEATH, IN_A_GAP}


def with_never_treated(
    treatments: Treatments, patients: Table | None, options: CohortOptions
) -> Treatments:
    """With an index, the ids that stand only in the patients' table get codes too."""
    if options.index is None or patients is None:
        return treatments
    ids = treatments.ids
    listed_ids = id_column(patients, ids)
    join_ids(listed_ids, ids)  # an id that is merely spelled otherwise must not pass for untreated
    further = listed_ids.values[~listed_ids.values.isin(ids.values)]
    everybody = in_id_order(replace(ids, values=ids.values.append(further)))
    new_code = np.append(everybody.values.get_indexer(ids.values), -1).astype(np.int32)

    def recoded(records: TreatmentRecords) -> TreatmentRecords:
        return replace(records, patient=new_code[records.patient])

    records = recoded(treatments.records)
    return replace(
        treatments,
        ids=everybody,
        records=records,
        unmapped=recoded(treatments.unmapped),
        first_day=records.first_start(len(everybody.values)),
        account=replace(treatments.account, patient=everybody.codes),
    )


def observed_patients(
    treatments: Treatments, dates: PatientDates, layout: Layout, options: CohortOptions
) -> Treatments:
    """For calendar steps, only the patients who were observed on or after their time zero.

    With an index, those among them who have no record are `never_treated`.
    """
    if not options.calendar:
        return treatments
    spans = observed_spans(treatments.records, layout, options, dates)
    has_zero = ~np.isnan(spans.zero)
    is_observed = spans.seen_from <= spans.end
    seen = np.flatnonzero(is_observed)
    is_observed[seen] = ~dates.gaps.hold(seen, spans.seen_from[seen], spans.end[seen] + 1)

    account = treatments.account
    never_treated = treatments.never_treated
    if options.index is not None:
        is_untreated = np.isnan(treatments.first_day) & ~_has_lost_treatment(treatments)
        never_treated = np.flatnonzero(is_untreated & is_observed)
        reason = f"No value for {quoted(options.index)}"
        account = account.without_patients(np.flatnonzero(~has_zero), reason)
        sentences = _sentences_on_index(treatments.first_day, spans, is_untreated, is_observed)
        account = account.with_notes(*sentences)
    account = account.without_patients(np.flatnonzero(~is_observed), NOT_OBSERVED)

    records = treatments.records.kept_by(account)
    n_late = np.count_nonzero(records.start > dates.follow_up_end[records.patient])
    if n_late:
        account = account.with_notes(
            f"Rows that start after the end of follow-up, and so make no step: {n_late:,}."
        )
    return replace(
        treatments,
        records=records,
        first_day=np.where(is_observed, treatments.first_day, np.nan),
        account=account,
        never_treated=never_treated,
    )


def _has_lost_treatment(treatments: Treatments) -> Flags:
    """By patient, whether a row that may well be a treatment was set aside."""
    account = treatments.account
    has_lost = np.zeros(len(treatments.ids.values) + 1, dtype=bool)  # the last place is for no id
    for rows in account.aside:
        if rows["reason"].iloc[0] not in _NO_TREATMENT_AFTER_ALL:
            positions = np.searchsorted(account.table.rows, rows["row"])
            has_lost[account.patient[positions]] = True
    return has_lost[:-1]


def _sentences_on_index(
    first_day: Floats, spans: Spans, is_untreated: Flags, is_observed: Flags
) -> list[str]:
    has_zero = ~np.isnan(spans.zero)
    counts = {
        "Patients with no treatment here, who join the cohort as never treated": (
            is_untreated & is_observed
        ),
        "Never treated patients who are left out, because they have no time zero": (
            is_untreated & ~has_zero
        ),
        "Never treated patients who are left out, because they have no follow-up after time zero": (
            is_untreated & has_zero & ~is_observed
        ),
        "Patients first treated before time zero, whose earlier time is not shown": (
            is_observed & (first_day < spans.zero)
        ),
        "Patients whose follow-up starts after time zero, and who are unobserved until then": (
            is_observed & (spans.seen_from > spans.zero)
        ),
    }
    return [f"{text}: {flags.sum():,}." for text, flags in counts.items() if flags.any()]
