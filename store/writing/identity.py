"""Which model and seed a store belongs to, and which specs and versions have written to it."""

import dataclasses
import importlib.metadata
import json
import platform
import secrets
import time
from collections.abc import Iterator, Mapping
from typing import Any

from ...tasks.common.provenance import own_versions
from ...tasks.errors import InputError
from ...tasks.model import Model
from ...tasks.solver import Settings, registry
from ..format.manifest import FORMAT_VERSION, Manifest
from ..format.publication import checksum_table, describe
from ..format.rows import row_table, threshold_table
from ..format.tables import CHECKSUMS, POINTS, PROBES, THRESHOLDS

_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "ray", "xarray", "zarr")


def new_journal(manifest: Manifest) -> Manifest:
    """The same manifest with an empty journal, under a name that no other writer can have."""
    name = f"commits-{secrets.token_hex(6)}"
    return dataclasses.replace(manifest, journal=name, commits=0, journal_checksum=0)


def empty_manifest(*, model: Model, seed: int, settings: Mapping[str, Settings]) -> Manifest:
    """The manifest of a store with no results."""
    tables = {name: row_table(name, {}, registry.solver_type) for name in (POINTS, PROBES)}
    tables |= {THRESHOLDS: threshold_table(()), CHECKSUMS: checksum_table({})}
    fixed = {
        solver: {field: getattr(values, field) for field in values.fixed}
        for solver, values in settings.items()
    }
    return Manifest(
        format_version=FORMAT_VERSION,
        seed=int(seed),
        model=json.dumps(model.to_dict()),
        specs=[],
        versions={},
        # As it will be read back: tuples become lists.
        fixed=json.loads(json.dumps(fixed)),
        tables={name: describe(table, rows=0, chunk_rows=1) for name, table in tables.items()},
        journal="",
        commits=0,
        journal_checksum=0,
        updated=time.time(),
    )


def check_identity(name: str, *, stored: Manifest, wanted: Manifest) -> None:
    """Raise InputError, naming each difference, if the two would not give the same samples."""
    found = list(differences("seed", stored.seed, wanted.seed))
    found += differences("model", json.loads(stored.model), json.loads(wanted.model))
    for solver, fields in wanted.fixed.items():
        for field, value in fields.items():
            before = stored.fixed.get(solver, {}).get(field, value)
            found += differences(f"{solver}.{field}", before, value)
    if found:
        raise InputError(
            f"the store {name} holds a different sweep: {'; '.join(found)}. "
            "Change the spec back, or write to another store"
        )


def differences(
    key: str, stored: Any, wanted: Any, *, places: tuple[str, str] = ("the store", "the spec")
) -> Iterator[str]:
    """A phrase for each value that differs, within nested tables."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        for field in stored | wanted:
            yield from differences(
                f"{key}.{field}", stored.get(field), wanted.get(field), places=places
            )
    elif stored != wanted:
        there, here = ("absent" if v is None else json.dumps(v) for v in (stored, wanted))
        yield f"{key} is {there} in {places[0]} and {here} in {places[1]}"


def with_provenance(stored: Manifest, *, wanted: Manifest, spec: str) -> Manifest:
    """The manifest once it records this run's spec, fixed settings and package versions."""
    found = {"python": platform.python_version()} | own_versions()
    found |= {name: _version(name) for name in _PACKAGES}
    versions = {
        name: list(dict.fromkeys([*stored.versions.get(name, ()), version]))
        for name, version in found.items()
    }
    fixed = {name: fields | stored.fixed.get(name, {}) for name, fields in wanted.fixed.items()}
    # Only the present format has a place for plugins.
    has_code = wanted.plugins or wanted.functions
    return dataclasses.replace(
        stored,
        format_version=FORMAT_VERSION if has_code else stored.format_version,
        plugins=stored.plugins | wanted.plugins,
        functions=stored.functions | wanted.functions,
        # The latest spec comes last.
        specs=[*(text for text in stored.specs if text != spec), spec],
        versions=stored.versions | versions,
        fixed=stored.fixed | fixed,
    )


def _version(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "unknown"
