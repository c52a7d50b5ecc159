"""Small seeded graphs, and their minimum factors by exhaustive search in exact arithmetic."""

import functools
import itertools
from fractions import Fraction

import numpy as np


def degrees(n, u, v, chosen):
    return np.bincount(np.concatenate([u[chosen], v[chosen]]), minlength=n)


def _whole(value):
    """A float as the whole number of smallest floats that it is."""
    numerator, denominator = float(value).as_integer_ratio()
    return (numerator << 1074) // denominator


def exact_weight(graph, chosen):
    """The weight of a factor, which is checked to be one; None for None."""
    if chosen is None:
        return None
    n, u, v, cost, capacity = graph
    assert np.all(degrees(n, u, v, chosen) == capacity)
    return Fraction(sum(map(_whole, cost[chosen])), _whole(1))


def least_weight(n, u, v, cost, capacity):
    """The least weight of any factor, trying every set of later neighbours for each vertex."""

    @functools.cache
    def complete(vertex, need):
        if vertex == n:
            return 0
        totals = []
        for edges in itertools.combinations(later[vertex], need[0]):
            left = list(need[1:])
            for other, _ in edges:
                left[other - vertex - 1] -= 1
            if (
                min(left, default=0) >= 0
                and (rest := complete(vertex + 1, tuple(left))) is not None
            ):
                totals.append(rest + sum(price for _, price in edges))
        return min(totals, default=None)

    later = [[] for _ in range(n)]
    for one, other, price in zip(u.tolist(), v.tolist(), cost, strict=True):
        later[min(one, other)].append((max(one, other), _whole(price)))
    least = complete(0, tuple(np.broadcast_to(capacity, n).tolist()))
    return None if least is None else Fraction(least, _whole(1))


def random_graph(seed, *, most_vertices):
    """(n, u, v, cost, capacity), varied in density, connectivity, ties and sign; whole costs."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(most_vertices // 3, most_vertices + 1))
    u, v = np.triu_indices(n, 1)
    keep = rng.random(len(u)) < rng.choice([0.3, 0.5, 0.8, 1.0])
    if rng.random() < 0.3:
        # Islands, with a few bridges or none, make parity matter.
        island = rng.integers(0, 3, n)
        keep &= (island[u] == island[v]) | (rng.random(len(u)) < rng.choice([0.0, 0.05]))
    order = rng.permutation(np.flatnonzero(keep))
    u, v = u[order], v[order]
    # Clustered points give deeply nested blossoms.
    points = rng.random((n, 2)) * 10.0 ** rng.integers(0, 3, (n, 1))
    distance = np.hypot(*(points[u] - points[v]).T)
    cost = [
        rng.normal(0, 1e6, len(u)),
        rng.integers(-1, 2, len(u)),
        np.full(len(u), 7),
        distance,
        distance * 1e4,
        -distance,
    ][rng.integers(6)]
    capacity = int(rng.integers(1, min(5, max(n // 2, 1)) + 1))
    if rng.random() < 0.25:
        capacity = degrees(n, u, v, rng.random(len(u)) < rng.choice([0.1, 0.3, 0.8]))
    return n, u, v, np.round(cost).astype(float), capacity


def every_choice(n, u, v, *, least, most):
    """A mask of the edges in each row, for every choice whose degrees are within the limits."""
    choices = np.array(list(itertools.product([False, True], repeat=len(u))))
    counts = choices @ (np.eye(n)[u] + np.eye(n)[v])
    return choices[((counts >= least) & (counts <= most)).all(axis=1)]
