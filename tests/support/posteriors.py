"""True posteriors, by sums that share nothing with the product's."""

import itertools

import numpy as np


def enumerated(n, u, v, cost, capacity, *, at_most=False, values=0.0):
    """Each edge's probability, and the mean and variance of the sum of the values taken."""
    subsets = np.arange(1 << len(u))[:, None] >> np.arange(len(u)) & 1
    degrees = subsets @ (np.eye(n)[u] + np.eye(n)[v])
    factors = subsets[((degrees == capacity) | (at_most & (degrees < capacity))).all(axis=1)]
    costs, totals = factors @ cost, factors @ np.broadcast_to(values, len(u))
    weights = np.exp(costs.min() - costs)
    weights /= weights.sum()
    mean = weights @ totals
    return weights @ factors, mean, weights @ (totals - mean) ** 2


def by_rows(n, u, v, cost, k):
    """Each edge's probability, for k = 1 or 2, giving one vertex after another its later edges.

    A state is what all vertices still need, in base 4. For two sides, numbered one after the other,
    this is the subset sum for a permanent; for a band, it is a transfer matrix.
    """
    low, high, weight = np.minimum(u, v), np.maximum(u, v), np.exp(cost.min() - cost)
    unit = np.uint64(4) ** np.arange(n, dtype=np.uint64)
    states, sums, layers = np.array([k * unit.sum()], np.uint64), np.ones(1), []

    def moves(vertex, states):
        needs = {at: states // unit[at] % 4 for at in (vertex, *high[low == vertex])}
        for size in range(k + 1):
            for edges in map(list, itertools.combinations(np.flatnonzero(low == vertex), size)):
                fits = needs[vertex] == size
                for edge in edges:
                    fits = fits & (needs[high[edge]] > 0)
                used = unit[high[edges]].sum() + np.uint64(size) * unit[vertex]
                yield edges, np.flatnonzero(fits), states[fits] - used

    for vertex in range(n):
        layers.append((states, sums))
        after = np.unique(np.concatenate([new for *_, new in moves(vertex, states)]))
        new_sums = np.zeros(len(after))
        for edges, old, new in moves(vertex, states):
            new_sums[np.searchsorted(after, new)] += sums[old] * weight[edges].prod()
        states, sums = after, new_sums / new_sums.max()

    probabilities, rest = np.zeros(len(u)), np.ones(1)
    for vertex in reversed(range(n)):
        after, (states, sums) = states, layers[vertex]
        earlier = np.zeros(len(states))
        for edges, old, new in moves(vertex, states):
            terms = rest[np.searchsorted(after, new)] * weight[edges].prod()
            earlier[old] += terms
            probabilities[edges] += terms @ sums[old]
        probabilities[low == vertex] /= earlier @ sums
        rest = earlier / earlier.max()
    return probabilities


def dense_graph(shape, n, k, lam, seed):
    """(u, v, weights, planted) with Gaussian weights: "complete", "two sides", or a "band"."""
    u, v = np.triu_indices(n, 1)
    if shape == "two sides":
        kept, planted = (u < n // 2) & (v >= n // 2), (v - u) % (n // 2) < k
    else:
        kept = v - u <= (7 if shape == "band" else n)
        planted = (u // 2 == v // 2) if k == 1 else (u // 4 == v // 4) & ((u + v) % 2 == 1)
    weights = np.random.default_rng(seed).normal(size=len(u)) + lam * planted
    return u[kept], v[kept], weights[kept], planted[kept]
