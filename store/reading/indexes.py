"""The readers' indexes, whose `sel` takes values, lists, slices and "nearest", all at once.

They use xarray's interface for custom indexes.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from xarray import IndexSelResult
from xarray.indexes import Index, PandasMultiIndex

from .matching import chosen_rows, is_single


class PointIndex(PandasMultiIndex):
    """An index of several levels. One value of a level makes it a scalar, as in xarray's own."""

    __slots__ = ()

    def sel(self, labels: Any, method: Any = None, tolerance: Any = None) -> Any:
        names = list(self.index.names)
        if not all(name in names for name in labels):
            return super().sel(labels, method=method, tolerance=tolerance)
        columns = {name: self.index.get_level_values(name).to_numpy() for name in labels}
        rows = np.flatnonzero(chosen_rows(columns, labels, method, tolerance))
        singles = {x: columns[x][rows[0]] for x, label in labels.items() if is_single(label)}
        if not singles:
            return IndexSelResult({self.dim: rows})
        if len(singles) == len(names) and len(rows) == 1:
            return IndexSelResult({self.dim: int(rows[0])})
        return self._without_levels(rows, singles)

    def _without_levels(self, rows: np.ndarray, singles: dict[str, Any]) -> Any:
        """xarray knows how to drop levels. It is shown rows that all carry one made-up label."""
        chosen: Any = self.index[rows]
        levels, codes = list(chosen.levels), list(chosen.codes)
        for name in singles:
            place = chosen.names.index(name)
            levels[place], codes[place] = pd.Index([0]), np.zeros(len(rows), np.int8)
        labelled = pd.MultiIndex(levels, codes, names=chosen.names, verify_integrity=False)
        types = self.level_coords_dtype | dict.fromkeys(singles, np.dtype(np.int64))
        result = PandasMultiIndex.sel(
            type(self)(labelled, self.dim, types), dict.fromkeys(singles, 0)
        )
        result.dim_indexers[self.dim] = rows[result.dim_indexers[self.dim]]
        if result.variables:
            result.variables |= {name: xr.Variable((), value) for name, value in singles.items()}
        return result


def with_point_index(dataset: xr.Dataset, dim: str, names: Sequence[str]) -> xr.Dataset:
    """The dataset, indexed along `dim` by these two or more of its coordinates."""
    # A parameter that a solver lacks is NaN. As a missing label, and not one of its level's own,
    # `unstack` would file it under the last value.
    columns = (pd.Index(dataset[name].values, dtype=dataset[name].dtype) for name in names)
    factored = [column.factorize(sort=True, use_na_sentinel=False) for column in columns]
    codes, levels = zip(*factored, strict=True)
    index = PointIndex(pd.MultiIndex(levels, codes, names=names, verify_integrity=False), dim)
    variables = index.create_variables({name: dataset.variables[name] for name in names})
    coords = xr.Coordinates(variables, indexes=dict.fromkeys(variables, index))
    return dataset.drop_vars(names).assign_coords(coords)


class RowIndex(Index):
    """Selects by any of the plain coordinates along one dimension, which stay as they are.

    So the dataset saves as it is. Two such datasets line up by position, as if they had no index.
    """

    def __init__(self, variables: Mapping[Any, xr.Variable]) -> None:
        self._variables = {name: values.to_base_variable() for name, values in variables.items()}

    @classmethod
    def from_variables(cls, variables: Mapping[Any, xr.Variable], *, options: Any) -> Self:
        return cls(variables)

    def create_variables(self, variables: Mapping[Any, xr.Variable] | None = None) -> Any:
        made = {name: values.copy(deep=False) for name, values in self._variables.items()}
        for name in made.keys() & (variables or {}).keys():
            made[name].attrs = dict((variables or {})[name].attrs)
        return made

    @property
    def _first(self) -> xr.Variable:
        return next(iter(self._variables.values()))

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> Any:
        columns = {name: self._variables[name].values for name in labels}
        rows = np.flatnonzero(chosen_rows(columns, labels, method, tolerance))
        # With one label, xarray alone gave a single row without its dimension.
        is_one = len(labels) == len(rows) == 1 and all(map(is_single, labels.values()))
        return IndexSelResult({self._first.dims[0]: int(rows[0]) if is_one else rows})

    def isel(self, indexers: Mapping[Any, Any]) -> Self | None:
        rows = indexers.get(dim := self._first.dims[0])
        if isinstance(rows, xr.Variable) and rows.dims != (dim,):
            return None
        if rows is None or is_single(rows):
            return None
        return type(self)({name: values[rows] for name, values in self._variables.items()})

    @classmethod
    def concat(
        cls,
        indexes: Sequence[Any],
        dim: Any,
        positions: Iterable[Iterable[int]] | None = None,
    ) -> Self:
        columns = {x: [index._variables[x] for index in indexes] for x in indexes[0]._variables}
        return cls({x: xr.Variable.concat(y, dim, positions) for x, y in columns.items()})

    def to_pandas_index(self) -> pd.Index:
        return pd.RangeIndex(self._first.size)

    def equals(self, other: Index, *, exclude: frozenset[Hashable] | None = None) -> bool:
        return isinstance(other, RowIndex) and self._first.sizes == other._first.sizes

    def rename(self, name_dict: Mapping[Any, Hashable], dims_dict: Mapping[Any, Hashable]) -> Self:
        dim = dims_dict.get(self._first.dims[0], self._first.dims[0])
        renamed = {name_dict.get(x, x): y for x, y in self._variables.items()}
        return type(self)(
            {x: xr.Variable(dim, y.data, y.attrs, fastpath=True) for x, y in renamed.items()}
        )


def with_row_index(dataset: xr.Dataset, dim: str) -> xr.Dataset:
    """The dataset, indexed by all its coordinates along `dim`."""
    names = [name for name, values in dataset.coords.items() if values.dims == (dim,)]
    return dataset.set_xindex(names, RowIndex) if names else dataset
