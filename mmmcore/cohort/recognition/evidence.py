"""Weigh a column for a role, by its name and its contents together.

Each function gives the points that speak for one reading, or None if the column cannot have the
role. A reading is taken only with a lead of `CLEAR_LEAD` points over the next.
"""

import re
from dataclasses import dataclass

import numpy as np

from mmmcore.cohort.recognition.profile import Profile
from mmmcore.cohort.recognition.vocabulary import (
    is_explained,
    leaves_no_doubt,
    preference,
    subject_of,
    suits,
)
from mmmcore.tables.table import name_key

CLEAR_LEAD = 2  # points
LIKELY_ID = 4  # points, for a column that is not named as an id
_USUAL_NAME = 8
_LIKELY_NAME = 6
_VAGUE_NAME = 4
_FITTING_VALUES = 4
_CHANGES = 3  # a column that never changes within a patient describes the patient
_HINT = 2
_WEAK_HINT = 1
_NEARLY_EMPTY = 0.25  # of the rows
_MOST = 0.5
_NEARLY_ALL = 0.9
_ATC_CODE = r"[A-Z]\d\d[A-Z]{2}(?:\d\d)?"
_ID_CODE = r"\S*\d\S*"
_GROUPING = re.compile(r"class|type|categor|group")
_OTHER_TREATMENT = re.compile(r"^(prior|prev|first|last|next|baseline|index|initial|planned)")
_ANY_ID = re.compile(r"(id|key|ref|reference)$")


@dataclass(frozen=True)
class Evidence:
    """What speaks for one column in one role."""

    column: str
    points: int
    reason: str  # for a clinician
    preference: int | None = None  # the place of its name among the role's usual ones


def as_id(profile: Profile, name: str) -> Evidence | None:
    """A study's number is the same in every row, and a plain `id` may only count the rows."""
    if not suits(name, "id") or profile.is_empty(name):
        return None
    points = _name_points(name, "id")
    is_constant = len(profile.sample.column(name).values) == 1
    if is_constant and name_key(name) == "studyid":
        points = 0
    elif is_constant and not leaves_no_doubt(name, "id"):
        points -= _WEAK_HINT
    elif not leaves_no_doubt(name, "id") and profile.all_differ(name):
        points -= _CHANGES
    if profile.filled(name) < _MOST:
        points -= _FITTING_VALUES
    return Evidence(name, points, "Named as a patient's id.", preference(name, "id"))


def as_unnamed_id(profile: Profile, name: str) -> Evidence | None:
    """Ids are codes, there are many, and a patient's rows tend to stand together."""
    if profile.is_date(name) or (is_explained(name) and not _may_name_a_patient(name)):
        return None
    column = profile.sample.column(name)
    if len(column.values) == 1 and name != profile.table.names[0]:
        return None
    n_runs = 1 + np.count_nonzero(np.diff(column.codes))
    points = 0
    if name == profile.table.names[0]:
        points += _HINT
    if n_runs == len(column.values) < len(column.codes):
        points += _CHANGES
    if profile.share(name, _ID_CODE) > _NEARLY_ALL:
        points += _WEAK_HINT
    if _ANY_ID.search(name_key(name)):
        points += _WEAK_HINT
    return Evidence(name, points, "Its values repeat as patients' ids would.")


def as_treatment(profile: Profile, name: str) -> Evidence | None:
    """Words count for more than codes. An amount or a row's own id never counts."""
    is_usual = leaves_no_doubt(name, "treatment")
    is_code = suits(name, "treatment_code")
    is_named = suits(name, "treatment") and not is_code
    if not is_usual and _is_no_treatment(profile, name, is_named=is_named or is_code):
        return None
    if profile.is_date(name) and not is_code:
        return None

    varies = profile.varies(name)
    is_text = profile.is_text(name)
    if is_code:
        points = _WEAK_HINT + _FITTING_VALUES
        reason = "Named as a drug's code."
    elif is_named:
        points = _name_points(name, "treatment") + (_FITTING_VALUES if is_text else 0)
        reason = f"Named as a treatment, and holds {'names' if is_text else 'codes'}."
    elif is_text:
        points = _FITTING_VALUES
        reason = "The only text that could name a treatment."
    else:
        return None

    key = name_key(name)
    if varies:
        points += _CHANGES
    elif key == "state" and not profile.all_differ(profile.id or name):
        points -= _CHANGES  # where the patient lives
    if profile.share(name, _ATC_CODE) > _NEARLY_ALL and not is_named:
        points += _HINT
        reason = "Holds ATC drug codes."
    if is_named and (names_a_grouping(name) or _OTHER_TREATMENT.search(key)):
        points -= _HINT
    if profile.filled(name) < _NEARLY_EMPTY:
        points -= _FITTING_VALUES + _CHANGES
    return Evidence(name, points, reason, preference(name, "treatment"))


def names_a_grouping(name: str) -> bool:
    """Whether the name is that of a class, a type or a stage, which may hold several treatments."""
    return bool(_GROUPING.search(name_key(name))) or suits(name, "treatment_stage")


def as_time(profile: Profile, name: str, role: str, partner: str | None) -> Evidence | None:
    """For a start or a stop. `partner` is the column whose name it should resemble."""
    if not suits(name, role) or suits(name, "remark") or suits(name, "amount"):
        return None
    if role == "start" and suits(name, "stop") and not leaves_no_doubt(name, role):
        return None
    points = _name_points(name, role)
    is_doubtful_flag = profile.is_yes_or_no(name) and not leaves_no_doubt(name, role)
    has_digits = profile.sample.column(name).values.str.contains(r"\d").any()
    if profile.is_time(name):
        points += _FITTING_VALUES
    elif is_doubtful_flag or (role == "stop" and has_digits):
        return None
    if profile.is_date(name):
        points += _HINT  # a date says more than its year or its study day
    if profile.varies(name):
        points += _CHANGES
    if partner and subject_of(name) and subject_of(name) == subject_of(partner):
        points += _CHANGES
    holds = "dates" if profile.is_date(name) else "times"
    return Evidence(name, points, f"Named as a {role}, and holds {holds}.", preference(name, role))


def as_number(profile: Profile, name: str, role: str, reason: str) -> Evidence | None:
    """For a role that needs only a fitting name, such as a step's number."""
    if not suits(name, role):
        return None
    points = _USUAL_NAME if preference(name, role) is not None else _LIKELY_NAME
    if profile.varies(name):
        points += _CHANGES
    return Evidence(name, points, reason, preference(name, role))


def _name_points(name: str, role: str) -> int:
    if leaves_no_doubt(name, role):
        return _USUAL_NAME
    if preference(name, role) is None:
        return _LIKELY_NAME
    return _VAGUE_NAME


def _may_name_a_patient(name: str) -> bool:
    key = name_key(name)
    if suits(name, "treatment_code") or suits(name, "encounter"):
        return False
    return key == "name" or suits(name, "row_id")


def _is_no_treatment(profile: Profile, name: str, *, is_named: bool) -> bool:
    if not profile.filled(name):
        return True
    if not is_named:
        return is_explained(name) or profile.filled(name) < _NEARLY_EMPTY
    if suits(name, "amount") or suits(name, "remark") or profile.is_yes_or_no(name):
        return True
    if suits(name, "treatment_aspect"):
        return True
    is_own_id = suits(name, "row_id") and not suits(name, "treatment_code")
    return is_own_id or (name_key(name).endswith("id") and profile.all_differ(name))
