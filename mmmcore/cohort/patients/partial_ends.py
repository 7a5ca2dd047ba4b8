"""Place a death or an end of follow-up that is known only by its month or year."""

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords


def not_before_records(
    first: Floats, latest: Floats, records: TreatmentRecords | None, stated: list[Floats]
) -> Floats:
    """By patient, the last day from `first` to `latest` with a sign of life, or else `first`.

    `latest` is NaN where the very day is known. The signs are the starts and stops of the
    `records`, and the `stated` days, which are by patient too.
    """
    placed = first.copy()
    signs: list[tuple[Ints, Floats]] = [(np.arange(len(first)), days) for days in stated]
    if records is not None:
        signs += [(records.patient, records.start), (records.patient, records.stop - 1)]
    for patient, day in signs:
        is_within = day <= latest[patient]
        np.maximum.at(placed, patient[is_within], day[is_within])
    return placed
