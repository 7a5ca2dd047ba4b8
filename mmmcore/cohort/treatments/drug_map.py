"""A map from the names in a file to treatment classes."""

from collections.abc import Mapping


class DrugMap(dict[str, str]):
    """The class of each name, code or prefix such as `C09*`. An empty class leaves a name out.

    `lasts` gives, for some of those names, the days for which one record counts.
    """

    def __init__(
        self, classes: Mapping[str, str] | None = None, lasts: Mapping[str, float] | None = None
    ) -> None:
        super().__init__(classes or {})
        self.lasts = dict(lasts or {})

    @classmethod
    def of(cls, mapping: Mapping[str, str]) -> "DrugMap":
        """`mapping` itself, or a plain one with no durations."""
        return mapping if isinstance(mapping, DrugMap) else cls(mapping)
