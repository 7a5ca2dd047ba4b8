"""Ways to knock a fit out of its optimum, so that EM can climb to another."""

from collections.abc import Callable

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.models.chain.fitting.em import Climber, random_memberships

_LARGEST_COEFFICIENT = 4.0  # standardised; a runaway one would pin its patients where they are
_POOLED_EXTRA = 1e-9  # so that a row which nobody uses still sums to one
_REDRAWN_SHARE = (0.2, 0.8)  # the least and the most of the patients
_MOST_GATHERED_CELLS = 3
_JITTER_SIGMA = 0.7  # of the noise in each log-probability
# Shares of a cluster's own chain and of the pooled one. Blending revives probabilities near zero.
_JITTER_BLEND = (0.7, 0.3)
_SWAP_BLEND = (0.98, 0.02)


class Disturber:
    """Some disturbances edit the memberships `(clusters, patients)`, and some the chains."""

    def __init__(self, climber: Climber, rng: np.random.Generator) -> None:
        counts = climber.problem.counts
        self._climber = climber
        self._rng = rng
        self._counts = counts
        self._n_clusters = climber.problem.n_clusters
        self._entry_cell = counts.entry_cells()
        pooled = (counts.weight @ counts.matrix())[None] + _POOLED_EXTRA
        self._pooled = pooled / counts.row_totals(pooled)
        self._users_of_state: dict[int, Ints] = {}
        # Those listed twice gained the most likelihood for their work.
        self._on_memberships: list[Callable[[Floats], None]] = [
            self._redraw_share,
            self._redraw_state,
            self._redraw_share,
            self._redraw_state,
            self._permute_state,
            self._swap_state,
            self._resplit,
            self._merge_and_split,
            self._gather_cells,
        ]
        self._on_chains: list[Callable[[Floats], Floats]] = [
            self._jitter,
            self._jitter,
            self._swap_row,
        ]

    def disturb(self, point: Floats, membership: Floats) -> Floats:
        """A new start: `point`, whose posterior is `membership`, after a random disturbance."""
        choice = int(self._rng.integers(len(self._on_memberships) + len(self._on_chains)))
        if choice < len(self._on_chains):
            chains, coefficients = self._counts.split(point)
            disturbed = self._on_chains[choice](chains)
            tamed = coefficients.clip(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
            return self._counts.join(disturbed, tamed)
        edited = membership.copy()
        self._on_memberships[choice - len(self._on_chains)](edited)
        return self._climber.start_from(edited)

    def _pair(self) -> Ints:
        return self._rng.permutation(self._n_clusters)[:2]

    def _users_of_a_state(self) -> Ints:
        """The patients who enter or leave one random state."""
        counts = self._counts
        state = int(self._rng.integers(counts.n_states))
        if state not in self._users_of_state:
            touches = (counts.cell_row == state) | (counts.cell_column == state)
            users = np.unique(counts.patient[touches[self._entry_cell]])
            self._users_of_state[state] = users.astype(np.int64)
        return self._users_of_state[state]

    def _split_in_two(self, shares: Floats) -> Floats:
        """`(2, patients)`: each patient's share, divided at random."""
        return shares * random_memberships(self._rng, 2, len(shares))

    def _blended(self, chains: Floats, blend: tuple[float, float]) -> Floats:
        own_share, pooled_share = blend
        return own_share * chains + pooled_share * self._pooled

    def _redraw_share(self, membership: Floats) -> None:
        """Give a random share of the patients new memberships."""
        draws = self._rng.random(membership.shape[1])
        share = self._rng.uniform(*_REDRAWN_SHARE)
        chosen = np.flatnonzero(draws < share)
        membership[:, chosen] = random_memberships(self._rng, self._n_clusters, len(chosen))

    def _redraw_state(self, membership: Floats) -> None:
        """Give the users of one state new memberships."""
        users = self._users_of_a_state()
        membership[:, users] = random_memberships(self._rng, self._n_clusters, len(users))

    def _permute_state(self, membership: Floats) -> None:
        """Move the users of one state round a cycle of all the clusters."""
        users = self._users_of_a_state()
        cycle = self._rng.permutation(self._n_clusters)
        membership[np.ix_(cycle, users)] = membership[np.ix_(np.roll(cycle, 1), users)]

    def _swap_state(self, membership: Floats) -> None:
        """Exchange the users of one state between two clusters."""
        users = self._users_of_a_state()
        pair = self._pair()
        membership[np.ix_(pair, users)] = membership[np.ix_(pair[::-1], users)]

    def _resplit(self, membership: Floats) -> None:
        """Merge two clusters, and split them again."""
        pair = self._pair()
        membership[pair] = self._split_in_two(membership[pair].sum(axis=0))

    def _merge_and_split(self, membership: Floats) -> None:
        """Merge two clusters, and use the freed one to split any other."""
        kept, freed = self._pair()
        membership[kept] += membership[freed]
        divided = (freed + self._rng.integers(1, self._n_clusters)) % self._n_clusters
        membership[[divided, freed]] = self._split_in_two(membership[divided])

    def _gather_cells(self, membership: Floats) -> None:
        """Put everybody who makes one of a few transitions into one cluster."""
        counts = self._counts
        cluster = self._rng.integers(self._n_clusters)
        n_gathered = self._rng.integers(1, _MOST_GATHERED_CELLS + 1)
        for cell in self._rng.integers(counts.n_cells, size=n_gathered):
            users = counts.patient[counts.cell_start[cell] : counts.cell_start[cell + 1]]
            membership[:, users] = 0.0
            membership[cluster, users] = 1.0

    def _jitter(self, chains: Floats) -> Floats:
        """Multiply every probability by noise."""
        noise = self._rng.lognormal(sigma=_JITTER_SIGMA, size=chains.shape)
        noisy = self._blended(chains, _JITTER_BLEND) * noise
        return noisy / self._counts.row_totals(noisy)

    def _swap_row(self, chains: Floats) -> Floats:
        """Exchange one row between two clusters."""
        row_start = self._counts.row_start
        swapped = self._blended(chains, _SWAP_BLEND)
        pair = self._pair()
        row = self._rng.integers(len(row_start) - 1)
        cells = slice(row_start[row], row_start[row + 1])
        swapped[pair, cells] = swapped[pair[::-1], cells]
        return swapped
