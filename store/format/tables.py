"""Tables of columns, and how commits change them.

A table is named by its group and its dimension, as in "instances/sample". The dimension sets its
kind. In a keyed table a later row replaces one with the same key, and rows are sorted by key. Any
other table only grows at its end.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...tasks.common.rounding import rounded
from ...tasks.estimators import estimator_at, temperature_of
from ...tasks.solver import COORDINATES, Column, Point
from ...tasks.solver.threshold import RECOVERY, SEARCH, THRESHOLD

POINTS = "point"
PROBES = "probes/probe"
THRESHOLDS = "thresholds/threshold"
#: The checksum of each chunk of the growing tables.
CHECKSUMS = "journal/chunk"
#: The group under which each solver's final arrays have a group.
FINALS = "histograms"
#: The group under which each column that was measured on request has a group.
OBSERVABLES = "observables"

#: The columns of a threshold that say what was searched, and what was found.
SEARCH_COLUMNS = {
    "along": Column("O", "axis that was searched"),
    "observable": Column("O", "figure whose crossing was sought, or recovery for an edge"),
    "level": Column("f8", "level whose crossing was sought"),
    "between_low": Column("f8", "start of the range that was searched"),
    "between_high": Column("f8", "end of the range that was searched"),
    "value": Column("f8", "measured threshold, on the axis that was searched"),
}

_KEYS = {"point": COORDINATES, "probe": COORDINATES, "threshold": THRESHOLD, "chunk": ("file",)}


@dataclass(frozen=True)
class Table:
    """Columns of one length, with their long names. Text columns have the dtype object."""

    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    #: The columns that are coordinates beyond the usual ones, in order of name. Each is NaN in the
    #: rows of a solver that does not have it.
    parameters: tuple[str, ...] = ()

    def __len__(self) -> int:
        return next((len(values) for values in self.columns.values()), 0)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def take(self, rows: NDArray[Any] | slice) -> "Table":
        """The rows at these positions, or under this mask."""
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})

    def with_column(self, name: str, values: NDArray[Any], label: str) -> "Table":
        """The same rows with one more column, or with new values for one."""
        return Table({**self.columns, name: values}, {**self.labels, name: label}, self.parameters)

    def tuples(self, names: Sequence[str]) -> list[tuple[Any, ...]]:
        """These columns, row by row, as Python values."""
        if not len(self):
            return []
        return list(zip(*(self[name].tolist() for name in names), strict=True))

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The columns that name a point."""
        return (*COORDINATES, *self.parameters)

    def points(self) -> list[Point]:
        """The point that each row names."""
        if not self.parameters:
            return list(map(Point._make, self.tuples(COORDINATES)))
        names = self.coordinates
        rows = (dict(zip(names, row, strict=True)) for row in self.tuples(names))
        return [Point.of(row, self.parameters) for row in rows]

    def unrounded(self) -> NDArray[np.bool_]:
        """The rows whose point `rounded_point` would change."""
        found = np.zeros(len(self), np.bool_)
        for name in ("c", "lam", *self.parameters):
            values = np.unique(self[name]).tolist()
            found |= np.isin(self[name], [x for x in values if x != rounded(x)])
        for estimator in set(self["estimator"].tolist()):
            if estimator != estimator_at(rounded(temperature_of(estimator))):
                found |= self["estimator"] == estimator
        return found


def observable_group(group: str, column: str) -> str:
    """Where a column is kept that was added to a group's samples, perhaps long after them."""
    return f"{OBSERVABLES}/{group}/{column}"


def key_of(name: str) -> tuple[str, ...]:
    """The columns that identify a row of the named table in any store; none if it only grows."""
    return _KEYS.get(name.rpartition("/")[2], ())


def blank(dtype: np.dtype[Any], size: int) -> NDArray[Any]:
    """A column that holds no data."""
    return np.full(size, {"O": "", "f": np.nan}.get(dtype.kind, 0), dtype=dtype)


def concatenate(parts: Sequence[Table]) -> Table:
    """All rows in turn. A column is blank in the rows of a part that lacks it."""
    labels: dict[str, str] = {}
    dtypes: dict[str, np.dtype[Any]] = {}
    for part in parts:
        for name, values in part.columns.items():
            labels.setdefault(name, part.labels[name])
            dtypes.setdefault(name, values.dtype)
    columns = {
        name: np.concatenate(
            [p[name] if name in p.columns else blank(dtype, len(p)) for p in parts]
        )
        for name, dtype in dtypes.items()
    }
    return Table(columns, labels, tuple(sorted({x for part in parts for x in part.parameters})))


def revisions(table: Table, column: str = "revision") -> NDArray[np.int64]:
    """A column of revisions. Format 1 records none, and all its rows are of the first."""
    return np.maximum(table.columns.get(column, np.ones(len(table), np.int64)), 1)


def spanned_rows(offsets: NDArray[Any], counts: NDArray[Any]) -> NDArray[np.int64]:
    """The rows of these spans, one span after another."""
    return np.repeat(offsets - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def _sort_keys(name: str, table: Table) -> list[NDArray[Any]]:
    """Numbers that are equal for the rows of one key, and sort as the keys do."""
    columns = {column: table[column] for column in (*key_of(name), *table.parameters)}
    if name == THRESHOLDS:
        columns |= {column: table[column] for column in SEARCH}
        columns["lam"] = np.where(table["along"] == "lam", math.nan, table["lam"])
    keys = []
    for values in columns.values():
        if values.dtype == object:
            texts = values.tolist()
            ranks = {text: rank for rank, text in enumerate(sorted(set(texts)))}
            values = np.fromiter(map(ranks.__getitem__, texts), np.int64, len(texts))
        elif values.dtype.kind == "f":
            # NaN equals nothing. No coordinate is −inf, and a point sorts before longer ones.
            values = np.where(np.isnan(values), -math.inf, values)
        keys.append(values)
    return keys


def _with_searches(thresholds: Table) -> Table:
    """The table as format 3 has it. The earlier ones knew only the edges along λ."""
    if "along" in thresholds.columns or not thresholds.columns:
        return thresholds
    count = len(thresholds)
    values = {
        "along": np.full(count, "lam", object),
        "observable": np.full(count, RECOVERY, object),
        "value": thresholds["lam"],
    }
    for name, column in SEARCH_COLUMNS.items():
        filled = values.get(name, blank(np.dtype(column.dtype), count))
        thresholds = thresholds.with_column(name, filled, column.long_name)
    return thresholds


def combine(name: str, parts: Sequence[Table]) -> Table:
    """The named table, given its published state and then its changes in order."""
    if name == THRESHOLDS:
        parts = [_with_searches(part) for part in parts]
    table = parts[0] if len(parts) == 1 else concatenate(parts)
    if len(parts) == 1 or not key_of(name) or not len(table):
        return table
    keys = _sort_keys(name, table)
    # The sort is stable, so the last row of each run of equal keys is the newest.
    order = np.lexsort(keys[::-1])
    last = np.ones(len(order), dtype=bool)
    last[:-1] = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    return table.take(order[last])
