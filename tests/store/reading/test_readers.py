"""The readers, and plain xarray and zarr, on scripted stores."""

import json
import math
import random
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
import zarr
from support import stores
from support.stores import SCRIPT, A, B, P, batch, finished, play, point, row, writer

from kfactor.store import reading
from kfactor.store.format import snapshot
from kfactor.store.reading import (
    open_histograms,
    open_instances,
    open_results,
    open_thresholds,
    open_traces,
)
from kfactor.tasks.errors import InputError

READERS = [getattr(reading, name) for name in reading.__all__]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        stores.small_chunks(patch)
        stores.publish_every(patch, 1)
        return play(tmp_path_factory.mktemp("store"))


def test_results_select_by_label_and_unstack(store):
    results = open_results(store)
    assert results.point.values.tolist() == [A, B, P]
    assert results.sel(solver="bp", k=2, c=2).error.values.tolist() == [2.009]
    assert results.sel(solver="bp", c=math.inf).samples.values.tolist() == [2]
    cube = results.unstack()
    assert cube.error.dims == ("solver", "estimator", "k", "c", "lam", "n")
    assert cube.tau.sel(solver="population", c=2, lam=1).item() == 6 / 7
    assert int(cube.error.count()) == 3
    assert all(results[name].long_name for name in results.variables if name != "point")
    assert not {"wanted", "settings"} & set(results.variables)
    results["error"][0] = 0


def test_every_reader_gives_the_provenance_even_when_empty(store, tmp_path):
    for location in (store, play(tmp_path, [])):
        for reader in READERS:
            dataset = reader(location)
            assert all(dataset.sizes.values()) == (location == store)
            assert (dataset.format_version, dataset.seed, dataset.specs) == (3, 1, ["seed = 1\n"])
            assert json.loads(dataset.model) == {"family": "exponential", "structure": "factor"}
            assert json.loads(dataset.versions)["numpy"] == np.__version__
    assert open_results(tmp_path).unstack().error.size == 0
    assert xr.open_zarr(tmp_path).load().sizes["point"] == 0


def test_samples_are_sorted_and_filtered(store):
    instances = open_instances(store)
    assert instances.instance.values.tolist() == [*range(9), 0, 1]
    assert instances.c.values.tolist() == [2] * 9 + [math.inf] * 2
    expected = [*stores.samples(A, 0, 9)["error"], *stores.samples(B, 0, 2)["error"]]
    assert instances.error.values.tolist() == expected
    assert open_instances(store, c=math.inf, solver="bp").identical(instances.isel(sample=[9, 10]))
    assert open_instances(store, lam=[1, 2], solver=("bp", "exact")).identical(instances)
    assert open_instances(store, k=3).identical(instances.isel(sample=[]))
    assert open_traces(store).iteration.values.tolist() == [*range(6)]
    assert open_histograms(store).h_count.sel(lam=1).values.tolist() == [[6, 7, 8, 9]]
    assert open_thresholds(store).lam.values.tolist() == [7.95]


@pytest.mark.parametrize("filters", [{"size": 3}, {"k": "2"}, {"solver": 1}, {"k": slice(1, 2, 1)}])
def test_a_filter_that_cannot_match_is_refused(store, filters):
    with pytest.raises(InputError, match=next(iter(filters))):
        open_instances(store, **filters)


def test_only_what_the_rows_count_is_shown(tmp_path):
    extra = [batch(A, 0, 5), batch(A, 7, 9), batch(B, 0, 2), batch(P, 0, 4, finished=True)]
    play(tmp_path, [{"batches": extra, "rows": {A: row(A, 3), P: row(P, 4)}}])
    assert open_instances(tmp_path).instance.values.tolist() == [0, 1, 2]
    assert open_histograms(tmp_path).sizes["point"] == 1
    play(tmp_path, [{"batches": [batch(P, 4, 5)], "rows": {P: row(P, 5, "running")}}])
    assert open_histograms(tmp_path).sizes["point"] == 0


def test_the_order_of_arrival_leaves_no_trace(tmp_path, monkeypatch):
    stores.small_chunks(monkeypatch)
    points = [point(s, k=k, lam=x) for s in ("population", "bp") for k in (10, 2) for x in (9, 0.5)]
    first = play(tmp_path / "first", [finished(where) for where in points])
    random.Random(1).shuffle(points)
    stores.publish_every(monkeypatch, 3)
    with writer(tmp_path / "second") as second:
        for where in points:
            second.commit(batches=[batch(where, 2, 3)], rows={where: row(where, 0, "running")})
        for where in reversed(points):
            second.commit(batches=[batch(where, 0, 2)], rows={where: row(where, 3)})
        for reader in READERS:
            xr.testing.assert_identical(reader(first), reader(tmp_path / "second"))
    xr.testing.assert_identical(xr.open_zarr(first), xr.open_zarr(tmp_path / "second"))
    assert open_results(first).point.values.tolist() == sorted(points)


@pytest.mark.filterwarnings("error")
def test_a_copy_opens_in_plain_xarray_by_every_route(store, tmp_path):
    copy = tmp_path / "copy"
    subprocess.run(["cp", "-r", store, copy], check=True)
    root = xr.open_zarr(copy).load()
    assert set(root.coords) == {"solver", "estimator", "k", "c", "lam", "n"}
    assert stores.read_plainly(copy) == stores.read_everything(copy)["point"]
    xr.testing.assert_identical(xr.open_zarr(copy, consolidated=False), root)
    tree = xr.open_datatree(copy, engine="zarr")
    for group in ("instances", "histograms/population", "thresholds", "probes"):
        xr.testing.assert_identical(xr.open_zarr(copy / group), xr.open_zarr(copy, group=group))
        assert f"/{group}" in tree.groups
    plain = xr.open_zarr(copy, group="instances")
    lam = np.repeat(plain.lam.values, plain.batch_count.values)
    assert plain.error.values.tolist() == (lam + 2 + 1 / (3 + plain.instance.values)).tolist()
    assert tree["probes"].value.values.tolist() == [1.002]


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Object at")
def test_a_store_survives_being_annotated_and_consolidated_again(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "copy")
    zarr.open_group(copy, mode="a").attrs["note"] = "for the referee"
    zarr.consolidate_metadata(copy)
    assert stores.read_everything(play(copy)) == stores.read_everything(store)


def test_a_lazy_plain_reader_never_pairs_values_with_other_points(tmp_path, monkeypatch):
    stores.publish_every(monkeypatch, 1)
    opened, outcomes = [], set()
    for first in (1, 5):
        with writer(tmp_path) as store:
            for count in range(first, first + 4):
                store.commit(**stores.counting_commit(count))
                opened.append(xr.open_zarr(tmp_path))
        opened.append(xr.open_zarr(tmp_path))
    for dataset in opened:
        try:
            dataset = dataset[["error", "samples"]].load()
        except ValueError:
            outcomes.add("refused")
        else:
            outcomes.add(stores.check_counted(dataset))
    assert outcomes >= {"refused", 8}


def test_a_reader_that_a_writer_overtakes_starts_again(tmp_path, monkeypatch):
    stores.publish_every(monkeypatch, 2)
    read, waiting = snapshot.read_chunk, SCRIPT[1:]

    def overtaken(*arguments, **options):
        while waiting:
            store.commit(**waiting.pop(0))
        return read(*arguments, **options)

    with writer(tmp_path) as store:
        store.commit(**SCRIPT[0])
        monkeypatch.setattr(snapshot, "read_chunk", overtaken)
        assert open_results(tmp_path).samples.values.tolist() == [9, 2, 6]
