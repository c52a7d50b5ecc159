"""The index of the points, whose `sel` takes values, lists, slices and "nearest", all at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray import IndexSelResult
from xarray.indexes import PandasMultiIndex

from .matching import chosen_rows, is_single, without_twins


class PointIndex(PandasMultiIndex):
    """An index of several levels. One value of a level makes it a scalar, as in xarray's own."""

    __slots__ = ()

    def sel(self, labels: Any, method: Any = None, tolerance: Any = None) -> Any:
        names = list(self.index.names)
        if not all(name in names for name in labels):
            return super().sel(labels, method=method, tolerance=tolerance)
        columns = {name: self.index.get_level_values(name).to_numpy() for name in names}
        keep = chosen_rows(columns, labels, method, tolerance)
        rows = np.flatnonzero(without_twins(columns, labels, keep))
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
