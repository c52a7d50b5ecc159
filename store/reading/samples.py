"""Gathering the samples that a store's rows count.

A group of samples is a contiguous ragged array: each row of its "batch" table names a point, and
owns the next `batch_count` rows of its "sample" table.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...tasks.errors import InputError
from ...tasks.estimators import temperature_of
from ..format.snapshot import Snapshot
from ..format.tables import (
    POINTS,
    Table,
    blank,
    concatenate,
    observable_group,
    revisions,
    spanned_rows,
)
from .matching import Mask, matches, without_twins


def temperatures(estimators: NDArray[Any]) -> NDArray[np.float64]:
    """The temperature of each estimator."""
    names = estimators.tolist()
    known = {name: temperature_of(name) for name in set(names)}
    return np.fromiter(map(known.__getitem__, names), np.float64, len(names))


def selected(table: Table, filters: Mapping[str, Any], more: Sequence[str] = ()) -> Mask:
    """The rows whose coordinates, or `more` of their columns, match the filters."""
    keep = np.ones(len(table), dtype=bool)
    for name, wanted in filters.items():
        if name not in (known := (*table.coordinates, *more, "temperature")):
            raise InputError(f"cannot select by {name!r}; use {', '.join(known)}")
        column = temperatures(table["estimator"]) if name == "temperature" else table[name]
        keep &= matches(name, column, wanted)
    return without_twins({name: table[name] for name in (*table.coordinates, *more)}, filters, keep)


def select(table: Table, filters: Mapping[str, Any], more: Sequence[str] = ()) -> Table:
    """Those rows."""
    return table.take(selected(table, filters, more)) if filters else table


def counted_samples(
    snapshot: Snapshot, group: str, filters: Mapping[str, Any]
) -> tuple[Table, NDArray[np.int64], Table]:
    """The selected points, the position among them of each sample's point, and the samples.

    Samples are sorted by point and then by index. Those beyond a row's count are left out, and so
    are final arrays that were taken at another count.
    """
    points = select(snapshot.table(POINTS), filters)
    batches = snapshot.table(f"{group}/batch")
    if not len(batches):
        return points, np.empty(0, np.int64), Table()
    positions = {point: row for row, point in enumerate(points.points())}
    owners = np.array([positions.get(point, -1) for point in batches.points()])
    starts, counts = batches["batch_start"], batches["batch_count"]
    offsets = np.cumsum(counts) - counts
    # The owner −1 finds the appended count, which leaves it no samples.
    limits = np.append(points["samples"], -1)[owners]
    # Samples that were computed again lie beside those that they replaced.
    limits[revisions(batches) != np.append(revisions(points), 0)[owners]] = -1
    if "samples" in batches.columns:
        counts = np.where(batches["samples"] == limits, counts, 0)
    else:
        counts = np.clip(limits - starts, 0, counts)
    order = np.lexsort((starts, owners))
    owners, offsets, counts = owners[order], offsets[order], counts[order]
    rows = spanned_rows(offsets, counts)
    return points, np.repeat(owners, counts), _gather(snapshot, f"{group}/sample", rows)


def with_observables(
    snapshot: Snapshot,
    group: str,
    index: str,
    filters: Mapping[str, Any],
) -> tuple[Table, NDArray[np.int64], Table]:
    """`counted_samples`, with the columns that were asked for: NaN where they were not."""
    points, owners, samples = counted_samples(snapshot, group, filters)
    prefix = observable_group(group, "")
    for side in sorted({x.rpartition("/")[0] for x in snapshot.names if x.startswith(prefix)}):
        name = side.removeprefix(prefix)
        _, measured, values = counted_samples(snapshot, side, filters)
        # A plugin's solver may have its own column of that name.
        column = samples.columns.get(name, np.full(len(samples), np.nan))
        column[np.searchsorted(owners, measured) + values[index]] = values[name]
        samples = samples.with_column(name, column, values.labels[name])
    return points, owners, samples


def _gather(snapshot: Snapshot, name: str, rows: NDArray[np.int64]) -> Table:
    """These rows of a growing table, from only the chunks that hold them."""
    published = snapshot.published
    recent = concatenate([published.schema(name), *snapshot.changes.get(name, ())])
    columns = {column: blank(part.dtype, len(rows)) for column, part in recent.columns.items()}
    order = np.argsort(rows, kind="stable")
    firsts = [n * snapshot.manifest.tables[name]["chunk_rows"] for n in published.chunks(name)]
    firsts.append(published.length(name))
    for number, targets in enumerate(np.split(order, np.searchsorted(rows[order], firsts[1:]))):
        if len(targets):
            source = published.chunk(name, number) if number < len(firsts) - 1 else recent
            sources = rows[targets] - firsts[number]
            for column, values in source.columns.items():
                columns[column][targets] = values[sources]
    return Table(columns, recent.labels)
