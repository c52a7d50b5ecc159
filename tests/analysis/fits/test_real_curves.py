"""Real curves that invite a confident wrong answer. Each fit is right, or says what to add."""

import math
import re

import numpy as np
import pytest
import xarray as xr
from support.models import SHIFTED
from support.real_curves import covers, ensemble
from support.synthetic import series, thresholds

from kfactor import analysis

TWO_FACTOR = ensemble("exponential", 2, 2)
DIPPING = ensemble("exponential", 1, 3)
MATCHING = ensemble("exponential", 1, math.inf)


def advised(fit):
    """The numbers that a refusal says to add."""
    assert not fit.ok.item()
    return [float(x) for x in re.findall(r"\d+\.?\d*", fit.reason.item().rpartition("=")[2])]


@pytest.mark.parametrize(
    ("k", "c", "edge", "alpha"),
    [(1, 2, "lower", 0.230622), (2, 2, "upper", 8.81024), (1, math.inf, "upper", 2 * math.pi)],
)
def test_the_true_amplitude_is_the_known_one(k, c, edge, alpha):
    assert ensemble("exponential", k, c).alpha(edge) == pytest.approx(alpha, rel=1e-4)


def around_the_minimum(instances):
    """The rows of sizes at which the error passes through its minimum, and the advised sizes."""
    rows = [DIPPING.row("exact", 2.6, n, instances=instances) for n in (40, 80, 160, 320)]
    return rows, advised(analysis.extrapolate_error(DIPPING.table(rows)))


def test_sizes_around_the_minimum_of_the_error_are_refused():
    _, sizes = around_the_minimum(100)
    assert sizes == [500, 1000, 2000]


@pytest.mark.long
def test_the_sizes_advised_beyond_the_minimum_give_the_limit():
    rows, sizes = around_the_minimum(6000)
    rows += [DIPPING.row("exact", 2.6, n, instances=2000) for n in sizes]
    assert covers(analysis.extrapolate_error(DIPPING.table(rows)), "error", 0.03229)


@pytest.mark.parametrize("lam_star", ["free", "predicted"])
@pytest.mark.parametrize(
    ("curve", "lams"),
    [(TWO_FACTOR, [1.5, 2, 3, 4, 5, 6, 7]), (MATCHING, np.linspace(2, 3.6, 9))],
    ids=["two-factor", "matching"],
)
def test_points_far_from_the_edge_are_refused_and_the_advised_ones_work(curve, lams, lam_star):
    more = advised(analysis.fit_singularity(curve.evolved(lams), lam_star=lam_star))
    fit = analysis.fit_singularity(curve.evolved({*lams, *more}), lam_star=lam_star)
    assert fit.order.item() == "infinite"
    assert covers(fit, "alpha", curve.alpha("upper"))
    assert covers(fit, "lam_star", curve.edges["upper"])
    assert fit.alpha_high < 1.15 * fit.alpha_low
    assert fit.beta.isnull()


@pytest.mark.parametrize("lam_star", ["free", "predicted"])
def test_the_power_of_the_pruning_bound_is_no_verdict_on_the_edge(lam_star):
    """These errors fall as δ² over two decades of δ, and yet the order is infinite."""
    curve = ensemble("exponential", 3, 4)
    table = curve.evolved(curve.edges["lower"] * (1 + np.geomspace(0.003, 0.4, 9)))
    fit = analysis.fit_singularity(table, edge="lower", lam_star=lam_star)
    assert "pruning" in fit.reason.item()
    table.attrs.clear()
    bare = analysis.fit_singularity(table, edge="lower", lam_star=lam_star)
    assert not bare.ok.item()


def test_an_edge_that_is_the_pruning_bound_has_finite_order():
    table = ensemble(SHIFTED, 1, 4).evolved(0.5 - np.geomspace(0.002, 0.1, 8))
    fit = analysis.fit_singularity(table)
    assert fit.order.item() == "finite"
    assert covers(fit, "beta", 2) and covers(fit, "lam_star", 0.5)
    assert fit.alpha.isnull()


def small_matchings(instances):
    rows = [
        MATCHING.row("exact", lam, n, instances=instances * min(256 // n, 4))
        for lam in np.linspace(2, 3.6, 9)
        for n in (16, 32, 64, 128, 256)
    ]
    return MATCHING.table(rows)


@pytest.mark.long
def test_a_collapse_of_few_small_graphs_asks_for_larger_ones():
    fit = analysis.fit_collapse(small_matchings(40), form="power", resamples=100)
    assert not fit.ok.item()
    assert "add n = 2000 and 8000" in fit.reason.item()


@pytest.mark.long
def test_many_small_graphs_bound_a_power_collapse_but_not_a_logarithmic_one():
    table = small_matchings(500)
    power = analysis.fit_collapse(table, form="power", resamples=100)
    assert covers(power, "lam_star", 4)
    logarithmic = analysis.fit_collapse(table, form="log", resamples=100)
    assert not logarithmic.ok.item()
    assert "add n = 2000 and 8000" in logarithmic.reason.item()


def test_every_fit_saves_as_netcdf(tmp_path):
    table = TWO_FACTOR.evolved([5, 6, 7])
    sized = TWO_FACTOR.table(TWO_FACTOR.row("bp", 2, n, instances=20) for n in (100, 200, 400))
    fits = [
        analysis.fit_singularity(table),
        analysis.fit_singularity(table, lam_star=8),
        analysis.extrapolate_error(sized),
        analysis.fit_collapse(sized),
        analysis.extrapolate_threshold(thresholds([{"lam": 7, "low": 6.9, "high": 7.1}])),
        analysis.fit_drift(series([({}, {"h_hat_mean": np.arange(50.0)})], "iteration")),
    ]
    for index, fit in enumerate(fit.reset_index("curve") for fit in fits):
        fit.to_netcdf(tmp_path / f"{index}.nc")
        xr.testing.assert_equal(xr.load_dataset(tmp_path / f"{index}.nc"), fit)
