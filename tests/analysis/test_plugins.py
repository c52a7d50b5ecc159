"""A user's solvers and observables, and crossings, in a store that is read without their code."""

import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support.reports import MARKUP, PLUGINS, Coin, Page, threshold, writer

import kfactor
from kfactor.tasks.common.formatting import with_interval, with_stderr
from kfactor.tasks.errors import InputError

GRID = {"k": 2, "c": 2, "lam": [6, 9]}
THEORY = ("λ*", "ϱ", "vertices", "predicted", "recover", "planted", "infinite size")


def axes():
    return Figure().add_subplot()


def evaluate(solver, **settings):
    return kfactor.evaluate(k=2, c=2, lam=6, solver=solver, **{"plugins": PLUGINS} | settings)


@pytest.mark.long
def test_a_store_of_ones_own_solvers_and_then_ours_too(tmp_path, shared_ray):
    store = tmp_path / "s.zarr"
    spec = {
        "grid": GRID | {"lam": 6, "x": [-1, 0, 1], "size": [1, 2]},
        "walk": {"n": 100, "instances": 10},
    }
    options = {"plugins": PLUGINS, "progress": False}
    search = {"along": "x", "between": [-2, 1], "observable": "length", "level": -0.5, "rtol": 0.3}
    kfactor.run({"grid": GRID, "decay": {"n": 50, "stderr": 0.02}}, store, **options)
    kfactor.bisect(spec | {"bisect": search}, store, **options)
    page = Page(kfactor.report(store, tmp_path / "r.html"))
    assert not [word for word in THEORY if word in page.text]
    results, found = kfactor.open_results(store), kfactor.open_thresholds(store)
    decay, walk, crossings = page.tables
    own = results.sel(solver="decay")
    means = map(with_stderr, own.error.values, own.error_stderr.values)
    assert [row["mean error"] for row in decay] == list(means)
    assert len(walk) == results.sel(solver="walk").point.size
    assert {row["parameter size"] for row in walk} == {"1", "2"}
    brackets = map(with_interval, found.value.values, found.low.values, found.high.values)
    assert [row["x found"] for row in crossings] == list(brackets)
    assert "Where length crosses -0.5, along x from -2 to 1" in page.text

    ax = kfactor.plot_thresholds(found, x="size", ax=axes())
    np.testing.assert_array_equal(ax.lines[0].get_xydata().T, [[1, 2], found.value])
    assert ax.get_ylabel() == "x at which length crosses -0.5"
    traces = kfactor.open_traces(store)
    assert kfactor.plot_trace(traces, "error", ax=axes()).get_ylabel() == "error"
    for fit in (
        kfactor.fit_drift(traces),
        kfactor.extrapolate_threshold(found),
        *(f(results) for f in (kfactor.extrapolate_error, kfactor.fit_singularity)),
        kfactor.fit_collapse(results),
    ):
        assert fit.curve.size and all("do not apply" in why for why in fit.reason.values)
    for draw, table in ((kfactor.plot_singularity, results), (kfactor.plot_phase_diagram, found)):
        with pytest.raises(InputError, match="do not apply"):
            draw(table, ax=axes())

    ours = {"n": 30, "instances": 8, "observables": ["heaviest"]}
    kfactor.run({"grid": GRID, "bp": ours, "coin": {"n": 30, "instances": 8}}, store, **options)
    page, results = Page(kfactor.report(store, tmp_path / "r.html")), kfactor.open_results(store)
    curves, _, observed, *_ = page.tables
    own = results.sel(solver="bp")
    assert len(curves) == 1
    means = map(with_stderr, own.heaviest.values, own.heaviest_stderr.values)
    assert [row["mean heaviest"] for row in observed] == list(means)
    assert MARKUP in page.text and not {"script", "b"} & page.tags
    for table in (results, xr.open_zarr(store, chunks=None)):
        legend = kfactor.plot_error(table, ax=axes()).get_legend()
        texts = [text.get_text() for text in legend.get_texts()]
        assert [text for text in texts if "λ*" in text] == ["predicted λ* = 7.995 (bp)"]
    instances = kfactor.open_instances(store)
    merged = kfactor.merge(instances.drop_vars("heaviest"), instances)
    assert merged.sizes == instances.sizes
    assert merged.heaviest.sum() == pytest.approx(instances.heaviest.sum())


