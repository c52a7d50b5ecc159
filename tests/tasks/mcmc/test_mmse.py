"""The sampler's mmse, against enumeration."""

import math

import numpy as np
import pytest
from support.information import run, start
from support.models import custom, law
from support.posteriors import by_rows, enumerated

from kfactor.tasks.graphs.instances import plant
from kfactor.tasks.mcmc import posterior as module
from kfactor.tasks.mcmc.posterior import posterior
from kfactor.tasks.model import Model

POISSON = custom(law("poisson", mu="lam"), law("poisson", mu=1))


def true_mmse(job, count, marginals):
    """That of each of the job's first instances, by a function that gives their marginals."""
    k, c, lam, n = job.point.k, job.point.c, job.point.lam, int(job.point.n)
    laws, values = job.model.weights(k=k, c=c, lam=lam, n=n), []
    for index in range(count):
        graph = plant(job.model, k=k, c=c, lam=lam, n=n, seed=job.seed, index=index)
        # An edge this cheap is as good as certain.
        cost = laws.cost(graph.weights).clip(min=-60)
        values.append(((marginals(n, graph.u, graph.v, cost, k) - graph.planted) ** 2).sum())
    return np.array(values) / (k * n)


@pytest.mark.parametrize(
    "point",
    [
        ("exponential", 1, 3, 0.5, 6),
        ("gaussian", 2, math.inf, 1, 6),
        ("unweighted", 2, 3, 0, 6),
        (POISSON, 3, 4, 2, 6),
        (Model(structure="bipartite"), 2, 3, 1, 8),
    ],
)
def test_small_graphs_match_enumeration(point):
    solver = start("mcmc", *point, asked=["mmse"], instances=8)
    truth = true_mmse(solver.job, 8, lambda *graph: enumerated(*graph)[0])
    assert run(solver)[1]["mmse"] == pytest.approx(truth, abs=1e-12)


@pytest.mark.parametrize("effort", [0.01, pytest.param(1, marks=pytest.mark.long)])
def test_the_variance_that_is_taken_off_is_what_sampling_adds(effort):
    u, v = np.triu_indices(10, 1)
    cost = np.random.default_rng(0).normal(size=len(u))
    truth = by_rows(10, u, v, cost, 2)
    runs = [
        posterior(10, u, v, cost, 2, seed=seed, effort=effort, smallest=30, sums=False)
        for seed in range(40)
    ]
    added = np.array([((each.shares - truth) ** 2).sum() for each in runs])
    taken_off = np.mean([each.shares_noise for each in runs])
    assert abs(added.mean() - taken_off) <= 3 * added.std() / math.sqrt(len(runs))


@pytest.mark.long
def test_sampled_graphs_match_enumeration_on_average(monkeypatch):
    monkeypatch.setattr(module, "exact_sums", lambda *_, **__: None)
    solver = start("mcmc", "gaussian", 2, 5, 1, 10, asked=["mmse"], instances=600, effort=0.01)
    misses = run(solver)[1]["mmse"] - true_mmse(solver.job, 600, by_rows)
    assert abs(misses.mean()) <= 3 * misses.std() / math.sqrt(len(misses))
