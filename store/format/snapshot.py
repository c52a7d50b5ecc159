"""One committed state of a store, which can be read while a writer moves on."""

import functools
import posixpath
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...tasks.errors import InputError
from .chunks import commit_from_text, numpy_type, read_chunk
from .files import DamagedStoreError, Files
from .manifest import Manifest, read_manifest
from .tables import CHECKSUMS, Table, combine, key_of

_Result = TypeVar("_Result")
_ATTEMPTS = 50


def array_key(table: str, column: str) -> str:
    """The folder of a column's array."""
    return posixpath.join(posixpath.dirname(table), column)


class Published:
    """The Zarr arrays that a manifest lists. Every read is checked."""

    def __init__(self, files: Files, manifest: Manifest) -> None:
        self.files = files
        self.manifest = manifest

    def length(self, name: str) -> int:
        """The number of rows of a table."""
        return self.manifest.tables[name]["rows"] if name in self.manifest.tables else 0

    def chunks(self, name: str) -> range:
        """The numbers of a table's chunks."""
        rows = self.length(name)
        return range(-(-rows // self.manifest.tables[name]["chunk_rows"]) if rows else 0)

    def chunk(self, name: str, number: int) -> Table:
        """The rows in one chunk of each column."""
        entry = self.manifest.tables[name]
        rows = min(entry["chunk_rows"], entry["rows"] - number * entry["chunk_rows"])
        checksums = {} if key_of(name) else self.checksums

        def read(column: str) -> NDArray[Any]:
            stored = entry["columns"][column]
            key = f"{array_key(name, column)}/{stored.get('slot', f'c/{number}')}"
            expected = stored["checksum"] if "checksum" in stored else checksums[key]
            return read_chunk(self.files, key, dtype=stored["dtype"], rows=rows, expected=expected)

        columns = dict(zip(entry["columns"], self.files.each(read, entry["columns"]), strict=True))
        return replace(self.schema(name), columns=columns)

    def schema(self, name: str) -> Table:
        """A table's columns, with no rows."""
        if name not in self.manifest.tables:
            return Table()
        columns = self.manifest.tables[name]["columns"]
        return Table(
            {column: np.empty(0, numpy_type(entry["dtype"])) for column, entry in columns.items()},
            {column: entry["long_name"] for column, entry in columns.items()},
            tuple(self.manifest.tables[name].get("parameters", ())),
        )

    def table(self, name: str) -> Table:
        """A whole table, which has no columns if the store does not list it."""
        parts = [self.chunk(name, number) for number in self.chunks(name)]
        return combine(name, parts or [self.schema(name)])

    @functools.cached_property
    def checksums(self) -> dict[str, int]:
        """The checksums of the growing tables' chunks, by file."""
        return dict(self.table(CHECKSUMS).tuples(("file", "checksum")))

    def verify(self) -> None:
        """Read every chunk. Raises DamagedStoreError at the first that is wrong."""
        # Keyed tables come first, since a writer reuses their files.
        for name in sorted(self.manifest.tables, key=key_of, reverse=True):
            for number in self.chunks(name):
                self.chunk(name, number)


class Snapshot:
    """The published tables, with the journal's commits applied."""

    def __init__(self, files: Files, manifest: Manifest) -> None:
        self.manifest = manifest
        self.published = Published(files, manifest)
        #: The new rows of each table, commit by commit.
        self.changes: dict[str, list[Table]] = {}
        self._tables: dict[str, Table] = {}

        def read(number: int) -> str:
            key = manifest.commit_key(number)
            return read_chunk(files, key, dtype="string", rows=1, expected=None)[0]

        texts = files.each(read, range(manifest.commits))
        if zlib.crc32("".join(texts).encode()) != manifest.journal_checksum:
            raise files.damage(f"journal/{manifest.journal}", "does not hold what was committed")
        for text in texts:
            for name, table in commit_from_text(text).items():
                self.changes.setdefault(name, []).append(table)

    @property
    def names(self) -> list[str]:
        """The names of all tables."""
        return sorted({*self.manifest.tables, *self.changes})

    def table(self, name: str) -> Table:
        """A whole table as of the last commit."""
        if name not in self._tables:
            parts = [self.published.table(name), *self.changes.get(name, ())]
            self._tables[name] = combine(name, parts)
        return self._tables[name]


def read_store(files: Files, read: Callable[[Snapshot], _Result]) -> _Result:
    """Apply `read` to the latest commit, starting again if a writer overtakes it."""
    manifest = read_manifest(files)
    for _ in range(_ATTEMPTS):
        if manifest is None:
            raise InputError(f"there is no store at {files.name}")
        try:
            return read(Snapshot(files, manifest))
        except DamagedStoreError:
            # A writer removes or reuses a file only after a publication has replaced the journal.
            journal, manifest = manifest.journal, read_manifest(files)
            if manifest is not None and manifest.journal == journal:
                raise
    raise InputError(f"the store {files.name} changes faster than it can be read; try again")
