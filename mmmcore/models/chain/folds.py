"""The chain's part in cross-validation."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Flags, Floats
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em import Problem
from mmmcore.models.chain.fitting.refits import quick_search
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.prediction import expected_table
from mmmcore.models.shrinkage import FIRM, shrunk

_EFFORT = 0.05  # of a full search
_SETTLING_STEPS = 15


@dataclass(frozen=True, eq=False)
class ChainFolds:
    """A `FoldScorer`."""

    problem: Problem

    def score(self, left_out: Flags, seed: tuple[int, ...]) -> Floats:
        counts = self.problem.counts
        training, _ = counts.reweighted(np.where(left_out, 0.0, 1.0)).merged()
        found = quick_search(replace(self.problem, counts=training), seed, _EFFORT)
        chains, coefficients = shrink_and_settle(training, found.point)
        return score(counts, chains, coefficients).by_patient


def shrink_and_settle(counts: TransitionCounts, point: Floats) -> tuple[Floats, Floats]:
    """The chains of `point`, shrunk and re-estimated under that shrinkage, and its coefficients.

    Maximum likelihood holds patients in a cluster by their own rare switches.
    Shrinking once would keep them there.
    """
    chains, coefficients = counts.split(point)
    for _ in range(1 + _SETTLING_STEPS):
        expected = expected_table(counts, counts.join(chains, coefficients))
        chains = counts.pack(shrunk(expected, FIRM))
    return chains, coefficients
