"""Treatment records to steps: in their order, or through spells and windows if they have dates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.treatments.calendar_steps import DEATH
from mmmcore.cohort.treatments.kernels import GAP
from mmmcore.cohort.treatments.ordering import by_patient_and_time
from mmmcore.cohort.treatments.spells import NO_TREATMENT as NO_TREATMENT
from mmmcore.cohort.treatments.spells import Spells
from mmmcore.cohort.treatments.times import clock_of
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords
from mmmcore.cohort.treatments.windows import TimedSteps, change_steps, windowed_steps
from mmmcore.errors import InputError, quoted
from mmmcore.tables.table import text_key

DIED = "Died"
_OWN_DIED = "Died (as recorded)"


@dataclass(frozen=True, eq=False)
class Recorded:
    """By patient code, the days that stand in for a follow-up that is not stated."""

    first_day: Floats  # time zero
    last_day: Floats  # which may lie beyond a horizon
    lasting_days: Floats | None = None  # those after the last step, which a lasting effect adds


@dataclass(frozen=True, eq=False)
class Steps:
    """In order of patient and time. Nothing is pooled yet, and no repeat has collapsed."""

    patient: Ints
    treatment: Ints  # position in `names`; -1 for a missing step
    names: pd.Index  # those of `spells` come first, in the same order
    window: Ints | None = None  # a repeat within one window is no new step
    day: Ints | None = None  # the step's first
    spells: Spells | None = None
    recorded: Recorded | None = None
    notes: tuple[str, ...] = ()

    def where(self, chosen: Flags | Ints) -> "Steps":
        """The chosen steps."""
        return replace(
            self,
            patient=self.patient[chosen],
            treatment=self.treatment[chosen],
            window=None if self.window is None else self.window[chosen],
            day=None if self.day is None else self.day[chosen],
        )


def require_fitting_options(layout: Layout, options: CohortOptions, file: str) -> None:
    """Raise an error if an option on steps needs times that the file lacks, or the reverse."""
    if layout.start is not None:
        if options.step_length is not None:
            raise InputError(
                f"{file} has times, so --step-length cannot apply. "
                "For steps of one length, give --calendar and --window.",
                option="step_length",
            )
    elif options.calendar:
        raise InputError(
            f"{file} has no dates or times, so --calendar cannot apply. Leave it out, and if "
            "every step is equally long, say how long with --step-length.",
            option="calendar",
        )
    elif options.horizon is not None and options.step_length is None:
        raise InputError(
            f"{file} has no dates or times, so --horizon needs to know how long a step is. "
            "Give --step-length, or leave out --horizon.",
            option="horizon",
        )


def ordered_steps(records: TreatmentRecords) -> Steps:
    """The steps of records that have no times."""
    order = by_patient_and_time(records.patient, records.start)
    return Steps(
        patient=records.patient[order], treatment=records.treatment[order], names=records.names
    )


def steps_of_spells(spells: Spells, layout: Layout, options: CohortOptions) -> Steps:
    """The steps of the paper's windows. A spell of the state -1 makes missing steps."""
    return named_steps(_timed_steps(spells, layout, options), spells)


def named_steps(timed: TimedSteps, spells: Spells) -> Steps:
    """The steps, with names for untreated time and for death where they occur."""
    treatment = timed.state
    names = spells.names
    for state, name in ((GAP, NO_TREATMENT), (DEATH, DIED)):
        has_state = treatment == state
        if has_state.any():
            treatment = np.where(has_state, len(names), treatment)
            names = names.append(pd.Index([name]))
    return Steps(
        patient=timed.patient,
        treatment=treatment,
        names=names,
        window=timed.window,
        day=timed.day,
        spells=spells,
    )


def without_own_died(records: TreatmentRecords) -> tuple[TreatmentRecords, list[str]]:
    """A treatment called "Died" under another name, since steps may follow it; and a sentence."""
    is_other = np.array([text_key(name) != text_key(DIED) for name in records.names], dtype=bool)
    if is_other.all():
        return records, []
    sentence = (
        f"The treatment {quoted(DIED)} is shown as {quoted(_OWN_DIED)}, and ends no history. "
        "If it marks deaths, give them in a patients' column named by --death."
    )
    return replace(records, names=records.names.where(is_other, _OWN_DIED)), [sentence]


def _timed_steps(spells: Spells, layout: Layout, options: CohortOptions) -> TimedSteps:
    with_gaps = options.gaps == "state"
    if options.period is not None:
        return windowed_steps(spells, options.period, with_gaps, clock_of(layout, options).unit)
    if with_gaps and layout.kind == "dated":
        raise InputError(
            "Dated records have no length, so only windows can show their gaps. "
            "Give --window a number of months, or leave out --gaps state.",
            option="gaps",
        )
    return change_steps(spells, longest_gap=options.gap_days if with_gaps else None)
