"""Writing the merged store, in a hidden folder that takes its name once it is whole."""

import contextlib
import dataclasses
import itertools
import os
import secrets
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ...tasks.common.durability import flush_folder
from ...tasks.common.formatting import counted
from ...tasks.errors import InputError, KFactorError
from ...tasks.solver import Point
from ..format.checkpoints import find_checkpoints
from ..format.files import Files, Location, RemoteFiles, locate
from ..format.manifest import ROOT, Manifest
from ..format.metadata import member_documents, root_document
from ..format.parts import shortfalls
from ..format.publication import Publication
from ..format.rows import REVISION
from ..format.snapshot import Published, Snapshot, read_store
from ..format.tables import OBSERVABLES, POINTS, PROBES, THRESHOLDS, Table, concatenate, revisions
from ..writing.volumes import LocalVolume, Volume
from .choice import Choice, choose_rows, choose_thresholds
from .filters import Filters
from .identity import merged_manifest

#: Says from which store, and under which revision, a point's samples in a group are taken.
_SourceOf = Callable[[Point], tuple[int, int] | None]


class MergeWarning(UserWarning):
    """What was merged is less than it may seem: parts are missing, or runs repeat one another."""


def warn_of_repeats(count: int) -> None:
    """Points that several runs of one seed have."""
    if count:
        warnings.warn(
            f"Runs with the same seed share {counted(count, 'point')}. They drew the same samples, "
            "so the longest run stands for all, and nothing is gained. To pool, give each its own "
            "seed",
            MergeWarning,
            stacklevel=4,
        )


def warn_of_parts(manifests: Sequence[Manifest]) -> None:
    """Parts of a divided spec that are missing or unfinished."""
    advice = "Run those again, or run the spec on the merged store"
    for sentence in shortfalls(entry for manifest in manifests for entry in manifest.parts):
        warnings.warn(f"{sentence} {advice}", MergeWarning, stacklevel=4)


def join_stores(stores: Sequence[Location], output: Location, filters: Filters) -> None:
    """Raises InputError, before anything is written, if they cannot become one store there."""
    inputs = {files.path: files for files in map(locate, stores)}
    target = _checked_target(output, list(inputs.values()))
    snapshots = [read_store(files, _held_still) for files in inputs.values()]
    manifest = merged_manifest(snapshots)
    filters.check(
        *(concatenate([x.table(name) for x in snapshots]) for name in (POINTS, THRESHOLDS))
    )
    choices = {name: choose_rows(snapshots, name, filters) for name in (POINTS, PROBES)}
    keyed = {name: choice.rows for name, choice in choices.items()}
    keyed[THRESHOLDS] = choose_thresholds(snapshots, filters)
    if filters and not (keyed[POINTS] or keyed[THRESHOLDS]):
        raise InputError("the filters leave no row")
    with _appearing(target, os.fspath(output)) as files:
        volume = LocalVolume(files)
        publication = Publication(Published(files, manifest), closing=True)
        groups = {
            name.removesuffix("/batch")
            for x in snapshots
            for name in x.names
            if name.endswith("/batch")
        }
        for group in sorted(groups):
            for contents in _group_files(publication, snapshots, group, _source_of(choices, group)):
                volume.write(contents)
        _copy_checkpoints(snapshots, volume, _source_of(choices, ""))
        volume.write(publication.finish({name: [table] for name, table in keyed.items()})[1])
        manifest = dataclasses.replace(manifest, tables=publication.tables)
        volume.write(member_documents(manifest))
        volume.write({ROOT: root_document(manifest)})
    warn_of_repeats(choices[POINTS].repeated)
    warn_of_parts([manifest])


@contextlib.contextmanager
def as_one_store(stores: Sequence[Location]) -> Iterator[Location]:
    """Stores of one seed as a temporary one, for a reader that needs all their samples."""
    with tempfile.TemporaryDirectory(prefix="kfactor-merged-") as folder:
        join_stores(stores, merged := Path(folder, "merged.zarr"), Filters(None, None))
        yield merged


def _held_still(snapshot: Snapshot) -> Snapshot:
    """Read now what a writer could replace. The other tables only grow."""
    for name in (POINTS, PROBES, THRESHOLDS):
        snapshot.table(name)
    _ = snapshot.published.checksums
    return snapshot


