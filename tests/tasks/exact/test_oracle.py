import numpy as np
import pytest
from support.factors import exact_weight, least_weight, random_graph

from kfactor.tasks.exact.oracle import milp_factor


@pytest.mark.parametrize("scale", [1.0, 2.0**-60, 2.0**200])
def test_matches_exhaustive_search_at_any_scale(scale):
    feasible = 0
    for seed in range(150):
        n, u, v, cost, capacity = random_graph(seed, most_vertices=8)
        graph = n, u, v, cost * scale, capacity
        expected = least_weight(*graph)
        assert exact_weight(graph, milp_factor(*graph)) == expected, seed
        feasible += expected is not None
    assert 40 < feasible < 110


def test_leaves_no_gap_on_nearly_equal_costs():
    u, v = np.triu_indices(8, 1)
    for seed in range(20):
        graph = 8, u, v, 1 + np.random.default_rng(seed).integers(0, 99, len(u)) * 2.0**-34, 1
        assert exact_weight(graph, milp_factor(*graph)) == least_weight(*graph), seed
