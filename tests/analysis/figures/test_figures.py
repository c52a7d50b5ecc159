"""Figures draw the numbers that they are given."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from support.synthetic import noisy, results, series, thresholds

from kfactor import analysis
from kfactor.tasks.errors import InputError


@pytest.fixture
def ax():
    return Figure().add_subplot()


def lines(ax, gid):
    return [line for line in ax.lines if line.get_gid() == gid]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def drawn(container):
    """The places of a series' points, and the ends of their bars."""
    return container[0].get_xydata(), np.array(
        [bar[:, 1] for bar in container[2][0].get_segments() if len(bar)]
    )


def test_errors_have_bars_thresholds_and_hollow_undecided_points(ax):
    statuses = ["converged", "undecided", "converged", "running", "failed", "recovered"]
    rows = [
        {"lam": lam, "error": 0.1 / lam, "error_stderr": 0.001, "status": status}
        for lam, status in enumerate(statuses, start=4)
    ]
    assert analysis.plot_error(results(rows), ax=ax) is ax
    places, bars = drawn(ax.containers[0])
    np.testing.assert_allclose(places, [[4, 0.025], [5, np.nan], [6, 0.1 / 6], [9, 0.1 / 9]])
    np.testing.assert_allclose(bars[0], [0.024, 0.026])
    (hollow,) = lines(ax, "undecided")
    assert (hollow.get_xydata().tolist(), hollow.get_markerfacecolor()) == ([[5, 0.02]], "white")
    assert [line.get_xdata()[0] for line in lines(ax, "predicted")] == pytest.approx([7.99460447])
    assert legend(ax) == ["undecided", "predicted λ* = 7.995"]


@pytest.mark.parametrize("plot", [analysis.plot_error, analysis.plot_fraction])
@pytest.mark.parametrize(
    ("lams", "scale", "marks"),
    [(np.linspace(2, 9, 8), "linear", 1), (np.geomspace(1e-3, 1e3, 7), "log", 2)],
)
def test_a_wide_range_of_signals_gets_a_logarithmic_axis(ax, plot, lams, scale, marks):
    plot(results(noisy(lambda lam: 0.1, lams, noise=0.1, recovered_fraction=0.5)), ax=ax)
    assert (ax.get_xscale(), len(lines(ax, "predicted"))) == (scale, marks)


def test_one_wrong_instance_does_not_stretch_a_logarithmic_axis(ax):
    rows = noisy(lambda lam: 0.1, [3, 4], noise=0.1)
    rows.append({"lam": 5, "error": 1e-3, "error_stderr": 1e-3 * (1 - 1e-15)})
    assert analysis.plot_error(results(rows), ax=ax, log=True).get_ylim()[0] > 0.01


def test_series_differ_without_colour_and_are_named_by_what_differs(ax):
    rows = [
        row
        for c in (1.0, 2.0, math.inf)
        for solver, n in (("bp", 1000), ("population", 1e5))
        for row in noisy(lambda lam: 0.1, [3, 4], noise=0.1, c=c, solver=solver, n=n)
    ]
    analysis.plot_error(results(rows), ax=ax)
    drawn_lines = [container[0] for container in ax.containers]
    assert len({(line.get_marker(), str(line._unscaled_dash_pattern)) for line in drawn_lines}) == 6
    population = r"population, $\mathcal{N}$ = 10⁵"
    assert legend(ax) == ["c = 1", "c = 2", "c = ∞", "bp, N = 1000", population]
    assert ax.get_legend_handles_labels()[1][-2:] == ["c = ∞, bp, N = 1000", f"c = ∞, {population}"]
    assert ax.get_title() == "k = 2, block"


def test_a_log_scale_leaves_out_errors_that_may_be_zero(ax):
    rows = [
        {"lam": i, "error": x, "error_stderr": 1e-4} for i, x in enumerate([0.1, 0.01, 1e-9, 0])
    ]
    analysis.plot_error(results(rows), ax=ax, log=True)
    assert (ax.get_yscale(), ax.containers[0][0].get_ydata().tolist()) == ("log", [0.1, 0.01])


def test_a_share_of_one_still_has_a_bar(ax):
    row = {"solver": "bp", "error": 0, "error_stderr": 0, "samples": 99, "cycle_fraction": 1.0}
    analysis.plot_fraction(results([row]), "cycle", ax=ax)
    np.testing.assert_allclose(drawn(ax.containers[0])[1], [[0.99, 1]], atol=1e-5)


def test_the_singularity_and_its_fit_meet_and_tend_to_minus_alpha(ax):
    lams = 8 - np.geomspace(0.1, 3, 12)
    table = results(noisy(lambda lam: np.exp(-11 / np.sqrt(8 - lam)), lams, noise=1e-4, n=math.inf))
    analysis.plot_singularity(table, analysis.fit_singularity(table, lam_star=8), ax=ax)
    places, _ = drawn(ax.containers[0])
    np.testing.assert_allclose(np.sort(8 - places[:, 0]), np.sort(lams))
    np.testing.assert_allclose(places[:, 1], -11, rtol=1e-3)
    np.testing.assert_allclose(lines(ax, "fit")[0].get_ydata(), -11, rtol=1e-3)


def test_the_fitted_size_law_runs_through_the_thresholds(ax):
    sizes = np.array([1e2, 1e3, 1e4, 1e5, 1e6])
    lams = 8 * np.exp(-9 / (np.log(sizes) + 1) ** 2)
    rows = [
        {"n": n, "lam": x, "low": x - 0.01, "high": x + 0.02}
        for n, x in zip(sizes, lams, strict=True)
    ]
    fit = analysis.extrapolate_threshold(thresholds(rows), free_amplitude=True)
    analysis.plot_thresholds(thresholds(rows), fit, ax=ax)
    places, bars = drawn(ax.containers[0])
    np.testing.assert_allclose(bars - places[:, 1:], [[-0.01, 0.02]] * 5)
    law = lines(ax, "fit")[0].get_xydata().T
    np.testing.assert_allclose(np.interp(places[:, 0], *law), places[:, 1], rtol=1e-3)


def test_the_phase_diagram_has_the_known_edges(ax):
    table = thresholds([{"k": 3, "c": 1.0, "lam": 12.0, "low": 11.0, "high": 13.0}])
    analysis.plot_phase_diagram(table, ax=ax)
    assert drawn(ax.containers[0])[0].tolist() == [[3, 4]]
    edge = ax.collections[1].get_paths()[0].vertices
    assert edge[:, 0].min() == pytest.approx(1.2277, abs=2e-3)
    assert np.abs(edge - [2, 3.827841107]).sum(axis=1).min() < 0.03
    with pytest.raises(InputError, match="gaussian"):
        analysis.plot_phase_diagram(table.assign_attrs(model='{"family": "gaussian"}'), ax=ax)


def test_traces_are_one_line_each(ax):
    table = series([({"n": n}, {"h_var": [n, 2 * n]}) for n in (10, 20)], "iteration")
    analysis.plot_trace(table, "h_var", ax=ax)
    assert [line.get_ydata().tolist() for line in ax.lines] == [[10, 20], [20, 40]]
    assert legend(ax) == [r"$\mathcal{N}$ = 10", r"$\mathcal{N}$ = 20"]


@pytest.mark.parametrize("name", ["plot_error", "plot_extrapolation", "plot_singularity"])
def test_an_empty_table_says_so(ax, name):
    table = results([{"error": 0.1, "error_stderr": 0.1, "status": "running"}])
    getattr(analysis, name)(table, ax=ax)
    assert [text.get_text() for text in ax.texts] == ["nothing to draw"]
