"""Dated records to spells: stretches of time on one treatment, or on one combination.

An array of episodes has a row for each, and the columns that `kernels` names.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.treatments import kernels
from mmmcore.cohort.treatments.kernels import (
    EPISODE_COLUMNS,
    MEMBERS_END,
    NEVER,
    ONGOING_FROM,
    PATIENT,
    SPELL_COLUMNS,
    START,
    STOP,
    TREATMENT,
)
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords

# Any real day, once shifted, is positive and fits in so many bits of a sort key.
_DAY_SHIFT = 100_000
_DAY_BITS = 18
_ONLY_OVERLAPPING = -1  # as a gap in days: not even episodes that touch will merge
_LARGEST_MARK = 2**62
_GROWTH = 4  # of the room for the members of combinations, each time that it runs out


@dataclass(frozen=True, eq=False)
class Spells:
    """In order of patient and time, never overlapping."""

    patient: Ints
    state: Ints  # position in `names`
    start: Ints
    stop: Ints  # the day after the last
    names: pd.Index  # treatments and combinations


def make_spells(
    records: TreatmentRecords, options: CohortOptions, follow_up_end: Floats | None
) -> Spells:
    """Close the episodes that have no stop, merge each treatment's, and cut where they overlap.

    `follow_up_end` is by patient for episodes, and None for dated records, which cover one day.
    """
    course = records.patient.astype(np.int64) * len(records.names) + records.treatment
    order = np.argsort(_sort_key(course, records.start))  # ties will merge, so any order will do
    episodes = np.empty((len(order), EPISODE_COLUMNS), dtype=np.int32)
    episodes[:, PATIENT] = records.patient
    episodes[:, TREATMENT] = records.treatment
    episodes[:, START] = records.start
    episodes[:, STOP] = np.fmax(records.stop, records.start + 1)
    episodes[:, ONGOING_FROM] = NEVER
    episodes[records.ongoing, ONGOING_FROM] = records.start[records.ongoing]
    episodes = episodes.take(order, axis=0)

    gap_days = _ONLY_OVERLAPPING
    if follow_up_end is not None:
        gap_days = options.gap_days
        is_open = np.isnan(records.stop)[order]
        if is_open.any():
            last_day = _last_days(records, follow_up_end)
            is_ongoing = records.ongoing[order]
            is_missing = is_open & ~is_ongoing
            episodes[is_missing, STOP] = _open_stops(episodes[is_missing], episodes, last_day)
            end = np.where(np.isnan(follow_up_end), last_day, follow_up_end)
            ongoing = episodes[is_ongoing]
            episodes[is_ongoing, STOP] = np.maximum(end[ongoing[:, PATIENT]], ongoing[:, START]) + 1
    return _cut(_merged(episodes, gap_days), records.names, options.combination_days)


def _sort_key(group: Ints, day: np.ndarray) -> Ints:
    """One number that sorts by group and then by day, much faster than the two would."""
    return (group.astype(np.int64) << _DAY_BITS) + (day.astype(np.int64) + _DAY_SHIFT)


def _by_patient_and_start(episodes: Ints) -> Ints:
    return _sort_key(episodes[:, PATIENT], episodes[:, START])


def _merged(episodes: Ints, gap_days: int) -> Ints:
    """Merged, and then in order of patient and start."""
    room = np.empty_like(episodes)
    n_merged = kernels.merge_episodes(episodes, gap_days, room)
    merged = room[:n_merged]
    order = np.argsort(_by_patient_and_start(merged), kind="stable")
    return merged.take(order, axis=0)


def _last_days(records: TreatmentRecords, follow_up_end: Floats) -> Floats:
    """Each patient's end of follow-up, or the last date in their records if that is later."""
    last_day = np.nan_to_num(follow_up_end, nan=-np.inf)
    written_stop = records.stop - 1 if records.stops_included else records.stop
    np.maximum.at(last_day, records.patient, np.fmax(records.start, written_stop))
    return last_day


def _open_stops(open_ended: Ints, episodes: Ints, last_day: Floats) -> Ints:
    """Each runs until another treatment starts, or else through its patient's last day."""
    merged = _merged(episodes, gap_days=0)  # so that splitting an episode makes no new start
    first_later = np.searchsorted(
        _by_patient_and_start(merged), _by_patient_and_start(open_ended), side="right"
    )
    patient = open_ended[:, PATIENT].copy()
    treatment = open_ended[:, TREATMENT].copy()
    stops = (last_day[patient] + 1).astype(np.int32)
    kernels.next_other_start(merged, first_later, patient, treatment, stops)
    return stops


def _cut(episodes: Ints, names: pd.Index, combination_days: int) -> Spells:
    # A set of treatments is known by the sum of their random marks. A collision is negligible.
    marks = np.random.default_rng(0).integers(-_LARGEST_MARK, _LARGEST_MARK, len(names))
    most_spells = 2 * len(episodes)  # every start and every stop may cut once
    spells = np.empty((most_spells, SPELL_COLUMNS), dtype=np.int64)
    active = np.empty(len(names) + 1, dtype=np.int64)
    room = len(episodes)
    n_spells = -1
    while n_spells < 0:
        room *= _GROWTH
        members = np.empty(room, dtype=np.int32)
        n_spells = kernels.cut_spells(episodes, combination_days, marks, active, spells, members)
    spells = spells[:n_spells]

    set_of_spell, _ = pd.factorize(spells[:, TREATMENT])
    set_names = _name_sets(set_of_spell, spells[:, MEMBERS_END], members, names.tolist())
    state_of_set, states = pd.factorize(set_names, sort=True)
    return Spells(
        patient=spells[:, PATIENT].astype(np.int32),
        state=state_of_set.astype(np.int32)[set_of_spell],
        start=spells[:, START].astype(np.int32),
        stop=spells[:, STOP].astype(np.int32),
        names=pd.Index(states),
    )


def _name_sets(set_of_spell: Ints, members_end: Ints, members: Ints, names: list[str]) -> pd.Index:
    """Each set of treatments as "A + B", from the first spell that has it."""
    highest_so_far = np.maximum.accumulate(set_of_spell)  # sets are numbered as they first appear
    first_spells = np.flatnonzero(np.diff(highest_so_far, prepend=-1))
    bounds = np.append(0, members_end)
    set_names = []
    for spell in first_spells:
        treatments = members[bounds[spell] : bounds[spell + 1]].tolist()
        parts = [names[treatment] for treatment in treatments]
        set_names.append(" + ".join(sorted(parts, key=str.casefold)))
    return pd.Index(set_names, dtype="str")
