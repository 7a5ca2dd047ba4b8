"""Which of the patients' columns hold their birth, their follow-up and their death."""

import re
from collections.abc import Sequence

from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.vocabulary import first_named
from mmmcore.tables.table import Table, name_key

DATE_ROLES = ("follow_up_start", "follow_up_end", "birth", "death", "index", "events_from")
NAMED_BY_OPTION = ("follow_up_end", "death")

_WHETHER_DEAD = (
    r"(is|has)?(died|dead|death|deceased)(flag|yn|status|boolean)?|dthfl|(vital|os)status"
)

# Further names, as `name_key` gives them, the likeliest first. A time of death outranks a yes/no.
_PATTERNS = {
    "follow_up_start": (r"startoffollowup(date|day)?|followupstartdays?",),
    "follow_up_end": (
        r"endoffollowup(date|days?)?|followupenddays?",
        r"(dateof|date|daysto)?last(followup|contact)(date|days?)?|followupdays",
    ),
    "birth": (),
    "index": (),
    "events_from": (r"eventsfrom(date|days?)?",),
    "death": (
        r"(bene)?death(date|dt|datetime)|date(of)?death|dod|dthdtc?|deceased(date|datetime)"
        r"|sterbedatum|todesdatum",
        r"days?(to|of)death|death(days?|daysto)|dthdy",
        _WHETHER_DEAD,
    ),
}


def date_column(
    table: Table, names: Sequence[str], role: str, options: CohortOptions
) -> str | None:
    """Which of these columns has the role: the one that the option names, or a usual one."""
    asked = asked_for(role, options)
    if asked is not None:
        found = table.find(asked)
        return found if found in names else None
    taken = {name_key(asked_for(other, options) or "") for other in NAMED_BY_OPTION}
    free = [name for name in names if name_key(name) not in taken]
    standard = standard_column(table, role)
    if standard in free:
        return standard
    for pattern in _PATTERNS[role]:
        for name in free:
            if re.fullmatch(pattern, name_key(name)) and len(table.column(name).values):
                return name
    return None


def vital_status_columns(names: Sequence[str]) -> list[str]:
    """Those of these columns whose names ask whether the patient died."""
    return [name for name in names if re.fullmatch(_WHETHER_DEAD, name_key(name))]


def asked_for(role: str, options: CohortOptions) -> str | None:
    """The column that an option names for this role, as the user spelled it."""
    name: str | None = getattr(options, role) if role in (*NAMED_BY_OPTION, "index") else None
    return name or None


def standard_column(table: Table, role: str) -> str | None:
    """The column whose name leaves no doubt of its role, such as `follow_up_end`."""
    return None if role in ("death", "index", "events_from") else first_named(table, role)
