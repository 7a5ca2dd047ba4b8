"""Columns that qualify a record: its status, a reversal, and another name for its treatment."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from mmmcore.cohort.options import CohortOptions, flag
from mmmcore.cohort.recognition.finder import Finder
from mmmcore.cohort.recognition.layout import Layout
from mmmcore.cohort.recognition.status_words import NO, YES, says, says_ongoing, says_void
from mmmcore.cohort.recognition.vocabulary import is_explained, suits
from mmmcore.errors import quoted
from mmmcore.tables.table import name_key

_ABOUT = (
    r"(treatments?|therapy|drug|med|medication|dmt|rx|tx|order|claim|record|prescription|cm|ex"
    r"|dose|admin|administration|mar|dispense|fill)"
)
_STATUS_NAME = re.compile(
    rf"{_ABOUT}?(status|statut|estado|stato|outcome|(end|stop|discontinuation)reason)(code|name|c)?"
    rf"|{_ABOUT}(state|action)|reason.*(stop|end).*"
)
_YES_OR_NO_NAME = re.compile(
    rf"(is)?{_ABOUT}*(is)?(ongoing|ongo|continuing|cancell?ed|notgiven|enrf|enrtpt)"
    r"(flag|yn|ind|indicator|1)?"
)
# These count only above a yes or a no.
_GIVEN_NAME = re.compile(
    rf"(is|was)?{_ABOUT}*(was)?(given|administered|taken|occur|deleted|void(ed)?|(entered)?inerror)"
    rf"(flag|yn|ind)?|{_ABOUT}+received|(treatments)?treatmentortherapy"
)
# These could be said of the disease or the patient, so a yes must also go with a missing stop.
_CURRENT_NAME = re.compile(
    rf"(is)?{_ABOUT}?(active|current|laufend|encours)(flag|yn|ind)?"
    rf"|(still|currently)(taking|using|on){_ABOUT}?"
)
_ABOUT_SOMETHING_ELSE = re.compile(
    r"^ae|adverse|study|trial|disease|smok|patient|relapse|visit|appointment|vital|employ|enrol"
)
_TELLING_STATUS = (
    r"(?i)(?:treatment |therapy )?on-?going|cancell?ed|entered.in.error|reversed|void(?:ed)?"
    r"|not.(?:given|taken|done|administered)"
)
_MILD_STATUS = (
    r"(?i)active|current|continuing|completed|stopped|discontinued|rejected|denied"
    r"|given|administered"
)
_MOST = 0.5
_NEARLY_ALL = 0.9
_IN_WORDS = {"start": "a start", "stop": "a stop", "days_supply": "a days' supply"}


def with_extras(finder: Finder, layout: Layout, options: CohortOptions) -> Layout:
    """The layout with its status, quantity and fallback. Warns of look-alikes that go unused."""
    covariates = {name_key(name) for name in options.covariates}
    names = [name for name in finder.untaken() if name_key(name) not in covariates]
    fallback = finder.given.get("treatment_fallback")
    statuses = _statuses(finder, names, layout.stop)
    layout = replace(
        layout,
        status=statuses[0] if statuses else None,
        more_statuses=tuple(statuses[1:]),
        quantity=_quantity(finder, names) if layout.start else None,
        treatment_fallback=fallback,
        offered_fallback=None if fallback else _offered_fallback(finder, layout),
    )
    _warn_of_unused_times(finder, layout)
    return layout


def _statuses(finder: Finder, names: list[str], stop: str | None) -> list[str]:
    if "status" in finder.given:
        return [finder.given["status"]]
    by_schema = finder.listed_by_schema("status")
    found = [name for name in by_schema if not finder.profile.is_empty(name)]
    others = [name for name in names if name not in found and _is_status(finder, name, stop)]
    found += sorted(others, key=lambda name: (-finder.profile.share(name, _TELLING_STATUS), name))
    reason = "Says whether a treatment is ongoing, or was never given."
    return [finder.take(name, reason) for name in found]


def _marks_open_records(finder: Finder, name: str, stop: str) -> bool:
    """Whether the rows that the column calls ongoing are nearly all without a stop."""
    column = finder.profile.sample.column(name)
    is_marked = column.spread(says_ongoing(column), False)
    is_open = finder.profile.sample.column(stop).codes < 0
    return bool(is_marked.any() and is_open[is_marked].mean() > _NEARLY_ALL)


def _is_status(finder: Finder, name: str, stop: str | None) -> bool:
    key = name_key(name)
    profile = finder.profile
    if _ABOUT_SOMETHING_ELSE.search(key):
        return False
    if _YES_OR_NO_NAME.fullmatch(key):
        return not profile.is_empty(name) and not profile.is_date(name)
    if _GIVEN_NAME.fullmatch(key):
        column = profile.sample.column(name)
        if column.share(says(column, f"{YES}|{NO}|unknown|notreported")) > _NEARLY_ALL:
            return True
    if stop and _CURRENT_NAME.fullmatch(key) and _marks_open_records(finder, name, stop):
        return True
    if _STATUS_NAME.fullmatch(key):
        column = finder.table.column(name)  # a rare word could be missed by a sample
        if column.values.str.fullmatch(_TELLING_STATUS).any() or says_void(column).any():
            return True
        return "status" in key and profile.varies(name) and profile.share(name, _MILD_STATUS) > 0
    telling = profile.share(name, _TELLING_STATUS)
    if telling and telling + profile.share(name, _MILD_STATUS) > _MOST:
        return True
    if telling:
        finder.warnings.append(
            f"{quoted(name)} looks like a status, but is not used. If it says which treatments are "
            "ongoing or were never given, name it with --status."
        )
    return False


def _quantity(finder: Finder, names: list[str]) -> str | None:
    """A quantity matters only where a negative one reverses a claim."""
    for name in sorted(names):
        if not (suits(name, "quantity") and finder.profile.is_number(name)):
            continue
        if pc.any(pc.starts_with(finder.table.cells[name], "-")).as_py():
            return finder.take(name, "A negative quantity marks a reversed claim.")
    return None


def _offered_fallback(finder: Finder, layout: Layout) -> str | None:
    """The column that most often has a word for the treatment, where its own column is blank."""
    sample = finder.profile.sample
    is_blank = sample.column(layout.treatment or "").codes < 0
    n_mended = {}
    for name in sorted(finder.free()):
        is_name = suits(name, "treatment") and not suits(name, "remark")
        if (suits(name, "treatment_kind") or is_name) and finder.profile.is_text(name):
            n_mended[name] = np.count_nonzero(is_blank & (sample.column(name).codes >= 0))
    best = max(n_mended, key=lambda name: n_mended[name], default=None)
    return best if best and n_mended[best] else None


def _warn_of_unused_times(finder: Finder, layout: Layout) -> None:
    profile = finder.profile
    for name in finder.table.names:
        if name in layout.columns or not profile.filled(name) or suits(name, "not_a_record_date"):
            continue
        roles = [role for role in _IN_WORDS if suits(name, role)]
        if suits(name, "length"):
            roles.append("days_supply")
        if not roles and not is_explained(name) and profile.is_date(name):
            roles.append("stop" if layout.start and not layout.stop else "start")
        if not roles or suits(name, "amount") or not profile.is_time(name):
            continue
        used = getattr(layout, roles[0])
        if used and profile.same_days(used, name):
            continue
        instead = f"{quoted(used)} is used instead" if used else "is not used"
        finder.warnings.append(
            f"{quoted(name)} looks like {_IN_WORDS[roles[0]]}, but {instead}. "
            f"To use it, name it with {flag(roles[0])}."
        )
