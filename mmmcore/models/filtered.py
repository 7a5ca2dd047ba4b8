"""Some of a partition's patients, as a `Partition`."""

from dataclasses import dataclass
from functools import cached_property

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.criteria_syntax import Criterion
from mmmcore.errors import counted
from mmmcore.models.partition import Partition


@dataclass(frozen=True, eq=False, repr=False)
class Filtered(Partition):
    """Some of a partition's patients, each in the cluster that they had. Made by `filtered`.

    Attributes:
        cohort: Only these patients, with all the states of the whole cohort.
        whole: The partition of everybody.
        positions: Where these patients stand in the whole cohort.
        filters: What they all meet.
    """

    cohort: Cohort
    whole: Partition
    positions: Ints
    filters: tuple[Criterion, ...]

    @cached_property
    def posterior(self) -> Floats:
        """`(patients, clusters)`: as in the whole, since nothing is fitted again."""
        return self.whole.posterior[self.positions]

    def __repr__(self) -> str:
        of_whole = counted(self.whole.cohort.n_patients, "patient")
        return f"Filtered({len(self.positions):,} of {of_whole}, sizes={self.sizes.tolist()})"
