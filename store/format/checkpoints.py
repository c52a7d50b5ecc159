"""Solvers' states. Each is one Zarr array of bytes, whose attributes say what lies where.

The array's zarr.json is written last, so a checkpoint exists whole or not at all. None is ever the
only copy of a result: a lost one costs a replay from the seed.
"""

import json
import math
import re
import secrets
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...tasks.solver import Arrays, Point
from .files import Files
from .manifest import MALFORMED, seal, unseal
from .metadata import array_node
from .rows import point_table

#: Bounds the memory that saving needs, and the wait of a run that is told to stop.
CHUNK_BYTES = 2**25
_ALIGNMENT = 64
CHECKPOINT_FILE = re.compile(r"checkpoints/state-[0-9a-f]+/.*")


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    """A stored state."""

    folder: str
    point: Point
    samples: int
    #: The dtype, shape and offset in bytes of each array.
    arrays: Mapping[str, tuple[str, list[int], int]]
    chunk_bytes: int
    checksums: list[int]

    @property
    def keys(self) -> list[str]:
        """Its files, beginning with the one that makes it exist."""
        chunks = (f"{self.folder}/c.{number}" for number in range(len(self.checksums)))
        return [f"{self.folder}/zarr.json", *chunks]

    def load(self, files: Files) -> Arrays:
        """The state, as writable arrays. Raises DamagedStoreError."""
        buffer = np.empty((len(self.checksums), self.chunk_bytes), dtype=np.uint8)
        for key, expected, target in zip(self.keys[1:], self.checksums, buffer, strict=True):
            if (data := files.read(key)) is None:
                raise files.damage(key, "is missing")
            if len(data) != self.chunk_bytes or zlib.crc32(data) != expected:
                raise files.damage(key, "does not hold what was saved")
            target[:] = np.frombuffer(data, dtype=np.uint8)
        return {
            name: np.frombuffer(buffer.reshape(-1), dtype, math.prod(shape), offset).reshape(shape)
            for name, (dtype, shape, offset) in self.arrays.items()
        }


def find_checkpoints(files: Files) -> tuple[dict[Point, Checkpoint], list[str]]:
    """The furthest checkpoint of each point, and the keys of descriptions that are damaged."""
    keys = filter(CHECKPOINT_FILE.fullmatch, files.below("checkpoints"))
    keys = sorted(key for key in keys if key.endswith("/zarr.json"))
    found: dict[Point, Checkpoint] = {}
    damaged = []
    for key, data in zip(keys, files.each(files.read, keys), strict=True):
        if data is None:
            # A writer has just removed it.
            continue
        try:
            fields = unseal(json.loads(data)["attributes"])
            # JSON has made a list of each parameter's pair.
            point = Point._make(tuple(x) if isinstance(x, list) else x for x in fields.pop("point"))
            checkpoint = Checkpoint(folder=key.rpartition("/")[0], point=point, **fields)
        except MALFORMED:
            damaged.append(key)
            continue
        if point not in found or checkpoint.samples > found[point].samples:
            found[point] = checkpoint
    return found, damaged


def write_checkpoint(
    write: Callable[[Mapping[str, bytes]], None], point: Point, *, samples: int, state: Arrays
) -> Checkpoint:
    """Write a state under a new name, one file at a time."""
    arrays = {name: np.asarray(values, order="C") for name, values in state.items()}
    layout: dict[str, Any] = {}
    size = 0
    for name, values in arrays.items():
        if values.dtype.kind in "OVT":
            raise ValueError(f"a checkpoint cannot hold {name}, whose dtype is {values.dtype}")
        layout[name] = values.dtype.str, list(values.shape), size
        size += values.nbytes + -values.nbytes % _ALIGNMENT
    # Zarr's chunks are all of one size, so equal shares waste the least.
    count = max(-(-size // CHUNK_BYTES), 1)
    chunk_bytes = max(-(-size // count), 1)
    folder = f"checkpoints/state-{secrets.token_hex(8)}"
    checksums = []
    for number, data in enumerate(_chunks(arrays, layout, count=count, chunk_bytes=chunk_bytes)):
        checksums.append(zlib.crc32(data))
        write({f"{folder}/c.{number}": data})
    fields: dict[str, Any] = {
        "point": point_table([point]).points()[0],
        "samples": int(samples),
        "arrays": layout,
        "chunk_bytes": chunk_bytes,
        "checksums": checksums,
    }
    node = array_node(
        dtype="uint8",
        dimension=folder.replace("checkpoints/state", "byte"),
        rows=count * chunk_bytes,
        chunk_rows=chunk_bytes,
        slot="c.0",
        attributes=seal(fields),
        compressed=False,
    )
    write({f"{folder}/zarr.json": json.dumps(node).encode()})
    return Checkpoint(folder=folder, **fields)


def _chunks(
    arrays: Arrays, layout: Mapping[str, Any], *, count: int, chunk_bytes: int
) -> Iterator[bytes]:
    for first in range(0, count * chunk_bytes, chunk_bytes):
        pieces, position, end = [], first, first + chunk_bytes
        for name, values in arrays.items():
            offset = layout[name][2]
            start, stop = max(offset, first), min(offset + values.nbytes, end)
            if start < stop:
                raw = values.reshape(-1).view(np.uint8)
                pieces += [bytes(start - position), raw[start - offset : stop - offset].data]
                position = stop
        yield b"".join([*pieces, bytes(end - position)])
