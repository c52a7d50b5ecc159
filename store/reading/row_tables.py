"""Tables of samples and thresholds, whose `sel` takes any of their coordinates at once.

Their coordinates have no index. With one, xarray would leave them out of `to_dataframe`, and would
refuse to drop or replace one alone. So these subclasses do the selecting, and change nothing else.
"""

import contextlib
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from pandas.errors import InvalidIndexError

from .matching import chosen_rows, is_single


class _Selecting:
    """Stands before xarray's class among the bases."""

    __slots__ = ()

    def sel(
        self,
        indexers: Mapping[Any, Any] | None = None,
        method: str | None = None,
        tolerance: Any = None,
        drop: bool = False,
        **labels: Any,
    ) -> Any:
        table: Any = self
        labels = {**(indexers or {}), **labels}
        own = _plain_labels(table, labels)
        if not own:
            return cast(Any, super()).sel(labels, method, tolerance, drop)
        if len(labels) == 1 and not _is_range_of_unsorted(table, own):
            # Where xarray can, it also keeps the order, the repeats and the shape of the labels.
            with contextlib.suppress(KeyError, ValueError, TypeError, InvalidIndexError):
                return cast(Any, super()).sel(labels, method, tolerance, drop)
        if rest := {name: label for name, label in labels.items() if name not in own}:
            return table.sel(rest, drop=drop).sel(own, method, tolerance, drop)
        columns = {name: table.coords[name].values for name in own}
        rows = np.flatnonzero(chosen_rows(columns, own, method, tolerance))
        is_one = len(own) == len(rows) == 1 and all(map(is_single, own.values()))
        [dim] = table.coords[next(iter(own))].dims
        return table.isel({dim: int(rows[0]) if is_one else rows}, drop=drop)

    def where(self, *arguments: Any, **options: Any) -> Any:
        return selectable(cast(Any, super()).where(*arguments, **options))


class RowDataset(_Selecting, xr.Dataset):
    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        return selectable(super().__getitem__(key))


class RowArray(_Selecting, xr.DataArray):
    __slots__ = ()


def selectable(table: Any) -> Any:
    """The same Dataset or DataArray, turned into its subclass. A copy would not share its attrs."""
    kind = RowDataset if isinstance(table, xr.Dataset) else RowArray
    cast(Any, table).__class__ = kind
    return table


def _plain_labels(table: Any, labels: dict[Any, Any]) -> dict[Any, Any]:
    """Those of coordinates without an index, if all of these lie along one dimension."""
    plain = {x: labels[x] for x in labels if x in table.coords and x not in table.xindexes}
    dims = {table.coords[name].dims for name in plain}
    return plain if len(dims) == 1 and len(dims.pop()) == 1 else {}


def _is_range_of_unsorted(table: Any, labels: dict[Any, Any]) -> bool:
    """xarray would give the rows that stand between its two ends, whatever their values."""
    [(name, label)] = labels.items()
    if not isinstance(label, slice):
        return False
    values = pd.Index(table.coords[name].values)
    return not (values.is_monotonic_increasing or values.is_monotonic_decreasing)
