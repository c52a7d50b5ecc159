"""Turns "at most so many edges" into "exactly so many", on two copies of the graph.

A vertex that may stay short is joined to its own copy by free edges, one for each edge that it may
lack. A choice of edges, made in both copies, then extends to a factor. Conversely, each copy's part
of a factor is a valid choice. So both parts of the cheapest factor are cheapest choices.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Doubled(NamedTuple):
    """A problem with exact degrees. Its edges are those in `kept`, their copies, and free ones."""

    u: NDArray[np.int32]
    v: NDArray[np.int32]
    cost: NDArray[Any]
    need: NDArray[np.int64]
    kept: NDArray[np.intp]


def doubled(
    *,
    u: NDArray[np.int32],
    v: NDArray[np.int32],
    cost: NDArray[Any],
    need: NDArray[np.int64],
    at_most: NDArray[np.bool_],
    max_cardinality: bool,
) -> Doubled:
    """The problem on 2n vertices. `need` and `at_most` have shape (n,), the others (m,)."""
    n = len(need)
    # An edge that neither end needs is worth taking only if it lowers the cost, or if edges count.
    kept = np.flatnonzero((cost < 0) | max_cardinality | ~(at_most[u] & at_most[v]))
    u, v, cost = u[kept], v[kept], cost[kept]
    degree = np.bincount(u, minlength=n) + np.bincount(v, minlength=n)
    need = np.where(at_most, np.minimum(need, degree), need)
    spare = np.repeat(np.arange(n, dtype=np.int32), need * at_most)
    return Doubled(
        u=np.concatenate([u, u + n, spare]),
        v=np.concatenate([v, v + n, spare + n]),
        cost=np.concatenate([cost, cost, np.zeros(len(spare), cost.dtype)]),
        need=np.tile(need, 2),
        kept=kept,
    )
