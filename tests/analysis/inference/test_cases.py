"""Small inputs that are easy to misread, and published graphs, with their known optima."""

import json
import os
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from kfactor import InputError, solve
from kfactor.sweep.cli import app

CASES = Path(__file__).parent / "cases"
RING = [(0, 1, 3), (1, 2, 5), (2, 3, 3), (3, 0, 4)]


def run(words, code=0, folder=CASES):
    name, *options = words.split()
    k = [] if "--k" in options else ["--k", "1"]
    result = CliRunner().invoke(app, ["solve", str(folder / name), *k, "--json", *options])
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize(
    ("words", "weight", "warning"),
    [
        ("konect_bip.txt", 4, None),
        ("bip_shared.csv --bipartite", 4, None),
        ("bip_shared.csv", 2, "--bipartite"),
        ("biadjacency.mtx --bipartite", 4, None),
        ("biadjacency.mtx", 2, "--bipartite"),
        ("bip_diagonal.csv --bipartite", 2, None),
        ("matrix3_labelled.csv", 45, None),
        ("matrix3.csv --matrix", 45, None),
        ("matrix3.csv --matrix --bipartite", 45, None),
        ("matrix3.csv --bipartite", 45, "--no-matrix"),
        ("matrix3.csv", 95, "--matrix"),
        ("matrix3.csv --no-matrix", 95, None),
        ("distances4.csv", 5, None),
        ("distfirst.csv", 0.3, None),
        ("inf.csv", 10, None),
        ("unequal.csv --bipartite", 3, None),
        ("odd.csv --maximize --at-most", 8, None),
        ("odd.csv --at-most", 0, "--maximize"),
        ("ring.edge", 2, None),
        ("small.asn", 3, None),
        ("att.tsp", 4, None),
        ("ceil_2d.tsp", 10, None),
        ("geo.tsp", 1017, None),
        ("explicit.tsp", 5, None),
    ],
)
def test_files(words, weight, warning):
    found = json.loads(run(words).stdout)
    assert found["weight"] == weight
    assert found["read_as"]
    assert [warning in text for text in found["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("words", "code", "parts"),
    [
        ("bip_diagonal.csv", 2, ["--bipartite", "Read as: comma-separated edges"]),
        ("points_idxy.csv", 2, ["coordinates"]),
        ("isolated.net", 2, ["Pajek", "networkx.read_pajek("]),
        ("inf.csv --maximize", 2, ["line 3", "-inf"]),
        ("odd.csv --lam much", 2, ["--lam must be a number or fit"]),
        ("case_typo.csv", 1, ["1 × 5 is odd", "'Ann' and 'ann'"]),
        ("unequal.csv", 1, ["--bipartite"]),
        ("odd.csv", 1, ["--maximize --at-most"]),
    ],
)
def test_files_without_an_answer(words, code, parts):
    result = run(words, code)
    assert all(part in result.stderr for part in parts), result.stderr
    if code == 1:
        assert f"Read as: {json.loads(result.stdout)['read_as']}" in result.stderr


def test_a_ring_in_python():
    network = nx.Graph()
    network.add_weighted_edges_from(RING)
    for graph in (RING, network, pd.DataFrame(RING, columns=["source", "target", "weight"])):
        found = solve(graph, k=1)
        assert (found.weight, found.warnings) == (6, [])
        for k in ([1, 2, 2, 1], np.array([1, 2, 2, 1]), {3: 1, 2: 2, 1: 2, 0: 1}):
            assert solve(graph, k=k).weight == 11
    matrix = nx.to_numpy_array(network)
    matrix[0, 3] = matrix[3, 0] = np.inf
    assert 'zeros="absent"' in solve(matrix, k=1).warnings[0]
    assert solve(matrix, k=1, zeros="absent").weight == 6


def test_three_triples():
    triples = (1, 2, 5), (2, 3, 1), (3, 4, 7)
    assert "may be 3 edges" in solve(triples, k=1).warnings[0]
    assert solve(list(triples), k=1).weight == 12


def test_correlations():
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(20, 50)))
    assert (matrix != matrix.T).any()
    found = solve(matrix, k=1, maximize=True)
    assert set(map(frozenset, found.edges)) == set(
        map(frozenset, nx.max_weight_matching(nx.from_numpy_array(np.triu(matrix, 1)), True))
    )
    assert not found.warnings


def test_a_rectangular_matrix():
    assert solve([[4, 1, 3], [2, 6, 5]], k=1, bipartite=True).weight == 3
    with pytest.raises(InputError, match="bipartite=True"):
        solve([[4, 1, 3], [2, 6, 5]], k=1)


@pytest.mark.skipif(
    "KFACTOR_GRAPHS" not in os.environ, reason="KFACTOR_GRAPHS names no folder of published graphs"
)
@pytest.mark.parametrize(
    ("words", "weight"),
    [
        ("att48.tsp --k 2", 10081),
        ("gr24.tsp --k 2", 1227),
        ("bays29.tsp --k 2", 1947),
        ("ftv33.atsp --bipartite", 1185),
        ("west0067.mtx --bipartite", -14.80450019),
        ("rice-hic-links.txt --k 2 --maximize --at-most", 9824),
    ],
)
def test_published_graphs(words, weight):
    """The weights are those of SciPy's milp, or of its linear_sum_assignment."""
    found = json.loads(run(words, folder=Path(os.environ["KFACTOR_GRAPHS"])).stdout)
    assert (found["weight"], found["warnings"]) == (weight, [])
