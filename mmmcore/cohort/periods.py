"""The length of a window or a step, as the options give it."""

import re
from dataclasses import dataclass

DAYS_A_MONTH = 365.25 / 12

_DAYS = {"d": 1, "w": 7}
_MONTHS = {"": 1, "m": 1, "y": 12}


@dataclass(frozen=True)
class Period:
    """So many calendar months, or else so many days."""

    months: int = 0
    days: int = 0

    @classmethod
    def read(cls, given: object) -> "Period | None":
        """From a number of months, or text such as "14d", "2w", "3m" or "1y". None if neither."""
        match = re.fullmatch(r"(\d{1,6}) *([dwmy]?)", str(given).strip().lower())
        if match is None or int(match[1]) == 0:
            return None
        if match[2] in _DAYS:
            return cls(days=int(match[1]) * _DAYS[match[2]])
        return cls(months=int(match[1]) * _MONTHS[match[2]])

    @property
    def mean_days(self) -> float:
        return self.days or self.months * DAYS_A_MONTH

    @property
    def option(self) -> int | str:
        """As an option holds it: months as a number, and days as text."""
        return self.months or f"{self.days}d"

    def __str__(self) -> str:
        count = self.months or self.days
        unit = "month" if self.months else "day"
        if self.days and self.days % _DAYS["w"] == 0:
            count = self.days // _DAYS["w"]
            unit = "week"
        return f"1 {unit}" if count == 1 else f"{count} {unit}s"
