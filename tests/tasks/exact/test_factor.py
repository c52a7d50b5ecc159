import numpy as np
import pytest
from support.factors import degrees, exact_weight, random_graph

from kfactor.tasks.errors import InputError
from kfactor.tasks.exact import factor, pricing, search
from kfactor.tasks.exact.factor import minimum_factor
from kfactor.tasks.exact.oracle import milp_factor


@pytest.mark.parametrize(
    ("seeds", "most_vertices"),
    [
        (range(2000), 20),
        (range(2000, 2100), 60),
        pytest.param(range(3000, 8000), 40, marks=pytest.mark.long),
    ],
)
def test_matches_the_oracle(seeds, most_vertices, monkeypatch):
    feasible = 0
    for seed in seeds:
        graph = random_graph(seed, most_vertices=most_vertices)
        expected = exact_weight(graph, milp_factor(*graph))
        assert exact_weight(graph, minimum_factor(*graph)) == expected, seed
        with monkeypatch.context() as patch:
            # Small graphs then take the paths of large ones: pricing, more digits, and pauses.
            patch.setattr(pricing, "SPARSE_DEGREE", 0)
            patch.setattr(pricing, "_FIRST_WIDTH", 1)
            patch.setattr(factor, "_BITS", (8,))
            patch.setattr(search, "_SCANS_PER_CALL", 7)
            assert exact_weight(graph, minimum_factor(*graph)) == expected, seed
        feasible += expected is not None
    assert 0.3 < feasible / len(seeds) < 0.9


@pytest.mark.parametrize("k", [1, 2, 10, 41, 78])
def test_complete_graph_in_the_plane(k):
    points = np.random.default_rng(k).random((80, 2))
    u, v = np.triu_indices(80, 1)
    graph = 80, u, v, np.round(1e6 * np.hypot(*(points[u] - points[v]).T)), k
    assert exact_weight(graph, minimum_factor(*graph)) == exact_weight(graph, milp_factor(*graph))


@pytest.mark.parametrize("k", [1, 3, 10, 150, 298, 299])
@pytest.mark.parametrize("value", [0.0, -0.1])
def test_equal_costs_give_one_factor_every_time(k, value):
    u, v = np.triu_indices(300, 1)
    chosen = minimum_factor(300, u, v, np.full(len(u), value), k)
    assert np.all(degrees(300, u, v, chosen) == k)
    assert np.array_equal(chosen, minimum_factor(300, u, v, np.full(len(u), value), k))


@pytest.mark.long
def test_ten_million_edges():
    """The limit for large n is 2.0415 (Frieze; Wästlund), and instances scatter by about 0.02."""
    u, v = np.triu_indices(4474, 1)
    graph = 4474, u, v, np.random.default_rng(0).random(len(u)), 2
    assert float(exact_weight(graph, minimum_factor(*graph))) == pytest.approx(2.0415, abs=0.08)


def test_vertex_terms_in_the_costs_change_nothing():
    rng = np.random.default_rng(0)
    u, v = np.triu_indices(400, 1)
    cost, term = rng.integers(0, 2**30, len(u)), rng.integers(-(2**50), 2**50, 400)
    shifted = minimum_factor(400, u, v, cost + term[u] + term[v], 2)
    assert np.array_equal(shifted, minimum_factor(400, u, v, cost, 2))


@pytest.mark.parametrize(
    ("k", "allowed"),
    [
        pytest.param(3, lambda u, v: (u < 201) == (v < 201), id="two odd halves"),
        pytest.param(
            1, lambda u, v: (u < 4) | ((u - 4) // 33 == (v - 4) // 33), id="4 hubs, 12 odd"
        ),
        pytest.param(2, lambda u, v: (u < 199) & (v >= 199), id="unequal sides"),
    ],
)
def test_dense_graphs_with_no_factor(k, allowed):
    u, v = np.triu_indices(400, 1)
    u, v = u[allowed(u, v)], v[allowed(u, v)]
    assert minimum_factor(400, u, v, np.random.default_rng(0).random(len(u)), k) is None


def test_finds_the_one_costly_bridge_between_odd_halves():
    u, v = np.triu_indices(402, 1)
    bridge = (u == 17) & (v == 300)
    keep = bridge | ((u < 201) == (v < 201))
    u, v, bridge = u[keep], v[keep], bridge[keep]
    chosen = minimum_factor(402, u, v, np.random.default_rng(0).random(len(u)) + 1e9 * bridge, 3)
    assert chosen[bridge].all()
    assert np.all(degrees(402, u, v, chosen) == 3)


@pytest.mark.parametrize(
    ("n", "capacity", "expected"),
    [(0, 1, []), (3, 0, []), (2, 1, None), (2, 10**30, None), (2, [0, 0], [])],
)
def test_graphs_without_edges(n, capacity, expected):
    chosen = minimum_factor(n, [], [], [], capacity)
    assert (chosen if chosen is None else chosen.tolist()) == expected


def test_leaves_its_arguments_alone():
    u, v = (ends.astype(np.int32) for ends in np.triu_indices(6, 1))
    arguments = u, v, np.sin(np.arange(15.0)), np.array([1, 5, 2, 2, 2, 2])
    copies = [array.copy() for array in arguments]
    assert minimum_factor(6, *arguments) is not None
    assert all(map(np.array_equal, arguments, copies))


@pytest.mark.parametrize(
    ("u", "v", "cost", "capacity", "message"),
    [
        ([0], [2], [1.0], 1, "from 0 to 1"),
        ([-1], [1], [1.0], 1, "from 0 to 1"),
        ([0.5], [1], [1.0], 1, "integers"),
        ([1], [1], [1.0], 1, "self-loop"),
        ([0], [1], [np.nan], 1, "not finite"),
        ([0], [1], [-np.inf], 1, "not finite"),
        ([0], [1], [1.0, 2.0], 1, "one length"),
        ([0], [1], [1.0], -1, "capacity"),
        ([0], [1], [1.0], 1.5, "capacity"),
        ([0], [1], [1.0], [1, 1, 1], "capacity"),
    ],
)
def test_refuses_bad_arguments(u, v, cost, capacity, message):
    with pytest.raises(InputError, match=message):
        minimum_factor(2, u, v, cost, capacity)
