"""The stores and tables that a report is about, read as one."""

import contextlib
import functools
import os
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
import xarray as xr

from ...store.format.files import Location, locate
from ...store.format.manifest import read_manifest
from ...store.format.parts import shortfalls
from ...store.joining.output import MergeWarning, as_one_store
from ...store.mending.warning import OutdatedRowsWarning
from ...store.merging import Source, read_together, seeds_of
from ...store.reading import open_instances, open_results, open_thresholds
from ...store.reading.frames import dataset_of
from ...tasks.errors import InputError
from ...tasks.solver.threshold import THRESHOLD
from ..figures.one_model import points_of

#: The name of a source that has no path.
TABLE = "a table"
_POINT = dict.fromkeys(("solver", "estimator", "status"), object) | dict.fromkeys("kcn", float)
_NO_RESULTS = _POINT | dict.fromkeys(
    ("lam", "error", "error_stderr", "samples", "lam_minus", "lam_plus"), float
)
_NO_THRESHOLDS = (
    _POINT | {"edge": object} | dict.fromkeys(("lam", "low", "high", "predicted"), float)
)


class Runs:
    """Samples are read only from stores, and only if no table is among them.

    A temporary store that joins theirs lasts until `cleanup` is closed.
    """

    def __init__(self, sources: list[Source], cleanup: contextlib.ExitStack) -> None:
        self._sources, self._cleanup = sources, cleanup
        self._tables = [source for source in sources if isinstance(source, xr.Dataset)]
        self.stores = [source for source in sources if not isinstance(source, xr.Dataset)]
        self.has_samples = not self._tables
        self._is_one_store = self.has_samples and len(sources) == 1

    def tables(self) -> tuple[xr.Dataset, xr.Dataset]:
        """The results and the thresholds."""
        if self._is_one_store:
            return open_results(self.stores[0]), open_thresholds(self.stores[0])
        points = [table for table in self._tables if "error_stderr" in table.variables]
        searches = [table for table in self._tables if "edge" in table.variables]
        if len(points) + len(searches) < len(self._tables):
            raise InputError("a report takes stores, and whole tables of results or thresholds")
        for table in points:
            # Merging would keep one of two models' points, and say nothing.
            points_of(table, "samples", "seconds", "lam_minus", "lam_plus")
        results = _merged([*self.stores, *points], "results")
        thresholds = _merged([*self.stores, *searches], "thresholds")
        known = [table.attrs for table in (results, thresholds) if table is not None]
        if any(attrs["model"] != known[0]["model"] for attrs in known):
            raise InputError("the results and the thresholds are of different models")
        if results is None:
            results = _empty(_NO_RESULTS, "point").assign_attrs(known[0])
        if thresholds is None:
            thresholds = _empty(_NO_THRESHOLDS, "threshold").assign_attrs(known[0])
        return results, thresholds

    def instances(self, **filters: Any) -> xr.Dataset | None:
        """Those of different seeds are pooled."""
        if not self.has_samples:
            return None
        with _quietly():
            each = [open_instances(store, **filters) for store in self.stores]
            if self._is_one_store:
                return each[0]
            return _merged([table for table in each if table.sizes["sample"]], "instances")

    def unpooled(self, reader: Callable[..., xr.Dataset], **filters: Any) -> xr.Dataset | None:
        """Traces or histograms, which only stores of one seed can give."""
        with _quietly():
            return reader(self._joined, **filters) if self._joined else None

    @functools.cached_property
    def _joined(self) -> Location | None:
        if self._is_one_store:
            return self.stores[0]
        if not self.has_samples or len(seeds_of(self.stores)) > 1:
            return None
        return self._cleanup.enter_context(as_one_store(self.stores))

    def shortfalls(self) -> list[str]:
        """A sentence on each divided spec of which parts are missing or unfinished."""
        manifests = [found for store in self.stores if (found := read_manifest(locate(store)))]
        seeds, sentences = sorted({manifest.seed for manifest in manifests}), []
        for seed in seeds:
            parts = [entry for each in manifests if each.seed == seed for entry in each.parts]
            whose = f"Seed {seed}: " if len(seeds) > 1 else ""
            sentences += [whose + sentence for sentence in shortfalls(parts)]
        return sentences

    @property
    def names(self) -> list[str]:
        """What to call each source."""
        return [
            TABLE if isinstance(each, xr.Dataset) else self.public(os.fspath(each))
            for each in self._sources
        ]

    def public(self, text: str) -> str:
        """The text without any password or token of a store's URL, as a report is passed around."""
        for path in (os.fspath(store) for store in self.stores):
            if "://" in path:
                text = text.replace(path, re.sub(r"(?<=://)[^/]*@|\?.*", "", path))
        return text


def _merged(sources: list[Source], table: str) -> xr.Dataset | None:
    return read_together(sources, table) if sources else None


def _empty(columns: dict[str, Any], dim: str) -> xr.Dataset:
    rows = pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})
    return dataset_of(rows, dim=dim, keys=THRESHOLD)


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Samples need no second warning about the rows that they belong to."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OutdatedRowsWarning)
        warnings.simplefilter("ignore", MergeWarning)
        yield
