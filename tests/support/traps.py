"""Graphs whose posterior has modes far apart, with each edge's true probability.

They are chains of small blocks. A link joins the first vertex of one block to the last of the
next. A block that gives two ends to links has fewer factors left, so cheap links cost entropy.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax


class Trap(NamedTuple):
    n: int
    u: np.ndarray
    v: np.ndarray
    cost: np.ndarray
    k: int
    at_most: bool
    truth: np.ndarray


class Block(NamedTuple):
    """Its sums are indexed by whether links take its last vertex, and its first."""

    n: int
    u: np.ndarray
    v: np.ndarray
    cost: float
    k: int
    at_most: bool
    #: (2, 2) The weight of all its factors, and (2, 2, edges) of those that hold each edge.
    total: np.ndarray
    holding: np.ndarray


def block(size, *, sides=2, k=1, cost=0.0, at_most=False):
    """A complete graph with `size` vertices a side, summed by enumeration."""
    n = sides * size
    u, v = np.triu_indices(n, 1)
    if sides == 2:
        u, v = u[(u < size) & (v >= size)], v[(u < size) & (v >= size)]
    subsets = np.arange(1 << len(u))[:, None] >> np.arange(len(u)) & 1
    degrees = subsets @ (np.eye(n)[u] + np.eye(n)[v])
    total, holding = np.zeros((2, 2)), np.zeros((2, 2, len(u)))
    for last, first in np.ndindex(2, 2):
        room = k - degrees - last * np.eye(n)[-1] - first * np.eye(n)[0]
        factors = subsets[(room >= 0 if at_most else room == 0).all(axis=1)]
        weights = np.exp(-cost * factors.sum(axis=1))
        total[last, first], holding[last, first] = weights.sum(), weights @ factors
    return Block(n, u, v, cost, k, at_most, total, holding)


def large_block(size):
    """The same as `block(size)`, from the count of permutations."""
    u, v = np.divmod(np.arange(size * size), size)
    total = np.diag([float(math.factorial(size)), float(math.factorial(size - 1))])
    holding = np.zeros((2, 2, size * size))
    holding[0, 0] = math.factorial(size - 1)
    holding[1, 1] = math.factorial(size - 2) * ((u > 0) & (v < size - 1))
    return Block(2 * size, u, v + size, 0.0, 1, False, total, holding)


def ring(blocks, gain, *, spread=False):
    """A closed chain. Its links together cost `gain` less than a block's edges would.

    One link has all of that, unless it is `spread`. The truth is by transfer matrices.
    """
    count, first = len(blocks), np.cumsum([0] + [each.n for each in blocks])
    gains = np.full(count, gain / count) if spread else gain * np.eye(count)[0]
    links = blocks[0].cost - gains
    steps = [each.total * np.exp([0, -link]) for each, link in zip(blocks, links, strict=True)]
    before, after = [np.eye(2)], [np.eye(2)]
    for at in range(count - 1):
        before.append(before[-1] @ steps[at] / before[-1].max())
        after.insert(0, steps[-1 - at] @ after[0] / after[0].max())
    u, v, cost, truth = [], [], [], []
    for at, each in enumerate(blocks):
        outside = (after[at] @ before[at]).T * np.exp([0, -links[at]])
        outside /= (outside * each.total).sum()
        u += [*(each.u + first[at]), first[at]]
        v += [*(each.v + first[at]), first[(at + 1) % count + 1] - 1]
        cost += [each.cost] * len(each.u) + [links[at]]
        truth += [*np.tensordot(outside, each.holding), (outside * each.total)[:, 1].sum()]
    rules = blocks[0].k, blocks[0].at_most
    return Trap(int(first[-1]), *map(np.array, (u, v, cost)), *rules, np.array(truth))


def routes(lengths, gains):
    """Two vertices, joined by chains of so many blocks of 2 + 2. A matching uses just one chain."""
    square, n = block(2), 2
    chances = softmax(np.array(gains) - np.log(2) * np.array(lengths))
    u, v, cost, truth = [], [], [], []
    for length, gain, chance in zip(lengths, gains, chances, strict=True):
        firsts = n + 4 * np.arange(length)
        u += [0, *firsts, *np.add.outer(firsts, square.u).ravel()]
        v += [*(firsts + 3), 1, *np.add.outer(firsts, square.v).ravel()]
        cost += [-gain] + [0.0] * (5 * length)
        inside = (1 - chance) / 2 + chance * square.holding[1, 1]
        truth += [chance] * (length + 1) + [*np.tile(inside, length)]
        n += 4 * length
    return Trap(n, *map(np.array, (u, v, cost)), 1, False, np.array(truth))


def with_edges(trap, n, u, v, cost, truth):
    """The trap on n vertices, with more edges."""
    u, v, cost = np.r_[trap.u, u], np.r_[trap.v, v], np.r_[trap.cost, cost]
    return trap._replace(n=n, u=u, v=v, cost=cost, truth=np.r_[trap.truth, truth])


def embedded(trap, size):
    """With an easy block of `size` + `size` vertices, on a bridge that parity leaves unused."""
    u, v = np.divmod(np.arange(size * size), size) + np.array([[trap.n], [trap.n + size]])
    edges = np.r_[u, 0], np.r_[v, trap.n], np.zeros(len(u) + 1)
    return with_edges(trap, trap.n + 2 * size, *edges, np.r_[np.full(len(u), 1 / size), 0])


def with_shortcuts(trap, count, cost):
    """With about `count` random edges, whose `cost` must be too high for them to matter."""
    pairs = np.sort(np.random.default_rng(0).integers(trap.n, size=(count, 2)))
    known = np.minimum(trap.u, trap.v) * trap.n + np.maximum(trap.u, trap.v)
    u, v = np.divmod(np.setdiff1d(pairs[pairs[:, 0] < pairs[:, 1]] @ [trap.n, 1], known), trap.n)
    return with_edges(trap, trap.n, u, v, np.full(len(u), cost), np.zeros(len(u)))
