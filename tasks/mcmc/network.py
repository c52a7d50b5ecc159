"""The weights that guide a worm, laid out for its kernel.

A worm adds an edge of reduced cost r with weight 1 / (1 + e^r), and drops it with weight
1 / (1 + e^(−r)). Any reduction r = cost − φ_u − φ_v samples the same law; a good one saves time.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ..kernels.jit import kernel
from .problem import FactorLaw, Mask, Reals

#: A vertex's arcs are first ≤ arc < stop, heaviest first. A worm looks at those before `far` one
#: by one; the others weigh `far_weight` together. `add` and `drop` are for its room to spare.
_VERTEX = np.dtype(
    [(name, "i4") for name in ("first", "far", "stop", "capacity")]
    + [(name, "f8") for name in ("far_weight", "add", "drop")]
)
#: `onward` is the weight of this arc and of all its vertex's later ones.
_ARC = np.dtype([("edge", "i8"), ("add", "f8"), ("onward", "f8")])
#: `surcharge` is the part of the true cost that the guiding weights leave out.
_EDGE = np.dtype([("u", "i4"), ("v", "i4"), ("add", "f8"), ("drop", "f8"), ("surcharge", "f8")])
_BALANCING_SWEEPS = 30


class Network(NamedTuple):
    """Record arrays of shapes (n,), (2m,) and (m,)."""

    vertices: Any
    arcs: Any
    edges: Any


def lay_out(law: FactorLaw, *, best: Mask, temperature: float, most_odd: float) -> Network:
    """The network for a law in reduced costs, whose optimum is `best`.

    An odd set of vertices can hold cheap edges that no factor can use together, and these would
    trap a worm. So the guiding costs have the odd sets' terms scaled down to at most `most_odd`.

    The fugacities φ give each vertex its degree on average if edges are independent at this
    temperature. At 0 they would be the optimum's duals, which leave no barrier in a worm's way.
    """
    vertices, edges = np.zeros(law.n, _VERTEX), np.zeros(len(law.u), _EDGE)
    degree = law.degrees()
    vertices["stop"] = np.cumsum(degree)
    vertices["first"], vertices["capacity"] = vertices["stop"] - degree, law.capacity
    vertices["far"] = vertices["first"] + np.minimum(degree, 2 * law.capacity + 4)

    odd = max(np.abs(law.odd_cost).max(), np.abs(law.odd_spare_cost).max(), most_odd)
    left_out, spare_left_out = (
        x * (1 - most_odd / odd) for x in (law.odd_cost, law.odd_spare_cost)
    )
    guide = replace(law, cost=law.cost - left_out, spare_cost=law.spare_cost - spare_left_out)
    phi = temperature * _log_fugacities(guide, best=best, temperature=temperature)
    cost, spare_cost = guide.cost - phi[law.u] - phi[law.v], guide.spare_cost - phi
    edges["u"], edges["v"] = law.u, law.v
    edges["surcharge"] = left_out - spare_left_out[law.u] - spare_left_out[law.v]
    edges["add"], edges["drop"] = expit(-cost), expit(cost)
    vertices["add"], vertices["drop"] = law.at_most * expit([-spare_cost, spare_cost])
    network = Network(vertices, np.empty(2 * len(law.u), _ARC), edges)
    _place_arcs(*network, np.argsort(-cost, kind="stable"), vertices["stop"].copy())
    return network


def _log_fugacities(law: FactorLaw, *, best: Mask, temperature: float) -> Reals:
    odds, spare_odds = (
        np.exp(np.clip(-x / temperature, -200, 200)) for x in (law.cost, law.spare_cost)
    )
    spare = (law.capacity - law.degrees(best)).astype(float)
    room = law.at_most * law.capacity - spare
    fugacity, flows = np.ones(law.n), np.empty((law.n, 2))
    for _ in range(_BALANCING_SWEEPS):
        _balance(law.u, law.v, best, odds, spare_odds, room, spare, flows, fugacity)
    return np.log(fugacity)


@kernel
def _balance(
    u: Any,
    v: Any,
    best: Any,
    odds: Any,
    spare_odds: Any,
    room: Any,
    spare: Any,
    flows: Any,
    fugacity: Any,
) -> None:
    """Move each e^φ (n,) towards Σ p over the edges outside the optimum = Σ (1 − p) over its own.

    Here p / (1 − p) = odds e^(φ_u + φ_v). Room to spare counts as `spare` edges in the optimum and
    `room` outside it. `flows` (n, 2) receives the two sums. A quarter step cannot overshoot.
    """
    for at in range(len(fugacity)):
        x = spare_odds[at] * fugacity[at]
        flows[at, 0], flows[at, 1] = room[at] * x / (1 + x), spare[at] / (1 + x)
    for edge in range(len(u)):
        x, side = odds[edge] * fugacity[u[edge]] * fugacity[v[edge]], np.int64(best[edge])
        flow = (1.0 if side else x) / (1 + x)
        flows[u[edge], side] += flow
        flows[v[edge], side] += flow
    for at in range(len(fugacity)):
        ratio = (flows[at, 1] + 1e-200) / (flows[at, 0] + 1e-200)
        fugacity[at] *= math.sqrt(math.sqrt(min(max(ratio, 1e-4), 1e4)))


@kernel
def _place_arcs(vertices: Any, arcs: Any, edges: Any, lightest_first: Any, cursor: Any) -> None:
    """Fill each vertex's arcs from its end, `cursor` (n,), and sum their weights on the way."""
    for edge in lightest_first:
        for end in (edges[edge].u, edges[edge].v):
            cursor[end] -= 1
            at, vertex = cursor[end], vertices[end]
            arcs[at].edge, arcs[at].add = edge, edges[edge].add
            arcs[at].onward = edges[edge].add + (arcs[at + 1].onward if at + 1 < vertex.stop else 0)
            if at == vertex.far:
                vertex.far_weight = arcs[at].onward
