"""The mmse and the entropy, as all the solvers that offer them must give them."""

import math

import numpy as np
import pytest
from support.information import BOTH, measure, run, start
from support.models import CUSTOM_EXPONENTIAL, CUSTOM_GAUSSIAN, LAPLACE, SHIFTED, WIDER, custom, law

from kfactor.tasks.errors import KFactorError
from kfactor.tasks.model import Model
from kfactor.tasks.solver import Point
from kfactor.tasks.solver.registry import solver_type

long = pytest.mark.long
POISSON = custom(law("poisson", mu="lam"), law("poisson", mu=1))
BERNOULLI = custom(law("bernoulli", p="lam"), law("bernoulli", p=0.2))
CAUCHY = custom(law("cauchy", loc="lam"), law("norm"))

# By a separate, plain population dynamics: each value, and four of its standard errors.
REFERENCE = [
    (("exponential", 2, 2, 2), {"mmse": (0.08974, 2e-4), "entropy": (0.1077, 8e-4)}),
    (("exponential", 2, 2, 5), {"mmse": (0.00998, 1e-4), "entropy": (0.0042, 4e-4)}),
    (("exponential", 1, 3, 1), {"mmse": (0.1628, 3e-4), "entropy": (0.0786, 9e-4)}),
    (("gaussian", 2, 2, 1), {"mmse": (0.09719, 2e-4), "entropy": (0.1225, 7e-4)}),
]


@pytest.mark.parametrize(("point", "expected"), REFERENCE)
@pytest.mark.parametrize(
    ("solver", "n", "settings"),
    [
        ("density", math.inf, {}),
        ("population", 20_000, {"stderr": 5e-4}),
        ("bp", 2000, {"instances": 30}),
        pytest.param("population", 200_000, {"min_iterations": 300}, marks=long),
        pytest.param("bp", 20_000, {"instances": 100}, marks=long),
        pytest.param("mcmc", 1000, {"instances": 30, "effort": 0.25}, marks=long),
    ],
)
def test_the_reference_is_met(solver, n, settings, point, expected):
    asked = tuple(solver_type(solver).optional)
    found = measure(solver, *point, n, asked=asked, **settings)
    for name in asked:
        value, tolerance = expected[name]
        assert abs(found[name] - value) <= tolerance + 3 * found[f"{name}_stderr"]


@pytest.mark.parametrize(
    ("k", "c", "lam"),
    [
        (2, 2, 1.0),
        pytest.param(1, 5, 1.5, marks=long),
        pytest.param(2, 2, 0.5, marks=long),
        pytest.param(2, 2, 1.8, marks=long),
        pytest.param(3, 4, 2.0, marks=long),
        pytest.param(2, 100, 3.0, marks=long),
        pytest.param(2, 100, 0.5, marks=long),
    ],
)
def test_the_entropy_falls_by_the_mmse_for_gaussian_weights(k, c, lam):
    """The identity, integrated by Simpson's rule."""
    signals = lam + np.array([-0.1, 0, 0.1])
    found = [measure("density", "gaussian", k, c, signal) for signal in signals]
    slopes = -signals * k * [each["mmse"] for each in found]
    fall = (found[2]["entropy"] - found[0]["entropy"]) / 0.2
    assert fall == pytest.approx(slopes @ [1, 4, 1] / 6, rel=1e-3)


@pytest.mark.parametrize(
    "point",
    [
        (SHIFTED, 3, 4, 0.4),
        *(
            pytest.param(point, marks=long)
            for point in [
                ("exponential", 2, 2, 0.5),
                ("exponential", 4, 5, 6),
                (Model(structure="bipartite"), 2, 2, 2),
                ("folded_gaussian", 2, 3, 1),
                ("gaussian", 8, 20, 2),
                ("unweighted", 1, 2, 0),
                ("unweighted", 1, 30, 0),
                (WIDER, 2, 4, 2),
                (LAPLACE, 2, 3, 1),
                (CAUCHY, 2, 5, 1),
                (POISSON, 2, 10, 4),
                (BERNOULLI, 2, 3, 0.8),
            ]
        ),
    ],
)
def test_the_solvers_agree(point):
    exact = measure("density", *point)
    population = measure("population", *point, 20_000, min_iterations=100, max_iterations=100)
    graphs = measure("bp", *point, 5000, instances=30)
    for found in (population, graphs):
        for name in BOTH:
            bar = math.hypot(found[f"{name}_stderr"], exact[f"{name}_stderr"])
            assert abs(found[name] - exact[name]) <= 3.5 * bar


@long
@pytest.mark.parametrize(
    "point",
    [("exponential", 1, math.inf, 2), ("exponential", 4, math.inf, 6), ("unweighted", 20, 100, 0)],
)
def test_density_and_population_agree_among_many_noise_edges(point):
    exact = measure("density", *point)
    found = measure("population", *point, 10_000, min_iterations=150, max_iterations=150)
    for name in BOTH:
        bar = math.hypot(found[f"{name}_stderr"], exact[f"{name}_stderr"])
        assert abs(found[name] - exact[name]) <= 3 * bar


