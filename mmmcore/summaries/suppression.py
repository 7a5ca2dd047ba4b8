"""Hide small counts, and whichever others would give them away."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from mmmcore.arrays import Flags, Ints


def hidden_cells(counts: Ints, min_cell: int) -> Flags:
    """What to hide of `counts` `(rows, columns)` and, in one more column, of its row totals.

    Column totals are public, and at least `min_cell`. The table is a flow from a source through rows to
    columns, so a cell cannot be worked out exactly when it lies on a cycle of hidden cells around which
    one patient could be moved. Each small cell gets the cheapest such cycle.
    """
    table = np.column_stack([counts, counts.sum(axis=1)])
    hidden, (n_rows, n_columns) = table < min_cell, table.shape
    is_total = np.arange(n_columns) == n_columns - 1
    for row, column in np.argwhere(hidden):
        cost = np.where(hidden, 1e-9, 1 + table / (1 + table.sum()))
        cost[row, column] = 0  # no edge
        # From a row to a column, a cell grows or a total shrinks; the other way, the reverse. Zero cannot shrink.
        graph = np.zeros((n_rows + n_columns,) * 2)
        graph[:n_rows, n_rows:] = cost * (~is_total | (table > 0))
        graph[n_rows:, :n_rows] = (cost * (is_total | (table > 0))).T
        ends = [(n_rows + column, row), (row, n_rows + column)][:: -1 if is_total[column] else 1]
        routes = [(*dijkstra(1e9 * graph, indices=a, return_predecessors=True), b) for a, b in ends]
        _, before, node = min(
            routes[: 1 + (table[row, column] > 0)], key=lambda route: route[0][route[2]]
        )
        while before[node] >= 0:
            hidden[min(node, before[node]), max(node, before[node]) - n_rows] = True
            node = before[node]
    return hidden


def pooled_groups(sizes: Ints, min_cell: int) -> list[list[int]]:
    """Positions of `sizes`, with the smallest joined until every group has at least `min_cell`."""
    groups = [[i] for i in range(len(sizes))]
    while len(groups) > 1:
        groups.sort(key=lambda group: -sizes[group].sum())
        if sizes[groups[-1]].sum() >= min_cell:
            break
        groups[-2:] = [sorted(groups[-2] + groups[-1])]
    return sorted(groups)


def n_shown(descending: Ints, min_cell: int) -> int:
    """How many of these counts can be listed beside their total, with neither one nor the rest being small."""
    n = int((descending >= min_cell).sum())
    return n - 1 if n and 0 < descending[n:].sum() < min_cell else n
