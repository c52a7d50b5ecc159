"""What a report reads from a store."""

import functools
import os
import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd
import xarray as xr

from ...store.mending.warning import OutdatedRowsWarning
from ...store.reading import (
    open_histograms,
    open_instances,
    open_results,
    open_thresholds,
    open_traces,
)
from ...store.reading.frames import (
    SIZE_UNIT,
    SOLVES_FACTORS,
    Rows,
    counts,
    finished,
    is_edge,
    keys_of,
    observables_of,
    rows_of,
    with_temperature,
)
from ...tasks.solver import CURVE, SizeUnit
from ..figures.thresholds import threshold_rows

#: Beyond this many, samples are not read into memory.
_MOST_SAMPLES = 5_000_000


def curves_of(*tables: Rows) -> Rows:
    """One row for each curve of these points and thresholds, with its solver's kind."""
    labels = [rows[[*keys_of(rows, base=CURVE), SIZE_UNIT, SOLVES_FACTORS]] for rows in tables]
    return pd.concat(labels).drop_duplicates()


class StoreData:
    """A store's tables, each read when it is first needed."""

    def __init__(self, store: str | os.PathLike[str]) -> None:
        self.store = store
        with warnings.catch_warnings(record=True) as self.warnings:
            warnings.simplefilter("always", OutdatedRowsWarning)
            self.results, self.thresholds = open_results(store), open_thresholds(store)
        #: All rows. A row's index is its place in `results`.
        self.all = rows_of(self.results)
        done = with_temperature(finished(self.results))
        #: The finished rows of the solvers of k-factors, and those of any other solver.
        self.rows, self.others = done[done[SOLVES_FACTORS]], done[~done[SOLVES_FACTORS]]
        found = with_temperature(threshold_rows(self.thresholds))
        #: The rows of `thresholds`, indexed likewise: the k-factor's λ*, and all the rest.
        self.edges, self.crossings = found[is_edge(found)], found[~is_edge(found)]
        #: The axes along which crossings were sought.
        self.searched: list[str] = sorted(set(self.crossings["along"]))
        self.observables = observables_of(self.results)
        #: The labels of every curve that has a point or a threshold.
        self.curves = curves_of(self.all, found)

    def _read(self, reader: Callable[..., xr.Dataset], **filters: Any) -> xr.Dataset:
        """Samples, without a second warning about the rows that they belong to."""
        with warnings.catch_warnings(action="ignore", category=OutdatedRowsWarning):
            return reader(self.store, **filters)

    def select(self, rows: Rows) -> xr.Dataset:
        """The part of the results that these rows come from."""
        return self.results.isel(point=rows.index.to_numpy())

    def select_thresholds(self, rows: Rows) -> xr.Dataset:
        """The part of the thresholds that these rows come from."""
        return self.thresholds.isel(threshold=rows.index.to_numpy())

    def _samples(self, reader: Callable[..., xr.Dataset], size: SizeUnit) -> xr.Dataset | None:
        """Those of the solvers with this kind of size, unless there are none or too many."""
        rows = self.all[counts(self.all, size)]
        if not 0 < rows["samples"].sum() <= _MOST_SAMPLES:
            return None
        return self._read(reader, solver=sorted(set(rows["solver"])))

    @functools.cached_property
    def instances(self) -> xr.Dataset | None:
        return self._samples(open_instances, "vertices")

    @functools.cached_property
    def traces(self) -> xr.Dataset | None:
        return self._samples(open_traces, "fields")

    @functools.cached_property
    def histograms(self) -> xr.Dataset:
        return self._read(open_histograms)
