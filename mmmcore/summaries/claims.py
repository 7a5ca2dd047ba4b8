"""The things that a cluster's name may say. Each is true or false of every single patient."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints, tally_codes
from mmmcore.execution.overlap import remembered
from mmmcore.summaries.histories import Histories, States, among
from mmmcore.summaries.states import treatment_codes

_CUTS = np.array([1 / 3, 1 / 2, 2 / 3])  # the quantiles that part early from late

# How much a claim tells a reader, on the scale of a difference between two shares of patients.
_WHOLE_COURSE = 0.25
_MAIN_PART = 0.12
_ONE_POINT = 0.0
_VAGUE = -0.1
_VAGUEST = -0.25
_PRICE_OF_OR = 0.18
_PRICE_OF_TIMING = 0.05

_NEARLY_AS_COMMON = 0.33  # of the commoner treatment's share, for a second to be named with it
_REPEATEDLY = 2  # switches
_FEW = 2  # treatments, or the cohort's median if that is more
_LONG = 1.5  # times the cohort's median number of observed steps
_LITTLE = 0.25  # of a patient's observed steps
_ENOUGH_HAD_TIME = 1 / 3  # of the members, to judge the cluster by them
DEATH = "death"


@dataclass(frozen=True, eq=False)
class Claim:
    """Something that may be said of a patient.

    Attributes:
        title: the words for a name, such as "move to B".
        clause: exactly what is counted, to follow "81%".
        holds: `(patients,)`, whether it is true of each.
        topic: two claims on one topic are never joined in a name.
        worth: how much it tells.
        shows_in_path: whether a path of lines of therapy could be seen to contradict it.
        at_odds: `(patients,)`, those whose path would seem to, even if the claim holds of them.
        needs_time: whether it tends to be true of anybody who is observed briefly.
    """

    title: str
    clause: str
    holds: Flags
    topic: str
    worth: float
    shows_in_path: bool = True
    at_odds: Flags | None = None
    needs_time: bool = False

    def fits_path(self, on_path: Flags) -> bool:
        """Whether the path of these patients could stand beside the claim."""
        if self.at_odds is not None and holds_for_most(self.at_odds, on_path):
            return False
        return not self.shows_in_path or holds_for_most(self.holds, on_path)


def claims_about(histories: Histories, inside: Flags) -> Iterator[Claim]:
    """The claims that hold for most of the patients `inside`, and not for want of follow-up."""
    had_time = inside & histories.had_time
    can_judge = np.count_nonzero(had_time) >= _ENOUGH_HAD_TIME * np.count_nonzero(inside)
    for claim in _worth_trying(histories, inside):
        is_sound = not claim.needs_time or (can_judge and holds_for_most(claim.holds, had_time))
        if is_sound and holds_for_most(claim.holds, inside):
            yield claim


def holds_for_most(holds: Flags, group: Flags) -> bool:
    """Whether something is true of over half of a group."""
    return bool(2 * np.count_nonzero(holds & group) > np.count_nonzero(group))


def _worth_trying(histories: Histories, inside: Flags) -> Iterator[Claim]:
    cohort = histories.cohort
    n_states = len(cohort.states)
    own_steps = tally_codes(cohort.steps[inside.repeat(cohort.lengths)], n_states)
    time = _shares(histories, own=own_steps, everybody=histories.tally)
    own_starters = tally_codes(histories.first.compress(inside), n_states)
    starters = tally_codes(histories.first, n_states)
    own_takers = np.array([np.count_nonzero(took & inside) for took in histories.taken])
    takers = np.array([np.count_nonzero(took) for took in histories.taken])
    later = _shares(histories, own=own_takers - own_starters, everybody=takers - starters)
    starts = _telling(_shares(histories, own=own_starters, everybody=starters))

    for states in starts:
        yield from _priced(_starting_on(histories, states), states)
    for states in _telling(time):
        yield from _priced(_mostly_on(histories, states), states)
    for states in _telling(time[::-1]):
        if len(states) == 1:
            yield _little_on(histories, states)
    for states in _telling(later):
        yield from _priced(_moving_to(histories, states, starts), states)
    for states in _telling(_shares(histories, own=own_takers, everybody=takers)):
        yield from _priced(_taking(histories, states), states)
    yield from _general_claims(histories)


@remembered
def _general_claims(histories: Histories) -> list[Claim]:
    """These are the same for every cluster."""
    kinds = (_switching, _ending, _counting, _follow_up)
    return [claim for kind in kinds for claim in kind(histories)]


def _shares(histories: Histories, own: Ints, everybody: Ints) -> Floats:
    """`(2, states)`: each treatment's share of the rest's tally, and of a cluster's own."""
    is_treatment = treatment_codes(histories.cohort)[:-1]
    treated = np.array([everybody - own, own]) * is_treatment
    return np.asarray(treated / np.maximum(treated.sum(axis=1, keepdims=True), 1))


