"""A relative target for the Monte Carlo solvers."""

import numpy as np
import pytest

import kfactor

CURVE = {"k": 2, "c": 2}


@pytest.mark.parametrize(
    "table",
    [
        {"solver": "exact", "n": 200, "instances": 20_000},
        {"solver": "population", "n": 30_000, "max_iterations": 5000},
    ],
)
def test_small_and_large_errors_reach_the_same_relative_error(table):
    results = kfactor.evaluate(**CURVE, lam=[2, 6], rtol=0.06, **table)
    assert set(results.status.values) == {"converged"}
    assert (results.error_stderr <= 0.06 * results.error).all()
    assert results.error[0] > 10 * results.error[1] and results.samples[0] < results.samples[1]


def test_the_looser_of_two_targets_ends_a_point():
    point = CURVE | {"lam": 5, "solver": "exact", "n": 100}
    either, absolute = (kfactor.evaluate(**point, stderr=0.003, rtol=x) for x in (1e-4, None))
    assert either.samples.item() == absolute.samples.item() < 1000


def test_the_default_stderr_of_a_population_gives_way_to_rtol():
    results = kfactor.evaluate(**CURVE, lam=6, solver="population", n=30_000, rtol=0.015)
    assert results.error_stderr.item() <= 0.015 * results.error.item() < 1e-4


@pytest.mark.parametrize("solver", ["bp", "exact", "mcmc"])
def test_a_point_that_has_seen_no_error_has_not_met_it(solver, caplog):
    row = kfactor.evaluate(**CURVE, lam=1e4, solver=solver, n=20, instances=70, rtol=0.9)
    assert (row.error.item(), row.samples.item(), row.status.item()) == (0, 70, "undecided")
    assert "no error was seen" in caplog.text


@pytest.mark.long
@pytest.mark.parametrize(("lam", "rtol"), [(4, 0.1), (9, 0.3), (12, 0.5)])
def test_stopping_on_it_keeps_the_coverage(lam, rtol):
    point = CURVE | {"lam": lam, "solver": "exact", "n": 60}
    truth = kfactor.evaluate(**point, instances=100_000, seed=0).error.item()
    runs = [kfactor.evaluate(**point, rtol=rtol, instances=10**5, seed=x) for x in range(1, 301)]
    covered = [abs(run.error.item() - truth) <= 2 * run.error_stderr.item() for run in runs]
    print(f"covered: {np.mean(covered):.3f}")
    assert np.mean(covered) >= 0.95 - 3 * (0.95 * 0.05 / 300) ** 0.5
