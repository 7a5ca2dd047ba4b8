"""A criterion of `--keep`, such as `age<40`. It is parsed and compared, and never run as code."""

import csv
import datetime as dt
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import text_key

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYNTAX = re.compile(r"([^<>=]+?)(<=|>=|!=|==|<|>|=)([^\r\n\x00]*)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_LONGEST = 10_000  # characters


@dataclass(frozen=True)
class Criterion:
    """A field, a comparison, and the values to compare with. Only = and != take several."""

    field: str
    comparison: str  # <, <=, >, >=, = or !=
    values: Sequence[str]

    @classmethod
    def read(cls, text: str) -> "Criterion":
        """From text such as `age<40`, `sex=Female` or `race=White,"Black, not Hispanic"`."""
        match = _SYNTAX.fullmatch(str(text).strip())
        values = []
        if match is not None and len(match[0]) <= _LONGEST:
            cells = next(csv.reader([match[3]], skipinitialspace=True), [])
            values = [cell.strip() for cell in cells]
        if match is None or not values or not all(values):
            raise InputError(
                f"--keep {quoted(text)} is no criterion. Give a column, one of <, <=, >, >=, = "
                "and !=, and a value, as in 'age<40' or 'first_treatment=A,B'.",
                option="keep",
            )
        comparison = "=" if match[2] == "==" else match[2]
        criterion = cls(field=match[1].strip(), comparison=comparison, values=tuple(values))
        if comparison in _ORDERINGS and len(values) > 1:
            criterion.refuse(f"{comparison} takes one value. Write decimals with a point.")
        return criterion

    def __str__(self) -> str:
        """As `--keep` takes it."""
        return f"{self.field}{self.comparison}{','.join(map(_written, self.values))}"

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"--keep {quoted(self)}: {cause}", option="keep")

    def check(self, known: pd.Series) -> None:
        """Raise an error unless the values are of the field's type, or among its `known` levels."""
        name = quoted(self.field)
        if known.isna().all():
            self.refuse(f"no patient has a value of {name}. Leave this criterion out.")
        if known.dtype.kind in "fM":
            wanted = "numbers. Give a number, such as 40 or 2.5"
            if known.dtype.kind == "M":
                wanted = "dates. Give a date like 2010-01-31"
            for value, typed in zip(self.values, self._typed(known), strict=True):
                if typed is None:
                    self.refuse(f"{name} holds {wanted}, in place of {quoted(value)}.")
            return

        levels = known.value_counts().index
        if self.comparison in _ORDERINGS:
            self.refuse(
                f"{name} holds text, which has no order. Use = or != with some of {listed(levels)}."
            )
        keys = set(map(text_key, levels))
        for value in self.values:
            if text_key(value) not in keys:
                advice = f"Give some of {listed(levels)}."
                if any("," in level for level in levels):
                    advice += " Put a value that has a comma in double quotes."
                self.refuse(f"no patient has {quoted(value)} as {name}. {advice}")

    def met_by(self, values: pd.Series) -> Flags:
        """For each of `values`, whether it meets the criterion. A missing one never does."""
        if self.comparison not in _ORDERINGS:
            is_named = self.names(values)
            return is_named if self.comparison == "=" else ~is_named & values.notna().to_numpy()
        if values.dtype.kind not in "fM":  # a few new patients, with words among their numbers
            values = pd.to_numeric(values, errors="coerce").astype(np.float64)
        (limit,) = self._typed(values)
        if limit is None:
            return np.zeros(len(values), dtype=bool)
        return np.asarray(_ORDERINGS[self.comparison](values.to_numpy(), limit))

    def met_by_any(self, values: pd.Series, n_patients: int) -> Flags:
        """For several `values` a patient, indexed by position: = asks for one, != for none."""
        has_one = np.zeros(n_patients, dtype=bool)
        has_one[values.index[self.names(values)]] = True
        return has_one if self.comparison == "=" else ~has_one

    def names(self, values: pd.Series) -> Flags:
        """For each of `values`, whether it is one of the criterion's, whatever its case."""
        if values.dtype.kind in "fM":
            wanted = [each for each in self._typed(values) if each is not None]
        else:
            keys = set(map(text_key, self.values))
            wanted = [level for level in values.dropna().unique() if text_key(level) in keys]
        return values.isin(wanted).to_numpy()

    def _typed(self, like: pd.Series) -> list[float | np.datetime64 | None]:
        """The values as dates or as numbers; None for one that is neither."""
        read = _date if like.dtype.kind == "M" else _number
        return [read(value) for value in self.values]


def _written(value: str) -> str:
    if "," in value or value.startswith(('"', "=")):
        return '"' + value.replace('"', '""') + '"'
    return value


def _number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) else None


def _date(text: str) -> np.datetime64 | None:
    if not _ISO_DATE.fullmatch(text):
        return None
    try:
        return np.datetime64(dt.date.fromisoformat(text), "s")
    except ValueError:
        return None
