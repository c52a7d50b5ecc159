"""A Markov chain on the factors of a graph, whose moves flip whole alternating trails.

A worm drops an edge at its tail. Its head then adds and drops edges in turn, until it adds one at
the tail. Where vertices may have room to spare, other worms run from one such vertex to another.
A worm that grows too long is undone, as its reverse would be, so the law stays exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import inline, kernel
from ..kernels.streams import draw_below, draw_uniform
from .network import Network
from .problem import Mask, Reals
from .turns import SPARE, edge_to_add, edge_to_drop

#: Most worms may take only so many steps, so that every corner of a large graph gets its turn.
SHORT = 48
#: `was` is the edge's state after the last whole worm, and `touched` the last worm that flipped it.
#: `time` counts the worms after which it was taken, less the present count while it is.
_HISTORY = np.dtype([("time", "i8"), ("touched", "i8"), ("was", "?")], align=True)


class Walk(NamedTuple):
    """Averages over the worms of one walk."""

    #: Of the sum of the values of the edges taken, after each worm.
    mean: float
    variance: float
    #: All steps, over those that were among a worm's first `SHORT`.
    stretch: float


class Walker:
    """Holds a factor, `taken` (m,), and moves it on.

    Each walk adds to `shares` (m,) the share of its worms after which each edge was taken.
    """

    def __init__(self, values: Reals, *, paths: bool) -> None:
        m = len(values)
        self.taken: Mask = np.zeros(m, np.bool_)
        self.shares = np.zeros(m)
        self._values, self._paths = values, paths
        self._work = np.empty(2 * m, np.int64), np.zeros(m, _HISTORY), np.empty(m, np.int64)

    def walk(self, network: Network, *, key: int, steps: int, period: int = 1) -> Walk:
        """Take about so many steps, on the stream `key`. One worm in `period` may be long."""
        stops = network.vertices["first"].astype(np.int64)
        state = self.taken, stops, *self._work, self.shares, self._values
        return Walk(*_walk(*network, *state, np.uint64(key), steps, period, self._paths))


@inline
def _flip(vertices: Any, edges: Any, taken: Any, held: Any, stops: Any, edge: int) -> None:
    """Add or drop an edge. A vertex lists its taken edges in held[first:stops[vertex]]."""
    taken[edge] = not taken[edge]
    for end in (edges[edge].u, edges[edge].v):
        if taken[edge]:
            held[stops[end]] = edge
            stops[end] += 1
        else:
            stops[end] -= 1
            for at in range(vertices[end].first, stops[end]):
                held[at] = held[stops[end]] if held[at] == edge else held[at]


@inline
def _begin(counter: Any, vertices: Any, edges: Any, held: Any, stops: Any, paths: bool) -> Any:
    """Draw (counter, vertex, first edge or SPARE, whether that is added, whether the worm starts).

    It starts with the weight of its first flip, which is also that of the reverse worm's last.
    """
    counter, at = draw_below(counter, len(vertices))
    counter, uniform = draw_uniform(counter)
    counter, kind = draw_below(counter, 4)
    vertex = vertices[at]
    if paths and kind == 0:
        return counter, at, SPARE, True, uniform < vertex.add
    if paths and kind == 1:
        has_room = stops[at] - vertex.first < vertex.capacity
        return counter, at, SPARE, False, has_room and uniform < vertex.drop
    counter, slot = draw_below(counter, vertex.capacity)
    if vertex.first + slot >= stops[at]:
        return counter, at, SPARE, False, False
    edge = held[vertex.first + slot]
    return counter, at, edge, False, uniform < edges[edge].drop


@kernel
def _walk(
    vertices: Any,
    arcs: Any,
    edges: Any,
    taken: Any,
    stops: Any,
    held: Any,
    history: Any,
    trail: Any,
    shares: Any,
    values: Any,
    counter: Any,
    steps: int,
    period: int,
    paths: bool,
) -> tuple[float, float, float]:
    """Run worms. Returns the fields of a `Walk`, and leaves `history` clear for the next.

    `trail` (m,) lists the edges that the present worm has touched. A worm that closes is kept with
    probability min(1, e^(−Δ)), where Δ is the change in the sum of the surcharges.
    """
    start = 0.0
    for edge in range(len(taken)):
        if taken[edge]:
            taken[edge], history[edge].was = False, True
            _flip(vertices, edges, taken, held, stops, edge)
            start += values[edge]
    worms, spent, spent_early, until_long = 0, 0, 0, 0
    change, total, squares = 0.0, 0.0, 0.0
    while spent < steps:
        limit = SHORT if until_long else max(steps // 4, SHORT)
        until_long = until_long - 1 if until_long else period - 1
        counter, head, edge, added, alive = _begin(counter, vertices, edges, held, stops, paths)
        tail, length, touched, closed = SPARE if edge == SPARE else head, 0, 0, False

        while alive and length < limit:
            length += 1
            if edge != SPARE:
                _flip(vertices, edges, taken, held, stops, edge)
                if history[edge].touched <= worms:
                    history[edge].touched, trail[touched] = worms + 1, edge
                    touched += 1
                head = edges[edge].u + edges[edge].v - head
            if closed := (added and head == tail) or (edge == SPARE and length > 1):
                break
            vertex, stop = vertices[head], stops[head]
            if added:
                spare = vertex.drop * (tail == SPARE and stop - vertex.first <= vertex.capacity)
                counter, edge = edge_to_drop(counter, vertex.first, stop, held, edges, edge, spare)
            else:
                spare = vertex.add * (tail == SPARE)
                counter, edge = edge_to_add(counter, vertex, arcs, taken, edge, spare)
            added = not added

        surcharge = 0.0
        for at in range(touched):
            edge = trail[at]
            surcharge += (np.int64(taken[edge]) - history[edge].was) * edges[edge].surcharge
        if closed and surcharge > 0:
            counter, uniform = draw_uniform(counter)
            closed = uniform < math.exp(-surcharge)
        for at in range(touched):
            edge = trail[at]
            sign = np.int64(taken[edge]) - history[edge].was
            if sign and closed:
                history[edge].was = taken[edge]
                history[edge].time -= sign * worms
                change += sign * values[edge]
            elif sign:
                _flip(vertices, edges, taken, held, stops, edge)
        worms, total, squares = worms + 1, total + change, squares + change * change
        spent, spent_early = spent + max(length, 1), spent_early + min(max(length, 1), SHORT)

    for edge in range(len(taken)):
        if history[edge].touched or taken[edge]:
            shares[edge] += (history[edge].time + worms * taken[edge]) / worms
            history[edge].time, history[edge].touched, history[edge].was = 0, 0, False
    mean = total / worms
    return start + mean, squares / worms - mean * mean, spent / spent_early
