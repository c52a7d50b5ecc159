"""Columns as the bytes of Zarr v3 chunks, and commits as the chunks of the journal.

zarr-python spends milliseconds on each array, does not flush, and reads a missing chunk as a fill
value. So the store uses its codecs directly, and the tests read the result back with zarr-python.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from .files import Files
from .tables import Table

_ZSTD = Zstd(level=1, checksum=True)
_TEXT = VLenUTF8()
#: In a commit, this follows the values of a column that is a parameter.
_PARAMETER = "parameter"


def type_name(dtype: np.dtype[Any]) -> str:
    """Zarr's name for a column's dtype."""
    return "string" if dtype.kind == "O" else dtype.name


def numpy_type(name: str) -> np.dtype[Any]:
    """The dtype of a stored column."""
    return np.dtype(object) if name == "string" else np.dtype(name).newbyteorder("<")


def _plain(values: NDArray[Any]) -> bytes:
    if values.dtype == object:
        # The codec takes only writable arrays.
        return bytes(_TEXT.encode(values.copy()))
    return values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()


def checksum(values: NDArray[Any]) -> int:
    """The CRC-32 of the uncompressed values."""
    return zlib.crc32(_plain(values))


def encode(values: NDArray[Any]) -> bytes:
    """One whole chunk."""
    return bytes(_ZSTD.encode(_plain(values)))


def read_chunk(
    files: Files, key: str, *, dtype: str, rows: int, expected: int | None
) -> NDArray[Any]:
    """The first `rows` values of a chunk, whose checksum must be `expected` if that is given."""
    data = files.read(key)
    if data is None:
        raise files.damage(key, "is missing")
    try:
        plain = _ZSTD.decode(data)
        whole = (
            _TEXT.decode(plain) if dtype == "string" else np.frombuffer(plain, numpy_type(dtype))
        )
    except (RuntimeError, ValueError, MemoryError, OverflowError, SystemError) as error:
        raise files.damage(key, "cannot be decoded") from error
    values = np.array(whole[:rows])
    if len(values) < rows or (expected is not None and checksum(values) != expected):
        raise files.damage(key, "does not hold what was committed")
    return values


def commit_to_text(changes: Mapping[str, Table]) -> str:
    """A commit's new rows, by table, as JSON. Numbers are in base 64, which keeps every bit."""

    def listed(values: NDArray[Any]) -> list[str] | str:
        if values.dtype == object:
            return values.tolist()
        return base64.b64encode(_plain(values)).decode()

    def entry(table: Table, column: str) -> list[Any]:
        values = table[column]
        mark = [_PARAMETER] if column in table.parameters else []
        return [type_name(values.dtype), table.labels[column], listed(values), *mark]

    return json.dumps(
        {name: {x: entry(table, x) for x in table.columns} for name, table in changes.items()}
    )


def commit_from_text(text: str) -> dict[str, Table]:
    """The inverse of `commit_to_text`."""

    def unlisted(dtype: str, values: Any) -> NDArray[Any]:
        if dtype == "string":
            return np.array(values, dtype=object)
        return np.frombuffer(base64.b64decode(values), numpy_type(dtype))

    return {
        name: Table(
            {column: unlisted(entry[0], entry[2]) for column, entry in columns.items()},
            {column: entry[1] for column, entry in columns.items()},
            tuple(sorted(column for column, entry in columns.items() if _PARAMETER in entry[3:])),
        )
        for name, columns in json.loads(text).items()
    }
