"""Every figure fits a column of a journal, in the user's style, with and without TeX."""

import io
import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib import cycler, pyplot, rc_context, rcParams
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from support.synthetic import noisy, results, series, thresholds

import kfactor

COLUMN = {"figure.figsize": (3.4, 2.6), "font.size": 8, "font.family": "serif"}
MATHTEXT = {"font.serif": ["cmr10"], "mathtext.fontset": "cm", "axes.formatter.use_mathtext": True}
OWN_TEXT = 'a_b $x^{$ 5% & #1 <b> \\λ ~ "é" β² -- of a description that is too long for a line'


@pytest.fixture(params=["mathtext", pytest.param("usetex", marks=pytest.mark.long)])
def column(request, caplog):
    """The style. Matplotlib logs a glyph that a formula lacks, and warns of any other."""
    if request.param == "usetex" and not all(map(shutil.which, ("latex", "dvipng", "pdftotext"))):
        packages = "texlive-latex-extra cm-super dvipng poppler-utils"
        pytest.fail(f"first run: apt-get install {packages}", pytrace=False)
    with rc_context(COLUMN | (MATHTEXT if request.param == "mathtext" else {"text.usetex": True})):
        yield
    assert not [each for each in caplog.get_records("call") if "glyph" in each.getMessage()]


def curves(solver="bp", sizes=(100, 200, 400), cs=(2.0,)):
    return [
        row | {"recovered_fraction": 0.5, "own": -row["error"], "lam_plus": 8 - 1 / c}
        for n in sizes
        for c in cs
        for row in noisy(lambda lam: 0.3 / lam, [1, 4, 6, 9], noise=0.1, solver=solver, n=n, c=c)
    ]


def collapse(ax):
    table = results(
        {"solver": "bp", "n": n, "lam": 8 + x / n**0.5, "error": error, "error_stderr": error / 50}
        for n in (100, 400, 1600)
        for x in np.linspace(-20, 8, 10)
        for error in [0.1 * n**-0.75 * np.log1p(np.exp(-x / 4)) ** 1.5]
    )
    return kfactor.plot_collapse(table, kfactor.fit_collapse(table, form="power"), ax=ax)


def own_observable(ax):
    table = results(curves("my_solver", [100]))
    table.own.attrs["long_name"] = OWN_TEXT
    return kfactor.plot_error(table, y="own", label=r"$\sum_i x_i$", ax=ax)


MIXED = results(curves() + curves("population", [1e5]))
PLANE = results(curves(sizes=[100], cs=[0.5, 1, 2, 5, math.inf]))
EDGES = thresholds({"n": n, "lam": 7.0, "low": 6.9, "high": 7.1} for n in (1e3, 1e4, math.inf))
TRACES = series([({"n": n}, {"h_hat_mean": [-1, n]}) for n in (1e4, 1e5)], "iteration")
BINS = {"h_edges_low": np.arange(-4, 4), "h_edges_high": np.arange(-3, 5), "h_count": range(8)}
LAWS = series([({"lam": lam, "n": 100 * lam}, BINS) for lam in (2.0, 5.0)], "bin")
PLOTS = {
    "error": lambda ax: kfactor.plot_error(MIXED, ax=ax),
    "observable": own_observable,
    "fraction": lambda ax: kfactor.plot_fraction(PLANE, ax=ax),
    "extrapolation": lambda ax: kfactor.plot_extrapolation(MIXED.sel(lam=4), ax=ax),
    "singularity": lambda ax: kfactor.plot_singularity(MIXED, ax=ax),
    "collapse": collapse,
    "thresholds": lambda ax: kfactor.plot_thresholds(EDGES, ax=ax),
    "phases": lambda ax: kfactor.plot_phase_diagram(EDGES, ax=ax),
    "trace": lambda ax: kfactor.plot_trace(TRACES, ax=ax),
    "histogram": lambda ax: kfactor.plot_histogram(LAWS, "h", ax=ax),
    "map": lambda ax: kfactor.plot_map(PLANE, ax=ax),
}


def assert_fits(ax):
    figure = ax.figure
    figure.draw_without_rendering()
    assert figure.get_size_inches().tolist() == [3.4, 2.6]
    whole, legend = ax.get_tightbbox(), ax.get_legend().get_window_extent()
    assert figure.bbox.contains(*whole.min) and figure.bbox.contains(*whole.max)
    for other in (ax.patch, ax.xaxis.label, ax.yaxis.label):
        assert not legend.overlaps(other.get_window_extent())
    assert ax.bbox.width > 0.55 * figure.bbox.width and ax.bbox.height > 0.35 * figure.bbox.height


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("name", "layout"),
    [*((name, "constrained") for name in PLOTS), ("observable", None), ("map", None)],
)
def test_a_figure_fits_a_column(column, name, layout):
    assert_fits(PLOTS[name](Figure(layout=layout).add_subplot()))


def test_a_legend_too_long_for_the_column_says_what_it_leaves_out(column):
    traces = series([({"lam": lam}, {"h_hat_mean": [0, lam]}) for lam in range(14)], "iteration")
    with pytest.warns(UserWarning, match="of its 14 entries"):
        ax = kfactor.plot_trace(
            traces,
            label="a name that is long enough to fill a row",
            color="k",
            ax=Figure(layout="constrained").add_subplot(),
        )
    assert_fits(ax)
    *names, last = ax.get_legend().get_texts()
    assert last.get_text() == f"and {14 - len(names)} more" and last.get_fontsize() >= 6


@pytest.mark.long
def test_a_users_text_is_printed_as_it_was_written(column):
    if not shutil.which("pdftotext"):
        pytest.fail("first run: apt-get install poppler-utils", pytrace=False)
    table, page = results(curves(sizes=[100])), io.BytesIO()
    table.own.attrs["long_name"] = "$x$ costs 5% & #1"
    kfactor.plot_error(table, y="own", ax=Figure().add_subplot()).figure.savefig(page, format="pdf")
    found = subprocess.check_output(["pdftotext", "-", "-"], input=page.getvalue(), text=False)
    assert b"$x$ costs 5% & #1" in found


def test_the_users_style_is_followed_and_left_alone():
    style = {"figure.figsize": (5, 3), "lines.linewidth": 0.6, "lines.markersize": 2}
    style |= {"legend.fontsize": 9, "axes.titlesize": 7, "axes.prop_cycle": cycler(color="rg")}
    with rc_context(style):
        pyplot.switch_backend("agg")
        before = dict(rcParams)
        ax = kfactor.plot_error(results(curves("population", [1e5], cs=[1, 2])))
        pyplot.close(ax.figure)
        dots = kfactor.plot_error(results(curves(sizes=[100])), ax=Figure().add_subplot())
        assert dict(rcParams) == before
    assert ax.figure.get_size_inches().tolist() == [5, 3]
    looks = [(to_hex(line.get_color()), line.get_linewidth()) for line, *_ in ax.containers]
    assert looks == [(to_hex("r"), 0.6), (to_hex("g"), 0.6)]
    assert (ax.title.get_fontsize(), ax.get_legend().get_texts()[0].get_fontsize()) == (7, 9)
    assert dots.containers[0][0].get_markersize() == 2


@pytest.mark.long
def test_the_guide_runs(tmp_path, monkeypatch):
    guide = Path(__file__).parents[3] / "docs/how-to/figures-for-a-paper.md"
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```python\n(.*?)^```", guide.read_text(encoding="utf-8"), re.M | re.S)
    exec("\n".join(blocks), {})
    pyplot.close("all")
    assert {path.stem for path in tmp_path.glob("*.pdf")} == {"families", "error", "map"}
