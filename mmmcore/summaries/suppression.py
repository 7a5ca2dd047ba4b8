"""Hide small counts, and whichever others would give them away.

Hiding one cell is not enough, because a reader can subtract the other cells from a total. A hidden
cell is safe when a second table, with another count in that cell, agrees with all that is shown.
Here one patient can be moved around the four hidden cells, and no total changes:

    shown                    true            as possible
    hidden hidden | 22        2  20 | 22      3  19 | 22
    hidden hidden | 21       10  11 | 21      9  12 | 21
    -------------            ------          ------
        12     31            12  31          12  31

Such a ring of cells is a cycle in a graph with a node for each row and each column, and an edge for
each cell. Going from a row to a column adds a patient to their cell, and going from a column to a
row takes one away. The row totals are one more column, in which the two directions are reversed.
So protecting a cell means finding a route that closes a cycle through it, and hiding that route.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from mmmcore.arrays import Flags, Floats, Ints

HIDDEN = "hidden"
_LEAST_THAT_HIDES = 3  # a count that is known to be under 2, and not to be 0, is no secret

# A route hides as few further cells as it can, however many hidden ones it has to pass through.
_COST_OF_HIDDEN_CELL = 1.0
_COST_OF_SHOWN_CELL = 1e9
_NO_EDGE = 0.0  # as scipy reads a matrix of costs


@dataclass(frozen=True)
class _Route:
    cost: float  # infinite if there is no route
    cells: list[tuple[int, int]]  # each a row and a column


def in_force(min_cell: int) -> int:
    """The smallest count that is shown, when `min_cell` is asked for. With 1, nothing is hidden."""
    return 1 if min_cell == 1 else max(min_cell, _LEAST_THAT_HIDES)


def rounded(counts: Ints | Floats, min_cell: int) -> Floats:
    """To the nearest multiple of `min_cell`, with halves going up."""
    return np.floor(counts / min_cell + 0.5) * min_cell


def hidden_cells(counts: Ints, min_cell: int) -> Flags:
    """Which cells to hide, so that no count under `min_cell` is shown or can be worked out exactly.

    Args:
        counts: `(rows, columns)`. The column totals are public, and each is at least `min_cell`.
        min_cell: the smallest count that may be shown.

    Returns:
        `(rows, columns + 1)`, true where a cell is hidden. The last column is for the row totals.
    """
    table = np.column_stack([counts, counts.sum(axis=1)])
    small = table < min_cell
    hidden = small.copy()
    for row, column in np.argwhere(small):
        for cell in _protecting_route(table, hidden, row, column).cells:
            hidden[cell] = True
    return hidden


def _protecting_route(table: Ints, hidden: Flags, row: int, column: int) -> _Route:
    """The cheapest cells to hide so that this cell could hold one patient more, or one fewer."""
    costs = _cell_costs(table, hidden)
    costs[row, column] = _NO_EDGE  # a cell cannot make up for its own change
    graph = _graph_of_moves(table, costs)

    n_rows, n_columns = table.shape
    column_node = n_rows + column
    column_to_row = _cheapest_route(graph, start=column_node, end=row, n_rows=n_rows)
    row_to_column = _cheapest_route(graph, start=row, end=column_node, n_rows=n_rows)

    # The cell's own change crosses its edge one way, and the route leads back.
    is_row_total = column == n_columns - 1
    if is_row_total:
        if_one_more = row_to_column
        if_one_fewer = column_to_row
    else:
        if_one_more = column_to_row
        if_one_fewer = row_to_column

    can_be_fewer = table[row, column] > 0
    if can_be_fewer and if_one_fewer.cost < if_one_more.cost:
        return if_one_fewer
    return if_one_more


def _cell_costs(table: Ints, hidden: Flags) -> Floats:
    """What it costs to route through each cell. Of two shown cells, the smaller is cheaper."""
    share_of_table = table / (1 + table.sum())
    cost_if_shown = _COST_OF_SHOWN_CELL * (1 + share_of_table)
    return np.where(hidden, _COST_OF_HIDDEN_CELL, cost_if_shown)


def _graph_of_moves(table: Ints, costs: Floats) -> Floats:
    """`(nodes, nodes)`: the cost of going from one node to another. Rows first, then columns."""
    n_rows, n_columns = table.shape
    is_row_total = np.arange(n_columns) == n_columns - 1
    cost_to_add = costs
    cost_to_remove = np.where(table > 0, costs, _NO_EDGE)  # an empty cell has nobody to give

    row_to_column = np.where(is_row_total, cost_to_remove, cost_to_add)
    column_to_row = np.where(is_row_total, cost_to_add, cost_to_remove)

    n_nodes = n_rows + n_columns
    graph = np.full((n_nodes, n_nodes), _NO_EDGE)
    graph[:n_rows, n_rows:] = row_to_column
    graph[n_rows:, :n_rows] = column_to_row.T
    return graph


def _cheapest_route(graph: Floats, start: int, end: int, n_rows: int) -> _Route:
    costs, predecessors = dijkstra(graph, indices=[start], return_predecessors=True)
    cost_to = costs[0]
    came_from = predecessors[0]
    cells = []
    node = end
    while came_from[node] >= 0:  # negative at the start, and at a node that cannot be reached
        previous = came_from[node]
        row = min(node, previous)
        column = max(node, previous) - n_rows
        cells.append((row, column))
        node = previous
    return _Route(cost=cost_to[end], cells=cells)


def pooled_groups(sizes: Ints, min_cell: int) -> list[list[int]]:
    """Positions of `sizes`, with the two smallest groups joined until none is under `min_cell`.

    With a `min_cell` of 5, the sizes 40, 9 and 3 give `[[0], [1, 2]]`.
    """
    groups = [[position] for position in range(len(sizes))]
    while len(groups) > 1:
        groups.sort(key=lambda group: sizes[group].sum(), reverse=True)
        if sizes[groups[-1]].sum() >= min_cell:
            break
        smallest = groups.pop()
        next_smallest = groups.pop()
        groups.append(sorted(smallest + next_smallest))
    return sorted(groups)


def n_shown(descending: Ints, min_cell: int) -> int:
    """How many of these counts, largest first, may be listed beside their total.

    With a `min_cell` of 5, only one of 9, 6 and 4 may: listing two would give the 4 away.
    """
    n_large = int((descending >= min_cell).sum())
    remainder = descending[n_large:].sum()
    if n_large > 0 and 0 < remainder < min_cell:
        return n_large - 1
    return n_large
