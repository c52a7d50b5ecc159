"""The Bethe entropy of the symbol MAP's messages: that of each vertex, less that of each edge.

On a tree it is the entropy of the posterior. docs/theory/information.md says what cycles do to it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import inline, kernel
from ..kernels.machine import greater, lesser
from .block import boundary
from .layout import Layout

Reals = NDArray[np.float64]
#: An edge whose term is this far from its vertex's boundary is certain, far beyond rounding. Fields
#: may grow without bound, and would otherwise swallow the terms that are in doubt.
_CERTAIN = 100.0


def bethe_entropy(layout: Layout, terms: Reals) -> float:
    """In nats, for the whole core. `terms` (slots,) holds the ω − h that arrives at each slot."""
    room = np.empty((2, int(layout.capacity[-1]) + 1))
    return _sum_entropies(layout, terms, room[0], room[1])


@kernel
def _sum_entropies(layout: Layout, terms: Reals, log_sums: Reals, entropies: Reals) -> float:
    """The last two arguments are room for the largest κ + 1 numbers."""
    first, capacity, mate, cost, last = layout
    total = 0.0
    for i in range(len(capacity)):
        own = terms[first[i] : first[i + 1]]
        total += _vertex_entropy(own, np.int64(capacity[i]), log_sums, entropies)
    for slot in last:
        total -= _binary_entropy(cost[slot] - terms[slot] - terms[mate[slot]])
    return total


@inline
def _vertex_entropy(terms: Reals, kappa: int, log_sums: Reals, entropies: Reals) -> float:
    """The entropy of choosing κ of a vertex's edges, each with the weight e^−term.

    For the edges so far, log_sums[j] is ln e_j, and entropies[j] the entropy of choosing j of them.
    The next edge is in that choice or not, and the chain rule adds up positive parts only.
    """
    inner, outer = boundary(terms, 0, len(terms), kappa, log_sums)
    middle = (inner + outer) / 2
    for j in range(kappa + 1):
        log_sums[j], entropies[j] = -np.inf if j else 0.0, 0.0
    for seen in range(len(terms)):
        term = lesser(greater(terms[seen] - middle, -_CERTAIN), _CERTAIN)
        for j in range(min(seen + 1, kappa), 0, -1):
            taken, left = log_sums[j - 1] - term, log_sums[j]
            chance = 1 / (1 + math.exp(left - taken))
            mixed = chance * entropies[j - 1] + (1 - chance) * entropies[j]
            entropies[j] = mixed + _binary_entropy(taken - left)
            log_sums[j] = greater(taken, left) + math.log1p(math.exp(-abs(taken - left)))
    return entropies[kappa]


@inline
def _binary_entropy(log_odds: float) -> float:
    """H₂ of the chance that has these log-odds, which may be infinite."""
    size = abs(log_odds)
    if size > _CERTAIN:
        return 0.0
    odds = math.exp(-size)
    return math.log1p(odds) + size * odds / (1 + odds)
