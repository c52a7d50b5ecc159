"""The minimum-weight factor of a general graph."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .oracle import milp_factor


def minimum_factor(
    n: int, u: ArrayLike, v: ArrayLike, cost: ArrayLike, capacity: ArrayLike
) -> NDArray[np.bool_] | None:
    """The cheapest edges that meet each vertex `capacity` times, as a mask; None if none do."""
    return milp_factor(n, u, v, cost, capacity)


def warm() -> None:
    """Solve a tiny graph, so that no later call pays for loading the solver."""
    minimum_factor(4, *np.triu_indices(4, 1), np.arange(6.0), 1)
