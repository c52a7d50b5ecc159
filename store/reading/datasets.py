"""A store's tables as xarray Datasets, held in memory."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...tasks.estimators import estimator_at
from ...tasks.solver import CURVE, Column, Solver
from ...tasks.solver.registry import find_solver
from ..format.files import Location, locate
from ..format.rows import REVISION
from ..format.snapshot import Snapshot, read_store
from ..format.tables import POINTS, THRESHOLDS, Table, key_of, revisions
from ..mending.warning import marked_points, marked_thresholds, warn_if_outdated
from .histograms import final_arrays
from .indexes import with_point_index
from .row_tables import selectable
from .samples import select, temperatures, with_observables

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


def open_results(store: Location, **filters: Any) -> xr.Dataset:
    """Read a store's results: one row for each point, as of the last commit.

    Like every reader, it may be called while a sweep is still writing. It raises `InputError` if
    there is no store or if it is damaged, and warns of rows that an earlier release got wrong.

    Parameters
    ----------
    store : str or path
        A store's folder, or its URL.
    **filters
        Read only these rows. Each of `solver`, `estimator`, `k`, `c`, `lam`, `n`, `temperature` and
        any parameter may be a value, a list or a slice.

    Returns
    -------
    xarray.Dataset
        With `error`, `error_stderr`, `status`, `samples`, the predicted `lam_minus` and `lam_plus`,
        and each solver's own figures. Its dimension `point` is indexed by solver, estimator, k, c,
        lam, n and any parameters, so `sel` selects by label and `unstack` gives a cube.

    Examples
    --------
    >>> import kfactor
    >>> results = kfactor.open_results("sweep.zarr")
    >>> results.error.sel(solver="density", lam=5).item()  # doctest: +ELLIPSIS
    0.01511...
    """

    def read(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        table = marked_points(snapshot, select(snapshot.table(POINTS), filters))
        return results_dataset(table), table

    return _open(store, read)


def results_dataset(table: Table) -> xr.Dataset:
    """A table of points, with its column `outdated`, with the variables of `open_results`."""
    table = table.with_column("revision", revisions(table), REVISION["revision"].long_name)
    for solver in _solvers(table):
        table = _with_blanks(table, {x: Column("f8", label) for x, label in solver.details.items()})
    details = sorted(set(table.columns) - {*table.coordinates, *_FIRST, *_BOOKKEEPING})
    variables = _variables(table, (*_FIRST, *details), "point")
    return _along_points(variables, table).assign_attrs(_parameters_attribute(table))


def open_instances(store: Location, **filters: Any) -> xr.Dataset:
    """Read the result on each random instance, for the solvers that work on graphs.

    Parameters
    ----------
    store : str or path
        A store's folder, or its URL.
    **filters
        Read only these rows. Each of `solver`, `estimator`, `k`, `c`, `lam`, `n`, `temperature` and
        any parameter may be a value, a list or a slice.

    Returns
    -------
    xarray.Dataset
        Along `sample`, labelled by its point and by `instance`: the `error`, the estimate's total
        `weight`, and how the solver fared. It holds just the instances that the rows count.

    Examples
    --------
    >>> import kfactor
    >>> kfactor.open_instances("sweep.zarr", lam=5, n=[100, 200]).sizes["sample"]
    200
    """
    return open_samples(store, group="instances", index="instance", filters=filters)


def open_traces(store: Location, **filters: Any) -> xr.Dataset:
    """Read what population dynamics measured at each iteration.

    Parameters
    ----------
    store : str or path
        A store's folder, or its URL.
    **filters
        Read only these rows. Each of `solver`, `estimator`, `k`, `c`, `lam`, `n`, `temperature` and
        any parameter may be a value, a list or a slice.

    Returns
    -------
    xarray.Dataset
        Along `sample`, labelled by its point and by `iteration`: the `error`, and the mean and
        variance of both kinds of field.

    Examples
    --------
    >>> import kfactor
    >>> kfactor.open_traces("sweep.zarr", lam=5).iteration.values[:3]
    array([0, 1, 2])
    """
    return open_samples(store, group="traces", index="iteration", filters=filters)


def open_samples(
    store: Location, *, group: str, index: str, filters: Mapping[str, Any]
) -> xr.Dataset:
    """A group's samples, sorted by point and then by index."""

    def read(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        points, owners, samples = with_observables(snapshot, group, index, filters)
        if not samples.columns:
            empty = {index: np.empty(0, np.int64), "error": np.empty(0)}
            samples = Table(empty, {name: name for name in empty})
        for solver in _solvers(snapshot.table(POINTS)):
            samples = _with_blanks(samples, solver.columns if solver.group == group else {})
        names = points.coordinates
        labels = Table({name: points[name][owners] for name in names}, points.labels)
        coords = _variables(labels, names, "sample") | _variables(samples, [index], "sample")
        variables = _variables(samples, (c for c in samples.columns if c != index), "sample")
        return xr.Dataset(variables, coords), marked_points(
            snapshot, points.take(np.unique(owners))
        )

    return _open(store, read)


def open_histograms(store: Location, **filters: Any) -> xr.Dataset:
    """Read the final laws of the fields Ĥ and H, from populations and from density evolution.

    Parameters
    ----------
    store : str or path
        A store's folder, or its URL.
    **filters
        Read only these rows. Each of `solver`, `estimator`, `k`, `c`, `lam`, `n`, `temperature` and
        any parameter may be a value, a list or a slice.

    Returns
    -------
    xarray.Dataset
        Along `point` and `bin`. Between `h_hat_edges_low` and `h_hat_edges_high` lie `h_hat_count`
        fields of a population, or the share `h_hat_share` of all fields in density evolution. Hard
        fields, which are infinite, are in no bin; density evolution gives their share as
        `h_hat_hard`. The variables of H are named alike, with `h`.

    Examples
    --------
    >>> import kfactor
    >>> histograms = kfactor.open_histograms("sweep.zarr", solver="population", lam=5)
    >>> int(histograms.h_count.sum())
    2000
    """

    def read(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        points, variables, bins = final_arrays(snapshot, filters)
        dataset = _along_points(variables, points).assign_coords(bin=range(bins))
        return dataset, marked_points(snapshot, points)

    return _open(store, read)


def open_thresholds(store: Location, **filters: Any) -> xr.Dataset:
    """Read the thresholds that `bisect` has measured.

    Parameters
    ----------
    store : str or path
        A store's folder, or its URL.
    **filters
        Read only these rows: as for `open_results`, and by `edge`, `along` and `observable`.

    Returns
    -------
    xarray.Dataset
        Along `threshold`, labelled by solver, estimator, k, c, edge, n and any parameters: the
        estimate `value`, its 95% interval from `low` to `high`, the `predicted` value, a `status`
        and a `note`. `along`, `observable` and `level` say what was searched. Along λ, `lam` holds
        the estimate too.

    Examples
    --------
    >>> import kfactor
    >>> kfactor.open_thresholds("sweep.zarr").lam.values.round(4)
    array([7.9946])
    """

    def read(snapshot: Snapshot) -> tuple[xr.Dataset, Table]:
        table = marked_thresholds(snapshot, snapshot.table(THRESHOLDS))
        table = select(table, filters, more=("edge", "along", "observable"))
        key = (*key_of(THRESHOLDS), *table.parameters)
        names = [name for name in table.columns if name not in (*key, *_BOOKKEEPING, "revision")]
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
        axes = _axes([snapshot.table(POINTS), snapshot.table(THRESHOLDS)])
        dataset = add_temperature(dataset).assign_attrs(_parameters_attribute(rows))
        if "point" not in dataset.dims:
            dataset = selectable(dataset)
        return dataset.assign_attrs(snapshot.manifest.attributes(), axes=json.dumps(axes)), rows

    dataset, rows = read_store(locate(store), labelled)
    warn_if_outdated(rows, command=mended_by)
    return dataset


def _axes(tables: list[Table]) -> dict[str, list[Any]]:
    """With these, a size or a c keeps its colour in the figures of any selection."""
    found: dict[str, set[Any]] = {}
    for table in tables:
        for name in (*CURVE, *table.parameters):
            found.setdefault(name, set()).update(pd.unique(table[name]).tolist())
    found["estimator"].discard(estimator_at(math.nan))
    return {name: sorted(x for x in values if not pd.isna(x)) for name, values in found.items()}


def _parameters_attribute(table: Table) -> dict[str, str]:
    """It tells the parameters from any coordinates that a user adds."""
    return {"parameters": json.dumps(table.parameters)} if table.parameters else {}


def _solvers(points: Table) -> list[type[Solver]]:
    return [solver for name in sorted(set(points["solver"])) if (solver := find_solver(name))]


def _with_blanks(table: Table, columns: Mapping[str, Column]) -> Table:
    """The table, with NaN for each of these figures that the release which wrote it lacked."""
    for name, column in columns.items():
        if name not in table.columns and column.dtype == "f8":
            table = table.with_column(name, np.full(len(table), np.nan), column.long_name)
    return table


def add_temperature(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with the coordinate `temperature`, which follows from `estimator`."""
    estimator, label = dataset["estimator"], {"long_name": "temperature of the estimator, T"}
    return dataset.assign_coords(
        temperature=(estimator.dims, temperatures(estimator.values), label)
    )


def _variables(table: Table, names: Iterable[str], dimension: str) -> dict[str, xr.Variable]:
    # Without the fast path, xarray has pandas inspect every text for a date.
    return {
        name: xr.Variable(dimension, table[name], {"long_name": table.labels[name]}, fastpath=True)
        for name in names
    }


def _along_points(variables: Mapping[str, Any], table: Table) -> xr.Dataset:
    dataset = xr.Dataset(variables, _variables(table, table.coordinates, "point"))
    return with_point_index(dataset, "point", table.coordinates)
