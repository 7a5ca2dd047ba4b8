"""A cluster's description, where its members may stop treatment or die."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.summaries.clock import days_in_words
from mmmcore.wording import in_words, whole_percent

_NEARLY_AS_COMMON = 0.4  # of the commonest treatment's patients, for a second to be named with it


def leading(tally: Ints) -> list[int]:
    """The commonest treatment, with the next if that is nearly as common."""
    top_two = np.argsort(-tally, kind="stable")[:2]
    return [state for state in top_two if tally[state] >= _NEARLY_AS_COMMON * tally.max()]


def most(holds: pd.Series) -> bool:
    """Whether something is true of more than half of the members."""
    return bool(holds.mean() > 0.5)


def course_words(cohort: Cohort, members: pd.DataFrame) -> str:
    """The description of a cluster, from its members' rows of `courses`."""
    sentences = [_on_treatments(cohort, members), _on_endings(cohort, members)]
    return " ".join(sentence for sentence in sentences if sentence)


def _usual(cohort: Cohort, states: pd.Series) -> tuple[str, pd.Series]:
    """The commonest one or two of these treatments in words, and who has them. -1 is none."""
    known = states[states >= 0]
    usual = leading(np.bincount(known)) if len(known) else []
    return " or ".join(cohort.states[state] for state in usual), states.isin(usual)


def _on_treatments(cohort: Cohort, members: pd.DataFrame) -> str:
    never_treated = members["first"] < 0
    if never_treated.all():
        return "None of these has a treatment on record."
    starts, starts_so = _usual(cohort, members["first"])
    parts = [
        f"{_share(starts_so)} start on {starts}",
        f"{_share(members['treatments'] > 1)} go on to another treatment",
    ]
    if never_treated.any():
        parts.insert(0, f"{_share(never_treated)} have no treatment on record")
    return f"Of these, {in_words(parts)}."


def _on_endings(cohort: Cohort, members: pd.DataFrame) -> str:
    stopped = members["stopped"]
    still_on = members["last"].mask(stopped, -1)
    parts = []
    if (still_on >= 0).any():
        ends, ends_so = _usual(cohort, still_on)
        parts.append(f"{_share(ends_so)} were on {ends}")
    if stopped.any():
        part = f"{_share(stopped)} had stopped treatment"
        days = members.loc[stopped, "treated_days"].median()
        if np.isfinite(days):
            part += f" (after a median of {days_in_words(days)} on it)"
        parts.append(part)

    sentences = [f"When last seen alive, {in_words(parts)}."] if parts else []
    if members["died"].any():
        sentences.append(f"In all, {_share(members['died'])} died.")
    if members["observed_days"].notna().all():
        observed = days_in_words(members["observed_days"].median())
        sentences.append(f"They were observed for a median of {observed}.")
    return " ".join(sentences)


def _share(holds: pd.Series) -> str:
    return share_in_words(holds.mean())


def share_in_words(share: float) -> str:
    """A whole percentage that is never rounded to nobody or to everybody."""
    return whole_percent(share, under="under ", over="over ")
