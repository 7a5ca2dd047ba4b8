"""The loops over episodes that cannot be written as array operations."""

import numpy as np

from mmmcore.arrays import Flags, Ints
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
UNOBSERVED = -1  # as the state of a spell or a step
GAP = -2  # the state of a step with no treatment in it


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
    """Bring each day of `out` forward to the patient's next start of another treatment, if any.

    The search begins at the position `after` in `episodes`, which are sorted by patient and start.
    """
    for i in range(len(after)):
        at = after[i]
        while at < len(episodes) and episodes[at, PATIENT] == patient[i]:
            if episodes[at, START] >= out[i]:
                break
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


@kernel
def _commonest_state(
    state: Ints, start: Ints, stop: Ints, first_day: int, until: int, days_on: Ints
) -> int:
    """The state with the most observed days from `first_day` up to `until`; in a tie, the later.

    The spells are those that touch these days. `days_on` is all zeros, before and after.
    """
    best = UNOBSERVED
    most = 1
    untreated = 0
    day = first_day
    for i in range(len(state) + 1):
        next_start = start[i] if i < len(state) else until
        if next_start > day:
            untreated += next_start - day
            day = next_start
            if untreated >= most:
                best = GAP
                most = untreated
        if i == len(state):
            break
        next_day = min(stop[i], until)
        if state[i] != UNOBSERVED:
            days_on[state[i]] += next_day - day
            if days_on[state[i]] >= most:
                best = state[i]
                most = days_on[state[i]]
        day = next_day
    for each in state:
        if each != UNOBSERVED:
            days_on[each] = 0
    return best


@kernel
def fill_periods(
    first_spell: Ints,
    state: Ints,
    start: Ints,
    stop: Ints,
    first_step: Ints,
    n_periods: Ints,
    seen_from: Ints,
    end: Ints,
    day: Ints,
    days_on: Ints,
    out: Ints,
    shown: Flags,
) -> None:
    """Write each period's state to `out`, and mark the spells that are `shown` in one.

    `state`, `start` and `stop` are of spells, and `day` is each step's first. The other inputs are
    by patient, who is observed from `seen_from` through `end`. `days_on` has a zero for each state.
    """
    for patient in range(len(n_periods)):
        low = first_spell[patient]
        beyond = first_spell[patient + 1]
        last_step = first_step[patient] + n_periods[patient] - 1
        for step in range(first_step[patient], last_step + 1):
            first_day = max(day[step], seen_from[patient])
            until = day[step + 1] if step < last_step else end[patient] + 1
            if first_day >= until:
                out[step] = UNOBSERVED
                continue
            while low < beyond and stop[low] <= first_day:
                low += 1
            high = low
            while high < beyond and start[high] < until:
                high += 1
            out[step] = _commonest_state(
                state[low:high], start[low:high], stop[low:high], first_day, until, days_on
            )
            for spell in range(low, high):
                if state[spell] == out[step]:
                    shown[spell] = True
