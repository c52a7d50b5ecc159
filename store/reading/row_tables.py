"""Tables of samples and thresholds, whose `sel` takes any of their coordinates at once.

Their coordinates have no index. With one, xarray would leave them out of `to_dataframe`, and would
refuse to drop or replace one alone. So these subclasses do the selecting, and change nothing else.
"""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import xarray as xr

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
        rows, rest = _rows(self, {**(indexers or {}), **labels}, method, tolerance, drop=drop)
        return cast(Any, super(_Selecting, rows)).sel(rest, method, tolerance, drop)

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


def _rows(
    table: Any, labels: dict[Any, Any], method: str | None, tolerance: Any, *, drop: bool
) -> tuple[Any, dict[Any, Any]]:
    """The rows with the labels of plain coordinates, and the labels that are left for xarray."""
    plain = [x for x in labels if x in table.coords and x not in table.xindexes]
    dims = {table.coords[name].dims for name in plain}
    if len(dims) != 1 or len(dim := dims.pop()) != 1:
        return table, labels
    own = {name: labels[name] for name in plain}
    columns = {name: table.coords[name].values for name in plain}
    rows = np.flatnonzero(chosen_rows(columns, own, method, tolerance))
    # As xarray's own, which takes one such label, it gives a single row without its dimension.
    is_one = len(own) == len(rows) == 1 and all(map(is_single, own.values()))
    rest = {name: label for name, label in labels.items() if name not in own}
    return table.isel({dim[0]: int(rows[0]) if is_one else rows}, drop=drop), rest
