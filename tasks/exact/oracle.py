"""A slow reference solver, which the fast one is tested against: pruning, then HiGHS.

It shares no code with the fast solver.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, sparse

from ..errors import KFactorError

# HiGHS's tolerances are absolute (10⁻⁶ on the gap), so the largest cost is scaled to 2²⁴. It then
# tells apart totals that differ by about 10⁻¹³ of that cost.
_COST_BITS = 24
_INFEASIBLE = 2


def milp_factor(
    n: int,
    u: ArrayLike,
    v: ArrayLike,
    cost: ArrayLike,
    capacity: ArrayLike,
    *,
    at_most: ArrayLike = False,
) -> NDArray[np.bool_] | None:
    """The cheapest edges that meet each vertex `capacity` times, as a mask; None if none do.

    Where `at_most` is true, a vertex may have fewer.
    """
    ends = np.array([u, v], dtype=np.int64)
    need = np.broadcast_to(capacity, n).astype(np.int64)
    chosen = np.zeros(ends.shape[1], dtype=bool)
    left = np.arange(ends.shape[1])
    exact = ~np.broadcast_to(np.asarray(at_most, dtype=bool), n)
    if exact.all() and need.sum() % 2:
        return None
    while True:
        degree = np.bincount(ends[:, left].ravel(), minlength=n)
        if np.any((need < 0) | (exact & (need > degree))):
            return None
        forced = (exact & (need == degree))[ends[:, left]].any(axis=0)
        settled = forced | (need == 0)[ends[:, left]].any(axis=0)
        if not settled.any():
            break
        chosen[left[forced]] = True
        need -= np.bincount(ends[:, left[forced]].ravel(), minlength=n)
        left = left[~settled]
    if left.size == 0:
        return chosen

    costs = np.asarray(cost, dtype=np.float64)[left]
    costs = np.ldexp(costs, _COST_BITS - np.frexp(np.abs(costs).max())[1])
    columns = np.tile(np.arange(left.size), 2)
    incidence = sparse.csr_array(
        (np.ones(columns.size), (ends[:, left].ravel(), columns)), shape=(n, left.size)
    )
    result = optimize.milp(
        costs,
        integrality=np.ones(left.size),
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(incidence, need * exact, need),  # pyright: ignore[reportArgumentType]
        options={"mip_rel_gap": 0.0},
    )
    if result.status == _INFEASIBLE:
        return None
    if not result.success:
        raise KFactorError(f"HiGHS found no optimum: {result.message}")
    chosen[left] = result.x > 0.5
    return chosen