def _checked_target(output: Location, inputs: Sequence[Files]) -> Path:
    files = locate(output)
    if isinstance(files, RemoteFiles):
        raise InputError(
            f"cannot write {files.name}: only a folder can appear whole or not at all. Merge into "
            "a folder, and then copy that"
        )
    target = Path(files.path)
    for each in inputs:
        if not isinstance(each, RemoteFiles) and target.is_relative_to(each.path):
            raise InputError(f"writing {files.name} would change {each.name}, which is an input")
    if files.children():
        raise InputError(f"{files.name} exists already. Remove it, or choose another name")
    return target


@contextlib.contextmanager
def _appearing(target: Path, name: str) -> Iterator[Files]:
    """The folder has no root until the end. The next merge clears away a killed one's."""
    prefix = f".{target.name}.merging-"
    draft = target.with_name(prefix + secrets.token_hex(6))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for left in [path for path in target.parent.iterdir() if path.name.startswith(prefix)]:
            # A merge that is still alive loses its files all at once, and notices below.
            with contextlib.suppress(OSError):
                left.replace(draft)
            shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        (mark := draft / "begun").touch()
        yield Files(name=name, path=str(draft))
        mark.unlink()
        draft.replace(target)
        flush_folder(target.parent)
    except OSError as error:
        raise KFactorError(f"cannot write {name}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _source_of(choices: dict[str, Choice], group: str) -> _SourceOf:
    points, probes = choices[POINTS], choices[PROBES]
    column = group.rpartition("/")[2] if group.startswith(f"{OBSERVABLES}/") else ""
    # An observable's further columns begin with its name.
    owners = [
        x
        for x in points.donors
        if column == x or (column not in points.donors and column.startswith(f"{x}_"))
    ]
    donors = points.donors[max(owners, key=len)] if owners else {}

    def source_of(point: Point) -> tuple[int, int] | None:
        source = points.sources.get(point) or probes.sources.get(point)
        return (donors[point], source[1]) if source and point in donors else source

    return source_of


def _group_files(
    publication: Publication, snapshots: Sequence[Snapshot], group: str, source_of: _SourceOf
) -> Iterator[dict[str, bytes]]:
    """The files of one group's batches and samples, read and written a chunk at a time."""
    name, batches, schemas, wanted = f"{group}/sample", [], [], []
    for number, snapshot in enumerate(snapshots):
        if not (own := snapshot.table(f"{group}/batch")):
            continue
        own = own.with_column("revision", revisions(own), REVISION["revision"].long_name)
        pairs = zip(own.points(), own["revision"].tolist(), strict=True)
        keep = np.array([source_of(point) == (number, revision) for point, revision in pairs])
        if keep.any():
            batches.append(own.take(keep))
            wanted.append((snapshot, np.cumsum(own["batch_count"]), keep))
            schemas += [snapshot.published.schema(name), *snapshot.changes.get(name, ())]
    if batches:
        rows = concatenate(batches)
        yield from publication.create(f"{group}/batch", rows.take(slice(0)), [rows])
        schema = concatenate([table.take(slice(0)) for table in schemas])
        parts = (part for each in wanted for part in _kept_samples(name, *each))
        yield from publication.create(name, schema, parts)


def _kept_samples(
    name: str, snapshot: Snapshot, ends: np.ndarray, keep: np.ndarray
) -> Iterator[Table]:
    """The samples of the batches to `keep`, each of which ends at its row in `ends`."""
    published, first = snapshot.published, 0
    chunks = (published.chunk(name, number) for number in published.chunks(name))
    for part in itertools.chain(chunks, snapshot.changes.get(name, ())):
        batch = np.searchsorted(ends, np.arange(first, first + len(part)), side="right")
        yield part.take(keep[batch])
        first += len(part)


def _copy_checkpoints(snapshots: Sequence[Snapshot], volume: Volume, source_of: _SourceOf) -> None:
    """One that a writer removes meanwhile is left out, which costs only a replay."""
    for number, snapshot in enumerate(snapshots):
        files = snapshot.published.files
        for point, checkpoint in find_checkpoints(files)[0].items():
            if (source := source_of(point)) and source[0] == number:
                # The description comes last, and makes it exist.
                for key in checkpoint.keys[::-1]:
                    if (data := files.read(key)) is None:
                        break
                    volume.write({key: data})
