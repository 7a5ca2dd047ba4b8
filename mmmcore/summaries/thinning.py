"""The patients from whom a report's rounded counts are made: all but one on each path.

Rounding alone is not enough. If 9 patients share a path, and at some step at most 2 of them can be
on A and at most 7 on B, both numbers are known. So one patient of each stratum is left out, and
nobody is told which. Even a reader who solved the rounded counts exactly would learn only of the
others, and the one left out could have had any history of that stratum.
"""

import hashlib
from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints

_DECIMALS = 6  # so that the weights of a whole stratum add up to a whole number


@dataclass(frozen=True, eq=False)
class Thinned:
    """`weights` is `(patients,)`: 0 for one who is left out, and 9/8 for the other 8 of their 9.

    So on average a count is what it would have been.
    """

    weights: Floats

    @classmethod
    def of(cls, stratum: Ints) -> "Thinned":
        """`stratum` is each patient's, from 0. One that has any patient has at least two."""
        # The rows' order is the secret, so a report and a paper's set leave out the same patients.
        digest = hashlib.sha256(stratum.astype("<i4").tobytes()).digest()
        rng = np.random.default_rng(int.from_bytes(digest, "little"))
        shuffled = rng.permutation(len(stratum))
        sizes = np.bincount(stratum)
        left_out = np.zeros(len(sizes), dtype=np.int64)
        left_out[stratum[shuffled]] = shuffled  # of a stratum's patients, one is written last
        weights = (sizes / (sizes - 1))[stratum]
        weights[left_out[sizes > 0]] = 0
        return cls(weights)

    def tally(self, patients: Ints, codes: Ints, n_codes: int) -> tuple[Ints, Floats]:
        """How many of these patients are kept with each of the `codes`, and their weights' sum."""
        weights = self.weights[patients]
        kept = np.bincount(codes, weights > 0, n_codes).astype(np.int64)
        stood_for = np.bincount(codes, weights, n_codes).astype(np.float64)
        return kept, stood_for.round(_DECIMALS)
