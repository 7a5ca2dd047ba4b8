"""Dated records to spells: stretches of time on one treatment, or on one combination.

An array of episodes has a row for each, and the columns that `kernels` names.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints, changes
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
from mmmcore.tables.table import text_key

NO_TREATMENT = "No treatment"
GAP_MARKER = "(not observed)"  # a mock treatment, which only ends the episodes that have no stop
LASTS_IF_DATED = 90  # days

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

    def cut_to(self, chosen: Ints, start: np.ndarray, stop: np.ndarray) -> "Spells":
        """The `chosen` spells with these new bounds, less any that are then empty."""
        stays = start < stop
        return replace(
            self,
            patient=self.patient[chosen[stays]],
            state=self.state[chosen[stays]],
            start=start[stays].astype(np.int32),
            stop=stop[stays].astype(np.int32),
        )

    def between(self, first_day: Floats, last_day: Floats) -> "Spells":
        """Cut to each patient's days. With no `first_day` none is left; no `last_day` is no end."""
        start = np.maximum(self.start, first_day[self.patient])
        stop = np.fmin(self.stop, last_day[self.patient] + 1)
        return self.cut_to(np.arange(len(start)), start, stop)

    def joined(self) -> "Spells":
        """Those of one patient and state that touch become one."""
        opens = changes(self.patient)
        opens |= changes(self.state)
        opens |= self.start != np.roll(self.stop, 1)
        return replace(
            self,
            patient=self.patient[opens],
            state=self.state[opens],
            start=self.start[opens],
            stop=self.stop[np.roll(opens, -1)],
        )

    def extent(self, n_patients: int) -> tuple[Floats, Floats]:
        """By patient code, the first and the last day of any spell; NaN if there is none."""
        firsts = np.flatnonzero(changes(self.patient))
        lasts = np.flatnonzero(np.diff(self.patient, append=-1))
        first_day = np.full(n_patients, np.nan)
        first_day[self.patient[firsts]] = self.start[firsts]
        last_day = np.full(n_patients, np.nan)
        last_day[self.patient[lasts]] = self.stop[lasts] - 1
        return first_day, last_day


def make_spells(
    records: TreatmentRecords, options: CohortOptions, follow_up_end: Floats | None
) -> Spells:
    """Close the episodes that have no stop, merge each treatment's, and cut where they overlap.

    `follow_up_end` is by patient for episodes, and None for dated records, which cover one day.
    For calendar steps, each record also has its lasting effect.
    """
    episodes, order = _own_episodes(records, follow_up_end)
    is_dated = follow_up_end is None
    is_mock = np.asarray(records.names == GAP_MARKER)
    if is_mock.any():
        is_real = ~is_mock[episodes[:, TREATMENT]]
        episodes = episodes[is_real]
        order = order[is_real]
    if options.calendar:
        usual = LASTS_IF_DATED if is_dated else 0
        unsaid = usual if options.lasts is None else options.lasts
        _add_lasting_effects(episodes, np.nan_to_num(records.lasts[order], nan=unsaid))
        # A file's own rows of no treatment have now ended what came before them.
        says_none = np.array([text_key(name) == text_key(NO_TREATMENT) for name in records.names])
        if says_none.any():
            episodes = episodes[~says_none[episodes[:, TREATMENT]]]
    gap_days = _ONLY_OVERLAPPING if is_dated and not options.calendar else options.gap_days
    return _cut(_merged(episodes, gap_days), records.names, options.combination_days)


def last_covered_days(records: TreatmentRecords, n_patients: int, *, is_episodes: bool) -> Floats:
    """By patient, the last day that a record itself covers, if no end of follow-up is known."""
    stop = np.full(n_patients, -np.inf)
    np.maximum.at(stop, records.patient, np.fmax(records.stop, records.start + 1))
    is_open = np.isnan(records.stop)
    if is_episodes and is_open.any():
        has_open = np.zeros(n_patients, dtype=bool)
        has_open[records.patient[is_open]] = True
        theirs = records.where(has_open[records.patient])
        episodes, _ = _own_episodes(theirs, np.full(n_patients, np.nan))
        np.maximum.at(stop, episodes[:, PATIENT], episodes[:, STOP].astype(np.float64))
    return np.where(np.isinf(stop), np.nan, stop - 1)


def _own_episodes(records: TreatmentRecords, follow_up_end: Floats | None) -> tuple[Ints, Ints]:
    """The days that each record itself covers, by patient, treatment and start; and that order."""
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

    is_open = np.isnan(records.stop)[order]
    if follow_up_end is not None and is_open.any():
        last_day = _last_days(records, follow_up_end)
        is_ongoing = records.ongoing[order]
        is_missing = is_open & ~is_ongoing
        open_ended = episodes[is_missing]
        latest = last_day[open_ended[:, PATIENT]] + 1
        episodes[is_missing, STOP] = _until_another_starts(open_ended, episodes, latest)
        end = np.where(np.isnan(follow_up_end), last_day, follow_up_end)
        ongoing = episodes[is_ongoing]
        episodes[is_ongoing, STOP] = np.maximum(end[ongoing[:, PATIENT]], ongoing[:, START]) + 1
    return episodes, order


def _add_lasting_effects(episodes: Ints, lasts: Floats) -> None:
    """Lengthen each episode to the days that it `lasts`, or until another treatment starts."""
    latest = episodes[:, START] + np.ceil(lasts).astype(np.int32)
    if (latest > episodes[:, STOP]).any():
        stops = _until_another_starts(episodes, episodes, latest)
        episodes[:, STOP] = np.maximum(episodes[:, STOP], stops)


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


def _until_another_starts(open_ended: Ints, episodes: Ints, latest: np.ndarray) -> Ints:
    """For each of `open_ended`, the next start of another treatment, or its `latest` stop."""
    merged = _merged(episodes, gap_days=0)  # so that splitting an episode makes no new start
    first_later = np.searchsorted(
        _by_patient_and_start(merged), _by_patient_and_start(open_ended), side="right"
    )
    patient = open_ended[:, PATIENT].copy()
    treatment = open_ended[:, TREATMENT].copy()
    stops = latest.astype(np.int32)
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
