"""Several runs as one: a store if they share a seed, and in any case a table."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from ..tasks.common.formatting import shortened, shown
from ..tasks.errors import InputError
from . import reading
from .format.files import Location, locate
from .format.manifest import read_manifest
from .joining.filters import Filters
from .joining.output import as_one_store, join_stores, warn_of_parts
from .pooling import pooled

#: A store's path, or a table that a reader or `merge` gave.
Source = xr.Dataset | Location


def merge(
    *tables: Source | Iterable[Source],
    output: Location | None = None,
    only: Mapping[str, Any] | None = None,
    without: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Join several runs of one model into one table, or into a new store.

    Runs with one seed draw the same samples, so the longest stands for them all, with a warning.
    Runs with different seeds are pooled, and can then be a table only. Different models are
    refused. A warning names any part of a divided spec that is missing or unfinished.

    Parameters
    ----------
    *tables : xarray.Dataset, str or path, or a list of them
        All from `open_results`, or all from `open_instances`, or all from `open_thresholds`. A
        store's path stands for its results, or with `output` for all that it holds.
    output : str or path, optional
        A new folder. The store that is written there can be reported on, resumed and extended. It
        appears only once it is whole, and the inputs are never changed.
    only : dict, optional
        Keep only the rows with these coordinates, as in ``{"c": [2, 5]}``.
    without : dict, optional
        Drop the rows that have all of these, as in ``{"solver": "bp", "c": 5}``.

    Returns
    -------
    xarray.Dataset
        A table of the same kind, for the fits, the figures, `report` and `export`. With `output`,
        the new store's results.

    Examples
    --------
    >>> import kfactor
    >>> point = dict(k=2, c=2, lam=5, solver="bp", n=100, instances=20)
    >>> runs = [kfactor.evaluate(**point, seed=seed) for seed in (1, 2)]
    >>> kfactor.merge(runs).samples.item()
    40
    >>> kept = kfactor.merge("sweep.zarr", output="large.zarr", without={"n": [50, 100]})
    >>> sorted(set(kept.sel(solver="bp").n.values.tolist()))
    [200.0, 400.0]
    """
    sources, filters = as_sources(tables), Filters(only, without)
    if output is None:
        return read_together(sources, "results", filters)
    stores = [source for source in sources if not isinstance(source, xr.Dataset)]
    if len(stores) < len(sources):
        raise InputError(
            "a table has no samples, and so cannot become a store. Give the stores' paths, with "
            "only= or without= to choose rows; or save the merged table with export"
        )
    join_stores(stores, output, filters)
    return reading.open_results(output)


def as_sources(given: Any) -> list[Source]:
    """One store or table, or any nesting of lists of them, as one list."""
    sources = _flattened(given)
    if not sources:
        raise InputError("give at least one store or table")
    return sources


def _flattened(given: Any) -> list[Source]:
    if isinstance(given, xr.Dataset | str | os.PathLike):
        return [given]
    if isinstance(given, xr.DataArray | bytes | Mapping) or not isinstance(given, Iterable):
        kind = "DataArray" if isinstance(given, xr.DataArray) else shortened(shown(given))
        raise InputError(f"expected a store's path or a Dataset, not {kind}")
    return [source for item in given for source in _flattened(item)]


def seeds_of(stores: Iterable[Location]) -> set[int]:
    """The seeds of those that exist."""
    return {found.seed for store in stores if (found := read_manifest(locate(store)))}


def read_together(sources: list[Source], table: str, filters: Filters | None = None) -> xr.Dataset:
    """One of the readers' tables, merged from all these. A Dataset stands for itself."""
    reader = getattr(reading, f"open_{table}")
    stores = [source for source in sources if not isinstance(source, xr.Dataset)]
    if table in ("traces", "histograms"):
        if len(stores) < len(sources) or len(seeds_of(stores)) > 1:
            raise InputError(f"{table} do not pool: give stores of one seed, or one at a time")
        with as_one_store(stores) as merged:
            return reader(merged)
    datasets = [source if isinstance(source, xr.Dataset) else reader(source) for source in sources]
    merged = pooled(datasets, filters)
    manifests = [found for store in stores if (found := read_manifest(locate(store)))]
    for seed in {manifest.seed for manifest in manifests}:
        warn_of_parts([manifest for manifest in manifests if manifest.seed == seed])
    return merged
