"""Chances of switching, shrunk toward the whole cohort's so that no switch is impossible."""

import numpy as np

from mmmcore.arrays import Floats

# Pseudo-counts that each row borrows from the pooled chain.
LIGHT = 1.0  # for placing a patient, so that those of the fit stay where they were
FIRM = 20.0  # for held-out scores and forecasts; much more would hide that many clusters overfit
_POOLED_CELL = 0.1  # added to each cell of the pooled chain, for switches that nobody made


def shrunk(expected: Floats, strength: float) -> Floats:
    """Chains from `expected` counts. Both are `(clusters, states + 1, states)`."""
    pooled = expected.sum(axis=0) + _POOLED_CELL
    table = expected + strength * pooled / pooled.sum(axis=1, keepdims=True)
    return np.asarray(table / table.sum(axis=2, keepdims=True))
