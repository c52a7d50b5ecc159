"""The core, laid out for message passing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel

#: How many slots ahead a sweep fetches the places that it will write.
LOOKAHEAD = 32


class Layout(NamedTuple):
    """Each end of an edge is a slot, and a vertex's slots are contiguous.

    Vertices are sorted by capacity and degree, which makes a sweep's branches predictable.
    """

    #: (vertices + 1,) where each vertex's slots begin.
    first: NDArray[np.uint32]
    #: (vertices,)
    capacity: NDArray[np.int32]
    #: (slots + LOOKAHEAD,) the slot at the edge's other end.
    mate: NDArray[np.uint32]
    #: (slots,) the edge's cost.
    cost: NDArray[np.float64]
    #: (edges,) the edge's slot that a sweep reaches last.
    last: NDArray[np.uint32]


def lay_out(
    u: NDArray[np.int32],
    v: NDArray[np.int32],
    cost: NDArray[np.float64],
    capacity: NDArray[np.int32],
) -> Layout:
    """Lay out a core. Costs are shifted so that a vertex's cheapest edge costs 0 on average."""
    n, edges = len(capacity), len(u)
    degree = np.bincount(u, minlength=n) + np.bincount(v, minlength=n)
    order = np.flatnonzero(degree)
    order = order[np.argsort(capacity[order] * np.int64(n) + degree[order], kind="stable")]
    first = np.zeros(len(order) + 1, np.uint32)
    np.cumsum(degree[order], out=first[1:])
    cursor = np.zeros(n, np.uint32)
    cursor[order] = first[:-1]
    layout = Layout(
        first=first,
        capacity=capacity[order],
        mate=np.zeros(2 * edges + LOOKAHEAD, np.uint32),
        cost=np.empty(2 * edges),
        last=np.empty(edges, np.uint32),
    )
    _fill(u, v, cost, cursor, layout)
    # A common shift changes no answer, but fields that start at 0 would take long to absorb it.
    layout.cost[:] -= np.minimum.reduceat(layout.cost, first[:-1]).mean()
    return layout


@kernel
def _fill(
    u: NDArray[np.int32],
    v: NDArray[np.int32],
    cost: NDArray[np.float64],
    cursor: NDArray[np.uint32],
    layout: Layout,
) -> None:
    """Give each edge the next free slot of either end. `cursor` (n,) holds those slots."""
    for e in range(len(u)):
        a, b = cursor[u[e]], cursor[v[e]]
        cursor[u[e]], cursor[v[e]] = a + 1, b + 1
        layout.mate[a], layout.mate[b] = b, a
        layout.cost[a] = layout.cost[b] = cost[e]
        layout.last[e] = max(a, b)
