"""What an outcome is: a kind of event, death, or a status with its time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.loading import read_for_outcomes
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.packed_export import PackedExport
from mmmcore.cohort.recut import can_recut, kept_export
from mmmcore.errors import InputError, counted, quoted
from mmmcore.execution.overlap import remembered
from mmmcore.outcomes.endpoints import CENSORED as CENSORED
from mmmcore.outcomes.endpoints import COMPETING_DEATH as COMPETING_DEATH
from mmmcore.outcomes.endpoints import EVENT as EVENT
from mmmcore.outcomes.endpoints import Endpoint
from mmmcore.outcomes.landmarks import proposed_landmark
from mmmcore.outcomes.reading import offered_outcomes, read_endpoint
from mmmcore.tables.date_clock import YEAR_DAYS


@dataclass(frozen=True, eq=False)
class OutcomeData:
    """One outcome after the landmark. Each array has an entry for each patient of the cohort.

    Attributes:
        label: The outcome's name, for a heading.
        at_risk: Whether the patient counts. One who had a one-off event before the landmark does
            not, nor one whose status or time is missing. Their other entries are 0.
        years: From the landmark to the first event or to censoring, that day included.
        cause: 0 for censored, 1 for the event, and 2 for a death before it.
        counts: All events after the landmark. None unless the event recurs.
        person_years: The time observed after the landmark. None unless the event recurs.
        notes: Sentences on how the outcome was read, and on who does not count.
        columns: The patients' columns that hold the outcome, which nothing may be adjusted for.
    """

    label: str
    at_risk: Flags
    years: Floats
    cause: Ints
    counts: Floats | None = None
    person_years: Floats | None = None
    notes: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Reading:
    """One outcome of everybody in an export, whose patients are codes among `ids`."""

    options: CohortOptions
    ids: pd.Index
    endpoint: Endpoint


@remembered
def _readings(export: PackedExport) -> dict[str, _Reading]:
    """The latest of each outcome. Filtered patients share their cohort's export and options."""
    return {}


def outcome_choices(cohort: Cohort) -> list[str]:
    """The outcomes that a cohort seems to have, with or without a landmark.

    Returns:
        The kinds of event, relapses first; "death" where deaths are known; and "STATUS:TIME" for
        the columns whose names go together. Empty for an analysis that was saved in format 1.

    Example:
        outcome_choices(cohort)  # ["Relapse", "death", "progressed:pfi_days"]
    """
    return list(_offered(cohort)) if can_recut(cohort) else []


@remembered
def _offered(cohort: Cohort) -> list[str]:
    export = kept_export(cohort)
    return offered_outcomes(read_for_outcomes(export, cohort.options), export.events)


def outcome_data(cohort: Cohort, outcome: str) -> OutcomeData:
    """Each patient's outcome, counted from the cohort's landmark.

    Args:
        cohort: One with a `landmark`.
        outcome: A kind of event, "death", or two of the patients' columns as "STATUS:TIME".

    Raises:
        InputError: The cohort has no landmark, or the outcome is unknown or cannot be read.

    Example:
        data = outcome_data(mmmcore.recut(cohort, landmark=12), "progressed:pfi_days")
        (data.cause == 1).sum()  # the patients who progressed after the landmark
    """
    months = cohort.options.landmark
    if months is None:
        raise _without_landmark(cohort, outcome)
    reading = _reading(cohort, outcome)
    endpoint = reading.endpoint
    patients = reading.ids.get_indexer(pd.Index(cohort.ids))
    endpoint.require_sound(patients)

    after = endpoint.after(months, patients)
    if not after.at_risk.any():
        raise InputError(
            f"{quoted(outcome)}: nobody is at risk after the landmark of "
            f"{counted(months, 'month')}. {' '.join(after.notes)} "
            "Check the outcome's columns, or give an earlier --landmark.",
            option="landmark",
        )
    return OutcomeData(
        label=endpoint.label,
        at_risk=after.at_risk,
        years=after.days / YEAR_DAYS,
        cause=after.cause.astype(np.int64),
        counts=after.counts,
        person_years=None if after.person_days is None else after.person_days / YEAR_DAYS,
        notes=after.notes,
        columns=endpoint.columns,
    )


def _reading(cohort: Cohort, outcome: str) -> _Reading:
    known = {} if cohort.export is None else _readings(cohort.export)
    reading = known.get(outcome)
    if reading is None or reading.options is not cohort.options:
        export = kept_export(cohort)
        fields = read_for_outcomes(export, cohort.options)
        reading = _Reading(
            options=cohort.options,
            ids=fields.treatments.ids.values,
            endpoint=read_endpoint(fields, export.events, outcome),
        )
        known[outcome] = reading
    return reading


def _without_landmark(cohort: Cohort, outcome: str) -> InputError:
    months = proposed_landmark(cohort, outcome)
    return InputError(
        f"The outcome {quoted(outcome)} needs a landmark. Without one, the clusters are formed "
        "from the same years in which the outcome is counted: only survivors have long histories, "
        f"and an event may cause the switch that defines a cluster. Give --landmark {months}, "
        f"which forms them from the first {counted(months, 'month')} and counts what came after.",
        option="landmark",
    )
