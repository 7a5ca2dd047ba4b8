"""The loops over episodes that cannot be written as array operations."""

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.execution.compiled import kernel

# The columns of an array of episodes. An array of spells differs in the last.
PATIENT = 0
TREATMENT = 1
START = 2
STOP = 3
ONGOING_FROM = 4  # the day from which an episode is marked as ongoing, or NEVER
MEMBERS_END = 4
EPISODE_COLUMNS = 5
SPELL_COLUMNS = 5
NEVER = 2**31 - 1


@kernel
def merge_episodes(episodes: Ints, gap_days: int, out: Ints) -> int:
    """Join episodes at most `gap_days` apart into `out`, and return how many are left.

    They come sorted by patient, treatment and start.
    """
    n = 0
    for i in range(len(episodes)):
        same_course = (
            n > 0
            and out[n - 1, PATIENT] == episodes[i, PATIENT]
            and out[n - 1, TREATMENT] == episodes[i, TREATMENT]
        )
        if same_course and episodes[i, START] - out[n - 1, STOP] <= gap_days:
            out[n - 1, STOP] = max(out[n - 1, STOP], episodes[i, STOP])
            out[n - 1, ONGOING_FROM] = min(out[n - 1, ONGOING_FROM], episodes[i, ONGOING_FROM])
        else:
            for column in range(EPISODE_COLUMNS):
                out[n, column] = episodes[i, column]
            n += 1
    return n


@kernel
def next_other_start(
    episodes: Ints, after: Ints, patient: Ints, treatment: Ints, out: Ints
) -> None:
    """Write to `out` the start of each patient's next episode of another treatment, if any.

    The search begins at the position `after` in `episodes`, which are sorted by patient and start.
    """
    for i in range(len(after)):
        at = after[i]
        while at < len(episodes) and episodes[at, PATIENT] == patient[i]:
            if episodes[at, TREATMENT] != treatment[i]:
                out[i] = episodes[at, START]
                break
            at += 1


@kernel
def _holds(episodes: Ints, active: Ints, i: int, combination_days: int) -> bool:
    """Whether episode i is not pushed aside by a later starter that overlaps it only briefly."""
    for other in active:
        if episodes[other, START] >= episodes[i, ONGOING_FROM]:  # an add-on, and no switch
            continue
        overlap = min(episodes[other, STOP], episodes[i, STOP]) - episodes[other, START]
        if episodes[other, START] > episodes[i, START] and overlap < combination_days:
            return False
    return True


@kernel
def _drop_stopped(episodes: Ints, active: Ints, day: int) -> int:
    """Move the episodes that cover `day` to the front of `active`, and return their number."""
    n_active = 0
    for i in active:
        if episodes[i, STOP] > day:
            active[n_active] = i
            n_active += 1
    return n_active


@kernel
def cut_spells(
    episodes: Ints, combination_days: int, marks: Ints, active: Ints, out: Ints, members: Ints
) -> int:
    """Cut time wherever an episode starts or stops. Episodes come sorted by patient and start.

    A row of `out` is a spell. Its TREATMENT is the sum of the `marks` of the treatments that hold,
    and MEMBERS_END is where those treatments end in `members`. `active` is room for the episodes
    that cover one day. Returns the number of spells, or -1 if `members` is too short.
    """
    n_spells = 0
    n_members = 0
    n_active = 0
    following = 0  # the first episode that has not started
    day = 0
    while following < len(episodes) or n_active:
        if n_active:
            patient = episodes[active[0], PATIENT]
        else:
            patient = episodes[following, PATIENT]
            day = episodes[following, START]

        # Take in the episodes that start today. The spell lasts until the next start or stop.
        until = np.iinfo(np.int32).max
        while following < len(episodes) and episodes[following, PATIENT] == patient:
            if episodes[following, START] > day:
                until = episodes[following, START]
                break
            active[n_active] = following
            n_active += 1
            following += 1
        if n_members + n_active > len(members):
            return -1

        mark = 0
        for i in active[:n_active]:
            until = min(until, episodes[i, STOP])
            if _holds(episodes, active[:n_active], i, combination_days):
                members[n_members] = episodes[i, TREATMENT]
                n_members += 1
                mark += marks[episodes[i, TREATMENT]]
        out[n_spells, PATIENT] = patient
        out[n_spells, TREATMENT] = mark
        out[n_spells, START] = day
        out[n_spells, STOP] = until
        out[n_spells, MEMBERS_END] = n_members
        n_spells += 1

        day = until
        n_active = _drop_stopped(episodes, active[:n_active], day)
    return n_spells
