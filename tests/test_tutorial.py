"""The Python in the README, the tutorials and the analysis pages does what they say."""

import math
import re
import tomllib
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import kfactor
from kfactor import sweep

ROOT = Path(__file__).parents[1]


def small_demo():
    """The demo's points, with few samples."""
    spec = tomllib.loads((ROOT / "examples/demo.toml").read_text(encoding="utf-8"))
    spec["population"] = {"n": 1000, "stderr": 0.01, "max_iterations": 100}
    spec["bp"]["instances"] = 2
    return spec


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return tmp_path_factory.mktemp("checkout")


@pytest.fixture
def run_page(checkout, shared_ray, monkeypatch):
    """Runs a page's blocks where `make demo` has left a small store, and gives their names."""
    monkeypatch.chdir(checkout)
    if not Path("out/demo.zarr").exists():
        sweep.run(small_demo(), "out/demo.zarr", progress=False)
    matplotlib.use("agg")

    def run(page):
        text, names = (ROOT / page).read_text(encoding="utf-8"), {}
        for block in re.finditer(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
            # The blank lines make a traceback point at the page's own line.
            code = "\n" * text.count("\n", 0, block.start(1)) + block[1]
            exec(compile(code, ROOT / page, "exec"), names)
        if not names:
            pytest.skip(f"{page} has no Python")
        return names

    yield run
    pyplot.close("all")


def saved_size(ax):
    ax.figure.savefig("figure.pdf")
    return Path("figure.pdf").stat().st_size


def test_reading_results(run_page, capsys):
    names = run_page("docs/how-to/read-results.md")
    assert "needs an error at 3 sizes" in capsys.readouterr().out
    assert (names["gain"] > 0).all()
    assert names["pooled"].samples.values.tolist() == [100, 200, 100, 100]
    assert saved_size(kfactor.plot_error(names["results"])) > 5000


def test_finite_sizes(run_page):
    names = run_page("docs/tutorials/finite-size.md")
    limit = names["table"].loc[2]
    assert limit.error_low < 0.141088 < limit.error_high
    assert limit.reference == pytest.approx(0.141088, rel=1e-4)
    assert names["table"].ok.tolist() == [True, True, False, False, True]
    assert saved_size(kfactor.plot_extrapolation(names["results"].sel(lam=2), names["fit"])) > 5000


@pytest.mark.long
def test_the_order_of_the_transition(run_page, capsys):
    names = run_page("docs/tutorials/order.md")
    fit = names["fit"].isel(curve=0)
    assert "add λ = " in capsys.readouterr().out
    assert float(fit.lam_star) == pytest.approx(4, rel=1e-3)
    assert float(fit.alpha) == pytest.approx(2 * math.pi, rel=0.04)
    assert fit.alpha_low < 2 * math.pi < fit.alpha_high
    assert fit.order == "infinite"
    assert saved_size(names["ax"]) > 5000
    assert Path("order.html").stat().st_size > 5000


@pytest.mark.long
def test_an_own_observable(run_page):
    names = run_page("docs/how-to/own-observable.md")
    assert names["found"].error == names["worst"].error > 0


@pytest.mark.long
def test_an_own_solver(run_page, capsys):
    run_page("docs/how-to/own-solver.md")
    assert "undecided" not in capsys.readouterr().out
    edge = kfactor.open_thresholds("darts.zarr")
    assert edge.low < math.sqrt(2 / math.pi) < edge.high


@pytest.mark.long
def test_a_parameter_and_the_wrong_signal(run_page, capsys):
    run_page("docs/how-to/sweep-a-parameter.md")
    low, right, high = re.findall(r"assuming λ = \d: (.*)", capsys.readouterr().out)
    assert float(right) < min(float(low), float(high))


@pytest.mark.long
def test_information(run_page):
    names = run_page("docs/how-to/measure-information.md")
    assert names["slope"] == pytest.approx(-2 * names["near"].mmse[1].item(), abs=1e-3)


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/index.md", "docs/reference/analysis.md", "docs/reference/fits.md"],
)
def test_other_pages(run_page, page):
    run_page(page)
