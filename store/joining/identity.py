"""Whether stores can become one, and the manifest of the result."""

import dataclasses
import json
import time
from collections.abc import Sequence
from typing import Any

from ...tasks.common.options import on_command_line
from ...tasks.errors import InputError
from ..format.manifest import FORMAT_VERSION, Manifest, PluginEntry
from ..format.parts import joined
from ..format.snapshot import Snapshot
from ..writing.identity import differences, new_journal


def merged_manifest(snapshots: Sequence[Snapshot]) -> Manifest:
    """It lists no tables yet. Raises InputError, with what can be done, if the stores clash."""
    # The latest writer's spec comes last, in whatever order the stores were given.
    ordered = sorted(snapshots, key=lambda snapshot: snapshot.manifest.updated)
    _check_models(snapshots)
    _check_seeds(snapshots)
    manifests = [snapshot.manifest for snapshot in ordered]
    specs = [text for manifest in manifests for text in manifest.specs]
    versions: dict[str, list[str]] = {}
    for manifest in manifests:
        for name, found in manifest.versions.items():
            versions[name] = list(dict.fromkeys([*versions.get(name, ()), *found]))
    merged = dataclasses.replace(
        manifests[0],
        format_version=FORMAT_VERSION,
        specs=list(dict.fromkeys(specs[::-1]))[::-1],
        versions=versions,
        fixed=_fixed(ordered),
        tables={},
        updated=time.time(),
        plugins=_plugins(ordered),
        functions=_agreed([(x, x.manifest.functions) for x in ordered], "the code of {}"),
        parts=joined(entry for manifest in manifests for entry in manifest.parts),
    )
    return new_journal(merged)


def _name(snapshot: Snapshot) -> str:
    return snapshot.published.files.name


def _check_models(snapshots: Sequence[Snapshot]) -> None:
    first = snapshots[0]
    for other in snapshots[1:]:
        models = (json.loads(snapshot.manifest.model) for snapshot in (first, other))
        if found := list(differences("model", *models, places=(_name(first), _name(other)))):
            raise InputError(
                f"cannot merge different models: {'; '.join(found)}. To compare them, draw both "
                "on one axes with plot_error"
            )


def _check_seeds(snapshots: Sequence[Snapshot]) -> None:
    seeds = {snapshot.manifest.seed: _name(snapshot) for snapshot in snapshots}
    if len(seeds) > 1:
        listed = ", ".join(f"{name} has seed {seed}" for seed, name in list(seeds.items())[:3])
        how = "give them all to `kfactor report` or `kfactor export`"
        if not on_command_line():
            how = "call merge without an output, and give its table to report, export or the fits"
        raise InputError(
            f"a store has one seed, and {listed}. Their results can be pooled as a table: {how}"
        )


def _agreed(given: Sequence[tuple[Snapshot, dict[str, Any]]], subject: str) -> dict[str, Any]:
    """The stores' entries together, if none has another value for the same key."""
    found: dict[str, tuple[Any, Snapshot]] = {}
    for snapshot, entries in given:
        for key, value in entries.items():
            before, holder = found.setdefault(key, (value, snapshot))
            if before != value:
                raise InputError(
                    f"{subject.format(key)} is {before} in {_name(holder)} and {value} in "
                    f"{_name(snapshot)}, so their samples must not mix. Keep them as two stores"
                )
    return {key: value for key, (value, _) in found.items()}


def _fixed(snapshots: Sequence[Snapshot]) -> dict[str, dict[str, Any]]:
    solvers = sorted({name for snapshot in snapshots for name in snapshot.manifest.fixed})
    return {
        name: _agreed([(x, x.manifest.fixed.get(name, {})) for x in snapshots], name + ".{}")
        for name in solvers
    }


def _plugins(snapshots: Sequence[Snapshot]) -> dict[str, PluginEntry]:
    """Of a plugin's revisions the latest counts, and the others' rows become outdated."""
    entries = [pair for snapshot in snapshots for pair in snapshot.manifest.plugins.items()]
    latest = dict(sorted(entries, key=lambda pair: pair[1]["revision"]))
    codes = []
    for snapshot in snapshots:
        own = snapshot.manifest.plugins
        for name in latest.keys() & snapshot.manifest.fixed.keys():
            if name not in own or own[name]["revision"] == latest[name]["revision"]:
                codes.append((snapshot, {name: own[name]["code"] if name in own else "installed"}))
    _agreed(codes, "the code of {}")
    return latest
