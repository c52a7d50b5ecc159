"""Finds the sets of vertices that show, by Tutte's theorem, why a graph has no factor."""

import numpy as np
from numpy.typing import NDArray

from .search import search


def barrier(
    *, u: NDArray[np.int32], v: NDArray[np.int32], need: NDArray[np.int64]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Masks (n,) of the vertices that are in too much demand, and of those that cannot get enough.

    With all costs zero, the search stops at a largest partial factor. These are the vertices of
    its trees, outside blossoms, whose duals would fall or rise for ever. Both masks are empty if
    there is a factor.
    """
    cost, taken = np.zeros(len(u), np.int64), np.zeros(len(u), np.bool_)
    vertices = search(u=u, v=v, cost=cost, taken=taken, need=need, y=np.zeros_like(need)).vertices
    rate = np.where(vertices["nested"][vertices["head"]], 0, vertices["rate"])
    return rate < 0, rate > 0
