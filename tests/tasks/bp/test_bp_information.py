"""BP's marginals and its Bethe entropy, on single graphs."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import entr, expit
from support.information import measure, run, start

from kfactor.tasks.bp.propagate import propagate
from kfactor.tasks.solver.observables import Observable


def plain_bethe(n, u, v, cost, k):
    """The marginals and the entropy, by listing every choice at every vertex."""
    ends, fields, entropy = np.array([u, v]), np.zeros((2, len(u))), 0.0
    for _ in range(100):
        entropy = 0.0
        for vertex in range(n):
            side, edges = np.nonzero(ends == vertex)
            terms = cost[edges] - fields[1 - side, edges]
            choices = np.eye(len(edges))[list(itertools.combinations(range(len(edges)), k))].sum(1)
            chances = np.exp(-choices @ terms)
            chances /= chances.sum()
            fields[side, edges] = np.log(chances @ choices / (chances @ (1 - choices))) + terms
            entropy += entr(chances).sum()
    marginals = expit(fields.sum(axis=0) - cost)
    return marginals, entropy - (entr(marginals) + entr(1 - marginals)).sum()


def beliefs(*problem):
    return propagate(*problem, estimator="symbol", final_odds=True, with_entropy=True)


@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize("offset", [0, 1000])
def test_the_entropy_is_that_of_a_plain_sum(k, offset):
    """An offset at each vertex changes no probability, but takes the messages to logarithms."""
    rng, (u, v) = np.random.default_rng(k), np.triu_indices(8, 1)
    cost, shift = rng.normal(size=len(u)), offset * rng.random(8)
    marginals, entropy = plain_bethe(8, u, v, cost, k)
    found = beliefs(8, u, v, cost + shift[u] + shift[v], k)
    assert expit(found.log_odds) == pytest.approx(marginals, abs=1e-5)
    assert found.entropy == pytest.approx(entropy, abs=1e-4)


def test_on_a_cycle_it_becomes_certain_of_the_better_side():
    """The stop rule ends after 51 sweeps, when the marginals are still on their way."""
    problem = 4, [0, 1, 2, 0], [1, 2, 3, 3], [0.0, 0.0, 0.0, 0.02], 1
    assert expit(propagate(*problem, estimator="symbol").log_odds[0]) < 0.95
    found = beliefs(*problem)
    assert expit(found.log_odds) == pytest.approx([1, 0, 1, 0], abs=1e-9)
    assert found.entropy == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("k", "n"), [(1, 10), (3, 12), (60, 150)])
def test_the_unweighted_complete_graph_has_closed_forms(k, n):
    found, p = measure("bp", "unweighted", k, math.inf, 0, n, instances=2), k / (n - 1)
    assert found["mmse"] == pytest.approx((1 - p) / 2, abs=1e-6)
    bethe = math.log(math.comb(n - 1, k)) - (n - 1) / 2 * (entr(p) + entr(1 - p))
    assert found["entropy"] == pytest.approx(bethe, abs=1e-5)


@pytest.mark.parametrize(
    ("solver", "estimator"), [("bp", "symbol"), ("bp", "T=2"), ("mcmc", "T=2")]
)
def test_a_function_sees_marginals_that_add_up(solver, estimator):
    total = Observable(name="total", long_name="", function=lambda _, x: x.probabilities.sum())
    point = "exponential", 2, 6, 1, 14
    _, samples, _ = run(start(solver, *point, asked=[total], estimator=estimator, instances=3))
    assert samples["total"] == pytest.approx(14, abs=1e-2 if solver == "mcmc" else 1e-4)


def test_the_block_map_has_no_marginals():
    none = Observable(name="none", long_name="", function=lambda _, x: x.probabilities is None)
    point = "exponential", 2, 2, 1, 20
    assert measure("bp", *point, asked=[none], estimator="block", instances=2)["none"] == 1
