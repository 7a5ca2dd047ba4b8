"""The loops over episodes that cannot be written as array operations."""

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.execution.compiled import kernel

PATIENT, TREATMENT, START, STOP = range(4)  # the columns of an array of episodes


@kernel
def merge_episodes(episodes: Ints, gap_days: int, out: Ints) -> int:
    """Join episodes at most `gap_days` apart. They come sorted by patient, treatment and start."""
    n = 0
    for i in range(len(episodes)):
        same = (
            n > 0
            and out[n - 1, PATIENT] == episodes[i, PATIENT]
            and out[n - 1, TREATMENT] == episodes[i, TREATMENT]
        )
        if same and episodes[i, START] - out[n - 1, STOP] <= gap_days:
            out[n - 1, STOP] = max(out[n - 1, STOP], episodes[i, STOP])
        else:
            for column in range(4):
                out[n, column] = episodes[i, column]
            n += 1
    return n


@kernel
def next_other_start(
    episodes: Ints, after: Ints, patient: Ints, treatment: Ints, out: Ints
) -> None:
    """The start of the patient's first episode from position `after` on that has another treatment."""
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
        overlap = min(episodes[other, STOP], episodes[i, STOP]) - episodes[other, START]
        if episodes[other, START] > episodes[i, START] and overlap < combination_days:
            return False
    return True


@kernel
def cut_spells(
    episodes: Ints, combination_days: int, marks: Ints, active: Ints, out: Ints, members: Ints
) -> int:
    """Cut time wherever an episode starts or stops. Episodes come sorted by patient and start.

    A row of `out` is a patient, the sum of the `marks` of the treatments that hold, a start, a stop,
    and where those treatments end in `members`. Returns the rows, or -1 if `members` is too short.
    """
    n, n_members, n_active, following, day = 0, 0, 0, 0, 0
    while following < len(episodes) or n_active:
        patient = episodes[active[0] if n_active else following, PATIENT]
        if not n_active:
            day = episodes[following, START]
        until = np.iinfo(np.int32).max
        while following < len(episodes) and episodes[following, PATIENT] == patient:
            if episodes[following, START] > day:
                until = episodes[following, START]
                break
            active[n_active] = following
            n_active, following = n_active + 1, following + 1
        if n_members + n_active > len(members):
            return -1
        mark = 0
        for i in active[:n_active]:
            until = min(until, episodes[i, STOP])
            if _holds(episodes, active[:n_active], i, combination_days):
                members[n_members] = episodes[i, TREATMENT]
                n_members, mark = n_members + 1, mark + marks[episodes[i, TREATMENT]]
        out[n, PATIENT], out[n, TREATMENT], out[n, START], out[n, STOP], out[n, 4] = (
            patient,
            mark,
            day,
            until,
            n_members,
        )
        n, day, still = n + 1, until, 0
        for i in active[:n_active]:
            if episodes[i, STOP] > day:
                active[still] = i
                still += 1
        n_active = still
    return n
