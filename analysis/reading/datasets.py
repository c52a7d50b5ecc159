"""A store's tables as xarray Datasets, held in memory."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...tasks.solver import CURVE
from ..store_format.files import Location, locate
from ..store_format.rows import REVISION
from ..store_format.snapshot import Snapshot, read_store
from ..store_format.tables import COORDINATES, FINALS, POINTS, THRESHOLDS, Table, key_of, revisions
from .outdated import marked_points, marked_thresholds, warn_if_outdated
from .samples import counted_samples

#: Columns that only serve to resume a run.
_BOOKKEEPING = ("wanted", "settings", "reviewed_by")
_FIRST = (
    "error",
    "error_stderr",
    "samples",
    "seconds",
    "status",
    "lam_minus",
    "lam_plus",
    "reason",
    "outdated",
    "revision",
)


def open_results(store: Location) -> xr.Dataset:
    """One row for each point, sorted, as of the last commit. A sweep may still be writing.

    The dimension `point` is indexed by solver, estimator, k, c, lam and n, so that
    `.sel(solver="bp", k=2, c=2)` selects by label and `.unstack()` gives a cube.

    Like every reader, it raises InputError if there is no store, or if what it reads is damaged.
    """

    def read(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        table = marked_points(snapshot, snapshot.table(POINTS))
        table = table.with_column("revision", revisions(table), REVISION["revision"].long_name)
        details = sorted(set(table.columns) - {*COORDINATES, *_FIRST, *_BOOKKEEPING})
        variables = _variables(table, (*_FIRST, *details), "point")
        return xr.Dataset(variables, _point_index(table)), table

    return _open(store, read)


def open_instances(store: Location, **filters: Any) -> xr.Dataset:
    """The result of each instance that a row counts, along `sample`.

    Filters such as `solver="bp"` or `k=[1, 2]` limit what is read.
    """
    return open_samples(store, group="instances", index="instance", filters=filters)


def open_traces(store: Location, **filters: Any) -> xr.Dataset:
    """Each iteration of population dynamics that a row counts, along `sample`.

    Filters such as `lam=5` or `n=[1e4, 1e5]` limit what is read.
    """
    return open_samples(store, group="traces", index="iteration", filters=filters)


def open_samples(
    store: Location, *, group: str, index: str, filters: Mapping[str, Any]
) -> xr.Dataset:
    """A group's samples, sorted by point and then by index."""

    def read(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        points, owners, samples = counted_samples(snapshot, group, filters)
        if not samples.columns:
            empty = {index: np.empty(0, np.int64), "error": np.empty(0)}
            samples = Table(empty, {name: name for name in empty})
        labels = Table({name: points[name][owners] for name in COORDINATES}, points.labels)
        coords = _variables(labels, COORDINATES, "sample") | _variables(samples, [index], "sample")
        variables = _variables(samples, (c for c in samples.columns if c != index), "sample")
        return xr.Dataset(variables, coords), marked_points(
            snapshot, points.take(np.unique(owners))
        )

    return _open(store, read)


def open_histograms(store: Location, **filters: Any) -> xr.Dataset:
    """The final histograms of the finished populations, along `point` and `bin`."""

    def read(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        points, owners, samples = counted_samples(snapshot, f"{FINALS}/population", filters)
        rows = np.unique(owners)
        shape = len(rows), len(samples) // max(len(rows), 1)
        variables = {
            name: (("point", "bin"), values.reshape(shape), {"long_name": samples.labels[name]})
            for name, values in samples.columns.items()
            if name != "bin"
        }
        dataset = xr.Dataset(variables, _point_index(points.take(rows)))
        return dataset.assign_coords(bin=range(shape[1])), marked_points(
            snapshot, points.take(rows)
        )

    return _open(store, read)


def open_thresholds(store: Location) -> xr.Dataset:
    """The measured thresholds, along `threshold`."""

    def read(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        table, key = marked_thresholds(snapshot, snapshot.table(THRESHOLDS)), key_of(THRESHOLDS)
        names = [name for name in table.columns if name not in (*key, *_BOOKKEEPING)]
        coords = _variables(table, key, "threshold")
        return xr.Dataset(_variables(table, names, "threshold"), coords), table

    return _open(store, read, mended_by="bisect")


def _open(
    store: Location,
    read: Callable[[Snapshot], tuple[xr.Dataset, Table]],
    *,
    mended_by: str = "run",
) -> xr.Dataset:
    """Give what `read` makes the store's attributes, and warn if the rows behind it are wrong."""

    def labelled(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        dataset, rows = read(snapshot)
        tables = snapshot.table(POINTS), snapshot.table(THRESHOLDS)
        # With these, a size or a c keeps its colour in the figures of any selection.
        axes = {name: sorted({x for t in tables for x in t[name].tolist()}) for name in CURVE}
        return dataset.assign_attrs(snapshot.manifest.attributes(), axes=json.dumps(axes)), rows

    dataset, rows = read_store(locate(store), labelled)
    warn_if_outdated(rows, command=mended_by)
    return dataset


def _variables(table: Table, names: Iterable[str], dimension: str) -> dict[str, xr.Variable]:
    # Without the fast path, xarray has pandas inspect every text for a date.
    return {
        name: xr.Variable(dimension, table[name], {"long_name": table.labels[name]}, fastpath=True)
        for name in names
    }


def _point_index(table: Table) -> xr.Coordinates:
    levels = [pd.Index(table[name], dtype=table[name].dtype) for name in COORDINATES]
    index = pd.MultiIndex.from_arrays(levels, names=COORDINATES)
    coords = xr.Coordinates.from_pandas_multiindex(index, "point")
    for name in COORDINATES:
        coords.variables[name].attrs["long_name"] = table.labels[name]
    return coords
