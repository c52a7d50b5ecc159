"""Flipping the edges of an alternating walk between two roots."""

from ..kernels.jit import kernel
from .blossoms import release, step, way_to_door
from .forest import NONE, Forest, enqueue, head_beyond, plant, set_rate, tail


@kernel
def _flip(forest: Forest, arc: int, source: int, target: int) -> None:
    """Move an edge between two nodes into or out of the factor.

    A walk passes through a blossom by its door and one other arc, which becomes the new door. That
    work is left on the stack.
    """
    counters = forest.counters[0]
    for _ in range(2):
        forest.arcs[arc].sign = -forest.arcs[arc].sign
        if forest.nodes[source].size > 1 and forest.nodes[source].door != arc:
            forest.stack[counters.pending] = arc
            forest.stack[counters.pending + 1] = source
            counters.pending += 2
        arc, source = forest.arcs[arc].twin, target


@kernel
def _move_door(forest: Forest, door: int, label: int) -> None:
    """Flip the walk inside a blossom from `door`, already flipped, to the old door.

    It goes from the inside out, which visits each level of nesting once.
    """
    nodes = forest.nodes
    member, sign = tail(forest, door), -forest.arcs[door].sign
    while member != label:
        owner = nodes[member].owner
        base, source = nodes[owner].base, member
        way = way_to_door(forest, base, member, sign)
        while way:
            target, arc = step(forest, source, way)
            _flip(forest, arc, source, target)
            source = target
            if source == base:
                break
        nodes[member].door, nodes[owner].base = door, member
        member = owner
    nodes[label].door = door
    if nodes[label].owner == NONE:
        forest.vertices[nodes[label].head].door = door


@kernel
def _dissolve_tree(forest: Forest, index: int) -> None:
    """Dissolve the tree that holds a head, unless it is gone already."""
    counters, head = forest.counters[0], forest.vertices[index]
    counters.roots -= head.rate != 0
    while head.rate != 0:
        node = forest.nodes[head.node]
        # The slacks around an outer blossom only fall more slowly from now on.
        if not (head.nested and head.rate > 0):
            enqueue(forest, node.head, node.size)
        set_rate(head, 0, counters.now)
        if head.nested:
            release(forest, head.node)
        head = forest.vertices[head.after]


@kernel
def augment(forest: Forest, bridge: int) -> None:
    """Flip the walk from root to root across `bridge`. The two roots may be one vertex."""
    vertices, counters = forest.vertices, forest.counters[0]
    ends = head_beyond(forest, forest.arcs[bridge].twin), head_beyond(forest, bridge)
    roots = vertices[ends[0]].root, vertices[ends[1]].root
    _flip(forest, bridge, vertices[ends[0]].node, vertices[ends[1]].node)
    for index in ends:
        head = vertices[index]
        vertices[head.root].need -= 1 if vertices[head.root].need > 0 else -1
        while head.parent != NONE:
            above = vertices[head_beyond(forest, head.parent)]
            _flip(forest, head.parent, head.node, above.node)
            head = above
    while counters.pending:
        counters.pending -= 2
        _move_door(forest, forest.stack[counters.pending], forest.stack[counters.pending + 1])
    for index in ends:
        _dissolve_tree(forest, index)
    for root in roots:
        if vertices[root].rate == 0:
            plant(forest, root)
