"""The patients' columns that tell how a patient fared, as far as their names and values show."""

import re
from dataclasses import replace

from mmmcore.cohort.ledger import Note
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.columns import PatientColumns
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.date_columns import vital_status_columns
from mmmcore.cohort.patients.landmark import states_no_times
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.date_clock import unit_named
from mmmcore.tables.table import name_key

# The stems of a status's name, and of the times that go with it, as `name_key` gives them.
_FAMILIES = (
    (r"os|overallsurvival|died|dead|death|deceased|vital", r"os|overallsurvival|survival|death"),
    (r"pf[is]|progress(ed|ion)", r"pf[is]|ttp|progression"),
    (r"df[is]|rfs|recurr(ed|ence)|relapsed?", r"df[is]|rfs|recurrence|relapse"),
    (r"dss", r"dss"),
    (r"efs", r"efs"),
    (r"event|status|outcome", r"event|outcome|fu|followup|"),
)
_STATUS_ENDING = r"(status|event|flag|yn)?"
_UNIT = r"days?|weeks?|months?|years?|time|date"
_SURVIVAL_TIME = r"(os|overallsurvival|survival)(time)?(days|weeks|months|years)"
_TIME_BESIDE_DEATHS = r"(time|(fu|followup)(time)?)(days|weeks|months|years)"
_NO_DURATION = ("day", "week", "month", "year", "date")  # as a whole name


def likely_pairs(columns: PatientColumns) -> list[tuple[str, str]]:
    """Each column that is named as a status, with one that is named as its time."""
    names = [name for source in columns.sources for name in source.rows]
    pairs = []
    for status in names:
        for time in names:
            if status != time and _go_together(name_key(status), name_key(time)):
                pairs.append((status, time))
    return pairs


def _go_together(status: str, time: str) -> bool:
    if time in _NO_DURATION:
        return False
    stems = [times for own, times in _FAMILIES if re.fullmatch(f"({own}){_STATUS_ENDING}", status)]
    stems.append(re.escape(re.sub(f"{_STATUS_ENDING}$", "", status, count=1) or status))
    stem = "|".join(stems)
    return bool(re.fullmatch(f"({stem})(time)?({_UNIT})|({_UNIT})(to|of)?({stem})", time))


def survival_time_column(fields: Fields) -> str | None:
    """Where no end of follow-up is stated, a column such as `os_days`, which must be one."""
    columns = fields.columns
    dates = columns.dates
    has_no_clock = fields.layout.start is None and states_no_times(dates)
    if "follow_up_end" in dates.stated_in or not (dates.clock.relative or has_no_clock):
        return None
    patterns = [_SURVIVAL_TIME]
    if vital_status_columns(columns.names):
        patterns.append(_TIME_BESIDE_DEATHS)
    for pattern in patterns:
        for name in columns.names:
            if re.fullmatch(pattern, name_key(name)) and unit_named(name):
                return name
    return None


def without_outcome_columns(columns: PatientColumns, options: CohortOptions) -> PatientColumns:
    """With a landmark, what happened later may neither form the clusters nor describe them."""
    if options.landmark is None:
        return columns
    stated_in = columns.dates.stated_in
    of_follow_up = {stated_in.get("follow_up_end"), stated_in.get("death")}
    of_follow_up.update(vital_status_columns(columns.names))
    of_follow_up.update(
        name for name in columns.names if name_key(name) == name_key(options.death or "")
    )
    for name in options.covariates:
        if name in of_follow_up:
            raise InputError(
                f"{columns.file}, column {quoted(name)} tells what happened after the landmark, "
                "so it cannot help to form the clusters. Leave it out of --covariates.",
                option="covariates",
            )
    paired = {name for pair in likely_pairs(columns) for name in pair} - set(options.covariates)
    later = [name for name in columns.names if name in of_follow_up | paired]
    if not later:
        return columns
    sources = [
        replace(source, names=tuple(name for name in source.names if name not in later))
        for source in columns.sources
    ]
    text = f"Kept for outcomes, and left out of the characteristics: {listed(later, len(later))}."
    return replace(columns, sources=tuple(sources), notes=(*columns.notes, Note(text)))
