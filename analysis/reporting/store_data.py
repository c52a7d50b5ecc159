"""What a report reads from its stores and tables."""

import functools
import warnings

import pandas as pd
import xarray as xr

from ...store.joining.output import MergeWarning
from ...store.mending.warning import OutdatedRowsWarning
from ...store.reading import open_histograms, open_traces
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
from .runs import Runs

#: Beyond this many, samples are not read into memory.
_MOST_SAMPLES = 5_000_000


def curves_of(*tables: Rows) -> Rows:
    """One row for each curve of these points and thresholds, with its solver's kind."""
    labels = [rows[[*keys_of(rows, base=CURVE), SIZE_UNIT, SOLVES_FACTORS]] for rows in tables]
    return pd.concat(labels).drop_duplicates()


class StoreData:
    """The runs' tables, each read when it is first needed."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        with warnings.catch_warnings(record=True) as self.warnings:
            warnings.simplefilter("always", OutdatedRowsWarning)
            warnings.simplefilter("always", MergeWarning)
            self.results, self.thresholds = runs.tables()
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

    def select(self, rows: Rows) -> xr.Dataset:
        """The part of the results that these rows come from."""
        return self.results.isel(point=rows.index.to_numpy())

    def select_thresholds(self, rows: Rows) -> xr.Dataset:
        """The part of the thresholds that these rows come from."""
        return self.thresholds.isel(threshold=rows.index.to_numpy())

    def _solvers(self, size: SizeUnit) -> list[str]:
        """Those with this kind of size, unless they have no samples or too many."""
        rows = self.all[counts(self.all, size)]
        return sorted(set(rows["solver"])) if 0 < rows["samples"].sum() <= _MOST_SAMPLES else []

    @functools.cached_property
    def instances(self) -> xr.Dataset | None:
        solvers = self._solvers("vertices")
        return self.runs.instances(solver=solvers) if solvers else None

    @functools.cached_property
    def traces(self) -> xr.Dataset | None:
        solvers = self._solvers("fields")
        return self.runs.unpooled(open_traces, solver=solvers) if solvers else None

    @functools.cached_property
    def histograms(self) -> xr.Dataset | None:
        # Finite graphs have none, and to look may mean joining the stores.
        return None if counts(self.rows, "vertices").all() else self.runs.unpooled(open_histograms)
