"""Populations whose start, outliers or sums could decide the result."""

import numpy as np
import pytest
from support import density
from support.models import CUSTOM_EXPONENTIAL, CUSTOM_GAUSSIAN, LAPLACE, WIDER, custom, law
from support.solving import finish, make_job

from kfactor import KFactorError
from kfactor.tasks.families.lumps import cost_gap
from kfactor.tasks.model import Model


def bernoulli(planted, noise):
    return custom(law("bernoulli", p=planted), law("bernoulli", p=noise))


@pytest.mark.parametrize(
    ("model", "k", "c", "truth"),
    [(bernoulli(0.7, 0.02), 5, 6, 0.187459), (bernoulli(0.9, 0.02), 3, 6, 0.043522)],
)
def test_a_block_population_finds_the_right_lattice(model, k, c, truth):
    found = finish(make_job("population", "block", model=model, k=k, c=c, lam=0, n=1e5))[0]
    assert found.status == "converged" and found.stderr <= 2e-4
    assert abs(found.value - truth) < 3 * found.stderr


@pytest.mark.long
@pytest.mark.parametrize("temperature", [0.001, 0.05])
def test_a_cold_population_is_in_equilibrium(temperature):
    place = {"model": bernoulli(0.9, 0.3), "k": 1, "c": 3, "lam": 0, "n": 1e5}
    runs = [
        finish(make_job("population", f"T={temperature}", seed=x, **place))[0] for x in range(12)
    ]
    stderr = np.hypot(np.mean([run.stderr for run in runs]) / np.sqrt(len(runs)), 5e-5)
    assert abs(np.mean([run.value for run in runs]) - 0.09657) < 3 * stderr


def test_a_temperature_that_rounding_hides_is_refused():
    job = make_job("population", "T=1e-08", model=bernoulli(0.9, 0.3), k=1, c=3, lam=0, n=1000)
    with pytest.raises(KFactorError, match="Use T = 0, or at least"):
        finish(job)


@pytest.mark.parametrize(
    ("model", "gap"),
    [
        (bernoulli(0.9, 0.3), np.log(0.9 / 0.3 * 0.7 / 0.1)),
        (custom(law("poisson", mu=6), law("poisson", mu=2)), np.log(3)),
        (LAPLACE, 2 * 0.5),
        (WIDER, 0),
        (CUSTOM_GAUSSIAN, 0),
        (CUSTOM_EXPONENTIAL, 0),
        (Model(family="unweighted"), 0),
    ],
)
def test_the_gap_between_lumps_of_costs(model, gap):
    assert cost_gap(model.weights(k=2, c=3, lam=0.5)) == pytest.approx(gap, rel=0.05)


def test_a_cost_that_is_undefined_at_the_median_does_no_harm():
    model = custom(law("dweibull", c=1.6, scale=2), law("dweibull", c=1.6))
    found = finish(make_job("population", "block", model=model, lam=0, n=3e4, stderr=4e-4))[0]
    assert abs(found.value - density.solve(model, 2, 2).value) < 3 * found.stderr


@pytest.mark.parametrize(
    ("planted", "noise"),
    [
        (law("cauchy"), law("norm")),
        (law("laplace", scale=4.3), law("gumbel_r")),
        (law("norm", loc=-12, scale=12), law("gumbel_r")),
    ],
)
@pytest.mark.parametrize("estimator", ["block", "symbol"])
def test_planted_weights_far_beyond_the_noise(planted, noise, estimator):
    model = custom(planted, noise)
    job = make_job("population", estimator, model=model, k=1, c=15, lam=0, n=3e4, stderr=5e-4)
    found = finish(job)[0]
    truth = density.solve(model, 1, 15, temperature=float(estimator == "symbol"))
    assert found.status == truth.status == "converged"
    assert abs(found.value - truth.value) < 3.5 * np.hypot(found.stderr, truth.stderr)


@pytest.mark.long
def test_a_symbol_population_does_not_overflow_at_a_large_k():
    place = {"model": Model(family="unweighted"), "k": 450, "c": 675, "lam": 0, "n": 640}
    found = finish(make_job("population", "symbol", **place, max_iterations=40))[0]
    assert found.value == pytest.approx(0.5, abs=1e-6) and found.stderr < 1e-3


@pytest.mark.long
def test_density_refuses_a_k_at_which_its_sums_overflow():
    with pytest.raises(KFactorError, match="too many equally good choices"):
        density.solve("unweighted", 450, 675, temperature=1)
