"""Where the samples of each point lie, within one group."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...tasks.solver import Column
from .rows import REVISION, point_table
from .tables import Table, blank, concatenate, revisions, spanned_rows

#: A point and a revision; for final arrays, then the number of samples after which they were taken.
Owner = tuple[Any, ...]
Range = tuple[int, int]

_TAKEN_AT = {"samples": Column("i8", "number of samples after which the arrays were taken")}
_RANGE_COLUMNS = {
    "batch_start": Column("i8", "index of the batch's first sample"),
    "batch_count": Column("i8", "number of samples in the batch"),
}


class Extent(NamedTuple):
    """Samples from `start` up to `stop`, at the row `offset` of a table."""

    start: int
    stop: int
    offset: int
    #: None stands for the group's published table.
    table: Table | None


def gaps(held: Iterable[Range], start: int, stop: int) -> list[Range]:
    """The parts of a range that lie outside the held ones."""
    missing = []
    for first, last in sorted(held):
        if first > start:
            missing.append((start, min(first, stop)))
        start = max(start, last)
    missing.append((start, stop))
    return [(first, last) for first, last in missing if first < last]


def merged(ranges: Iterable[Range]) -> list[Range]:
    """The ranges in order, with those that touch joined."""
    result: list[Range] = []
    for start, stop in sorted(ranges):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(stop, result[-1][1])
        else:
            result.append((start, stop))
    return result


def common(first: Sequence[Range], second: Sequence[Range]) -> list[Range]:
    """What two lists of ranges both cover."""
    overlaps = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return sorted((start, stop) for start, stop in overlaps if start < stop)


def batch_table(batches: Sequence[tuple[Owner, int, int]]) -> Table:
    """The table that lists these owners' ranges; there must be at least one."""
    taken_at = _TAKEN_AT if len(batches[0][0]) > 2 else {}
    points = [owner[0] for owner, _, _ in batches]
    records = [(*owner[1:], start, stop - start) for owner, start, stop in batches]
    return point_table(points, REVISION | taken_at | _RANGE_COLUMNS, records)


def sample_table(
    columns: Mapping[str, Column], index: str, parts: Sequence[tuple[int, int, Mapping[str, Any]]]
) -> Table:
    """Ranges of samples one after another, each given by its start, its stop and its arrays."""
    arrays = {index: np.concatenate([np.arange(a, b, dtype=np.int64) for a, b, _ in parts])}
    for name, column in columns.items():
        dtype = np.dtype(column.dtype)
        pieces = [part[name] if name in part else blank(dtype, b - a) for a, b, part in parts]
        arrays[name] = np.concatenate(pieces).astype(dtype)
    return Table(arrays, {index: index} | {name: c.long_name for name, c in columns.items()})


class SampleIndex:
    """An index of a group's batches, both published and still in the journal."""

    def __init__(self, schema: Table) -> None:
        #: The columns of the samples, with no rows.
        self.schema = schema
        self.ranges: dict[Owner, list[Range]] = {}
        #: Each extent's start, stop and offset in turn. A long run has millions of them.
        self._published: dict[Owner, array[int]] = {}
        self._recent: dict[Owner, list[Extent]] = {}
        self._commits: list[Table] = []
        self._length = 0

    def extents(self, owner: Owner) -> list[Extent]:
        """Where an owner's samples are, in their order."""
        flat = self._published.get(owner, ())
        found = [Extent(flat[i], flat[i + 1], flat[i + 2], None) for i in range(0, len(flat), 3)]
        found += self._recent.get(owner, ())
        return sorted(found, key=lambda extent: extent.start)

    def add(self, batches: Table, samples: Table | None) -> None:
        """Learn of a commit's batches or, without their samples, of newly published ones."""
        offset = self._length if samples is None else 0
        batches = batches.with_column("revision", revisions(batches), "")
        names = [x for x in REVISION | _TAKEN_AT | _RANGE_COLUMNS if x in batches.columns]
        for point, row in zip(batches.points(), batches.tuples(names), strict=True):
            owner, start, stop = (point, *row[:-2]), row[-2], row[-2] + row[-1]
            if samples is None:
                self._published.setdefault(owner, array("q")).extend((start, stop, offset))
            else:
                self._recent.setdefault(owner, []).append(Extent(start, stop, offset, samples))
            self.ranges[owner] = merged([*self.ranges.get(owner, ()), (start, stop)])
            offset += stop - start
        if samples is None:
            self._length = offset
            self._recent, self._commits = {}, []
        else:
            self._commits.append(samples)
            self.schema = concatenate([self.schema, samples.take(slice(0))])

    def pack(self) -> tuple[Table, Table] | None:
        """The journal's batches and samples, regrouped so that each unbroken run is one batch."""
        if not self._recent:
            return None
        firsts, total = {}, 0
        for table in self._commits:
            firsts[id(table)], total = total, total + len(table)
        batches, spans = [], []
        for owner in sorted(self._recent):
            extents = sorted(self._recent[owner], key=lambda extent: extent.start)
            batches += [(owner, *run) for run in merged((e.start, e.stop) for e in extents)]
            spans += [(firsts[id(e.table)] + e.offset, e.stop - e.start) for e in extents]
        rows = spanned_rows(*np.array(spans).T)
        return batch_table(batches), concatenate(self._commits).take(rows)
