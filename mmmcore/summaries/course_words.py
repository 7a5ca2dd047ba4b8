"""A cluster's name and description, where its members may stop treatment or die."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.summaries.clock import days_in_words

MANY_ARRIVE = 0.2  # the share of a cluster that a treatment must gain, for "Move to" it
REPEATEDLY = 2  # switches, by the median member
_NEARLY_AS_COMMON = 0.4  # of the commonest treatment's patients, for a second to be named with it


def leading(tally: Ints) -> list[int]:
    """The commonest treatment, with the next if that is nearly as common."""
    top_two = np.argsort(-tally, kind="stable")[:2]
    return [state for state in top_two if tally[state] >= _NEARLY_AS_COMMON * tally.max()]


def most(holds: pd.Series) -> bool:
    """Whether something is true of more than half of the members."""
    return bool(holds.mean() > 0.5)


def course_words(cohort: Cohort, members: pd.DataFrame) -> tuple[str, str]:
    """The name and description of a cluster, from its members' rows of `courses`."""
    name = _name(cohort, members)
    if most(members["died"]):
        name += "; most died"
    sentences = [_on_treatments(cohort, members), _on_endings(cohort, members)]
    return name, " ".join(sentence for sentence in sentences if sentence)


def _usual(cohort: Cohort, states: pd.Series) -> tuple[str, pd.Series]:
    """The commonest one or two of these treatments in words, and who has them. -1 is none."""
    known = states[states >= 0]
    usual = leading(np.bincount(known)) if len(known) else []
    return " or ".join(cohort.states[state] for state in usual), states.isin(usual)


def _name(cohort: Cohort, members: pd.DataFrame) -> str:
    """Whatever a name says is true of more than half of the members, all of it at once."""
    treated = members["first"] >= 0
    if most(~treated):
        return "Mostly never treated"
    if most(members["treatments"] == 1):
        return _name_of_one_treatment(cohort, members)
    return _name_of_several(cohort, members)


def _name_of_several(cohort: Cohort, members: pd.DataFrame) -> str:
    treated = members["first"] >= 0
    switched = members["treatments"] > 1
    starts, starts_so = _usual(cohort, members["first"])
    if most(members["stopped"]):
        if most(starts_so & switched & members["stopped"]):
            return f"Switch after {starts}, then stop"
        if most(starts_so & members["stopped"]):
            return f"Start on {starts}, later stop treatment"
        return "Mostly stop treatment"

    ends, ends_so = _usual(cohort, members["last"].mask(members["stopped"], -1))
    moved = ends_so & (members["first"] != members["last"])
    commonest_first = int(members.loc[treated, "first"].mode().iloc[0])
    if most(moved & (members["first"] == commonest_first)):
        return f"From {cohort.states[commonest_first]} to {ends}"
    if most(moved):
        return f"Move to {ends}"
    if most(ends_so):
        return f"Mostly end on {ends}"
    if most(starts_so & (members["switches"] >= REPEATEDLY)):
        return f"Switch repeatedly after {starts}"
    if most(starts_so & switched):
        return f"Switch after {starts}"
    if most(starts_so):
        return f"Mostly start on {starts}"
    return "Switch among many treatments" if most(switched) else "Mixed histories"


def _name_of_one_treatment(cohort: Cohort, members: pd.DataFrame) -> str:
    single = members["treatments"] == 1
    taken, takes_it = _usual(cohort, members["first"].where(single, -1))
    patterns = {
        "Mostly stay on {}": members["stops"] == 0,
        "Take {}, then stop": members["stopped"],
        "On and off {}": members["stops"] > members["stopped"],
        "Mostly take only {}": single,
    }
    wording, follows = next((w, holds) for w, holds in patterns.items() if most(single & holds))
    return wording.format(taken if most(follows & takes_it) else "their first treatment")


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
    return f"Of these, {_joined(parts)}."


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

    sentences = [f"When last seen alive, {_joined(parts)}."] if parts else []
    if members["died"].any():
        sentences.append(f"In all, {_share(members['died'])} died.")
    if members["observed_days"].notna().all():
        observed = days_in_words(members["observed_days"].median())
        sentences.append(f"They were observed for a median of {observed}.")
    return " ".join(sentences)


def _share(holds: pd.Series) -> str:
    """A whole percentage that is never rounded to nobody or to everybody."""
    text = f"{holds.mean():.0%}"
    if text == "0%" and holds.any():
        return "under 1%"
    if text == "100%" and not holds.all():
        return "over 99%"
    return text


def _joined(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
