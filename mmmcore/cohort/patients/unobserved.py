"""Keep treatments out of the time when a patient was not observed: in a gap, or after death."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.dates import PatientDates
from mmmcore.cohort.patients.gaps import Gaps, patient_day
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.treatments.spells import GAP_MARKER, Spells, make_spells
from mmmcore.cohort.treatments.steps import Steps
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords, Treatments

AFTER_DEATH = "Starts after the patient's death"
IN_A_GAP = "Between observation periods"
_MISSING = -1  # as a state


def observed_treatments(treatments: Treatments, dates: PatientDates, layout: Layout) -> Treatments:
    """Without the records that cover no day on which their patient was alive and observed."""
    if not _has_unobserved_time(dates, layout):
        return treatments
    records = treatments.records
    stop = np.fmax(records.stop, records.start + 1)
    account = treatments.account
    if dates.death is not None:
        death = dates.death[records.patient]
        account = account.without(_rows(treatments, records.start > death), AFTER_DEATH)
        n_cut = np.count_nonzero((records.start <= death) & (stop > death + 1))
        if n_cut:
            account = account.with_notes(f"Rows cut short at the patient's death: {n_cut:,}.")
        stop = np.fmin(stop, death + 1)
    in_a_gap = dates.gaps.hold(records.patient, records.start, stop)
    account = account.without(_rows(treatments, in_a_gap), IN_A_GAP)

    records = records.kept_by(account)
    first_day = records.first_start(len(treatments.ids.values))
    return replace(treatments, records=records, first_day=first_day, account=account)


def observed_spells(
    records: TreatmentRecords, layout: Layout, options: CohortOptions, dates: PatientDates
) -> Spells:
    """The spells of records that have times. They end at death, and leave out the gaps."""
    if layout.kind == "episodes":
        spells = make_spells(_with_gap_markers(records, dates.gaps), options, dates.follow_up_end)
    else:
        spells = make_spells(records, options, follow_up_end=None)
    if dates.death is not None:
        spells = spells.between(np.full(len(dates.death), -np.inf), dates.death)
    return _outside_gaps(spells, dates.gaps) if len(dates.gaps) else spells


def _has_unobserved_time(dates: PatientDates, layout: Layout) -> bool:
    return layout.start is not None and (dates.death is not None or len(dates.gaps) > 0)


def _rows(treatments: Treatments, of_records: Flags) -> Flags:
    """The table's rows that hold the flagged records."""
    flagged = np.zeros(len(treatments.account.kept), dtype=bool)
    flagged[treatments.records.row[of_records]] = True
    return flagged


def _with_gap_markers(records: TreatmentRecords, gaps: Gaps) -> TreatmentRecords:
    """With a record of a mock treatment on each gap's first day.

    An episode with no stop ends when another treatment starts. So it ends there, and is not taken
    to go on in the next observation period. The markers make no spell.
    """
    if not len(gaps):
        return records
    is_marked = np.isin(gaps.patient, records.patient[np.isnan(records.stop)])
    n_markers = np.count_nonzero(is_marked)
    if not n_markers:
        return records
    day = gaps.start[is_marked]
    with_room = records.where(np.append(np.arange(len(records.row)), np.zeros(n_markers, int)))
    return replace(
        with_room,
        patient=np.append(records.patient, gaps.patient[is_marked]),
        treatment=np.append(records.treatment, np.full(n_markers, len(records.names))),
        start=np.append(records.start, day),
        stop=np.append(records.stop, day + 1),
        ongoing=np.append(records.ongoing, np.zeros(n_markers, dtype=bool)),
        lasts=np.append(records.lasts, np.zeros(n_markers, dtype=np.float32)),
        names=records.names.append(pd.Index([GAP_MARKER])),
    )


def _outside_gaps(spells: Spells, gaps: Gaps) -> Spells:
    """A spell that touches n gaps falls into n + 1 pieces, of which the outer two may be empty."""
    first_gap, n_gaps = gaps.touched(spells.patient, spells.start, spells.stop)
    n_pieces = n_gaps + 1
    spell = np.repeat(np.arange(len(n_pieces)), n_pieces)
    piece = np.arange(len(spell)) - (n_pieces.cumsum() - n_pieces)[spell]
    next_gap = first_gap[spell] + piece

    start = spells.start[spell]
    follows_gap = piece > 0
    start[follows_gap] = gaps.stop[next_gap[follows_gap] - 1]
    stop = spells.stop[spell]
    precedes_gap = piece < n_gaps[spell]
    stop[precedes_gap] = gaps.start[next_gap[precedes_gap]]
    return spells.cut_to(spell, start, stop)


def with_missing_spells(spells: Spells, gaps: Gaps) -> Spells:
    """With a spell of the missing state for each gap."""
    if not len(gaps):
        return spells
    place = np.searchsorted(
        patient_day(spells.patient, spells.start), patient_day(gaps.patient, gaps.start)
    )
    return replace(
        spells,
        patient=np.insert(spells.patient, place, gaps.patient),
        state=np.insert(spells.state, place, _MISSING),
        start=np.insert(spells.start, place, gaps.start),
        stop=np.insert(spells.stop, place, gaps.stop),
    )


def without_spare_missing_steps(steps: Steps) -> Steps:
    """A window with a treatment in it keeps a missing step only if the gap has no other."""
    assert steps.window is not None and steps.day is not None
    kept = np.arange(len(steps.treatment))
    # A missing step is never a patient's first or last, so both its neighbours are that patient's.
    for side in (1, -1):  # the treatment stands before the missing step, and then after it
        is_missing = steps.treatment[kept] == _MISSING
        window = steps.window[kept]
        shares_window = ~np.roll(is_missing, side) & (np.roll(window, side) == window)
        gap_goes_on = np.roll(is_missing, -side)
        kept = kept[~(is_missing & shares_window & gap_goes_on)]
    return steps.where(kept)
