"""Assigns the rows of a dense matrix of integers to its columns, by shortest augmenting paths."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from ..kernels.lane_arrays import load, store
from ..kernels.lanes import WIDTH, any_of, choose, least, spread
from .forest import NONE

Costs, Numbers = NDArray[np.int64], NDArray[np.int32]
#: Costs have about COST_BITS, and the search gives up if a column's dual falls by _MOST_DUAL. A
#: path through an ABSENT entry is then always longer than _FAR, and no sum overflows.
COST_BITS, _MOST_DUAL, _FAR, ABSENT = 56, 2**58, 2**60, 2**61
#: Python handles Ctrl-C only between calls of a kernel.
_ROWS_PER_CALL = 32


class Assignment(NamedTuple):
    """No cost is below the sum of the duals of its row and column, and assigned ones equal it.

    The duals of columns are at most 0, and 0 for those that have no row.
    """

    column_of: Numbers
    row_of: Numbers
    row_duals: Costs
    column_duals: Costs


class _Search(NamedTuple):
    """The search for one path. Each array has an entry for each column."""

    #: Its distance so far, and its dual. Once it is reached for good, both put it out of reach.
    distance: Costs
    duals: Costs
    #: The row before it on the path.
    previous: Numbers
    #: 0 if it has no row, or else ABSENT.
    occupied: Costs
    #: The columns that are reached for good, in order, and their distances.
    reached: Numbers
    lengths: Costs


def assign(matrix: Costs) -> Assignment | None:
    """None if some row can get no column, or a dual grows too large. WIDTH divides the columns."""
    rows, columns = matrix.shape
    column_of, (row_of, previous, reached) = (
        np.full(rows, NONE, np.int32),
        np.full((3, columns), NONE, np.int32),
    )
    column_duals, distance, duals, occupied, lengths = np.zeros((5, columns), np.int64)
    found = Assignment(column_of, row_of, np.zeros(rows, np.int64), column_duals)
    search = _Search(distance, duals, previous, occupied, reached, lengths)
    for start in range(0, rows, _ROWS_PER_CALL):
        if not _add_rows(matrix, found, search, start, min(start + _ROWS_PER_CALL, rows)):
            return None
    return found


@kernel
def _add_rows(matrix: Costs, found: Assignment, search: _Search, start: int, stop: int) -> bool:
    """Give each of these rows a column, by Dijkstra's search on the costs less the duals."""
    column_of, row_of, row_duals, column_duals = found
    distance, duals, previous, occupied, reached, lengths = search
    for root in range(start, stop):
        for at in range(0, len(distance), WIDTH):
            store(distance, at, ABSENT)
            store(duals, at, load(column_duals, at))
        row, column, length, count = root, 0, 0, 0
        while row != NONE:
            column = _scan(matrix[row], row, length - row_duals[row], search)
            if column == NONE:
                return False
            row, length = row_of[column], distance[column]
            reached[count], lengths[count] = column, length
            distance[column], duals[column], count = ABSENT, -ABSENT - _FAR, count + 1
        # Move the duals so that the path is tight, and then flip it.
        row_duals[root] += length
        for i in range(count - 1):
            gain = length - lengths[i]
            row_duals[row_of[reached[i]]] += gain
            column_duals[reached[i]] -= gain
            if column_duals[reached[i]] < -_MOST_DUAL:
                return False
        occupied[column] = ABSENT
        while column != NONE:
            row_of[column] = row = previous[column]
            column_of[row], column = column, column_of[row]
    return True


@kernel
def _scan(costs: Costs, row: int, offset: int, search: _Search) -> Any:
    """Shorten the paths that go on through a row, and return the nearest column, or NONE.

    Among equally near columns a free one comes first, since it ends the search.
    """
    distance, duals, previous, occupied, _, _ = search
    nearest = nearest_free = spread(ABSENT)
    for at in range(0, len(costs), WIDTH):
        old, new = load(distance, at), load(costs, at) - load(duals, at) + offset
        store(previous, at, choose(new < old, row, load(previous, at)))
        new = min(new, old)
        store(distance, at, new)
        nearest, nearest_free = min(nearest, new), min(nearest_free, new + load(occupied, at))
    best = least(nearest)
    most = 0 if any_of(nearest_free == best) else ABSENT
    for at in range(0, len(costs) if best < _FAR else 0, WIDTH):
        if any_of(load(distance, at) == best):
            for column in range(at, at + WIDTH):
                if distance[column] == best and occupied[column] <= most:
                    return column
    return NONE
