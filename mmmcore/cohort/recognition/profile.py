"""What the columns of a table hold, judged from a sample of its rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from mmmcore.arrays import Floats
from mmmcore.execution.overlap import remembered
from mmmcore.tables.date_spellings import readings_of
from mmmcore.tables.dates import date_share, without_open_ends
from mmmcore.tables.numbers import numeric_share, read_numbers
from mmmcore.tables.table import Table, text_key

YES_OR_NO = frozenset("yes no y n true false 0 1 checked unchecked".split())
_SAMPLE_ROWS = 2_000
_MOST_HISTORY_ROWS = 20_000
_MOST = 0.5
_PLAIN_NUMBER = r"[-+]?\d{1,6}(?:[.,]\d+)?"


@remembered
def _known_dates(table: Table) -> dict[tuple[str, bool], bool]:
    """The answers of `Profile.is_date` so far, since the form recognises a table many times."""
    return {}


class Profile:
    """Answers questions on columns. `id` is the patients' column, once that is known."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.sample = table.sample(_SAMPLE_ROWS)
        self.id: str | None = None
        self._dates = _known_dates(table)

    @cached_property
    def histories(self) -> Table:
        """All the rows of some patients, which a sample of rows would tear apart."""
        every = len(self.table.rows) // _SAMPLE_ROWS
        if self.id is None or every < 2:
            return self.table
        ids = self.table.column(self.id)
        chosen = ids.spread(np.arange(len(ids.values)) % every == 0, False)
        cells = self.table.cells.filter(pa.array(chosen))
        rows = self.table.rows[chosen]
        return replace(self.table, cells=cells[:_MOST_HISTORY_ROWS], rows=rows[:_MOST_HISTORY_ROWS])

    def by_patient(self, values: np.ndarray) -> "pd.api.typing.SeriesGroupBy":
        """A value for each row of `histories`, grouped by patient, without the missing ones."""
        patient = self.histories.column(self.id or "").codes
        known = (patient >= 0) & ~np.isnan(values)
        return pd.Series(values[known]).groupby(patient[known])

    def varies(self, name: str) -> bool:
        """Whether some patient has two values. A blank is no second value."""
        if self.id is None:
            return False
        codes = self.histories.column(name).codes
        return bool((self.by_patient(np.where(codes < 0, np.nan, codes)).nunique() > 1).any())

    def numbers(self, name: str) -> Floats:
        """The number in each row of `histories`, or NaN."""
        column = self.histories.column(name)
        return column.spread(read_numbers(column, decimal="point"), np.nan)

    def days(self, name: str) -> list[Floats]:
        """The date in each row of `histories`, read with the day first and with the month first."""
        column = self.histories.column(name)
        readings = readings_of(column)
        orders = ("day_first", "month_first")
        return [column.spread(readings[order].to_numpy(np.float64), np.nan) for order in orders]

    def filled(self, name: str) -> float:
        """The share of rows that hold a value."""
        codes = self.sample.column(name).codes
        return np.count_nonzero(codes >= 0) / max(len(codes), 1)

    def is_empty(self, name: str) -> bool:
        """Whether no row at all holds a value."""
        return not self.filled(name) and not len(self.table.column(name).values)

    def share(self, name: str, pattern: str) -> float:
        """The share of filled cells that match a regular expression in whole."""
        column = self.sample.column(name)
        return column.share(np.asarray(column.values.str.fullmatch(pattern), dtype=bool))

    def is_date(self, name: str, *, numbers: bool = False) -> bool:
        """Whether most values are written as dates, or with `numbers` could be dates."""
        if (name, numbers) not in self._dates:
            share = date_share(without_open_ends(self.sample.column(name)), numbers=numbers)
            is_plain = not numbers and self.share(name, _PLAIN_NUMBER) == 1
            self._dates[name, numbers] = share > _MOST and not is_plain
        return self._dates[name, numbers]

    def is_number(self, name: str) -> bool:
        """Whether most values are numbers."""
        return numeric_share(self.sample.column(name)) > _MOST

    def is_time(self, name: str) -> bool:
        """Whether the values are dates or numbers, leaving aside words such as "ongoing"."""
        if self.is_date(name, numbers=True):
            return True
        column = self.sample.column(name)
        has_digit = np.asarray(column.values.str.contains(r"\d"), dtype=bool)
        with_digits = column.take(np.flatnonzero(column.spread(has_digit, False)))
        could_be = max(numeric_share(with_digits), date_share(with_digits, numbers=True))
        return could_be > _MOST and not self.is_yes_or_no(name)

    def is_text(self, name: str) -> bool:
        """Whether the column is neither numbers nor dates."""
        return not self.is_number(name) and not self.is_date(name)

    def is_yes_or_no(self, name: str) -> bool:
        """Whether the column only says yes or no."""
        values = self.sample.column(name).values
        return len(values) > 0 and all(text_key(value) in YES_OR_NO for value in values)

    def all_differ(self, name: str) -> bool:
        """Whether each row of the whole table has a value of its own."""
        if len(self.sample.column(name).values) < len(self.sample.rows):
            return False
        return len(self.table.column(name).values) == len(self.table.rows)

    def correspond(self, one: str, other: str) -> bool:
        """Whether two columns sort the rows into the same groups, as a code and its name do."""
        first = self.histories.column(one).codes.tolist()
        second = self.histories.column(other).codes.tolist()
        n_pairs = len(set(zip(first, second, strict=True)))
        return n_pairs == len(set(first)) == len(set(second))

    def divides(self, fine: str, coarse: str) -> bool:
        """Whether one column's repeating values split the other's, as drugs do their classes."""
        parts = self.histories.column(fine).codes.tolist()
        wholes = self.histories.column(coarse).codes.tolist()
        n_pairs = len(set(zip(parts, wholes, strict=True)))
        return len(set(wholes)) < n_pairs == len(set(parts)) <= _MOST * len(parts)

    def same_days(self, one: str, other: str) -> bool:
        """Whether two columns give the same date in every row, as a date and a time stamp do."""
        if not (self.is_date(one) and self.is_date(other)):
            return self.sample.column(one).text().equals(self.sample.column(other).text())
        return np.array_equal(self.days(one)[0], self.days(other)[0], equal_nan=True)


Alike = Callable[[str, str], bool]  # whether it makes no difference which of two columns is taken