@pytest.mark.parametrize("instances", [1, 200])
def test_independent_samples_pool_to_the_bar_of_them_all(instances):
    runs = [evaluate("coin", n=10, instances=instances, seed=x) for x in range(30 // instances + 2)]
    # The sums of the samples and of their squares follow from each run's mean and plain bar.
    means = np.array([run.error.item() for run in runs])
    variances = instances * np.nan_to_num([run.error_stderr.item() for run in runs]) ** 2
    total, squares = instances * len(runs), instances * means**2 + (instances - 1) * variances
    variance = (squares.sum() - total * means.mean() ** 2) / (total - 1)
    merged = kfactor.merge(*runs)
    assert merged.samples.item() == total
    assert merged.error.item() == pytest.approx(means.mean())
    assert merged.error_stderr.item() == pytest.approx(math.sqrt(variance / total))


def test_a_solver_without_an_error_pools_each_value_of_its_parameters():
    axes = {"x": [-1, 1], "run": [1, 2]}
    runs = [evaluate("walk", n=4, instances=200, seed=seed, parameters=axes) for seed in (1, 2)]
    merged = kfactor.merge(*runs)
    xr.testing.assert_allclose(merged.length, (runs[0].length + runs[1].length) / 2)
    assert merged.length_stderr.values == pytest.approx([0.5 / math.sqrt(400)] * 4, rel=0.1)
    assert merged.error.isnull().all()


def test_iterated_solvers_pool_after_the_burn_in():
    runs = [evaluate("decay", n=50, stderr=0.01 / seed, seed=seed) for seed in (1, 4)]
    weights = np.array([(run.samples - run.burn_in).item() for run in runs])
    weights /= weights.sum()
    merged = kfactor.merge(*runs)
    assert merged.error.item() == pytest.approx(weights @ [run.error.item() for run in runs])
    bars = weights * [run.error_stderr.item() for run in runs]
    assert merged.error_stderr.item() == pytest.approx(math.hypot(*bars))
    assert "do not apply" in kfactor.fit_singularity(merged).reason.item()


def test_an_observable_comes_from_the_runs_that_measured_it():
    short = evaluate("bp", n=30, instances=5, observables=["heaviest"])
    merged = kfactor.merge(short, *(evaluate("bp", n=30, instances=9, seed=x) for x in (1, 2)))
    assert merged.samples.item() == 18
    for name in ("heaviest", "heaviest_stderr"):
        assert merged[name].item() == short[name].item()


def test_one_name_for_two_codes_is_not_merged():
    class Other(Coin):
        name = "coin"

        def sample(self, rng):
            return {"error": rng.random()}

    runs = [evaluate("coin", n=10, instances=2, plugins=[kind]) for kind in (Coin, Other)]
    with pytest.raises(InputError, match="coin that come from different code"):
        kfactor.merge(*runs)


@pytest.fixture
def searches(tmp_path):
    """Edges at three sizes, and beside them crossings along λ, c and the temperature."""
    edges = [threshold(n, 8 * math.exp(-9.87 / (math.log(n) + 1.4) ** 2)) for n in (1e2, 1e3, 1e4)]
    sought = {"observable": "error", "level": 0.1, "between": (1.0, 9.0)}
    rows = [threshold(edge.n, 3.0, **sought) for edge in edges]
    along_c = threshold(1e2, 2.0, "either", along="c", c=math.nan, value=2.01, **sought)
    rows += [along_c, replace(along_c, lam=4.0)]
    rows.append(replace(along_c, along="temperature", c=2.0, estimator="T=nan"))
    with writer(tmp_path / "s") as store:
        store.commit(thresholds=edges + rows)
    return kfactor.open_thresholds(tmp_path / "s")


def test_crossings_are_never_taken_for_edges(searches, tmp_path):
    is_edge = searches.between_low.isnull().values
    edges, crossings = searches.isel(threshold=is_edge), searches.isel(threshold=~is_edge)
    fit = kfactor.extrapolate_threshold(searches)
    assert fit.lam_star[fit.ok].item() == kfactor.extrapolate_threshold(edges).lam_star.item()
    assert all("crossing" in why for why in kfactor.extrapolate_threshold(crossings).reason.values)
    drawn = kfactor.plot_thresholds(searches, ax=axes()).containers
    assert [sorted(each.lines[0].get_ydata()) for each in drawn] == [sorted(edges.lam.values)]
    for draw in (kfactor.plot_phase_diagram, kfactor.plot_thresholds):
        with pytest.raises(InputError, match="crossings"):
            draw(crossings, ax=axes())
    text = Page(kfactor.report(tmp_path / "s", tmp_path / "r.html")).text
    for words in ("3 thresholds and 6 crossings", "falls through 0.1, along λ", "along T from 1"):
        assert words in text
    assert "nan" not in text.replace("Provenance", "")


def test_merge_pools_edges_and_keeps_brackets(searches):
    older = searches.isel(threshold=searches.between_low.isnull().values).assign_attrs(seed=2)
    older = older.drop_vars(
        ["along", "observable", "level", "between_low", "between_high", "value"]
    )
    merged = kfactor.merge(searches, older, searches.assign_attrs(seed=3))
    assert merged.sizes == searches.sizes
    is_edge, width = merged.between_low.isnull().values, (merged.high - merged.low).values
    assert width[is_edge] == pytest.approx([0.04 / math.sqrt(3)] * 3, rel=1e-3)
    assert width[~is_edge] == pytest.approx([0.04] * 6)
    np.testing.assert_array_equal(merged.value[is_edge], merged.lam[is_edge])
