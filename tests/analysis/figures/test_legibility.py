"""A reader can tell what each mark is, and no mark is hidden."""

import math

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from support.synthetic import noisy, results, series, thresholds

from kfactor import analysis
from kfactor.analysis.figures.palette import with_axes

#: The edges of the exponential model at k = 2.
EDGES = {1.0: (0.7034897, 7.655682), 2.0: (0.1441295, 7.994604), 5.0: (0.02107724, 8.0)}
SIZES = (100, 200, 400)


def curves(cs=tuple(EDGES), sizes=(100,), solver="bp", **labels):
    return [
        row | {"lam_minus": EDGES[c][0], "lam_plus": EDGES[c][1], "recovered_fraction": 0.5}
        for c in cs
        for n in sizes
        for row in noisy(
            lambda lam: 0.3 / lam, [0.5, 4, 6, 9], noise=0.1, c=c, n=n, solver=solver, **labels
        )
    ]


def edges(solver="population"):
    return thresholds(
        {"solver": solver, "c": c, "n": n, "lam": 7.0, "low": 6.9, "high": 7.1, "predicted": high}
        for c, (_, high) in EDGES.items()
        for n in SIZES
    )


def histogram(c=2.0):
    bins = np.linspace(0, 8, 9)
    columns = {"edges_low": bins[:-1], "edges_high": bins[1:], "count": np.arange(8)}
    both = {f"{field}_{name}": x for field in ("h", "h_hat") for name, x in columns.items()}
    return series([({"c": c, "lam": 5.0}, both)], "bin")


def draw(plot, *tables, **options):
    return plot(*tables, ax=Figure().add_subplot(), **options)


def legend(ax):
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    return dict(zip(texts, ax.get_legend().legend_handles, strict=True))


def looks(ax):
    return {each.get_label(): (each[0].get_color(), each[0].get_marker()) for each in ax.containers}


MANY = results(curves(sizes=SIZES) + curves(solver="population", sizes=[1e4]))
TRACES = series([({"n": n}, {"h_hat_mean": [0, n]}) for n in SIZES], "iteration")
PLOTS = {
    "error": lambda ax: analysis.plot_error(MANY, ax=ax, log=True),
    "fraction": lambda ax: analysis.plot_fraction(MANY, ax=ax),
    "extrapolation": lambda ax: analysis.plot_extrapolation(MANY.sel(lam=4), ax=ax),
    "singularity": lambda ax: analysis.plot_singularity(MANY, ax=ax),
    "thresholds": lambda ax: analysis.plot_thresholds(edges(), ax=ax),
    "phases": lambda ax: analysis.plot_phase_diagram(edges(), ax=ax),
    "trace": lambda ax: analysis.plot_trace(TRACES, ax=ax),
    "histogram": lambda ax: analysis.plot_histogram(histogram(), ax=ax),
}


@pytest.mark.parametrize(
    ("name", "layout"), [*((name, "constrained") for name in PLOTS), ("error", None)]
)
def test_the_legend_is_on_the_page_and_clear_of_the_axes(name, layout):
    figure = Figure(layout=layout)
    ax = PLOTS[name](figure.add_subplot())
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not box.overlaps(ax.bbox) and not box.overlaps(ax.xaxis.label.get_window_extent())
    assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)


@pytest.mark.parametrize("plot", [analysis.plot_error, analysis.plot_fraction])
def test_a_threshold_has_the_colour_of_its_c_and_its_value_in_the_legend(plot):
    ax = draw(plot, results(curves()))
    marks = [line for line in ax.lines if line.get_gid() == "predicted"]
    for c, (low, high) in EDGES.items():
        colour = looks(ax)[f"c = {c:g}"][0]
        assert [x.get_xdata()[0] for x in marks if x.get_color() == colour] == [low, high]
        assert legend(ax)[f"predicted λ* = {low:.4g}, {high:.4g} (c = {c:g})"].get_color() == colour
    # The lines at 7.995 and 8 fall together, and neither hides the other's dots.
    assert len({x._unscaled_dash_pattern[0] for x in marks if x.get_xdata()[0] > 7.9}) == 2


