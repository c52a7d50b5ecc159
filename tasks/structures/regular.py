"""The planted graph, as a table of shape (n, k) that lists each vertex's neighbours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from ..kernels.streams import draw_below

#: Plain rejection needs about exp((k² − 1)/4) tries.
_LARGEST_BY_REJECTION = 4


def regular_graph(
    n: int, k: int, rng: np.random.Generator, *, bipartite: bool = False
) -> NDArray[np.int32]:
    """A random simple k-regular graph: uniform up to k = 4, and asymptotically so beyond.

    A bipartite one joins the first half of the vertices to the second.
    """
    partners = n // 2 if bipartite else n - 1
    if 2 * k > partners:
        # Pairing jams on dense graphs. The complement is sparse, and uniform if this one is.
        part = np.arange(n) // partners if bipartite else np.arange(n)
        joined = part[:, None] != part
        absent = regular_graph(n, partners - k, rng, bipartite=bipartite)
        joined[np.arange(n)[:, None], absent] = False
        return np.nonzero(joined)[1].astype(np.int32).reshape(n, k)
    neighbours = np.empty((n, k), np.int32)
    counter = np.uint64(rng.bit_generator.random_raw())
    stubs, degree = np.repeat(np.arange(n, dtype=np.int32), k), np.zeros(n, np.int32)
    patience = 0 if k <= _LARGEST_BY_REJECTION else 200
    _pair_stubs(neighbours, stubs, degree, patience, bipartite, counter)
    return neighbours


def hamiltonian_cycle(n: int, rng: np.random.Generator) -> NDArray[np.int32]:
    """A uniformly random cycle through all n vertices."""
    tour = rng.permutation(n)
    neighbours = np.empty((n, 2), np.int32)
    neighbours[tour, 0], neighbours[tour, 1] = np.roll(tour, 1), np.roll(tour, -1)
    return neighbours


@kernel
def _pair_stubs(
    neighbours: NDArray[np.int32],
    stubs: NDArray[np.int32],
    degree: NDArray[np.int32],
    patience: int,
    bipartite: bool,
    counter: Any,
) -> None:
    """Join random pairs of half-edges, and start again after `patience` bad pairs in a row.

    With no patience this is the configuration model with rejection. With some, it is the method
    of Steger and Wormald, which only starts again when it is stuck. `stubs` (nk,) names each
    vertex k times, and `degree` (n,) starts at 0.
    """
    n, k = neighbours.shape
    left, failures = n * k, 0
    while left:
        # The free half-edges end at `last`; those of a second side run from `first` to `other`.
        first = n * k // 2 if bipartite else 0
        last = left // 2 - 1 if bipartite else left - 1
        other = first + last if bipartite else left - 2
        counter, a = draw_below(counter, last + 1)
        counter, b = draw_below(counter, other + 1 - first)
        stubs[a], stubs[last] = stubs[last], stubs[a]
        stubs[first + b], stubs[other] = stubs[other], stubs[first + b]
        u, v = stubs[last], stubs[other]
        bad = u == v
        for j in range(degree[u]):
            bad |= neighbours[u, j] == v
        if not bad:
            neighbours[u, degree[u]], neighbours[v, degree[v]] = v, u
            degree[u] += 1
            degree[v] += 1
            left, failures = left - 2, 0
        elif failures < patience:
            failures += 1
        else:
            for i in range(n):
                degree[i] = 0
            left, failures = n * k, 0
