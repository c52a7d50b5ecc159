"""A store of format 1 must open for ever. Never write format1.tar.xz again.

It holds a sweep with all four solvers, a bisection, and an extension whose writer died with two
commits in the journal and a checkpoint.
"""

import tarfile
from pathlib import Path

import pytest
import xarray as xr

from kfactor import analysis, evaluate, run
from kfactor.store.writing.writer import Store
from kfactor.tasks.model import Model
from kfactor.tasks.solver import Point

pytestmark = pytest.mark.filterwarnings("ignore:Outdated rows")


@pytest.fixture
def store(tmp_path):
    with tarfile.open(Path(__file__).with_name("format1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "format1.zarr"


def check_contents(store):
    results = analysis.open_results(store)
    assert (results.format_version, results.seed, len(results.specs)) == (1, 7, 3)
    assert results.samples.values.tolist() == [6, 4, 6, 3, 1, 6, 6, 155, 10, 40]
    assert results.error.sel(lam=3).values.tolist() == [
        0.05000000000000001,
        0.08007649540143047,
        0.05000000000000001,
        0.07971535817180966,
    ]
    population = results.sel(solver="population")
    assert population.status.values.tolist() == ["converged", "running", "recovered"]
    assert population.tau.sel(lam=3).item() == 4.02203806944593
    instances = analysis.open_instances(store, solver="bp", lam=[3, 5])
    assert instances.error.values.tolist() == [0.1, 0.1, 0, 0.1, 0, 0, 0, 0, 0, 0]
    assert instances.weight.isnull().all() and results.weight.isnull().all()
    assert analysis.open_traces(store).sizes["sample"] == 205
    assert analysis.open_traces(store, lam=5).error[-1] == 0.015501538527193236
    assert analysis.open_histograms(store).h_count.sum("bin").values.tolist() == [1000, 1000]
    assert analysis.open_thresholds(store).lam.item() == 7.994604415329234


def test_it_is_read(store):
    check_contents(store)
    assert xr.open_zarr(store).samples.values.tolist() == [6, 6, 3, 1, 6, 6, 155, 40]


def test_it_is_resumed(store):
    spec = analysis.open_results(store).specs[-1]
    with Store(store, model=Model(), seed=7, spec=spec, settings={}) as resumed:
        point = Point("population", "block", 2, 2.0, 5.0, 1000.0)
        assert resumed.checkpoint(point) == 10
        assert resumed.load_checkpoint(point)["fields"][0] == 9.295560836791992
    check_contents(store)
    assert xr.open_zarr(store).sizes["point"] == 10


def test_its_instances_are_extended_with_weights(store, shared_ray):
    before = analysis.open_instances(store, solver="exact", lam=3)
    point = {name: before[name].values[0].item() for name in ("k", "c", "lam", "n")}
    n, count = point.pop("n"), before.sizes["sample"]
    spec = {"seed": 7, "grid": point, "exact": {"n": n, "instances": count + 2}}
    # The run also mends four rows, whose error bars were too narrow.
    assert run(spec, store, progress=False).computed == 1 + 4
    after = analysis.open_instances(store, solver="exact", lam=3)
    fresh = evaluate(spec=spec, solver="exact")
    assert after.error.mean() == fresh.error.item() and fresh.weight.item() > 0
    assert after.weight.notnull().values.tolist() == [False] * count + [True] * 2
    assert after.format_version == 3 and analysis.open_results(store).weight.isnull().all()
