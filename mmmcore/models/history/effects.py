"""The history model's effects and their priors, and how they add up to its logits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from mmmcore.arrays import Floats, Ints
from mmmcore.models.history.rows import N_BANDS, N_LINES, Rows

MEMBERSHIP_SD = 1.0  # of each cluster's coefficient for a standardised covariate
PACE_SD = 3.0  # of the spread of pace itself; it only keeps a tiny cohort's finite


@dataclass(frozen=True)
class Effect:
    """A term that is added to one block of logits, with a value for each level of `by`."""

    block: str  # leave, first, move or back
    by: tuple[str, ...]
    prior_sd: float
    later_lines_only: bool = False


EFFECTS = {
    "leave": Effect("leave", (), 10),
    "leave_treatment": Effect("leave", ("from",), 1.5),
    "leave_band": Effect("leave", ("band",), 1.5),
    "leave_later": Effect("leave", (), 1, later_lines_only=True),
    "leave_treatment_band": Effect("leave", ("from", "band"), 0.4),
    "leave_treatment_later": Effect("leave", ("from",), 0.4, later_lines_only=True),
    "first": Effect("first", ("to",), 3),
    "move_to": Effect("move", ("to",), 2),
    "move_from_to": Effect("move", ("from", "to"), 0.8),
    "move_to_later": Effect("move", ("to",), 0.5, later_lines_only=True),
    "back": Effect("back", (), 3),
    "back_to": Effect("back", ("to",), 0.7),
    "cluster_leave": Effect("leave", ("cluster",), 1),
    "cluster_leave_treatment": Effect("leave", ("cluster", "from"), 0.5),
    "cluster_first": Effect("first", ("cluster", "to"), 0.5),
    "cluster_move_to": Effect("move", ("cluster", "to"), 0.5),
    # Any tighter, and clusters that differ in where they go from each treatment are merged.
    "cluster_move_from_to": Effect("move", ("cluster", "from", "to"), 0.6),
    "cluster_back": Effect("back", ("cluster",), 0.5),
}
_AXES = {
    "leave": ("from", "band", "line", "cluster"),
    "first": ("to", "cluster"),
    "move": ("line", "from", "to", "cluster"),
    "back": ("to", "cluster"),
}


@dataclass(frozen=True, eq=False)
class Structure:
    """The shape of one model. A point is its effects, its coefficients, then the spread of pace.

    Each is divided by its prior's SD, so that the log prior is minus half the sum of squares.
    """

    rows: Rows
    n_clusters: int
    n_terms: int
    shapes: dict[str, tuple[int, ...]]  # of each effect
    to_logits: sparse.csr_array  # (logits x clusters, effects)
    coefficient_sd: Floats  # (terms,)

    @property
    def n_effects(self) -> int:
        return int(self.to_logits.shape[1])

    @property
    def size(self) -> int:
        """The length of a point."""
        return self.n_effects + self.n_clusters * self.n_terms + 1

    def effects(self, point: Floats) -> dict[str, Floats]:
        """By name, in log odds."""
        found = {}
        start = 0
        for name, shape in self.shapes.items():
            size = int(np.prod(shape))
            found[name] = point[start : start + size].reshape(shape) * EFFECTS[name].prior_sd
            start += size
        return found

    def coefficients(self, point: Floats) -> Floats:
        """`(clusters, terms)`, for standardised covariates."""
        return point[self.n_effects : -1].reshape(self.n_clusters, -1) * self.coefficient_sd

    def spread(self, point: Floats) -> float:
        """The SD of patients' own shifts of the leaving logit."""
        return abs(float(point[-1])) * PACE_SD

    def point(self, effects: Mapping[str, Floats], coefficients: Floats, spread: float) -> Floats:
        """The reverse of the three methods above."""
        parts = [np.ravel(effects[name]) / EFFECTS[name].prior_sd for name in self.shapes]
        centred = coefficients - coefficients.mean(axis=0)  # as the prior has them at any peak
        return np.concatenate([*parts, np.ravel(centred / self.coefficient_sd), [spread / PACE_SD]])


@lru_cache(maxsize=8)
def structure_of(n_states: int, n_clusters: int, n_terms: int, ridge: float = 0.0) -> Structure:
    """A ridge adds to the precision of the covariates' prior."""
    rows = Rows.of(n_states)
    sizes = _sizes(n_states, n_clusters)
    blocks = [_block(effect, rows, sizes) for effect in EFFECTS.values()]
    coefficient_sd = np.full(n_terms, 1 / np.sqrt(MEMBERSHIP_SD**-2 + ridge))
    coefficient_sd[0] = MEMBERSHIP_SD
    return Structure(
        rows=rows,
        n_clusters=n_clusters,
        n_terms=n_terms,
        shapes=effect_shapes(n_states, n_clusters),
        to_logits=sparse.csr_array(sparse.hstack(blocks, format="csr")),
        coefficient_sd=coefficient_sd,
    )


def effect_shapes(n_states: int, n_clusters: int) -> dict[str, tuple[int, ...]]:
    sizes = _sizes(n_states, n_clusters)
    return {name: tuple(sizes[axis] for axis in each.by) for name, each in EFFECTS.items()}


def _sizes(n_states: int, n_clusters: int) -> dict[str, int]:
    return {
        "from": n_states,
        "to": n_states,
        "band": N_BANDS,
        "line": N_LINES,
        "cluster": n_clusters,
    }


def _block(effect: Effect, rows: Rows, sizes: dict[str, int]) -> sparse.csr_array:
    """The columns of `to_logits` for one effect."""
    axes = _AXES[effect.block]
    grid = np.indices([sizes[axis] for axis in axes]).reshape(len(axes), -1)
    level: dict[str, Ints] = dict(zip(axes, grid, strict=True))
    logit = getattr(rows, effect.block) * sizes["cluster"] + np.arange(grid.shape[1])
    column = np.zeros(len(logit), dtype=np.int64)
    n_columns = 1
    for axis in effect.by:
        column = column * sizes[axis] + level[axis]
        n_columns *= sizes[axis]

    applies = np.ones(len(logit), dtype=bool)
    if effect.later_lines_only:
        applies &= level["line"] == 1
    if effect.block == "move":
        applies &= level["from"] != level["to"]
    if "cluster" in effect.by and sizes["cluster"] == 1:
        applies[:] = False  # a lone cluster has nothing to be tilted against
    values = np.full(applies.sum(), float(effect.prior_sd))
    shape = (rows.n_logits * sizes["cluster"], n_columns)
    return sparse.csr_array((values, (logit[applies], column[applies])), shape=shape)
