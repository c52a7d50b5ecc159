"""The exact solver against belief propagation, and against published graphs of known optimum."""

import os
from pathlib import Path

import numpy as np
import pytest
from support.factors import exact_weight

from kfactor.tasks.bp.propagate import propagate
from kfactor.tasks.exact.factor import minimum_factor
from kfactor.tasks.graphs.instances import plant
from kfactor.tasks.model import Model


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_converged_belief_propagation_finds_the_same_edges(k):
    """Weights are continuous, so the optimum is unique."""
    converged = missed_truth = 0
    for index in range(250):
        instance = plant(Model(), k=k, c=4, lam=1.5, n=60, seed=k, index=index)
        graph = instance.n, instance.u, instance.v, instance.weights, k
        beliefs = propagate(*graph, estimator="block")
        if beliefs.converged:
            assert np.array_equal(minimum_factor(*graph), beliefs.chosen), index
            converged += 1
            missed_truth += not np.array_equal(beliefs.chosen, instance.planted)
    assert converged > 30
    assert missed_truth > 20


def _read(path):
    """TSPLIB cities with rounded distances, or a table of links with its counts negated."""
    if path.suffix == ".tsp":
        rows = path.read_text().partition("NODE_COORD_SECTION")[2].partition("EOF")[0]
        _, x, y = np.loadtxt(rows.strip().splitlines(), unpack=True)
        u, v = np.triu_indices(len(x), 1)
        return len(x), u, v, np.floor(np.hypot(x[u] - x[v], y[u] - y[v]) + 0.5)
    table = np.loadtxt(path, dtype=str)
    names, ends = np.unique(table[:, :2], return_inverse=True)
    return len(names), *ends.reshape(-1, 2).T, -table[:, 2].astype(float)


@pytest.mark.skipif(
    "KFACTOR_GRAPHS" not in os.environ, reason="KFACTOR_GRAPHS names no folder of published graphs"
)
@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("berlin52.tsp", [3271, 7164, 12285]),
        ("st70.tsp", [286, 625, 1079]),
        ("kroA100.tsp", [9281, 19564, 33510]),
        ("pr1002.tsp", [112630, 244062]),
        ("rice-hic-links.txt", [-5730, None]),
    ],
)
def test_published_graphs(name, weights):
    """The weights, for k = 1, 2, …, are LEMON's."""
    edges = _read(Path(os.environ["KFACTOR_GRAPHS"], name))
    for k, weight in enumerate(weights, 1):
        assert exact_weight((*edges, k), minimum_factor(*edges, k)) == weight
