"""Forming and splitting blossoms.

Around a blossom's cycle, all edges are tight, and every child but the base can be passed through:
a vertex has one cycle edge in the factor and one out, and a smaller blossom has its door on the
cycle. If the base is a vertex, its two cycle edges are alike, and the door is of the other kind.
"""

from typing import Any

from ..kernels.jit import kernel
from .forest import NONE, Forest, attach, detach, enqueue, head_beyond, set_rate, tail


@kernel
def common_ancestor(forest: Forest, first: int, second: int) -> int:
    """The head at which the paths from two heads to their common root join."""
    vertices = forest.vertices
    # Stepping in turn keeps the cost proportional to the cycle, however deep the tree is.
    one, other = first, second
    while one == NONE or not vertices[one].seen:
        if one != NONE:
            head = vertices[one]
            head.seen = True
            one = NONE if head.parent == NONE else head_beyond(forest, head.parent)
        one, other = other, one
    for index in (first, second):
        while vertices[index].seen:
            vertices[index].seen = False
            if vertices[index].parent != NONE:
                index = head_beyond(forest, vertices[index].parent)
    return one


@kernel
def _join(forest: Forest, arc: int) -> None:
    """Make the node that an arc reaches the successor of the node that it leaves."""
    vertices, nodes = forest.vertices, forest.nodes
    source = vertices[vertices[tail(forest, arc)].head].node
    target = vertices[head_beyond(forest, arc)].node
    nodes[source].next, nodes[source].out, nodes[target].previous = target, arc, source


@kernel
def _link_cycle(forest: Forest, bridge: int, apex: int) -> int:
    """Link the nodes from both ends of `bridge` up to `apex`. Returns the largest one's head."""
    vertices, nodes, largest = forest.vertices, forest.nodes, apex
    _join(forest, bridge)
    for side in range(2):
        index = head_beyond(forest, forest.arcs[bridge].twin if side else bridge)
        while index != apex:
            arc = vertices[index].parent
            _join(forest, forest.arcs[arc].twin if side else arc)
            if nodes[vertices[index].node].size > nodes[vertices[largest].node].size:
                largest = index
            index = head_beyond(forest, arc)
    return largest


@kernel
def _relabel(forest: Forest, node: Any, head: int, shift: int) -> None:
    """Give a node's vertices another head, and add `shift` to their offsets from it."""
    index = node.head
    for _ in range(node.size):
        forest.vertices[index].head = head
        forest.vertices[index].offset += shift
        index = forest.vertices[index].follow


@kernel
def shrink(forest: Forest, bridge: int, apex: int) -> None:
    """Make an outer blossom of the cycle that `bridge` closes below the head `apex`."""
    vertices, nodes, counters = forest.vertices, forest.nodes, forest.counters[0]
    largest = _link_cycle(forest, bridge, apex)
    label, head = counters.unused, vertices[largest]
    blossom = nodes[label]
    counters.unused = blossom.next
    blossom.owner, blossom.head, blossom.size = NONE, largest, 0
    blossom.base, blossom.door = vertices[apex].node, vertices[apex].parent
    child = nodes[head.node]
    while child.owner == NONE:
        member = vertices[child.head]
        if not (member.nested and member.rate > 0):
            enqueue(forest, child.head, child.size)
        if child.head == largest:
            set_rate(member, 0, counters.now)
        else:
            detach(forest, member)
            vertices[blossom.last].follow = child.head
            _relabel(forest, child, largest, member.z - head.z)
        child.owner = label
        child.z += member.z
        blossom.last = child.last
        blossom.size += child.size
        child = nodes[child.next]
    blossom.z = -head.z
    head.node, head.nested, head.door, head.parent = label, True, blossom.door, blossom.door
    set_rate(head, 1, counters.now)


@kernel
def _split(forest: Forest, label: int) -> None:
    """Make the children of a blossom outermost. It must have z = 0, and be in no tree."""
    vertices, nodes, counters = forest.vertices, forest.nodes, forest.counters[0]
    blossom = nodes[label]
    member = blossom.base
    while nodes[member].owner != NONE:
        child = nodes[member]
        head = vertices[child.head]
        if child.head != blossom.head:
            head.z = vertices[blossom.head].z + head.offset
            _relabel(forest, child, child.head, -head.offset)
        head.node, head.nested, head.door = member, child.size > 1, child.door
        child.owner = NONE
        child.z -= head.z
        member = child.next
    blossom.size, blossom.next = 0, counters.unused
    counters.unused = label


@kernel
def release(forest: Forest, label: int) -> None:
    """Split a node that has left its tree for as long as z = 0.

    Such blossoms constrain nothing. With tied costs they would pile up, and the next tree to
    arrive would have to peel them one layer, and one scan, at a time.
    """
    nodes, stack = forest.nodes, forest.stack
    stack[0], pending = label, 1
    while pending:
        pending -= 1
        member = stack[pending]
        node = nodes[member]
        if node.size > 1 and node.z + forest.vertices[node.head].z == 0:
            child = node.base
            while True:
                stack[pending] = child
                pending += 1
                child = nodes[child].next
                if child == node.base:
                    break
            _split(forest, member)


@kernel
def way_to_door(forest: Forest, base: int, member: int, sign: int) -> int:
    """Which way an alternating walk goes to the door, having entered `member` by an arc of `sign`.

    +1 is along `next`, −1 against it, and 0 straight out. From the base, +1 is a full lap.
    """
    child = forest.nodes[member]
    if child.size > 1:
        return 0 if member == base else 1 if child.door == child.out else -1
    if forest.arcs[child.out].sign != sign:
        return 1
    return 0 if member == base else -1


@kernel
def step(forest: Forest, member: int, way: int) -> tuple[int, int]:
    """The neighbour of a child along its cycle, and the arc that leads there."""
    child = forest.nodes[member]
    if way > 0:
        return child.next, child.out
    return child.previous, forest.arcs[forest.nodes[child.previous].out].twin


@kernel
def expand(forest: Forest, index: int) -> None:
    """Replace the inner blossom that a vertex heads, now that z = 0, by the path through it."""
    vertices, nodes = forest.vertices, forest.nodes
    head = vertices[index]
    arc, blossom = head.parent, nodes[head.node]
    base, entry, sign = blossom.base, tail(forest, arc), forest.arcs[arc].sign
    detach(forest, head)
    if entry == base and way_to_door(forest, base, base, sign):
        # The path is a full lap, which would close this same blossom again, behind a new door.
        blossom.door = head.door = arc
        attach(forest, arc)
        return

    _split(forest, head.node)
    member = vertices[vertices[entry].head].node
    way = way_to_door(forest, base, member, sign)
    attach(forest, arc)
    while member != base:
        member, arc = step(forest, member, way)
        attach(forest, forest.arcs[arc].twin)
    member = nodes[base].next
    while member != base:
        child = nodes[member]
        following = child.next
        if vertices[child.head].rate == 0:
            enqueue(forest, child.head, child.size)
            release(forest, member)
        member = following
