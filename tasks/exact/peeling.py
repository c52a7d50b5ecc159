"""Settling the edges that degrees alone decide."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import interpretable
from .forest import NONE


def peel(
    *, u: NDArray[np.int32], v: NDArray[np.int32], need: NDArray[np.int64]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]] | None:
    """Masks of the edges that every factor takes and of those still open, or None if no factor.

    `need` is reduced by the edges taken. Afterwards 0 < need < degree wherever an edge is open.
    """
    n, m = len(need), len(u)
    taken, unsettled = np.zeros(m, np.bool_), np.ones(m, np.bool_)
    degree, ready = np.zeros(n, np.int32), np.empty(n + 2 * m, np.int32)
    first, following = np.full(n, NONE, np.int32), np.empty(2 * m, np.int32)
    feasible = _peel(u, v, need, degree, first, following, ready, taken, unsettled)
    return (taken, unsettled) if feasible else None


@interpretable
def _peel(
    u: Any,
    v: Any,
    need: Any,
    degree: Any,
    first: Any,
    following: Any,
    ready: Any,
    taken: Any,
    unsettled: Any,
) -> bool:
    """Settle the edges of each vertex that needs all of them or none, until no such is left.

    Edge e is entries 2e and 2e + 1 of the linked lists `first` (n,) and `following` (2m,).
    """
    for entry in range(2 * len(u)):
        end = v[entry >> 1] if entry & 1 else u[entry >> 1]
        following[entry], first[end] = first[end], entry
        degree[end] += 1
    for vertex in range(len(need)):
        ready[0], pending = vertex, 1
        while pending:
            pending -= 1
            centre = ready[pending]
            if not 0 <= need[centre] <= degree[centre]:
                return False
            if 0 < need[centre] < degree[centre]:
                continue
            take = need[centre] > 0
            entry, first[centre] = first[centre], NONE
            while entry != NONE:
                edge, entry = entry >> 1, following[entry]
                if unsettled[edge]:
                    unsettled[edge], taken[edge] = False, take
                    for end in (u[edge], v[edge]):
                        degree[end] -= 1
                        need[end] -= take
                    ready[pending] = v[edge] if u[edge] == centre else u[edge]
                    pending += 1
    return True