def test_thresholds_name_their_k_and_the_size_if_it_moves_them():
    rows = [row | {"lam_minus": 0.35, "lam_plus": 3.83} for row in curves([2.0], k=1)]
    names = legend(draw(analysis.plot_error, results(rows + curves([1.0, 2.0], SIZES))))
    assert {"predicted λ* = 0.35, 3.83 (k = 1, c = 2)"} < names.keys()
    rows = [
        row | {"lam_minus": math.nan, "lam_plus": row["n"] / 50} for row in curves([2.0], SIZES)
    ]
    assert "predicted λ* = 4 (N = 200)" in legend(draw(analysis.plot_error, results(rows)))


def test_a_size_keeps_its_look_in_any_part_of_a_store():
    rows = curves([2.0], SIZES)
    # The smallest size has no error to show on a logarithmic axis.
    rows = [row | {"error": 0.0} if row["n"] == 100 else row for row in rows]
    table = with_axes(results(rows), n=SIZES)
    whole = looks(draw(analysis.plot_error, table))
    assert len(set(whole.values())) == 3
    for ax in (
        draw(analysis.plot_error, table, log=True),
        draw(analysis.plot_fraction, table.isel(point=table.n > 100)),
        draw(analysis.plot_singularity, table),
    ):
        assert looks(ax) == {name: whole[name] for name in ("N = 200", "N = 400")}
    assert list(looks(draw(analysis.plot_error, table.sel(n=400))).values()) == [whole["N = 400"]]


def test_a_c_keeps_its_look_from_errors_to_thresholds():
    errors = looks(draw(analysis.plot_error, results(curves())))
    table = with_axes(edges("bp"), c=EDGES)
    later = looks(draw(analysis.plot_thresholds, table.isel(threshold=table.c > 1)))
    assert later == {name: errors[name] for name in ("c = 2", "c = 5")}


def test_every_series_has_a_look_of_its_own():
    rows = [
        row
        for solver in ("bp", "exact", "unheard_of", "population")
        for estimator in ("block", "symbol")
        for row in curves([1.0, 2.0], SIZES[:2], solver, estimator=estimator)
    ]
    lines = [each[0] for each in draw(analysis.plot_error, results(rows)).containers]
    found = {
        (to_hex(x.get_color()), x.get_marker(), x.get_ms(), x.get_fillstyle(), str(x._dash_pattern))
        for x in lines
    }
    assert len(found) == len(lines) == 32


@pytest.mark.parametrize(
    ("solvers", "axis"),
    [
        (["bp"], "1 / ln² N (N vertices)"),
        (["unheard_of"], "1 / ln² N (N vertices)"),
        (["population"], "1 / ln² 𝒩 (𝒩 fields)"),
        (["bp", "population"], "1 / ln² n (n is N vertices or 𝒩 fields)"),
    ],
)
def test_vertices_and_fields_have_different_symbols(solvers, axis):
    table = xr.concat([edges(solver) for solver in solvers], "threshold")
    label = draw(analysis.plot_thresholds, table).get_xlabel()
    assert label == axis.replace("𝒩", r"$\mathcal{N}$")


def test_a_histogram_says_what_it_omits():
    # With μ̂ = 1 − exp(−10), the hard share x solves x = exp(−2 (1 − x²)), and H's is x².
    hard = 0.1
    for _ in range(100):
        hard = math.exp(-2 * (1 - hard**2))
    for field, share, sign in (("h_hat", hard, "Ĥ = +∞"), ("h", hard**2, "H = −∞")):
        names = legend(draw(analysis.plot_histogram, histogram(), field))
        assert list(names) == [f"omits the {100 * share:.3g}% that are hard ({sign})"]
    assert list(legend(draw(analysis.plot_histogram, histogram(math.inf)))) == ["no field is hard"]
    unknown = draw(analysis.plot_histogram, histogram().drop_attrs())
    assert list(legend(unknown)) == ["omits the hard fields (Ĥ = +∞)"]
