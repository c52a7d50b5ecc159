"""What a report reads, and the parts that it is made of."""

import functools
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ..reading import open_instances, open_results, open_thresholds, open_traces
from ..tables import ON_INSTANCES, Labels, Rows, describe, finished, groups, number, rows_of

#: A page shows at most this many figures of a kind, lines in a figure, and rows in a table.
MOST_CHARTS, MOST_SERIES, MOST_ROWS = 8, 7, 200
#: Beyond this many, samples are not read into memory.
_MOST_SAMPLES = 5_000_000
_HEADS = {"lam": "λ", "n": "N"}


@dataclass(frozen=True)
class Chart:
    """A figure, drawn by `draw(ax=...)`. Its name is that of its files."""

    name: str
    caption: str
    draw: Callable[..., Any]


@dataclass(frozen=True)
class Table:
    caption: str
    heads: list[str]
    rows: list[list[str]]
    folded: bool


@dataclass
class Section:
    title: str
    text: str
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def chart(self, kind: str, labels: Labels, caption: str, draw: Callable[..., Any]) -> None:
        """Add a figure."""
        words = [kind, *(x if isinstance(x, str) else f"{k}{x:.12g}" for k, x in labels.items())]
        name = re.sub(r"[^\w.+-]", "_", "-".join(words))
        self.charts.append(
            Chart(name, f"{caption} ({describe(labels)})" if labels else caption, draw)
        )

    def thin(self, rows: Rows, keys: Sequence[str], most: int, what: str) -> Rows:
        """The rows of at most so many groups, evenly chosen, with a note if any are left out."""
        numbers = rows.groupby(list(keys)).ngroup()
        if (count := numbers.nunique()) <= most:
            return rows
        note = f"Only {most} of the {count} {what} are shown; kfactor.analysis gives them all."
        if note not in self.notes:
            self.notes.append(note)
        return rows[numbers.isin(np.linspace(0, count - 1, most).round())]

    def some(
        self, rows: Rows, keys: Sequence[str], most: int, what: str
    ) -> Iterator[tuple[Labels, Rows]]:
        """The groups that `thin` leaves."""
        return groups(self.thin(rows, keys, most, what), keys)

    def table(
        self,
        caption: str,
        rows: Rows,
        keys: Sequence[str],
        columns: Mapping[str, Any],
        *,
        folded: bool = False,
    ) -> None:
        """Add a table. `columns` maps each heading to a column, or to (estimate, low, high)."""
        if not len(rows):
            return
        if len(rows) > MOST_ROWS:
            caption += f" (the first {MOST_ROWS} of {len(rows)} rows)"
        columns = {_HEADS.get(key, key): key for key in keys} | dict(columns)
        records = rows.head(MOST_ROWS).to_dict("records")
        cells = [[_cell(row, source) for source in columns.values()] for row in records]
        self.tables.append(Table(caption, list(columns), cells, folded or len(cells) > 24))

    def fits(
        self, caption: str, fit: xr.Dataset, keys: Sequence[str], columns: Mapping[str, Any]
    ) -> Rows:
        """Add the accepted fits and the refusals as tables. Returns the accepted."""
        rows = rows_of(fit)
        self.table(caption, rows[rows["ok"]], keys, columns)
        refused = rows[~rows["ok"]]
        caption += f": the data support no fit for {len(refused)} of {len(rows)}"
        self.table(caption, refused, keys, {"reason": "reason"}, folded=True)
        return rows[rows["ok"]]


def spanned(name: str) -> tuple[str, str, str]:
    """The columns of a fit's estimate and interval."""
    return name, f"{name}_low", f"{name}_high"


def _cell(row: Mapping[str, Any], source: Any) -> str:
    if isinstance(source, tuple):
        value, low, high = (row[name] for name in source)
        if not 0 < high - low < math.inf or math.isnan(value):
            return number(value)
        # As many digits as the interval supports, and one more.
        digits = max(math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))) + 2, 2)
        return f"{value:.{digits}g} [{low:.{digits}g}, {high:.{digits}g}]"
    value = row[source]
    if isinstance(value, bool):
        return "yes" if value else "no"
    rough = source.endswith(("p_value", "quality", "tension", "stderr", "exponent"))
    return (
        value
        if isinstance(value, str)
        else number(value, 2 if rough else 9 if source == "predicted" else 6)
    )


class Contents:
    """A store's tables, each read when it is first needed."""

    def __init__(self, store: str | os.PathLike[str]) -> None:
        self.store = store
        self.results = open_results(store)
        self.thresholds = open_thresholds(store)
        #: All rows, and those that are finished. A row's index is its place in `results`.
        self.all, self.rows = rows_of(self.results), finished(self.results)

    def select(self, rows: Rows) -> xr.Dataset:
        """The part of the results that these rows come from."""
        return self.results.isel(point=rows.index.to_numpy())

    def _few(self, solvers: Sequence[str]) -> bool:
        return 0 < self.all["samples"][self.all["solver"].isin(solvers)].sum() <= _MOST_SAMPLES

    @functools.cached_property
    def instances(self) -> xr.Dataset | None:
        return open_instances(self.store) if self._few(ON_INSTANCES) else None

    @functools.cached_property
    def traces(self) -> xr.Dataset | None:
        return open_traces(self.store) if self._few(["population"]) else None
