"""What a set of edges on n vertices looks like."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import kernel


def vertices(ends: ArrayLike) -> NDArray[np.int32]:
    """Vertex numbers in the one form for which kernels are compiled."""
    return np.require(ends, np.int32, ["C", "W"])


def is_factor(n: int, u: ArrayLike, v: ArrayLike, k: int) -> bool:
    """Whether every vertex has exactly k of these edges."""
    degree = np.bincount(vertices(u), minlength=n) + np.bincount(vertices(v), minlength=n)
    return bool((degree == k).all())


def count_cycles(n: int, u: ArrayLike, v: ArrayLike) -> int:
    """The number of independent cycles. In a 2-factor, these are its components."""
    return int(_count_cycles(n, vertices(u), vertices(v)))


@kernel
def _count_cycles(n: int, u: NDArray[np.int32], v: NDArray[np.int32]) -> int:
    """Union-find: an edge within one tree closes a cycle."""
    parent = np.empty(n, np.int32)
    for i in range(n):
        parent[i] = i
    cycles = 0
    for e in range(len(u)):
        a, b = u[e], v[e]
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        cycles += a == b
        parent[a] = b
    return cycles
