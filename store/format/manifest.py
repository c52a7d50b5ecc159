"""The manifest: all that is committed, as the root zarr.json lists it.

Replacing that one file is the only step that changes what a store holds.
"""

import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict

from ...tasks.errors import InputError
from .files import Files
from .parts import PartEntry

#: Each format adds to the one before. An older store takes this one with its next commit.
FORMAT_VERSION = 3
ROOT = "zarr.json"
#: What an otherwise empty folder may hold: the system's files, and a creation that was cut short.
_LITTER = re.compile(r"\.DS_Store|lost\+found|zarr\.json\.\w+\.partial")


class ColumnEntry(TypedDict):
    """A published column."""

    dtype: str
    long_name: str
    #: In a keyed table: the name of the column's only chunk, and its checksum.
    slot: NotRequired[str]
    checksum: NotRequired[int]


class TableEntry(TypedDict):
    """A published table."""

    rows: int
    chunk_rows: int
    columns: dict[str, ColumnEntry]
    parameters: NotRequired[list[str]]


class PluginEntry(TypedDict):
    """What a store keeps of a user's solver, so that it can be read without it."""

    #: The fingerprint of its code.
    code: str
    revision: int
    title: str
    parameters: list[str]
    #: As in its class.
    size: str | None
    sequential: bool
    solves_factors: bool


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """The published tables, and the journal of the commits made since."""

    format_version: int
    seed: int
    #: JSON text of the spec's [model] table.
    model: str
    specs: list[str]
    #: For each package, the versions that have written here.
    versions: dict[str, list[str]]
    #: For each solver, the settings that change its samples.
    fixed: dict[str, dict[str, Any]]
    tables: dict[str, TableEntry]
    #: The name of the journal's array, which is new after each publication.
    journal: str
    commits: int
    #: The CRC-32 of the commits' texts, one after another.
    journal_checksum: int
    #: When the last commit was made, in seconds since 1970.
    updated: float
    #: The users' solvers that have written here, and the fingerprints of their observables.
    plugins: dict[str, PluginEntry] = field(default_factory=dict)
    functions: dict[str, str] = field(default_factory=dict)
    #: The parts of divided specs that have written here.
    parts: list[PartEntry] = field(default_factory=list)

    def attributes(self) -> dict[str, Any]:
        """The attributes of the root group. None is nested, so they can go into netCDF."""
        versions = {name: ", ".join(found) for name, found in self.versions.items()}
        attributes = {
            "format_version": self.format_version,
            "seed": self.seed,
            "model": self.model,
            "specs": list(self.specs),
            "versions": json.dumps(versions),
        }
        if self.plugins:
            attributes["plugins"] = json.dumps(self.plugins)
        if self.functions:
            attributes["functions"] = json.dumps(self.functions)
        return attributes

    def sealed(self) -> dict[str, Any]:
        """The attributes of the journal's group. The format is the root's to state."""
        left_out = ["format_version"]
        if self.format_version < 3:
            left_out += ["plugins", "functions", "parts"]
        return seal({key: value for key, value in vars(self).items() if key not in left_out})

    def commit_key(self, number: int) -> str:
        """The file of one commit in the journal."""
        return f"journal/{self.journal}/c.{number}"


def seal(content: Mapping[str, Any]) -> dict[str, Any]:
    """Attributes that hold `content` as JSON text, with a checksum."""
    text = json.dumps(content)
    return {"manifest": text, "checksum": zlib.crc32(text.encode())}


def unseal(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `seal`. Raises ValueError if the content has changed."""
    if zlib.crc32(attributes["manifest"].encode()) != attributes["checksum"]:
        raise ValueError("the checksum differs")
    return json.loads(attributes["manifest"])


#: What digging into arbitrary JSON may raise.
MALFORMED = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


def read_manifest(files: Files) -> Manifest | None:
    """The current manifest, or None where a new store may be made. Refuses anything else."""
    data = files.read(ROOT)
    if data is None:
        names = files.children()
        if all(_LITTER.fullmatch(name) for name in names):
            return None
        # A writer may have made the store in the meantime.
        if (data := files.read(ROOT)) is None:
            raise _unusable(files, "is missing")
    try:
        document = json.loads(data)
        version = document["attributes"]["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"the store {files.name} has format {version}, which is newer than the format "
                f"{FORMAT_VERSION} that this version reads. Upgrade kfactor-sweep"
            )
        journal = document["consolidated_metadata"]["metadata"]["journal"]
        return Manifest(format_version=version, **unseal(journal["attributes"]))
    except InputError:
        raise
    except MALFORMED:
        raise _unusable(files, "does not hold a valid manifest") from None


def _unusable(files: Files, problem: str) -> InputError:
    names = files.children()
    if {"journal", "error_stderr"} <= set(names):
        return files.damage(ROOT, problem)
    listed = ", ".join(sorted(names)[:3]) + (", …" if len(names) > 3 else "")
    return InputError(f"{files.name} is not a kfactor store: it holds other files ({listed})")
