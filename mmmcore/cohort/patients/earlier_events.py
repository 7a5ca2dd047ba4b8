"""Events in the year before time zero, as columns such as `relapse_in_year_before`.

Such a column exists only if an option names it, so it changes no table unasked.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from mmmcore.arrays import Flags, Floats
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.criteria_syntax import Criterion
from mmmcore.cohort.patients.events import EventRows, read_event_rows
from mmmcore.cohort.patients.joining import JoinedTable
from mmmcore.cohort.patients.landmark import whole_follow_up
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import Table, name_key

_YEAR = 365  # days
_ENDING = "_in_year_before"
_MEANS_EARLIER = r"before|prior|previous"
_SPELLINGS = r"(e?s)?(in)?(the)?yearbefore(treatment|timezero|index)?"


def column_name(kind: str) -> str:
    """The column that counts this kind of event: "Relapse" gives `relapse_in_year_before`."""
    return re.sub(r"\W+", "_", kind.lower()).strip("_") + _ENDING


def counts_earlier_events(name: str) -> bool:
    """Whether a name is spelled as such a column is."""
    return bool(re.fullmatch(f".+{_SPELLINGS}", name_key(name)))


def with_earlier_events(fields: Fields, events: Table | None) -> Fields:
    """With the counts that a covariate or a criterion names, unless a table has such a column."""
    options = fields.options
    option_of = {Criterion.read(text).field: "keep" for text in options.keep}
    option_of.update(dict.fromkeys(options.covariates, "covariates"))
    known = set(map(name_key, fields.names))
    wanted = [
        name
        for name in option_of
        if name_key(name) not in known and re.search(_MEANS_EARLIER, name_key(name))
    ]
    if events is None or not wanted:
        return fields

    rows = _read(fields, events)
    is_observed, basis = _year_is_observed(fields, rows)
    if not is_observed.any():
        raise InputError(
            f"{events.name}: {quoted(wanted[0])} needs the whole year before time zero, and nobody "
            f"was observed for it ({basis}). If events were recorded from earlier, give that day "
            "in a patients' column events_from.",
            option=option_of[wanted[0]],
        )
    counts = {}
    for name in wanted:
        kind = _kind_named(name, rows.kinds, events.name, option_of[name])
        counts[name] = np.where(is_observed, _counts(fields, rows, kind), np.nan)
    n_unknown = np.count_nonzero(~is_observed[fields.treatments.candidates])
    text = (
        f"{listed(wanted)}: events in the {_YEAR} days before time zero, where {basis}. "
        f"Patients not observed for all those days, whose count is missing: {n_unknown:,}."
    )
    columns = replace(
        fields.columns,
        sources=(*fields.columns.sources, _as_source(counts, events.name, options.decimal)),
        notes=(*fields.columns.notes, Note(text)),
    )
    return replace(fields, columns=columns)


def names_on_offer(fields: Fields, events: Table | None) -> list[str]:
    """The column of each kind of event that somebody had in an observed year before time zero."""
    if events is None:
        return []
    rows = _read(fields, events)
    is_observed, _ = _year_is_observed(fields, rows)
    counted = _in_the_year(fields, rows) & is_observed[rows.patient]
    occurring = set(rows.kind[counted])
    return [column_name(kind) for kind in rows.kinds if kind in occurring]


def _read(fields: Fields, events: Table) -> EventRows:
    clock = fields.columns.dates.clock
    return read_event_rows(events, fields.treatments.ids, clock, fields.options)


def _kind_named(name: str, kinds: Sequence[str], file: str, option: str) -> str:
    for kind in kinds:
        if re.fullmatch(re.escape(name_key(kind)) + _SPELLINGS, name_key(name)):
            return kind
    raise InputError(
        f"No table has a column {quoted(name)}, and it names no kind of event in {file}. For "
        f"events before time zero, give --{option} one of {listed(map(column_name, kinds))}.",
        option=option,
    )


def _year_is_observed(fields: Fields, rows: EventRows) -> tuple[Flags, str]:
    """By patient code; and a clause on how that is known."""
    dates = fields.columns.dates
    if dates.events_from is not None:
        start = np.where(np.isnan(dates.events_from), dates.follow_up_start, dates.events_from)
        basis = f"events are recorded from {dates.stated_in['events_from']}"
    elif "follow_up_start" in dates.stated_in:
        start = dates.follow_up_start
        basis = "events are recorded from the start of follow-up"
    else:
        start = np.full(fields.n_patients, rows.day[rows.is_usable].min(initial=np.inf))
        basis = "with no follow_up_start, everybody counts as observed from the file's first event"
    zero = whole_follow_up(fields).zero
    is_observed = start <= zero - _YEAR
    patients = np.flatnonzero(is_observed)
    _, n_gaps = dates.gaps.touched(patients, zero[patients] - _YEAR, zero[patients])
    is_observed[patients] = n_gaps == 0
    return is_observed, basis


def _in_the_year(fields: Fields, rows: EventRows) -> Flags:
    days_before = whole_follow_up(fields).zero[rows.patient] - rows.day
    return rows.is_usable & (days_before > 0) & (days_before <= _YEAR)


def _counts(fields: Fields, rows: EventRows, kind: str) -> Floats:
    counted = _in_the_year(fields, rows) & (rows.kind == kind).to_numpy()
    return np.bincount(rows.patient[counted], rows.count[counted], fields.n_patients).astype(float)


def _as_source(counts: dict[str, Floats], file: str, decimal: str | None) -> JoinedTable:
    """As a table of text with a row for each patient, which is how every other column comes."""
    mark = "," if decimal == "comma" else "."
    cells = {
        name: pa.array(["" if np.isnan(n) else f"{n:g}".replace(".", mark) for n in values])
        for name, values in counts.items()
    }
    everybody = np.arange(len(next(iter(counts.values()))))
    table = Table(name=file, cells=pa.table(cells), rows=everybody + 1)
    return JoinedTable(table=table, rows=dict.fromkeys(counts, everybody), names=tuple(counts))
