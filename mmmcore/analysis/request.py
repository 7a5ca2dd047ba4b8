"""What `analyse` was asked to compare."""

from dataclasses import dataclass

from mmmcore.models.settings import FitKey, FitSettings


@dataclass(frozen=True, kw_only=True)
class Request:
    """The `counts`, smallest first and always with one, and the `seed`.

    Later fits under other settings play no part in the recommendation.
    """

    counts: tuple[int, ...]
    seed: int

    @property
    def settings(self) -> FitSettings:
        """Those of every fit: the defaults, under the seed."""
        return FitSettings(seed=self.seed)

    def key(self, family: str, count: int) -> FitKey:
        return FitKey(family, count, self.settings)
