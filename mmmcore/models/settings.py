"""What a fit was asked to do, and the key under which an analysis keeps it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from numbers import Integral
from typing import Any

from mmmcore.choices import DEFAULT_COSTS, DEFAULT_SEED
from mmmcore.errors import InputError
from mmmcore.models.distance.costs import CostSpec, CostTable, check_spec

MAX_CLUSTERS = 20
MAX_SEARCHES = 10_000


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """The keywords of `mmmcore.fit`, which explains them. Each family checks its own `method`."""

    method: str = "auto"
    seed: int = DEFAULT_SEED
    ridge: float = 0.0
    searches: int | None = None
    effort: float = 1.0
    costs: CostSpec = DEFAULT_COSTS
    common_steps: int | None = None
    stop_at: float = field(default=math.inf, compare=False)  # a shortcut, not another model

    def __post_init__(self) -> None:
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"--seed is {self.seed}. Give a whole number, 0 or more.")
        if not 0 <= self.ridge < math.inf:
            raise InputError(
                f"--ridge is {self.ridge}. Give a number, 0 or more; 1 is a mild penalty."
            )
        searches_valid = self.searches is None or 1 <= self.searches <= MAX_SEARCHES
        if not searches_valid or not 0 < self.effort < math.inf:
            raise InputError(
                f"--searches must be from 1 to {MAX_SEARCHES:,} and --effort above 0. "
                "Leave them out for the defaults."
            )
        check_spec(self.costs)
        if self.common_steps is not None:
            if not isinstance(self.common_steps, Integral) or self.common_steps < 1:
                raise InputError(
                    f"--common-steps is {self.common_steps}. "
                    "Give a whole number, 1 or more, or leave it out for the median length."
                )
            object.__setattr__(self, "common_steps", int(self.common_steps))
        object.__setattr__(self, "seed", int(self.seed))
        object.__setattr__(self, "ridge", float(self.ridge))
        object.__setattr__(self, "effort", float(self.effort))

    def keywords(self) -> dict[str, object]:
        """The settings that tell one fit from another, by name."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    def record(self) -> dict[str, object]:
        """`keywords` as JSON holds them. The default costs are left out, as most fits have none."""
        record = self.keywords()
        if isinstance(self.costs, CostTable):
            record["costs"] = asdict(self.costs)
        elif self.costs == DEFAULT_COSTS:
            del record["costs"]
        if self.common_steps is None:
            del record["common_steps"]
        return record

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "FitSettings":
        """The settings whose `record` this is."""
        keywords = dict(record)
        if isinstance(keywords.get("costs"), Mapping):
            keywords["costs"] = CostTable(**keywords["costs"])
        return cls(**keywords)

    def unusual(self) -> dict[str, object]:
        """Those of `keywords` that are not the defaults."""
        defaults = FitSettings().keywords()
        return {name: value for name, value in self.keywords().items() if value != defaults[name]}


@dataclass(frozen=True)
class FitKey:
    """A fit's family, number of clusters and settings. `str` gives a label for people."""

    family: str
    n_clusters: int
    settings: FitSettings

    def __str__(self) -> str:
        parts = [self.family.capitalize(), clusters_in_words(self.n_clusters)]
        for name, value in self.settings.unusual().items():
            shown = f"{value:g}" if isinstance(value, float) else value
            parts.append(f"{name.replace('_', ' ')} {shown}")
        return ", ".join(parts)


def clusters_in_words(count: int) -> str:
    return "one cluster" if count == 1 else f"{count} clusters"
