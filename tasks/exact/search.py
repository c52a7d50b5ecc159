"""The primal-dual search: grow all trees at once until every degree is right.

It works on the graph itself, with no gadget, so memory does not depend on the capacities. Costs
and duals are integers. Costs and starting duals are even, so all vertices in trees have duals of
one parity, and a slack that falls at rate 2 reaches zero at a whole time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import interpretable, kernel
from .augment import augment
from .balancing import list_ends
from .blossoms import common_ancestor, expand, shrink
from .forest import (
    ARC,
    COUNTERS,
    NEVER,
    NODE,
    NONE,
    VERTEX,
    Forest,
    attach,
    enqueue,
    plant,
)

# A slack sums a cost and four duals, each of which moves by at most the elapsed time.
HORIZON = 1 << 59
# Python handles Ctrl-C only between calls of a kernel.
_SCANS_PER_CALL = 20_000


def search(
    *,
    u: NDArray[np.int32],
    v: NDArray[np.int32],
    cost: NDArray[np.int64],
    taken: NDArray[np.bool_],
    need: NDArray[np.int64],
    y: NDArray[np.int64],
) -> Forest:
    """Search from the edges `taken`, which leave each vertex `need` short, and update `taken`.

    No slack may be negative under `y`. If the forest comes back with roots, there is no factor,
    and its rates are a direction in which the dual objective grows for ever. Raises OverflowError
    if the duals outgrow 64 bits.
    """
    n = len(need)
    forest = Forest(
        vertices=np.zeros(n, VERTEX),
        nodes=np.zeros(2 * n, NODE),
        arcs=np.empty(2 * len(u), ARC),
        start=list_ends(u, v, n),
        alarms=np.full(2 * n, NEVER),
        queue=np.empty(n, np.int32),
        stack=np.empty(2 * n, np.int32),
        counters=np.zeros(1, COUNTERS),
    )
    if y.max() > HORIZON or y.min() < -HORIZON:
        raise OverflowError
    forest.vertices["y"], forest.vertices["need"] = y, need
    _plant_trees(forest)
    _lay_arcs(forest, u, v, cost, taken)
    while _advance(forest, _SCANS_PER_CALL):
        if forest.counters["now"][0] > HORIZON:
            raise OverflowError
    taken[forest.arcs["edge"]] = forest.arcs["sign"] < 0
    return forest


@interpretable
def _plant_trees(forest: Forest) -> None:
    """Make each vertex of a zeroed forest its own node, and a root if its degree is wrong."""
    n = forest.counters[0].unused = len(forest.vertices)
    for index in range(n):
        vertex, node = forest.vertices[index], forest.nodes[index]
        vertex.head = vertex.node = node.head = node.last = index
        node.owner, node.size = NONE, 1
        forest.nodes[n + index].next = n + index + 1
        plant(forest, np.int32(index))


@interpretable
def _lay_arcs(forest: Forest, u: Any, v: Any, cost: Any, taken: Any) -> None:
    """Store two arcs for each edge of the arrays (m,), moving `start` from each list's end."""
    start = forest.start
    for edge in range(len(u)):
        start[u[edge]] -= 1
        start[v[edge]] -= 1
        one, other = forest.arcs[start[u[edge]]], forest.arcs[start[v[edge]]]
        one.to, one.twin, other.to, other.twin = v[edge], start[v[edge]], u[edge], start[u[edge]]
        one.cost = other.cost = cost[edge]
        one.edge = other.edge = edge
        one.sign = other.sign = -1 if taken[edge] else 1


@kernel
def _set_alarm(alarms: Any, place: int, time: int) -> None:
    """Set a leaf of the tournament tree, and replay its matches while they change."""
    while alarms[place] != time:
        alarms[place] = time
        if place == 1:
            break
        time = min(time, alarms[place ^ 1])
        place >>= 1


@kernel
def _pull(vertex: Any, head: Any, arc: int, sign: int, now: int) -> tuple[int, int]:
    """What the duals at the tail of an arc take from its slack, and how fast that grows."""
    if not head.nested:
        return sign * (vertex.y + head.rate * now), sign * head.rate
    side = -1 if head.door == arc else 1
    return sign * vertex.y + side * (vertex.offset + head.z + head.rate * now), side * head.rate


@kernel
def _cross_bridge(forest: Forest, arc: int, one: int, other: int) -> None:
    """Act on a tight arc between two heads in trees: augment if it can, or else form a blossom.

    Within one tree it can only if the paths join at a root whose degree is off by two or more.
    """
    if forest.vertices[one].root == forest.vertices[other].root:
        apex = np.int32(common_ancestor(forest, one, other))
        if abs(forest.vertices[apex].need) <= 1:
            return shrink(forest, arc, apex)
    augment(forest, arc)


@kernel
def _scan(forest: Forest, index: int) -> None:
    """Act on a vertex's tight edges, and see that an alarm rings before any other gets tight.

    An edge gets tight after slack / rate, where `_pull` gives each end's share of both.
    """
    vertices, alarms, now = forest.vertices, forest.alarms, forest.counters[0].now
    n, vertex, alarm = len(vertices), vertices[index], NEVER
    if vertex.head == index and vertex.nested and vertex.rate < 0:
        alarm = forest.nodes[vertex.node].z + vertex.z
        if alarm == now:
            expand(forest, index)
            alarm = NEVER

    for place in range(forest.start[index], forest.start[index + 1]):
        if vertex.queued:
            return
        arc, edge = np.int32(place), forest.arcs[place]
        other = vertices[edge.to]
        if other.head == vertex.head:
            continue
        here, there = vertices[vertex.head], vertices[other.head]
        pull, rate = _pull(vertex, here, arc, edge.sign, now)
        other_pull, other_rate = _pull(other, there, edge.twin, edge.sign, now)
        if rate + other_rate <= 0:
            continue
        wait = (edge.sign * edge.cost - pull - other_pull) >> (rate + other_rate - 1)
        if wait > 0:
            # The far end gets the alarm where it can, so a hub is not scanned for each neighbour.
            if rate == 0:
                alarm = min(alarm, now + wait)
            elif now + wait < alarms[n + edge.to]:
                _set_alarm(alarms, n + edge.to, now + wait)
        elif rate != other_rate:
            attach(forest, edge.twin if rate else arc)
        else:
            _cross_bridge(forest, arc, vertex.head, other.head)
    _set_alarm(alarms, n + index, alarm)


@interpretable
def _advance(forest: Forest, scans: int) -> bool:
    """Scan up to `scans` vertices, moving the clock when none waits; False once it is all over."""
    counters, alarms, n = forest.counters[0], forest.alarms, len(forest.vertices)
    for _ in range(scans):
        if counters.roots == 0:
            return False
        if counters.waiting == 0:
            if alarms[1] == NEVER:
                return False
            counters.now = alarms[1]
            if counters.now > HORIZON:
                break
            place = 1
            while place < n:
                place = 2 * place + (alarms[2 * place] != counters.now)
            enqueue(forest, np.int32(place - n), 1)
        index = forest.queue[counters.front]
        counters.front = counters.front + 1 if counters.front + 1 < n else 0
        counters.waiting -= 1
        forest.vertices[index].queued = False
        _scan(forest, index)
    return True
