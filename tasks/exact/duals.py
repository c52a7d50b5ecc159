"""The duals that a search ends with, and the slack that they give to any edge."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import interpretable, kernel
from .forest import NONE, Forest


class Duals(NamedTuple):
    """Values of the duals, and how the blossoms nest. Nodes are numbered as in the forest."""

    y: NDArray[np.int64]  # (n,)
    z: NDArray[np.int64]  # (2n,) 0 for vertices and unused ids
    nodes: Any  # (2n,) NODE
    inward: NDArray[np.int64]  # the blossoms, each after those around it
    summit: NDArray[np.int32]  # (n,) the largest node that a vertex heads
    door: NDArray[np.int32]  # (n,) the edge at a vertex that is its innermost blossom's door


def read_duals(forest: Forest, edges: NDArray[np.integer]) -> Duals:
    """The optimal duals, or if there is no factor, their rates. `edges` renumbers the edges."""
    vertices, nodes, n = forest.vertices, forest.nodes, len(forest.vertices)
    blossoms = n + np.flatnonzero(nodes["size"][n:])
    outermost = blossoms[nodes["owner"][blossoms] == NONE]
    heads = nodes["head"][outermost]
    z = np.zeros(2 * n, np.int64)
    if forest.counters["roots"][0]:
        y = vertices["rate"].astype(np.int64)
        z[outermost], y[heads] = y[heads], 0
    else:
        y = vertices["y"].copy()
        z[blossoms] = nodes["z"][blossoms]
        z[outermost] += vertices["z"][heads]

    closed = blossoms[(nodes["base"][blossoms] < n) & (nodes["door"][blossoms] != NONE)]
    door = np.full(n, NONE, np.int32)
    door[nodes["base"][closed]] = edges[forest.arcs["edge"][nodes["door"][closed]]]
    inward = blossoms[np.argsort(-nodes["size"][blossoms])]
    return Duals(y, z, nodes, inward, vertices["node"].copy(), door)


def slacks(
    duals: Duals,
    *,
    u: NDArray[np.int32],
    v: NDArray[np.int32],
    cost: NDArray[np.int64],
    taken: NDArray[np.bool_],
) -> NDArray[np.int64]:
    """Each edge's slack. A factor is optimal if none is negative."""
    slack = np.empty(len(u), np.int64)
    _fill_slacks(duals, u, v, cost, taken, np.zeros_like(duals.z), slack)
    return slack


@kernel
def _sum_around(duals: Duals, around: Any) -> None:
    """around[node] = Σ z over the node and the blossoms around it; shape (2n,), zeros at first."""
    for node in duals.inward:
        owner = duals.nodes[node].owner
        around[node] = duals.z[node] + (0 if owner == NONE else around[owner])
    for vertex in range(len(duals.y)):
        if duals.nodes[vertex].owner != NONE:
            around[vertex] = around[duals.nodes[vertex].owner]


@kernel
def _sum_shared(duals: Duals, around: Any, low: int, high: int) -> int:
    """Σ z over the blossoms that hold both of two vertices."""
    nodes, summit = duals.nodes, duals.summit
    # Each jump to another head at least doubles the size, so there are few.
    while low != NONE and nodes[low].head != nodes[high].head:
        if nodes[summit[nodes[low].head]].size > nodes[summit[nodes[high].head]].size:
            low, high = high, low
        low = nodes[summit[nodes[low].head]].owner
    return 0 if low == NONE else around[low if nodes[low].size > nodes[high].size else high]


@interpretable
def _fill_slacks(
    duals: Duals, u: Any, v: Any, cost: Any, taken: Any, around: Any, slack: Any
) -> None:
    """slack(e) = ±(cost(e) − y_u − y_v) − Σ_B ±z_B, for edge arrays of shape (m,).

    The sum is over the blossoms that e leaves: those around one end, less those around both.
    """
    _sum_around(duals, around)
    for edge in range(len(u)):
        one, other = u[edge], v[edge]
        value = (-1 if taken[edge] else 1) * (cost[edge] - duals.y[one] - duals.y[other])
        shared = _sum_shared(duals, around, one, other) if around[one] and around[other] else 0
        for end in (one, other):
            value -= shared - around[end] if duals.door[end] == edge else around[end] - shared
        slack[edge] = value
