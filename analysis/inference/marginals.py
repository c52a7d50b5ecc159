"""Exact probabilities on the small pieces that pruning leaves.

BP is at its worst there: on a lone even cycle it oscillates, or becomes certain of the better of
two matchings however close they are.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...tasks.graphs.pruning import Core
from .graphfiles.graph import Graph, Indices, Reals

_MOST_EDGES = 100
#: The most partial choices summed for one piece, and for all the pieces that prove too hard.
_STATES, _WASTED_STATES = 50_000, 500_000

#: How many edges each vertex has so far, as the digits of one integer in base k + 1.
State = int


def small_pieces(
    graph: Graph, core: Core, costs: Reals
) -> Iterator[tuple[Indices, Reals, NDArray[np.bool_]]]:
    """For each small component of the core: its edges, their log-odds, and one factor of it."""
    u, v = graph.u[core.edges], graph.v[core.edges]
    matrix = sparse.coo_array((np.ones(u.size, dtype=bool), (u, v)), shape=(graph.n, graph.n))
    part = connected_components(matrix, directed=False)[1][u]
    small = np.flatnonzero(np.bincount(part)[part] <= _MOST_EDGES)
    small = small[np.argsort(part[small], kind="stable")]
    failures = 0
    for edges in np.split(core.edges[small], np.flatnonzero(np.diff(part[small])) + 1):
        if not edges.size or failures * _STATES >= _WASTED_STATES:
            return
        ends = list(zip(graph.u[edges].tolist(), graph.v[edges].tolist(), strict=True))
        order = _by_breadth(ends)
        edges, ends = edges[order], [ends[at] for at in order]
        capacity = {vertex: int(core.capacity[vertex]) for pair in ends for vertex in pair}
        if layers := _choices(ends, capacity):
            yield edges, *_summed(layers, costs[edges].tolist())
        else:
            failures += 1


def _by_breadth(ends: list[tuple[int, int]]) -> list[int]:
    """An order of the edges that finishes vertex after vertex, so that few are open at once."""
    queue, order = [ends[0][0]], {}
    for vertex in queue:
        for at, pair in enumerate(ends):
            if vertex in pair:
                order[at] = None
                queue += [other for other in pair if other not in queue]
    return list(order)


def _choices(
    ends: list[tuple[int, int]], capacity: Mapping[int, int]
) -> list[list[tuple[State, bool, State]]] | None:
    """For each edge, the moves (before, taken, after). None if too many, or if none completes."""
    base = max(capacity.values()) + 1
    digit = {vertex: base**at for at, vertex in enumerate(capacity)}
    left = Counter(vertex for pair in ends for vertex in pair)
    states, layers, seen = {0}, [], 0
    for a, b in ends:
        left.subtract((a, b))
        moves = []
        for state in states:
            need_a, need_b = (capacity[end] - state // digit[end] % base for end in (a, b))
            if need_a <= left[a] and need_b <= left[b]:
                moves.append((state, False, state))
            if 0 < need_a <= left[a] + 1 and 0 < need_b <= left[b] + 1:
                moves.append((state, True, state + digit[a] + digit[b]))
        layers.append(moves)
        states = {after for _, _, after in moves}
        if not states or (seen := seen + len(states)) > _STATES:
            return None
    return layers


def _add(x: float, y: float) -> float:
    """ln(e^x + e^y), for a finite y."""
    return max(x, y) + math.log1p(math.exp(-abs(x - y)))


def _summed(
    layers: list[list[tuple[State, bool, State]]], costs: list[float]
) -> tuple[Reals, NDArray[np.bool_]]:
    """Forward and backward sums of e^(−cost) over the factors: log-odds, and any one factor."""
    forward: list[dict[State, float]] = [{0: 0.0}]
    for moves, cost in zip(layers, costs, strict=True):
        sums: dict[State, float] = {}
        for before, taken, after in moves:
            sums[after] = _add(sums.get(after, -math.inf), forward[-1][before] - taken * cost)
        forward.append(sums)

    (state,) = forward[-1]
    backward = {state: 0.0}
    log_odds, factor = np.empty(len(costs)), np.empty(len(costs), dtype=bool)
    for at in reversed(range(len(costs))):
        sums, totals = {}, [-math.inf, -math.inf]
        for before, taken, after in layers[at]:
            if after in backward:
                rest = backward[after] - taken * costs[at]
                sums[before] = _add(sums.get(before, -math.inf), rest)
                totals[taken] = _add(totals[taken], forward[at][before] + rest)
        log_odds[at], backward = totals[1] - totals[0], sums
        state, factor[at], _ = next(move for move in layers[at] if move[2] == state)
    return log_odds, factor
