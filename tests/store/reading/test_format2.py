"""A store of format 2 must open for ever. Never write format2.tar.xz again.

It holds a bisection by density evolution, and a finished sweep by two other solvers.
"""

import tarfile
from pathlib import Path

import pytest
import xarray as xr
from support.own_code import EXAMPLE

import kfactor

EDGES = [0.1441295393693075, 7.9946043905161]


@pytest.fixture
def store(tmp_path):
    with tarfile.open(Path(__file__).with_name("format2.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "format2.zarr"


def test_it_is_read_and_is_still_finished(store):
    results, edges = kfactor.open_results(store), kfactor.open_thresholds(store)
    assert (results.format_version, len(results.indexes["point"].names)) == (2, 6)
    errors = [0.0775, 0.019, 0.08026956847249903, 0.014639799968412828]
    assert results.error.values.tolist() == errors
    assert edges.lam.values.tolist() == edges.value.values.tolist() == EDGES
    assert {*edges.along.values, *edges.observable.values} == {"lam", "recovery"}
    assert kfactor.run(results.specs[-1], store).computed == 0
    xr.testing.assert_equal(kfactor.open_results(store), results)


def test_it_takes_observables_parameters_and_other_searches(store, shared_ray):
    results, edges = kfactor.open_results(store), kfactor.open_thresholds(store)
    instances = kfactor.open_instances(store)
    grid = {"k": 2, "c": 2, "lam": [3, 5]}
    exact = {"n": 40, "instances": 60, "stderr": 0.02, "observables": ["missed_weight"]}
    spec = {"seed": 7, "grid": grid, "exact": exact}
    assert kfactor.run(spec, store, plugins=EXAMPLE, progress=False).computed == 2
    filled = kfactor.open_results(store)
    assert filled.format_version == 3
    xr.testing.assert_equal(filled[list(results)], results)
    # Today's instances are those of that release.
    observed = kfactor.open_instances(store)
    assert ((observed.missed_weight > 0) == (instances.error > 0)).all()

    search = {"along": "radius", "between": [0.1, 1], "observable": "error", "level": 0.5}
    darts = {"seed": 7, "grid": grid, "darts": {"n": 100}, "bisect": search | {"rtol": 0.1}}
    kfactor.bisect(darts, store, plugins=EXAMPLE, progress=False)
    kfactor.bisect(results.specs[0], store, progress=False)
    after = kfactor.open_thresholds(store)
    assert after.along.values.tolist() == ["radius", "radius", "lam", "lam"]
    xr.testing.assert_equal(after.isel(threshold=[2, 3]).drop_vars("radius"), edges)
    assert xr.open_zarr(store, group="thresholds").value.values.tolist()[2:] == EDGES
    assert kfactor.run(spec, store, plugins=EXAMPLE).computed == 0
    old = kfactor.open_instances(store, solver="exact")
    xr.testing.assert_equal(old.drop_vars(["radius", "drawn"]), observed)
