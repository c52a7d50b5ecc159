"""The error bars of the mmse and the entropy cover the truth."""

import math

import numpy as np
import pytest
from support.information import BOTH, measure, run, start

import kfactor
from kfactor.tasks.density.fixed_point.review import review_observable

long = pytest.mark.long


def coverage(runs, name, truth):
    share = np.mean([abs(each[name] - truth) <= 2 * each[f"{name}_stderr"] for each in runs])
    return share


@long
@pytest.mark.parametrize(
    ("point", "n", "iterations"),
    [
        (("exponential", 2, 2, 2), 10_000, 80),
        (("exponential", 2, 2, 5), 3000, 300),
        (("exponential", 2, 2, 5), 200, 500),
        (("exponential", 1, 3, 3.3), 1000, 500),
        (("unweighted", 1, 1.2, 0), 1000, 300),
    ],
)
def test_a_population_covers_density_evolution(point, n, iterations):
    truth = measure("density", *point)
    length = {"min_iterations": iterations, "max_iterations": iterations}
    runs = [measure("population", *point, n, seed=seed, **length) for seed in range(100)]
    for name in BOTH:
        assert coverage(runs, name, truth[name]) >= 0.9


@long
@pytest.mark.parametrize(
    ("solver", "point", "pool"),
    [
        ("bp", ("exponential", 2, 2, 2, 100), 3000),
        ("bp", ("exponential", 2, 2, 7, 100), 6000),
        ("bp", ("exponential", 2, 2, 12, 100), 6000),
        ("mcmc", ("exponential", 1, 3, 8, 20), 3000),
    ],
)
def test_few_instances_cover_the_mean_of_many(solver, point, pool):
    names = BOTH if solver == "bp" else ["mmse"]
    whole, samples, _ = run(start(solver, *point, asked=names, instances=pool))
    for count in (5, 30):
        few = start(solver, *point, asked=names, instances=count)
        runs = [
            few.review(few.job, {key: values[at:] for key, values in samples.items()}).details
            for at in range(0, pool, count)
        ]
        for name in names:
            assert coverage(runs, name, whole.details[name]) >= 0.9


def test_no_doubt_seen_is_not_no_doubt():
    found = measure("bp", "exponential", 2, 0.1, 20, 50, instances=5)
    for name in BOTH:
        assert found[name] == 0 < found[f"{name}_stderr"]


@long
@pytest.mark.parametrize(
    "point",
    [
        ("exponential", 2, 2, 2),
        ("exponential", 2, 2, 7.5),
        ("exponential", 1, math.inf, 2),
        ("gaussian", 3, 20, 2),
        ("unweighted", 2, 3, 0),
    ],
)
def test_three_levels_cover_five(point):
    summary, samples, _ = run(start("density", *point, rtol=1e-10))
    assert summary.samples == 5
    for name in BOTH:
        early = review_observable(samples, name, count=3)
        assert abs(early.mean - summary.details[name]) <= early.stderr


@long
def test_too_close_to_a_threshold_there_is_only_a_bound():
    summary, _, _ = run(start("density", "exponential", 2, 2, 7.9945))
    assert summary.status == "undecided"
    for name in BOTH:
        assert summary.details[name] == 0 < summary.details[f"{name}_stderr"] < 1e-60


def test_an_entropy_that_no_grid_resolves_costs_no_other_figure():
    point = {"family": "unweighted", "k": 1, "c": 1e10, "lam": 0, "estimator": "symbol"}
    row = kfactor.evaluate(**point, observables=list(BOTH))
    assert row.status == "converged" and row.error == row.mmse == 0.5 and row.entropy.isnull()


@pytest.mark.parametrize(("k", "c"), [(1, 1e4), pytest.param(2, 1e20, marks=long)])
def test_the_bound_covers_the_entropy_of_a_weak_signal(k, c):
    truth = k / 2 * (math.log(c * k) - 1) - math.lgamma(k + 1) + k**2 / (4 * c)
    point = {"family": "gaussian", "k": k, "c": c, "lam": 0, "estimator": "symbol"}
    row = kfactor.evaluate(**point, observables=["entropy"])
    assert abs(row.entropy - truth) <= row.entropy_stderr < 0.01 * truth
