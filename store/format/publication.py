"""Moving the journal's rows into Zarr arrays, without touching anything that is committed."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...tasks.solver import Column
from .chunks import checksum, encode, type_name
from .manifest import ColumnEntry, TableEntry
from .metadata import HOME, SLOTS
from .rows import make_table
from .snapshot import Published, array_key
from .tables import CHECKSUMS, Table, blank, combine, concatenate

#: Rows in a chunk of the growing tables, by dimension. Each publication rewrites the last chunk.
CHUNK_ROWS = {"batch": 2**14, "sample": 2**17}
_CHECKSUM_COLUMNS = {
    "file": Column("O", "chunk of a table of batches or samples"),
    "checksum": Column("i8", "CRC-32 of its committed values"),
}


def describe(table: Table, *, rows: int, chunk_rows: int) -> TableEntry:
    """A manifest's entry for a table with these columns."""
    columns = {
        name: ColumnEntry(dtype=type_name(values.dtype), long_name=table.labels[name])
        for name, values in table.columns.items()
    }
    entry = TableEntry(rows=rows, chunk_rows=chunk_rows, columns=columns)
    if table.parameters:
        entry["parameters"] = list(table.parameters)
    return entry


def checksum_table(checksums: Mapping[str, int]) -> Table:
    """The checksums of chunks, by file, as their table."""
    return make_table(_CHECKSUM_COLUMNS, sorted(checksums.items()))


class Publication:
    """The files of the next state. Once they are written, `tables` goes into the manifest."""

    def __init__(self, published: Published, *, closing: bool) -> None:
        self._published = published
        self._closing = closing
        self.tables = dict(published.manifest.tables)
        self.checksums = dict(published.checksums)

    def append(self, name: str, new: Table) -> Iterator[dict[str, bytes]]:
        """The files that extend a growing table, a chunk of rows at a time.

        A part-filled chunk is replaced by one that begins with the same rows, and so serves the
        old manifest as well as the new. A new column is blank in the rows before it.
        """
        schema = self._published.schema(name)
        new = concatenate([schema, new])
        length = self._published.length(name)
        size = self.tables[name]["chunk_rows"] if length else CHUNK_ROWS[name.rpartition("/")[2]]
        self.tables[name] = describe(new, rows=length + len(new), chunk_rows=size)
        first, filled = divmod(length, size)
        if added := [column for column in new.columns if column not in schema.columns]:
            for number in range(first):
                blanks = Table({column: blank(new[column].dtype, size) for column in added})
                yield self._chunk_files(name, number, blanks)
        if filled:
            new = concatenate([self._published.chunk(name, first), new])
        for number, offset in enumerate(range(0, len(new), size), first):
            yield self._chunk_files(name, number, new.take(slice(offset, offset + size)))

    def create(
        self, name: str, schema: Table, parts: Iterable[Table]
    ) -> Iterator[dict[str, bytes]]:
        """The files of a new growing table, from parts that need not fit in memory together."""
        size, length, waiting = CHUNK_ROWS[name.rpartition("/")[2]], 0, [schema]
        self.tables[name] = describe(schema, rows=0, chunk_rows=size)
        for part in parts:
            waiting.append(part)
            while sum(map(len, waiting)) >= size:
                rows = concatenate(waiting)
                yield self._chunk_files(name, length // size, rows.take(slice(size)))
                length, waiting = length + size, [rows.take(slice(size, None))]
        if rest := concatenate(waiting):
            yield self._chunk_files(name, length // size, rest)
        self.tables[name]["rows"] = length + len(rest)

    def _chunk_files(self, name: str, number: int, rows: Table) -> dict[str, bytes]:
        files, spare = {}, self.tables[name]["chunk_rows"] - len(rows)
        for column, values in rows.columns.items():
            key = f"{array_key(name, column)}/c/{number}"
            self.checksums[key] = checksum(values)
            files[key] = encode(np.concatenate([values, blank(values.dtype, spare)]))
        return files

    def replace(self, name: str, table: Table) -> dict[str, bytes]:
        """The files of a keyed table: one chunk for each column that has changed.

        The chunk is exactly as long as the table. Rows are sorted and never removed, so a reader
        with outdated metadata gets either values of the right rows, or an error.
        """
        old = self.tables.get(name)
        entry = self.tables[name] = describe(table, rows=len(table), chunk_rows=max(len(table), 1))
        files = {}
        for column, values in table.columns.items() if len(table) else ():
            before = old["columns"].get(column, {}) if old else {}
            slot, digest = before.get("slot"), checksum(values)
            same = old and old["rows"] == len(table) and before.get("checksum") == digest
            if slot is None or not same or (self._closing and slot != HOME):
                spare = [other for other in SLOTS if other not in (slot, HOME)]
                slot = HOME if self._closing and slot != HOME else spare[0]
                files[f"{array_key(name, column)}/{slot}"] = encode(values)
            entry["columns"][column].update({"slot": slot, "checksum": digest})
        return files

    def finish(self, keyed: Mapping[str, list[Table]]) -> tuple[dict[str, Table], dict[str, bytes]]:
        """The keyed tables, given as their published state and their changes, and their files."""
        tables = {name: combine(name, parts) for name, parts in keyed.items()}
        files = self.replace(CHECKSUMS, checksum_table(self.checksums))
        for name, parts in keyed.items():
            if len(parts) > 1 or self._closing:
                files |= self.replace(name, tables[name])
        return tables, files
