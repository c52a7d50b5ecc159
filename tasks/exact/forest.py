"""The state of the primal-dual search, and its elementary steps.

An edge is two arcs, one leaving each end. Their `sign` is +1 while the edge is out of the factor
and −1 while it is in. A *node* is a vertex (ids below n) or a blossom (the others): a cycle of
smaller nodes with one special arc leaving it, its *door*. Every vertex has a dual y, every blossom
a dual z ≥ 0, and the search keeps

    slack(e) = sign(e)·(cost(e) − y_u − y_v) − Σ_B ±z_B ≥ 0,

summed over the blossoms that e leaves, with −z_B where e is the door. A vertex with too few or too
many edges is the root of a tree of outermost nodes. All duals in trees move with one clock, at a
`rate` of ±1, so a dual is stored as its value at time 0 and costs nothing to advance.

An outermost node is represented by its *head*, a vertex that it inherits from its largest child.
Only the smaller children are relabelled when a blossom forms or splits.
"""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import kernel

NONE = -1
NEVER = np.iinfo(np.int64).max

ARC = np.dtype([("cost", "i8"), ("to", "i4"), ("twin", "i4"), ("edge", "i4"), ("sign", "i1")])
VERTEX = np.dtype(
    [
        ("y", "i8"),
        ("offset", "i8"),  # Σ z over the blossoms around this vertex, less that of its head
        ("head", "i4"),
        ("follow", "i4"),  # a node's vertices are a chain that starts at its head
        ("need", "i4"),  # edges missing, or in excess if negative
        ("queued", "?"),
        # The rest describes the node that this vertex heads.
        ("nested", "?"),  # whether it is a blossom
        ("rate", "i1"),  # of z if it is, else of y; 0 outside the trees
        ("seen", "?"),
        ("z", "i8"),  # Σ z over the blossoms around the head
        ("door", "i4"),
        ("node", "i4"),
        ("parent", "i4"),  # the arc towards the root
        ("root", "i4"),
        ("after", "i4"),  # a tree's heads form a ring
        ("before", "i4"),
    ]
)
NODE = np.dtype(
    [
        ("z", "i8"),  # while the node is outermost, less its head's z
        ("owner", "i4"),  # the blossom just around it
        ("next", "i4"),  # along the owner's cycle; for an unused id, the next unused one
        ("previous", "i4"),
        ("out", "i4"),  # the arc to `next`
        ("base", "i4"),  # the child that holds the door
        ("door", "i4"),
        ("head", "i4"),
        ("last", "i4"),
        ("size", "i4"),  # in vertices; 0 for an unused id
    ],
    align=True,
)
COUNTERS = np.dtype(
    [(name, "i8") for name in ("now", "roots", "front", "waiting", "unused", "pending")]
)


class Forest(NamedTuple):
    """Everything that the search knows, so that it can pause and go on."""

    vertices: Any  # (n,) VERTEX
    nodes: Any  # (2n,) NODE
    arcs: Any  # (2m,) ARC, those leaving vertex v in start[v] : start[v + 1]
    start: Any  # (n + 1,)
    alarms: Any  # (2n,) a tournament tree: leaf n + v is a time at which v must be scanned
    queue: Any  # (n,) a circular buffer of the vertices to scan now
    stack: Any  # (2n,) scratch
    counters: Any  # (1,) COUNTERS


@kernel
def tail(forest: Forest, arc: int) -> int:
    """The vertex that an arc leaves."""
    return forest.arcs[forest.arcs[arc].twin].to


@kernel
def head_beyond(forest: Forest, arc: int) -> int:
    """The head of the outermost node that an arc reaches."""
    return forest.vertices[forest.arcs[arc].to].head


@kernel
def enqueue(forest: Forest, vertex: int, count: int) -> None:
    """Queue `count` vertices of a chain for scanning, since their slacks may now fall faster."""
    counters, n = forest.counters[0], len(forest.queue)
    for _ in range(count):
        record = forest.vertices[vertex]
        if not record.queued:
            record.queued = True
            place = counters.front + counters.waiting
            forest.queue[place - n if place >= n else place] = vertex
            counters.waiting += 1
        vertex = record.follow


@kernel
def set_rate(head: Any, rate: int, now: int) -> None:
    """Change how fast a node's dual moves, keeping its present value."""
    if head.nested:
        head.z += (head.rate - rate) * now
    else:
        head.y += (head.rate - rate) * now
    head.rate = rate


@kernel
def attach(forest: Forest, arc: int) -> None:
    """Hang the node that `arc` leaves from the node that it reaches.

    The rate is the one that keeps the arc tight. A blossom that hangs by its door is *outer*: its z
    grows, and the tree can go on along any other arc. Otherwise it is *inner*: its z shrinks, and
    the tree can go on only through the door.
    """
    vertices = forest.vertices
    index, above = vertices[tail(forest, arc)].head, head_beyond(forest, arc)
    head = vertices[index]
    head.parent, head.root = arc, vertices[above].root
    head.before, head.after = above, vertices[above].after
    vertices[head.after].before = index
    vertices[above].after = index
    rate, count = -forest.arcs[arc].sign, 1
    if head.nested and head.door == arc:
        rate, count = 1, forest.nodes[head.node].size
    elif head.nested:
        rate = -1
        enqueue(forest, tail(forest, head.door), count)
    set_rate(head, rate, forest.counters[0].now)
    enqueue(forest, index, count)


@kernel
def detach(forest: Forest, head: Any) -> None:
    """Take a node out of its tree's ring, and stop its dual."""
    forest.vertices[head.before].after = head.after
    forest.vertices[head.after].before = head.before
    set_rate(head, 0, forest.counters[0].now)


@kernel
def plant(forest: Forest, vertex: int) -> None:
    """Start a tree at a vertex, if its degree is wrong."""
    head, counters = forest.vertices[vertex], forest.counters[0]
    if head.need != 0:
        head.parent, head.root, head.before, head.after = NONE, vertex, vertex, vertex
        set_rate(head, 1 if head.need > 0 else -1, counters.now)
        counters.roots += 1
        enqueue(forest, vertex, 1)