@pytest.mark.parametrize(
    ("solver", "n", "settings"),
    [
        ("population", 2000, {"max_iterations": 40}),
        pytest.param("density", math.inf, {}, marks=long),
    ],
)
def test_a_dense_unweighted_graph_has_the_entropy_of_its_mean_count(solver, n, settings):
    """There are about [c^k / k! · (k / ec)^(k/2)]^N factors, and p is k / (c + k), up to O(1/c)."""
    k, c = 2, 1000
    found = measure(solver, "unweighted", k, c, 0, n, **settings)
    count = k * math.log(c) - math.lgamma(k + 1) + k / 2 * (math.log(k / c) - 1)
    assert found["entropy"] == pytest.approx(count, abs=k * k / c)
    assert found["mmse"] == pytest.approx((1 - k / (c + k)) / 2, abs=2e-5)


@pytest.mark.parametrize(("solver", "n"), [("density", math.inf), ("population", 1000)])
@pytest.mark.parametrize("point", [("unweighted", 2, 0.5, 0), ("exponential", 2, 2, 20)])
def test_full_recovery_leaves_no_doubt(solver, n, point):
    summary, _, _ = run(start(solver, *point, n))
    assert summary.status == "recovered"
    assert [summary.details[name + end] for name in BOTH for end in ("", "_stderr")] == [0] * 4


@pytest.mark.parametrize(("solver", "n"), [("density", math.inf), ("population", 1000)])
def test_swamped_laws_have_an_mmse_and_no_entropy(solver, n):
    found = measure(solver, SHIFTED, 2, math.inf, 0.25, n, asked=["mmse"])
    assert (found["mmse"], found["mmse_stderr"]) == (pytest.approx(0.75 / 2), 0)
    with pytest.raises(KFactorError, match="the entropy is infinite"):
        measure(solver, SHIFTED, 2, math.inf, 0.25, n)


def why(solver, name, model, *, estimator="symbol", c=2.0, lam=math.nan):
    return solver_type(solver).why_undefined(name, model, Point(solver, estimator, 2, c, lam, 100))


@pytest.mark.parametrize("solver", ["density", "population", "bp", "mcmc"])
def test_what_is_not_defined_is_refused(solver):
    on_graphs = solver in ("bp", "mcmc")
    for name in solver_type(solver).optional:
        assert why(solver, name, Model(structure="bipartite")) is None
        assert "T = 1" in why(solver, name, Model(), estimator="T=2")
        assert bool(why(solver, name, Model(structure="cycle"))) == on_graphs
        for model in (Model(), CUSTOM_EXPONENTIAL):
            assert why(solver, name, model, c=math.inf) is None
        for model in (Model(family="gaussian"), Model(family="unweighted"), CUSTOM_GAUSSIAN):
            reason = why(solver, name, model, c=math.inf)
            assert "infinite" in reason if name == "entropy" and not on_graphs else reason is None


CHEAP = [
    ("population", ("exponential", 3, 2, 3, 2000), {"stderr": 2e-3}),
    ("bp", ("exponential", 2, 2, 3, 100), {"stderr": 5e-3}),
    ("density", ("exponential", 1, 3, 1), {}),
    pytest.param("population", ("exponential", 3, 200, 3, 500), {"max_iterations": 40}, marks=long),
    pytest.param("density", ("gaussian", 2, 100, 0.5), {}, marks=long),
    ("mcmc", ("exponential", 2, 3, 1, 100), {"instances": 2, "effort": 0.1}),
]


@pytest.mark.parametrize(("solver", "point", "settings"), CHEAP)
def test_asking_changes_no_other_bit(solver, point, settings):
    names = tuple(solver_type(solver).optional)
    whole, all_samples, all_finals = run(start(solver, *point, asked=names, **settings), seconds=0)
    for asked in [(), *((name,) for name in names)]:
        summary, samples, finals = run(start(solver, *point, asked=asked, **settings))
        for key in ("value", "stderr", "samples", "status"):
            assert getattr(summary, key) == getattr(whole, key)
        assert summary.details.items() <= whole.details.items()
        for part, everything in ((samples, all_samples), (finals or {}, all_finals)):
            for key, values in part.items():
                np.testing.assert_array_equal(values, everything[key])


@pytest.mark.parametrize(
    ("solver", "point", "stop"),
    [
        ("population", ("exponential", 3, 2, 3, 70_000), 6),
        ("density", ("exponential", 1, 3, 1), 2),
        pytest.param("population", ("exponential", 3, 200, 3, 70_000), 4, marks=long),
    ],
)
def test_threads_and_checkpoints_change_nothing(solver, point, stop):
    whole = start(solver, *point).advance(start=0, stop=stop, seconds=math.inf).samples
    first = start(solver, *point)
    first.advance(start=0, stop=stop // 2, seconds=math.inf)
    for asked in (BOTH, ()):
        second = start(solver, *point, asked=asked)
        second.threads = 3
        second.restore(first.state())
        rest = second.advance(start=stop // 2, stop=stop, seconds=math.inf).samples
        for name, values in rest.items():
            np.testing.assert_array_equal(values, whole[name][stop // 2 :])
