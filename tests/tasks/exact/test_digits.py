"""No range of costs may lose a digit."""

import sys

import numpy as np
import pytest
from support.factors import exact_weight, least_weight, random_graph

from kfactor.tasks.exact import factor
from kfactor.tasks.exact.factor import minimum_factor
from kfactor.tasks.exact.oracle import milp_factor

_EXTREMES = [0.0, 5e-324, 1.5e-323, sys.float_info.min, 0.1, 0.2, 0.3, 1e300, sys.float_info.max]
_COSTS = {
    "every magnitude": lambda rng, m: rng.normal(size=m) * 10 ** rng.uniform(-320, 300, m),
    "extremes": lambda rng, m: rng.choice(_EXTREMES, m) * rng.choice([-1, 1], m),
    "outliers": lambda rng, m: np.where(rng.random(m) < 0.2, 1e250, rng.random(m)),
    "last bits": lambda rng, m: 1 + rng.integers(0, 8, m) * 2.0**-52,
    "tenths": lambda rng, m: rng.integers(1, 9, m) / 10,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", _COSTS)
def test_matches_exhaustive_search_in_exact_arithmetic(kind):
    for seed in range(150):
        n, u, v, _, capacity = random_graph(seed, most_vertices=8)
        graph = n, u, v, _COSTS[kind](np.random.default_rng(seed), len(u)), capacity
        assert exact_weight(graph, minimum_factor(*graph)) == least_weight(*graph), seed


@pytest.mark.parametrize("kind", ["tiers", "last bits"])
def test_small_digits_break_the_ties_of_large_ones(kind):
    """The oracle solves the same ranking of factors, with the gaps between scales closed up."""
    for seed in range(60):
        rng = np.random.default_rng(seed)
        u, v = np.triu_indices(24, 1)
        # Edges that leave a cluster are costly, so that blossoms carry over from round to round.
        level = (u // 3 != v // 3).astype(int) + (u // 9 != v // 9)
        small = rng.integers(1, 8, len(u))
        if kind == "tiers":
            cost, narrow = small * 2.0 ** (700 * level - 700), small * 2.0 ** (10 * level)
        else:
            cost, narrow = level + small * 2.0**-51, level * 2.0**10 + small
        graph = 24, u, v, cost, 1 + seed % 3
        expected = milp_factor(24, u, v, narrow, graph[4])
        assert exact_weight(graph, minimum_factor(*graph)) == exact_weight(graph, expected), seed


def test_duals_that_add_up_along_a_chain(monkeypatch):
    """Each half of this ring prefers another of its two matchings, so duals climb to n/4 costs."""
    n = 40_000
    u = np.arange(n)
    cost = u % 2 * np.where(u < n // 2, 1, -1) + np.random.default_rng(0).random(n) / 10
    graph = n, u, (u + 1) % n, cost, 1
    tried, split = set(), factor.leading_digits
    monkeypatch.setattr(
        factor, "leading_digits", lambda costs, bits: tried.add(bits) or split(costs, bits=bits)
    )
    best = min(exact_weight(graph, u % 2 == parity) for parity in (0, 1))
    assert exact_weight(graph, minimum_factor(*graph)) == best
    assert len(tried) > 1