def _telling(shares: Floats) -> list[States]:
    """The treatments that are commonest in the second row, or most in excess of the first."""
    rest, own = shares
    excess = own - rest
    in_excess = [int(each) for each in np.argsort(-excess, kind="stable")[:2] if excess[each] > 0]
    singles = {int(own.argmax()), *in_excess}
    found: list[States] = [(each,) for each in sorted(singles) if own[each] > 0]
    if len(in_excess) == 2 and own[in_excess].min() >= _NEARLY_AS_COMMON * own[in_excess].max():
        found.append(tuple(sorted(in_excess)))
    return found


def _priced(claims: Iterator[Claim], states: States) -> Iterator[Claim]:
    for claim in claims:
        yield replace(claim, worth=claim.worth - _PRICE_OF_OR * (len(states) - 1))


def _record(histories: Histories) -> str:
    """Without a clock, few steps may span a long follow-up."""
    return "records" if histories.cohort.period is None else "follow-up"


def _starting_on(histories: Histories, states: States) -> Iterator[Claim]:
    label = histories.label(states)
    full = histories.in_full(states)
    starts = among(histories.first, states)
    only = starts & (histories.course["treatments"].to_numpy() == 1)
    stopped = histories.flag("stopped")
    restarts = histories.course["stops"].to_numpy() > stopped
    wait = histories.span(histories.usual_wait)

    yield Claim(f"start on {label}", f"start on {full}", starts, "start", _ONE_POINT)
    yield Claim(
        title=f"mostly stay on {label}",
        clause=f"stay on {full} throughout, for over {wait}",
        holds=only & ~histories.flag("stops") & histories.had_time,
        topic="course",
        worth=_WHOLE_COURSE,
    )
    yield Claim(
        title=f"mostly take only {label}",
        clause=f"take only {full}, over more than {wait} observed",
        holds=only & histories.had_time,
        topic="course",
        worth=_MAIN_PART,
    )
    yield Claim(
        title=f"short {_record(histories)} on {label}",
        clause=f"take only {full}, but are observed for at most {histories.brief_span}",
        holds=only & histories.is_brief,
        topic="course",
        worth=_WHOLE_COURSE,
    )
    yield Claim(
        title=f"on and off {label}",
        clause=f"take only {full}, and restart it after a break",
        holds=only & restarts,
        topic="course",
        worth=_WHOLE_COURSE,
    )
    stop = Claim(
        title=f"take {label}, then stop",
        clause=f"take only {full}, and have stopped when last seen",
        holds=only & stopped,
        topic="course",
        worth=_WHOLE_COURSE,
    )
    yield from _timed(histories, stop, histories.treated, "of treatment")


def _time(histories: Histories) -> str:
    return "steps" if histories.cohort.period is None else "time"


def _mostly_on(histories: Histories, states: States) -> Iterator[Claim]:
    full = histories.in_full(states)
    yield Claim(
        title=f"mostly on {histories.label(states)}",
        clause=f"spend over half of their observed {_time(histories)} on {full}",
        holds=2 * histories.steps_on(states) > histories.observed,
        topic="course",
        worth=_MAIN_PART,
        needs_time=True,
    )


def _little_on(histories: Histories, states: States) -> Claim:
    full = histories.in_full(states)
    return Claim(
        title=f"seldom on {histories.label(states)}",
        clause=f"spend under a quarter of their observed {_time(histories)} on {full}",
        holds=histories.steps_on(states) < _LITTLE * histories.observed,
        topic="absence",
        worth=_VAGUEST,
        at_odds=histories.took(states),
        needs_time=True,
    )


def _moving_to(histories: Histories, states: States, starts: list[States]) -> Iterator[Claim]:
    label = histories.label(states)
    full = histories.in_full(states)
    moves = histories.took(states) & ~among(histories.first, states)
    arrival = histories.arrival(states)
    move = Claim(
        title=f"move to {label}",
        clause=f"start on another treatment and later take {full}",
        holds=moves,
        topic="course",
        worth=_MAIN_PART,
    )
    yield from _timed(histories, move, arrival, "from the start")
    for origin in starts:
        if len(origin) == 1 and origin[0] not in states:
            move = Claim(
                title=f"from {histories.label(origin)} to {label}",
                clause=f"start on {histories.in_full(origin)} and later take {full}",
                holds=moves & among(histories.first, origin),
                topic="course",
                worth=_WHOLE_COURSE,
            )
            yield from _timed(histories, move, arrival, "from the start")


def _taking(histories: Histories, states: States) -> Iterator[Claim]:
    label = histories.label(states)
    full = histories.in_full(states)
    yield Claim(
        title=f"take {label} at some point",
        clause=f"take {full} at some point",
        holds=histories.took(states),
        topic="course",
        worth=_VAGUEST,
    )
    yield Claim(
        title=f"last seen on {label}",
        clause=f"are on {full} when last seen",
        holds=among(histories.last, states) & ~histories.flag("stopped"),
        topic="end",
        worth=_VAGUE,
    )


