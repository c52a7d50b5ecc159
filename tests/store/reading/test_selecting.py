"""`sel` on every reader's Dataset, against masks on plain rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support.own_code import EXAMPLE

import kfactor
from kfactor.store.reading.frames import name_of, rows_of

GRID = {"k": [1, 2], "c": [1, 2, 5], "lam": [0.3, 1, 2, 3], "radius": [0.5, 1]}
DIMS = {"results": "point", "histograms": "point", "instances": "sample", "traces": "sample"}
DIMS["thresholds"] = "threshold"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("selecting")


@pytest.fixture
def store(folder, shared_ray):
    if not (path := folder / "s").exists():
        few = {"n": 20, "instances": 20}
        spec = {"grid": GRID, "exact": few, "bp": few, "darts": few}
        spec["population"] = {"n": 200, "max_iterations": 10}
        kfactor.run(spec, path, plugins=EXAMPLE, progress=False)
        spec = {"grid": {"k": [1, 2], "c": [2, 5]}, "exact": {"n": 20}}
        kfactor.bisect(spec | {"bisect": {"rtol": 0.5, "budget": 1000}}, folder / "edges")
    return path


def read(store, table):
    place = store.with_name("edges") if table == "thresholds" else store
    return getattr(kfactor, f"open_{table}")(place)


def plain(dataset):
    dataset = dataset.isel(bin=0) if "bin" in dataset.dims else dataset
    return rows_of(dataset).rename(columns=name_of).sort_index(axis=1).reset_index(drop=True)


@pytest.mark.parametrize("table", DIMS)
def test_any_labels_at_once_give_the_rows_that_have_them(store, table):
    dataset = read(store, table)
    rows = plain(dataset)
    labelled = dataset.xindexes if DIMS[table] == "point" else dataset.coords
    names = [str(name) for name in labelled if name not in (DIMS[table], "bin")]

    @settings(max_examples=25, deadline=None, derandomize=True, database=None)
    @given(st.data())
    def check(data):
        labels, keep = {}, np.ones(len(rows), bool)
        for name in data.draw(st.lists(st.sampled_from(names), min_size=1, unique=True)):
            held = st.sampled_from(sorted(rows[name].dropna().unique().tolist()) or [np.nan])
            one, other = sorted([data.draw(held), data.draw(held)])
            labels[name], mask = data.draw(
                st.sampled_from(
                    [
                        (one, rows[name].isin([one])),
                        ([other, one], rows[name].isin([one, other])),
                        (slice(one, None), (rows[name] >= one) | rows[name].isin([one])),
                    ]
                )
            )
            keep &= mask.to_numpy()
        if keep.any():
            expected = rows[keep].reset_index(drop=True)
            pd.testing.assert_frame_equal(plain(dataset.sel(labels)), expected, check_dtype=False)

    check()


def test_the_ordinary_calls(store):
    results, instances = read(store, "results"), read(store, "instances")
    assert set(results.sel(c=[1, 2]).c.values) == {1, 2}
    assert set(results.error.sel(lam=slice(1, 2), solver="bp").lam.values) == {1, 2}
    assert results.sel(lam=2.01, method="nearest").lam == 2
    assert results.sel(lam=0.1 + 0.2).lam == 0.3
    assert set(results.sel(lam=[0.9, 2.2], c=4, solver="bp", method="nearest").lam.values) == {1, 2}
    assert results.sel(lam=1.9, method="pad").lam == 1
    assert instances.sel(c=2, lam=2, instance=17).sizes["sample"] == 2 * 4
    assert instances.error.sel(temperature=0, lam=slice(2.5), k=[2]).size == 3 * 3 * 4 * 20
    assert read(store, "thresholds").sel(k=2, edge="upper").c.values.tolist() == [2, 5]
    xr.testing.assert_equal(kfactor.open_results(store, c=[2]), results.sel(c=[2]))
    assert kfactor.open_thresholds(store.with_name("edges"), k=2, edge="upper").c.size == 2
    assert set(kfactor.open_traces(store, lam=slice(1, 2)).lam.values) == {1, 2}
    assert results.sel(lam=slice(7, 8)).sizes["point"] == 0
    for labels in ({"c": 3}, {"c": [2, 3]}, {"lam": 2.2, "method": "nearest", "tolerance": 0.1}):
        for dataset in (results, instances):
            with pytest.raises(KeyError, match="no row has"):
                dataset.sel(**labels)


def test_single_values_give_what_xarrays_own_index_gives(store):
    results = kfactor.evaluate(k=[1, 2], c=[2, 5], lam=[1, 2], solver="exact", n=20, instances=2)
    names = results.indexes["point"].names
    own = results.reset_index("point").set_index(point=names)
    whole = {"solver": "exact", "estimator": "block", "k": 2, "c": 5.0, "n": 20.0, "lam": 1.0}
    for count in range(1, 7):
        labels = dict(list(whole.items())[:count])
        xr.testing.assert_equal(results.sel(labels), own.sel(labels))
        xr.testing.assert_equal(results.sel(labels, drop=True), own.sel(labels, drop=True))
    assert (results.error - own.error == 0).all()


@pytest.mark.parametrize("table", DIMS)
def test_a_selection_concatenates_pickles_and_saves(store, table, tmp_path):
    dataset, dim = read(store, table), DIMS[table]
    halves = [dataset.sel(k=[k]) for k in (1, 2)]
    options = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    for whole in (xr.concat(halves, dim, **options), pickle.loads(pickle.dumps(dataset))):
        for again in (whole, whole.sortby("c"), whole.where(whole.c > 1, drop=True), whole.copy()):
            assert again.sel(k=[2], c=slice(2, 2)).sizes == dataset.sel(c=[2], k=[2]).sizes
    assert [len(group[dim]) for _, group in dataset.groupby("k")] == [len(x[dim]) for x in halves]
    flat = halves[1].reset_index("point") if dim == "point" else halves[1]
    flat.to_netcdf(tmp_path / "saved.nc")
    assert xr.load_dataset(tmp_path / "saved.nc").equals(flat)


def test_a_selection_unstacks_and_instances_pair_up(store):
    results, instances = read(store, "results"), read(store, "instances")
    cube = results.error.sel(solver=["bp", "darts"], c=[2, 5], n=20, estimator="block").unstack()
    assert dict(cube.sizes) == {"solver": 2, "k": 2, "c": 2, "lam": 4, "radius": 3}
    assert cube.sel(solver="bp", radius=[0.5, 1]).isnull().all() and cube.count() == 48
    gaps = instances.error.sel(solver="bp") - instances.error.sel(solver="exact")
    means = [results.error.sel(solver=name).mean() for name in ("bp", "exact")]
    assert gaps.mean() == pytest.approx(float(means[0] - means[1]))
    one = instances.sel(solver="bp", k=1, c=2, lam=1)
    assert one.drop_vars("k").swap_dims(sample="instance").error.sel(instance=3) == one.error[3]
    assert one.set_index(sample=["lam", "instance"]).unstack().error.shape == (1, 20)
    for table in (one, one.error):
        assert table.to_dataframe()["instance"].tolist() == list(range(20))
    one.error.attrs["units"] = "share"
    assert one["error"].units == "share"


def test_one_label_of_distinct_values_keeps_its_order_repeats_and_shape(store):
    one = read(store, "instances").sel(solver="bp", k=1, c=2, lam=1)
    assert one.sel(instance=[3, 3, 1]).instance.values.tolist() == [3, 3, 1]
    assert one.error.sel(instance=xr.DataArray([[0, 1], [2, 3]])).shape == (2, 2)
    assert one.sel(instance=one.instance > 17).instance.values.tolist() == [18, 19]
    assert one.sel(instance=slice(9), sample=slice(8, None)).instance.values.tolist() == [8, 9]
    assert one.isel(sample=[5, 9, 2, 7]).sel(instance=slice(5, 7)).instance.values.tolist() == [
        5,
        7,
    ]
    with pytest.raises(kfactor.InputError, match="instance must be a number"):
        one.sel(instance=one.instance > 17, k=1)


def test_dropping_a_size_leaves_the_limits_of_other_solvers(store):
    rows = read(store, "thresholds").sel(k=1, edge="upper").isel(threshold=[0, 0, 0, 1])
    solvers = np.array(["exact", "population", "population", "population"], object)
    rows = rows.assign_coords(
        solver=("threshold", solvers), n=("threshold", [20, 1e3, np.inf, 1e3])
    )
    assert kfactor.merge(rows, only={"c": 2}, without={"n": 20}).n.values.tolist() == [1e3, np.inf]
