"""Dated records to spells: stretches of time on one treatment, or on one combination."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.treatments import kernels
from mmmcore.cohort.treatments.kernels import PATIENT, START, STOP, TREATMENT
from mmmcore.cohort.treatments.treatment_records import Records

_DAY_BITS, _DAY_SHIFT = 17, 40_000  # any real day, shifted, fits in so many bits of a sort key


@dataclass(frozen=True, eq=False)
class Spells:
    """In order of patient and time, never overlapping. `stop` is the day after the last."""

    patient: Ints
    state: Ints  # position in `names`
    start: Ints
    stop: Ints
    names: pd.Index


def make_spells(records: Records, options: CohortOptions, follow_up_end: Floats | None) -> Spells:
    """`follow_up_end` is by patient for episodes, and None for dated records, which cover one day."""
    group = records.patient.astype(np.int64) * len(records.names) + records.treatment
    order = np.argsort(
        _key(group, records.start)
    )  # ties will merge, so their order is of no account
    episodes = np.empty((len(order), 4), dtype=np.int32)
    columns = (
        records.patient,
        records.treatment,
        records.start,
        np.fmax(records.stop, records.start + 1),
    )
    for column, values in enumerate(columns):
        episodes[:, column] = values
    episodes = episodes.take(order, axis=0)
    gap_days = -1 if follow_up_end is None else options.gap_days
    if follow_up_end is not None and (open_ended := np.isnan(records.stop)[order]).any():
        last = np.nan_to_num(follow_up_end, nan=-np.inf)
        np.maximum.at(last, records.patient, np.fmax(records.start, records.stop))
        episodes[open_ended, STOP] = _open_stops(episodes[open_ended], _merged(episodes, 0), last)
    return _cut(_merged(episodes, gap_days), records.names, options.combination_days)


def _key(group: Ints, day: np.ndarray) -> Ints:
    return (group.astype(np.int64) << _DAY_BITS) + (day.astype(np.int64) + _DAY_SHIFT)


def _merged(episodes: Ints, gap_days: int) -> Ints:
    """Merged, and then in order of patient and start."""
    merged = np.empty_like(episodes)
    merged = merged[: kernels.merge_episodes(episodes, gap_days, merged)]
    return merged.take(
        np.argsort(_key(merged[:, PATIENT], merged[:, START]), kind="stable"), axis=0
    )


def _open_stops(open_ended: Ints, merged: Ints, last_day: Floats) -> Ints:
    """`merged` joins episodes that touch, so that splitting one in two makes no new start."""
    patient, treatment = open_ended[:, PATIENT].copy(), open_ended[:, TREATMENT].copy()
    after = np.searchsorted(
        _key(merged[:, PATIENT], merged[:, START]), _key(patient, open_ended[:, START]), "right"
    )
    stops = (last_day[patient] + 1).astype(np.int32)
    kernels.next_other_start(merged, after, patient, treatment, stops)
    return stops


def _cut(episodes: Ints, names: pd.Index, combination_days: int) -> Spells:
    # A set of treatments is known by the sum of their random marks; a chance collision is negligible.
    marks = np.random.default_rng(0).integers(-(2**62), 2**62, len(names))
    out, n, room = np.empty((2 * len(episodes), 5), dtype=np.int64), -1, len(episodes)
    while n < 0:
        room *= 4
        members = np.empty(room, dtype=np.int32)
        n = kernels.cut_spells(
            episodes, combination_days, marks, np.empty(len(names) + 1, np.int64), out, members
        )
    out = out[:n]
    which, bounds, known = (
        pd.factorize(out[:, TREATMENT])[0],
        np.append(0, out[:, 4]),
        names.tolist(),
    )
    labels = [
        " + ".join(
            sorted(
                (known[drug] for drug in members[bounds[i] : bounds[i + 1]].tolist()),
                key=str.casefold,
            )
        )
        for i in np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1))
    ]
    state, states = pd.factorize(pd.Index(labels, dtype="str"), sort=True)
    patient, start, stop = (out[:, column].astype(np.int32) for column in (PATIENT, START, STOP))
    return Spells(patient, state.astype(np.int32)[which], start, stop, pd.Index(states))
