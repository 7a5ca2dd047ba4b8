"""Treatment records to steps: in their order, or through spells and windows if they have dates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.treatments.spells import Spells, make_spells
from mmmcore.cohort.treatments.times import clock_of
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords
from mmmcore.cohort.treatments.windows import GAP, TimedSteps, change_steps, windowed_steps
from mmmcore.errors import InputError

NO_TREATMENT = "No treatment"
DIED = "Died"


@dataclass(frozen=True, eq=False)
class Steps:
    """In order of patient and time. Nothing is pooled yet, and no repeat has collapsed."""

    patient: Ints
    treatment: Ints  # position in `names`; -1 for a missing step
    names: pd.Index  # those of `spells` come first, in the same order
    window: Ints | None = None  # a repeat within one window is no new step
    day: Ints | None = None  # the step's first
    spells: Spells | None = None


def make_steps(
    records: TreatmentRecords, layout: Layout, options: CohortOptions, follow_up_end: Floats
) -> Steps:
    """Every patient's steps. `follow_up_end` is by patient code, and NaN where it is unknown."""
    if layout.start is None:
        order = np.lexsort((records.start, records.patient))
        return Steps(
            patient=records.patient[order], treatment=records.treatment[order], names=records.names
        )
    return steps_of_spells(spells_of(records, layout, options, follow_up_end), layout, options)


def spells_of(
    records: TreatmentRecords, layout: Layout, options: CohortOptions, follow_up_end: Floats
) -> Spells:
    """The spells of records that have times."""
    return make_spells(records, options, follow_up_end if layout.kind == "episodes" else None)


def steps_of_spells(spells: Spells, layout: Layout, options: CohortOptions) -> Steps:
    """The steps that spells make. A spell of the state -1 makes missing steps."""
    timed = _timed_steps(spells, layout, options)
    treatment = timed.state
    names = spells.names
    is_gap = treatment == GAP
    if is_gap.any():
        treatment = np.where(is_gap, len(names), treatment)
        names = names.append(pd.Index([NO_TREATMENT]))
    return Steps(
        patient=timed.patient,
        treatment=treatment,
        names=names,
        window=timed.window,
        day=timed.day,
        spells=spells,
    )


def _timed_steps(spells: Spells, layout: Layout, options: CohortOptions) -> TimedSteps:
    with_gaps = options.gaps == "state"
    if options.window is not None:
        return windowed_steps(spells, options.window, with_gaps, clock_of(layout, options).unit)
    if with_gaps and layout.kind == "dated":
        raise InputError(
            "Dated records have no length, so only windows can show their gaps. "
            "Give --window a number of months, or leave out --gaps state.",
            option="gaps",
        )
    return change_steps(spells, longest_gap=options.gap_days if with_gaps else None)
