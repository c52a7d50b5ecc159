"""Figures along the temperature, and of laws that were solved for."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from support.synthetic import results, series, thresholds

from kfactor import analysis

ESTIMATORS = {"block": 0, "T=0.5": 0.5, "symbol": 1, "T=2": 2, "T=4": 4, "T=10": 10}


def edge(temperature):
    """λ*₊ of the exponential model at k = 1 and c = ∞."""
    return np.maximum(temperature, 2) ** 2 / (np.maximum(temperature, 2) - 1)


def errors():
    return results(
        {"estimator": name, "k": 1, "c": math.inf, "lam": lam, "error": (1 + t) / 100}
        | {"error_stderr": 1e-4, "lam_minus": math.nan, "lam_plus": edge(t)}
        for name, t in ESTIMATORS.items()
        for lam in (1, 12)
    )


def measured(c=math.inf):
    return thresholds(
        {"estimator": name, "k": 1, "c": c, "n": math.inf, "predicted": edge(t)}
        | {"lam": 1.1 * edge(t), "low": edge(t), "high": 1.2 * edge(t)}
        for name, t in ESTIMATORS.items()
    )


@pytest.fixture
def ax():
    return Figure().add_subplot()


def predicted(ax):
    return [line for line in ax.lines if line.get_gid() == "predicted"]


def test_the_error_against_the_temperature_is_one_curve_in_order(ax):
    analysis.plot_error(errors().sel(lam=1), x="temperature", ax=ax)
    ((line, _, _),) = ax.containers
    np.testing.assert_allclose(line.get_xydata(), [[t, (1 + t) / 100] for t in ESTIMATORS.values()])


def test_each_temperature_has_its_own_threshold_unless_they_share_one(ax):
    analysis.plot_error(errors(), ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        *("block", "T = 0.5", "symbol", "T = 2", "T = 4", "T = 10"),
        "predicted λ* = 4 (T = 0 to 2)",
        "predicted λ* = 5.333 (T = 4)",
        "predicted λ* = 11.11 (T = 10)",
    ]
    assert predicted(ax)[1].get_color() == ax.containers[4][0].get_color()


def test_measured_thresholds_stand_beside_the_whole_predicted_curve(ax):
    analysis.plot_thresholds(measured(), x="temperature", ax=ax)
    t, lam = ax.containers[0][0].get_xydata().T
    np.testing.assert_allclose([t, lam], [list(ESTIMATORS.values()), 1.1 * edge(t)])
    t, lam = predicted(ax)[0].get_xydata().T
    assert len(t) > 30
    np.testing.assert_allclose(lam, edge(t), rtol=1e-6)


def test_the_phase_diagram_leaves_out_temperatures_that_move_its_edge(ax):
    analysis.plot_phase_diagram(measured(c=5.0), ax=ax)
    assert [each.get_label() for each in ax.containers] == ["block", "T = 0.5", "symbol", "T = 2"]


def test_a_solved_law_and_a_sampled_one_are_on_one_scale(ax):
    bins = np.linspace(0, 4, 9)
    edges = {"h_hat_edges_low": bins[:-1], "h_hat_edges_high": bins[1:]}
    solved = edges | {"h_hat_share": np.full(8, 0.6 / 8), "h_hat_hard": 0.4}
    sampled = edges | {"h_hat_count": np.full(8, 50)}
    table = series([({"solver": "density", "n": math.inf}, solved), ({}, sampled)], "bin")
    analysis.plot_histogram(table, ax=ax)
    for container in ax.containers:
        np.testing.assert_allclose(container[0].get_ydata(), 1 / 4)
    assert [each.has_yerr for each in ax.containers] == [False, True]
    assert ax.containers[0].get_label() == "density: omits the 40% that are hard (Ĥ = +∞)"
