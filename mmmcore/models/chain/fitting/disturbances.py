"""Ways to knock a fit out of its optimum, so that EM can climb to another."""

from collections.abc import Callable

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.models.chain.fitting.em import Climber, random_memberships


class Disturber:
    """Some disturbances edit the memberships `(clusters, patients)`, and some the chains."""

    def __init__(self, climber: Climber, rng: np.random.Generator) -> None:
        self._climber, self._rng = climber, rng
        self._counts = counts = climber.problem.counts
        self._n_clusters = climber.problem.n_clusters
        self._entry_cell = np.repeat(np.arange(counts.n_cells), np.diff(counts.cell_start))
        pooled = (counts.weight @ counts.matrix())[None] + 1e-9
        self._pooled = pooled / counts.row_totals(pooled)
        self._touching: dict[int, Ints] = {}
        # Those listed twice gained the most likelihood for their work.
        self._on_memberships: list[Callable[[Floats], None]] = [
            *[self._redraw_share, self._redraw_state] * 2,
            *[
                self._permute_state,
                self._swap_state,
                self._resplit,
                self._merge_and_split,
                self._gather_cells,
            ],
        ]
        self._on_chains: list[Callable[[Floats], Floats]] = [
            self._jitter,
            self._jitter,
            self._swap_row,
        ]

    def disturb(self, point: Floats, membership: Floats) -> Floats:
        choice = int(self._rng.integers(len(self._on_memberships) + len(self._on_chains)))
        if choice < len(self._on_chains):
            n_cells = self._counts.n_cells
            # Runaway coefficients would pin their patients where they are.
            return np.hstack(
                [self._on_chains[choice](point[:, :n_cells]), point[:, n_cells:].clip(-4, 4)]
            )
        edited = membership.copy()
        self._on_memberships[choice - len(self._on_chains)](edited)
        return self._climber.start_from(edited)

    def _pair(self) -> Ints:
        return self._rng.permutation(self._n_clusters)[:2]

    def _users_of_a_state(self) -> Ints:
        counts, state = self._counts, int(self._rng.integers(self._counts.n_states))
        if state not in self._touching:
            cells = (counts.cell_row == state) | (counts.cell_column == state)
            self._touching[state] = np.unique(counts.patient[cells[self._entry_cell]]).astype(
                np.int64
            )
        return self._touching[state]

    def _redraw_share(self, membership: Floats) -> None:
        chosen = np.flatnonzero(self._rng.random(membership.shape[1]) < self._rng.uniform(0.2, 0.8))
        membership[:, chosen] = random_memberships(self._rng, self._n_clusters, len(chosen))

    def _redraw_state(self, membership: Floats) -> None:
        users = self._users_of_a_state()
        membership[:, users] = random_memberships(self._rng, self._n_clusters, len(users))

    def _permute_state(self, membership: Floats) -> None:
        users, cycle = self._users_of_a_state(), self._rng.permutation(self._n_clusters)
        membership[np.ix_(cycle, users)] = membership[np.ix_(np.roll(cycle, 1), users)]

    def _swap_state(self, membership: Floats) -> None:
        users, pair = self._users_of_a_state(), self._pair()
        membership[np.ix_(pair, users)] = membership[np.ix_(pair[::-1], users)]

    def _resplit(self, membership: Floats) -> None:
        pair = self._pair()
        membership[pair] = membership[pair].sum(axis=0) * random_memberships(
            self._rng, 2, membership.shape[1]
        )

    def _merge_and_split(self, membership: Floats) -> None:
        kept, freed = self._pair()
        membership[kept] += membership[freed]
        split = (freed + self._rng.integers(1, self._n_clusters)) % self._n_clusters
        membership[[split, freed]] = membership[split] * random_memberships(
            self._rng, 2, membership.shape[1]
        )

    def _gather_cells(self, membership: Floats) -> None:
        """Put everybody who makes one of a few transitions into one cluster."""
        counts, cluster = self._counts, self._rng.integers(self._n_clusters)
        for cell in self._rng.integers(counts.n_cells, size=self._rng.integers(1, 4)):
            users = counts.patient[counts.cell_start[cell] : counts.cell_start[cell + 1]]
            membership[:, users] = 0.0
            membership[cluster, users] = 1.0

    def _jitter(self, chains: Floats) -> Floats:
        noisy = (0.7 * chains + 0.3 * self._pooled) * self._rng.lognormal(
            sigma=0.7, size=chains.shape
        )
        return noisy / self._counts.row_totals(noisy)

    def _swap_row(self, chains: Floats) -> Floats:
        swapped, pair = 0.98 * chains + 0.02 * self._pooled, self._pair()
        row = self._rng.integers(len(self._counts.row_start) - 1)
        cells = slice(self._counts.row_start[row], self._counts.row_start[row + 1])
        swapped[pair, cells] = swapped[pair[::-1], cells]
        return swapped