def _timed(histories: Histories, claim: Claim, when: Floats | Ints, since: str) -> Iterator[Claim]:
    """The claim, and then its early, late and middle forms, by the cohort's own times for it."""
    yield claim
    times = np.sort(when.compress(claim.holds & ~np.isnan(when)))
    if len(times) == 0 or times[0] == times[-1]:
        return
    cuts = times[(_CUTS * (len(times) - 1)).astype(np.int64)]
    low, median, high = (max(int(cut), 1) for cut in cuts)
    span = histories.span
    forms = [
        ("early", f"within {span(median)}", when <= median),
        ("late", f"after more than {span(median)}", when > median),
    ]
    if low < high < times[-1]:
        between = f"after more than {span(low)} but within {span(high)}"
        forms.append(("midway", between, (when > low) & (when <= high)))
    for word, limit, in_time in forms:
        yield replace(
            claim,
            title=f"{claim.title} {word}",
            clause=f"{claim.clause}, {limit} {since}",
            holds=claim.holds & in_time,
            worth=claim.worth - _PRICE_OF_TIMING,
        )


def _switching(histories: Histories) -> Iterator[Claim]:
    switches = histories.course["switches"].to_numpy()
    treatments = histories.course["treatments"].to_numpy()
    wait = histories.span(histories.usual_wait)
    rate = switches / np.maximum(histories.observed, 1)
    usual_rate = np.median(rate)
    repeated = switches >= _REPEATEDLY
    claims = [
        ("switch treatment", "switch at least once", switches > 0, _VAGUE),
        ("switch repeatedly", "switch twice or more", repeated, _ONE_POINT),
        (
            "switch often",
            "switch twice or more, and at above the cohort's median rate",
            repeated & (rate > usual_rate),
            _ONE_POINT - _PRICE_OF_TIMING,
        ),
        (
            "switch less often",
            f"switch at below the cohort's median rate, over more than {wait} observed",
            (rate < usual_rate) & histories.had_time,
            _VAGUE,
        ),
        (
            "switch back and forth",
            "switch back to a treatment that they had left",
            repeated & (switches >= treatments),
            _ONE_POINT - _PRICE_OF_TIMING,
        ),
    ]
    for title, clause, holds, worth in claims:
        yield Claim(title=title, clause=clause, holds=holds, topic="switching", worth=worth)


def _counting(histories: Histories) -> Iterator[Claim]:
    treatments = histories.course["treatments"].to_numpy()
    usual = max(int(np.median(treatments)), _FEW)
    few = "one or two treatments" if usual == _FEW else "fewer treatments"
    claims = [
        ("one treatment only", "have only one treatment on record", treatments == 1, _ONE_POINT),
        (
            few,
            f"have 1 to {usual} different treatments on record",
            (treatments > 0) & (treatments <= usual),
            _VAGUE,
        ),
    ]
    for title, clause, holds, worth in claims:
        yield Claim(title, clause, holds, topic="switching", worth=worth, needs_time=True)
    yield Claim(
        title="several treatments" if usual == _FEW else "many treatments",
        clause=f"take over {usual} different treatments",
        holds=treatments > usual,
        topic="switching",
        worth=_VAGUE,
    )


def _ending(histories: Histories) -> Iterator[Claim]:
    yield Claim(
        title="mostly never treated",
        clause="have no treatment on record",
        holds=histories.first < 0,
        topic="course",
        worth=_WHOLE_COURSE,
    )
    stop = Claim(
        title="stop treatment",
        clause="have stopped treatment when last seen",
        holds=histories.flag("stopped"),
        topic="end",
        worth=_ONE_POINT,
        shows_in_path=False,
    )
    yield from _timed(histories, stop, histories.treated, "of treatment")
    yield Claim(
        title="mostly off treatment",
        clause=f"are untreated for over half of their observed {_time(histories)}",
        holds=2 * histories.treated < histories.observed,
        topic="end",
        worth=_ONE_POINT,
        shows_in_path=False,
        needs_time=True,
    )
    yield Claim("most died", "die", histories.flag("died"), DEATH, _ONE_POINT, shows_in_path=False)


def _follow_up(histories: Histories) -> Iterator[Claim]:
    long = max(int(_LONG * np.median(histories.observed)), 1)
    lengths = [
        ("short", f"at most {histories.brief_span}, and not seen to die", histories.is_brief),
        ("long", f"over {histories.span(long)}", histories.observed > long),
    ]
    for word, limit, holds in lengths:
        yield Claim(
            title=f"{word} {_record(histories)}",
            clause=f"are observed for {limit}",
            holds=holds,
            topic="follow-up",
            worth=_VAGUE,
            shows_in_path=False,
        )
