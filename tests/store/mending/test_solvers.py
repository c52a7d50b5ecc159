import math

import pytest
from support.density import solve
from support.models import CUSTOM_EXPONENTIAL, CUSTOM_GAUSSIAN, LAPLACE, SHIFTED, custom, law
from support.solving import finish, make_job

from kfactor.store.mending.solvers import row_correction
from kfactor.tasks.estimators import estimator_at
from kfactor.tasks.model import Model
from kfactor.tasks.solver import NOT_BEGUN, Point, Summary
from kfactor.tasks.solver.registry import solver_type

INF = math.inf
BERNOULLI = custom(law("bernoulli", p=0.9), law("bernoulli", p=0.3))
CENTRED = custom(law("norm", scale="lam"), law("uniform", loc="-c/2", scale="c"))


def correction(name, model, k, c, lam, summary=NOT_BEGUN, *, estimator="block", revision=1):
    point = Point(name, estimator, k, c, lam, 1e4)
    return row_correction(solver_type(name), model, point, summary, revision=revision)


@pytest.mark.parametrize(
    ("model", "c", "lam", "by_population", "by_density"),
    [
        (SHIFTED, INF, 0.58, True, True),
        (SHIFTED, INF, 1.5, False, False),
        (SHIFTED, 3, 0.58, False, False),
        (SHIFTED, 1e15, 0.58, True, True),
        (CUSTOM_GAUSSIAN, INF, 3, False, False),
        (LAPLACE, INF, 800, True, True),
        (CUSTOM_EXPONENTIAL, INF, 2, False, False),
        (custom(law("laplace", scale="lam"), law("norm", scale="c/2")), 300, 0.45, True, True),
        (custom(law("norm"), law("pearson3", skew=1.5)), 5, 0, True, False),
        (custom(law("norm", loc="lam*sqrt(log(c))"), law("norm")), INF, 1.5, True, True),
        (CENTRED, INF, 1, True, False),
        (custom(law("norm", loc="lam"), law("uniform", scale="c")), INF, 1, True, False),
        (Model(), INF, 2, False, False),
        (Model(), 1e13, 1e-13, False, True),
        (Model(family="gaussian"), INF, 2, False, False),
    ],
)
def test_wrong_points_are_told_from_right_ones(model, c, lam, by_population, by_density):
    for name in ("population", "drift", "density"):
        wrong = by_density if name == "density" else by_population
        found = correction(name, model, 2, c, lam)
        assert bool(found and found.discard_samples) == wrong


@pytest.mark.parametrize(
    ("family", "c", "temperature"),
    [("unweighted", 1e6, 1), ("unweighted", 1e9, 0.5), ("gaussian", 1e10, 1)],
)
def test_fields_that_leave_their_grid_are_not_taken_for_recovery(family, c, temperature):
    assert solve(family, 1, c, 1, temperature).status == "undecided"
    recovered = Summary(value=0.0, stderr=0.0, samples=1, status="recovered")
    old = {"summary": recovered, "estimator": estimator_at(temperature), "revision": 3}
    assert correction("density", Model(family=family), 1, c, 1, **old).discard_samples
    assert not correction("density", Model(family=family), 1, 0.5, 1, **old)


def test_wrong_searches_are_told_from_right_ones():
    assert correction("density_upper", CUSTOM_GAUSSIAN, 2, INF, 0.0)
    assert not correction("density_upper", CUSTOM_EXPONENTIAL, 2, INF, 0.0)
    assert not correction("density_upper", CUSTOM_GAUSSIAN, 2, 3.0, 0.0)


@pytest.mark.parametrize(
    ("model", "c", "lam", "error"),
    [
        (SHIFTED, INF, 0.58, 0.42),
        (SHIFTED, 1e15, 0.58, 0.42),
        (Model(), 1e13, 1e-13, 1 - 1 / math.e),
    ],
)
def test_edges_that_noise_cannot_imitate_are_found(model, c, lam, error):
    assert solve(model, 2, c, lam).value == pytest.approx(error, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "estimator", "k", "c", "wrong"),
    [
        (BERNOULLI, "block", 2, 3, True),
        (BERNOULLI, "T=0.001", 2, 3, True),
        (BERNOULLI, "symbol", 2, 3, False),
        (Model(family="unweighted"), "symbol", 450, 675, True),
        (Model(family="unweighted"), "symbol", 300, 450, False),
        (Model(family="unweighted"), "block", 450, 675, False),
        (custom(law("dweibull", c=2, scale=2), law("dweibull", c=2)), "block", 2, 3, True),
        (custom(law("dweibull", c=2, loc=1), law("norm")), "block", 2, 3, True),
        (custom(law("vonmises", kappa=2), law("norm")), "block", 2, 3, True),
        (custom(law("vonmises_line", kappa=2), law("norm")), "block", 2, 3, False),
        (custom(law("levy_stable", alpha=1.5, beta=0), law("norm")), "block", 2, 3, True),
        (custom(law("cauchy"), law("norm")), "block", 1, 6, True),
        (custom(law("norm", scale=2), law("norm")), "block", 2, 3, False),
    ],
)
def test_wrong_populations_of_revision_3_are_told_from_right_ones(model, estimator, k, c, wrong):
    details = {"tau": 3.0, "burn_in": 40}
    row = Summary(value=0.2, stderr=2e-4, samples=900, status="converged", details=details)
    found = correction("population", model, k, c, 0.0, row, estimator=estimator, revision=3)
    assert bool(found and found.discard_samples) == bool(found) == wrong


@pytest.mark.parametrize(("place", "wrong"), [({}, False), ({"loc": 1}, True)])
def test_graphs_with_wrapped_draws_are_wrong(place, wrong):
    model = custom(law("wrapcauchy", c=0.3, **place), law("norm"))
    assert bool(correction("exact", model, 2, 3, 0.0)) == wrong


def test_an_overconfident_error_bar_is_told_from_a_right_one():
    job = make_job("population", "block", k=1, c=1.25, lam=0.5, n=1e4)
    old = Summary(value=0.0, stderr=1e-7, samples=2000, status="undecided", details={"tau": 650})
    assert not correction("population", Model(), 1, 1.25, 2, old).discard_samples
    assert not correction("population", Model(), 1, 1.25, 0.5, finish(job)[0])
    drifted = Summary(value=0.0, stderr=0.0, samples=99, status="recovered")
    assert not correction("population", Model(), 1, 1.25, 4, drifted)
