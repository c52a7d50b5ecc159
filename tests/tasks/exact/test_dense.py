"""Dense assignments, against the general search and SciPy."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support.factors import degrees, exact_weight, least_weight

from kfactor.tasks.exact import dense, factor
from kfactor.tasks.exact.factor import minimum_factor


def distances(rng, rows, columns, dimensions, drift=0.0):
    one, other = rng.normal(size=(rows, 1, dimensions)), rng.normal(size=(columns, dimensions))
    return np.linalg.norm(one - other - drift, axis=2)


COSTS = {
    "random": lambda rng, *shape: rng.random(shape),
    "ties": lambda rng, *shape: rng.integers(-2, 3, shape).astype(float),
    "equal": lambda rng, *shape: np.zeros(shape),
    "line": lambda rng, *shape: distances(rng, *shape, 1),
    "line, drifting": lambda rng, *shape: distances(rng, *shape, 1, drift=3.1),
    "line, longest": lambda rng, *shape: -distances(rng, *shape, 1),
    "plane": lambda rng, *shape: distances(rng, *shape, 2, drift=0.5),
    "sums": lambda rng, rows, columns: rng.normal(size=(rows, 1)) + rng.normal(size=columns),
    "penalties": lambda rng, *shape: np.where(rng.random(shape) < 0.9, 1e300, rng.random(shape)),
    "any scale": lambda rng, *shape: (
        rng.normal(size=shape) * 10.0 ** rng.integers(-320, 307, shape)
    ),
    "subnormal": lambda rng, *shape: rng.integers(-99, 99, shape) * 5e-324,
    "largest": lambda rng, *shape: rng.uniform(-1, 1, shape) * 1.79e308,
}


def problem(name, seed, rows, columns):
    """A graph with its vertices and edges in no order, some edges missing and some twice."""
    rng = np.random.default_rng(seed)
    costs, names = COSTS[name](rng, rows, columns), rng.permutation(rows + columns)
    row, column = np.nonzero(rng.random(costs.shape) < (1.0, 0.6)[seed % 2])
    order = rng.permutation(np.r_[: len(row), : len(row) // 9])
    cost = np.where(rng.random(len(order)) < 0.02, costs.max(), costs[row, column][order])
    first_side = np.isin(np.arange(rows + columns), names[:rows])
    return (rows + columns, names[row[order]], names[rows + column[order]], cost, 1), first_side


@pytest.mark.parametrize("name", COSTS)
@pytest.mark.parametrize("shape", ["square", "wide", "tall", "optional", "most edges"])
def test_the_exact_weight_is_that_of_the_general_search(monkeypatch, name, shape):
    sizes = {"wide": (60, 67), "tall": (90, 50), "most edges": (66, 60)}
    rows, columns = sizes.get(shape, (70, 70))
    shortened, shorten = [], dense.shorten
    monkeypatch.setattr(
        dense, "shorten", lambda **x: shortened.append(shorten(**x)) or shortened[-1]
    )
    for seed in range(4):
        graph, first = problem(name, seed, rows, columns)
        at_most = {"square": False, "wide": ~first, "tall": first}.get(shape, True)
        weights = []
        for threshold in (0, np.inf):
            monkeypatch.setattr(factor, "_DENSE_EDGES", threshold)
            chosen = minimum_factor(*graph, at_most=at_most, max_cardinality=shape == "most edges")
            found = degrees(*graph[:3], chosen)
            assert np.all((found == 1) | (at_most & (found == 0)))
            weights.append(sum(map(Fraction, graph[3][chosen])))
        assert weights[0] == weights[1]
    assert len(shortened) == 4 and all(shortened)


@pytest.mark.parametrize("name", COSTS)
def test_small_ones_against_exhaustive_search(monkeypatch, name):
    monkeypatch.setattr(factor, "_DENSE_EDGES", 0)
    for module in (factor, dense):
        monkeypatch.setattr(module, "SPARSE_DEGREE", 0)
    for seed in range(30):
        graph, _ = problem(name, seed, 1 + seed % 7, 1 + seed % 7)
        if len(graph[1]):
            assert exact_weight(graph, minimum_factor(*graph)) == least_weight(*graph)


@pytest.mark.parametrize("name", ["random", "ties", "line", "line, drifting", "plane"])
def test_large_ones_against_scipy(name):
    costs = COSTS[name](np.random.default_rng(1), 400, 400)
    row, column = np.indices(costs.shape).reshape(2, -1)
    chosen = minimum_factor(800, row, 400 + column, costs.ravel(), 1)
    ours, theirs = (
        sum(map(Fraction, x)) for x in (costs.ravel()[chosen], costs[linear_sum_assignment(costs)])
    )
    assert 0 <= theirs - ours < 1e-10


def test_a_dense_graph_with_no_assignment():
    row, column = np.nonzero((np.arange(80)[:, None] > 2) | (np.arange(80) < 2))
    assert minimum_factor(160, row, 80 + column, np.sin(row * column), 1) is None
