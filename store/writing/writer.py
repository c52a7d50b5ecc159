"""The one writer of a store.

A commit adds a file to the journal and then replaces the root zarr.json, whatever the store's size.
Now and then a publication moves the journal's rows into the Zarr arrays that plain xarray reads,
and again only the replacement of the root makes that count.
"""

import contextlib
import re
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType, TracebackType
from typing import Self

import numpy as np

from ...tasks.errors import KFactorError
from ...tasks.model import Model
from ...tasks.solver import Arrays, Batch, Point, Settings, registry
from ...tasks.solver.threshold import Threshold
from ..format.checkpoints import CHECKPOINT_FILE, Checkpoint, write_checkpoint
from ..format.chunks import commit_to_text, encode
from ..format.files import Location, locate
from ..format.manifest import FORMAT_VERSION, Manifest, read_manifest
from ..format.metadata import HOME, member_documents, root_document
from ..format.parts import Task, with_task
from ..format.publication import Publication
from ..format.retries import WRITER_SECONDS
from ..format.rows import Row, SolverTypes, threshold_table
from ..format.snapshot import Published
from ..format.tables import POINTS, PROBES, THRESHOLDS
from .access import Access
from .changes import Changes
from .identity import check_identity, new_journal, with_provenance
from .view import StoreView
from .volumes import SCRATCH_FILE

#: The journal is published when it holds this many commits, or one for every 200 rows if that is
#: more, which keeps the mean cost of a commit level; or when it holds this many bytes;
JOURNAL_COMMITS = 256
JOURNAL_BYTES = 2**24
#: or after this many seconds, a hundred times what the last publication took, and a hundredth of
#: the run so far, whichever is longest. The last keeps a long run's batches few.
PUBLICATION_SECONDS = 2.0

_JOURNAL_FILE = re.compile(r"journal/commits-[0-9a-f]+/.*")


class Store(StoreView):
    """Creates or opens a store and holds its lock, until `close`.

    It refuses what a StoreView does, and a store that has a live writer, and then changes nothing.
    One thread may commit while a second saves checkpoints and others read. A remote store's
    faults are waited out, unless `in_a_hurry` says that the run must end: that raises OutageError.
    """

    def __init__(
        self,
        location: Location,
        *,
        model: Model,
        seed: int,
        spec: str,
        settings: Mapping[str, Settings],
        solver_type: SolverTypes = registry.solver_type,
        task: Task | None = None,
        in_a_hurry: Callable[[], bool] = lambda: False,
    ) -> None:
        files = locate(location)
        self.patience = files.patience
        self.patience.seconds, self.patience.in_a_hurry = WRITER_SECONDS, in_a_hurry
        self._spec, self._task = spec, task
        self._committing = threading.Lock()
        self._saving = threading.Lock()
        self._closed = False
        #: Set while the files may differ from what is in memory; only reopening settles that.
        self._unsure = False
        self._journal_bytes = 0
        self._opened = time.monotonic()
        self._due = self._opened + PUBLICATION_SECONDS
        super().__init__(files, model=model, seed=seed, settings=settings, solver_type=solver_type)

    def _open(self) -> None:
        # Even a lock is a change, so another sweep's store is refused before that.
        if stored := read_manifest(self._files):
            check_identity(self._files.name, stored=stored, wanted=self._wanted)
        first_root = None if stored else root_document(self._with_provenance(self._wanted))
        self._access = Access(self._files, first_root=first_root)
        try:
            super()._open()
            self._recover()
        except BaseException:
            self._access.release()
            raise

    def _with_provenance(self, manifest: Manifest) -> Manifest:
        manifest = with_provenance(manifest, wanted=self._wanted, spec=self._spec)
        return self._with_task(manifest, finished=False)

    def _with_task(self, manifest: Manifest, *, finished: bool) -> Manifest:
        parts = with_task(manifest.parts, self._task, finished=finished) if self._task else None
        if parts is None or parts == manifest.parts:
            return manifest
        return replace(manifest, parts=parts, format_version=FORMAT_VERSION)

    def finish_task(self) -> None:
        """Record that all the work which this writer came for is committed."""
        with self._committing:
            finished = self._with_task(self._manifest, finished=True)
            if finished != self._manifest and not (self._closed or self._unsure):
                self._unsure, self._manifest = True, finished
                self._publish(closing=False)
                self._unsure = False

    def _recover(self) -> None:
        """Finish what an earlier writer left, and record this run."""
        stored = self._published.manifest
        live = {key for found in self._checkpoints.values() for key in found.keys}
        live |= {stored.commit_key(number) for number in range(stored.commits)}
        # Removal comes first, since the disk may be full.
        self._access.remove(
            key for key in self._files.below() if _is_transient(key) and key not in live
        )
        keys = list(member_documents(stored))
        self._members = dict(zip(keys, self._files.each(self._files.read, keys), strict=True))
        self._manifest = self._with_provenance(stored)
        if stored.commits or self._manifest != stored:
            self._publish(closing=False)
        else:
            self._write_members()
            self._manifest = new_journal(stored)

    def commit(
        self,
        *,
        batches: Iterable[Batch] = (),
        rows: Mapping[Point, Row] = MappingProxyType({}),
        thresholds: Iterable[Threshold] = (),
    ) -> None:
        """Add all of this or none of it. On return it is on disk, and `open_results` shows it.

        Samples that are already held are passed over; rows and thresholds replace earlier ones.
        Raises KFactorError if a write fails, after which the store takes no more commits.
        """
        with self._committing:
            if self._closed or self._unsure:
                raise KFactorError(f"the store {self._files.name} is no longer open for writing")
            rows = {
                point: row if row.revision else replace(row, revision=self.revision(point))
                for point, row in rows.items()
            }

            def revision_of(point: Point) -> int:
                return rows[point].revision if point in rows else self.revision(point)

            new = Changes(self._series, self._solver_type, revision_of)
            changes = new.tables(batches, rows, self.observed)
            revisions = {name: entry["revision"] for name, entry in self._wanted.plugins.items()}
            if settled := threshold_table(thresholds, revisions):
                changes[THRESHOLDS] = settled
            if not changes:
                return
            self._unsure = True
            self._record(commit_to_text(changes))
            with self._mutex:
                self._apply({name: [table] for name, table in changes.items()})
                self._rows.update(rows)
            if self._publication_is_due():
                self._publish(closing=False)
            self._unsure = False

    def _record(self, text: str) -> None:
        old = replace(self._manifest, format_version=FORMAT_VERSION)
        self._access.write({old.commit_key(old.commits): encode(np.array([text], dtype=object))})
        checksum = zlib.crc32(text.encode(), old.journal_checksum)
        self._switch(
            replace(old, commits=old.commits + 1, journal_checksum=checksum, updated=time.time())
        )
        self._journal_bytes += len(text)

    def _publication_is_due(self) -> bool:
        rows = self._published.length(POINTS) + self._published.length(PROBES)
        return (
            self._manifest.commits >= max(JOURNAL_COMMITS, rows // 200)
            or self._journal_bytes >= max(JOURNAL_BYTES, 100 * rows)
            or time.monotonic() >= self._due
        )

    def _publish(self, *, closing: bool) -> None:
        started, old = time.monotonic(), self._manifest
        publication = Publication(self._published, closing=closing)
        packed = {group: pair for group, series in self._series.items() if (pair := series.pack())}
        for group, pair in packed.items():
            for dimension, table in zip(("batch", "sample"), pair, strict=True):
                for files in publication.append(f"{group}/{dimension}", table):
                    self._access.write(files)
        keyed, files = publication.finish(self._keyed)
        self._access.write(files)
        self._switch(replace(new_journal(old), tables=publication.tables))
        published = Published(self._files, self._manifest)
        published.checksums = publication.checksums
        with self._mutex:
            self._use(published)
            self._keyed = {name: [table] for name, table in keyed.items()}
            for group, (batches, _) in packed.items():
                self._series[group].add(batches, None)
        self._write_members()
        self._access.remove(old.commit_key(number) for number in range(old.commits))
        self._journal_bytes = 0
        now = time.monotonic()
        pause = max(PUBLICATION_SECONDS, 100 * (now - started), (now - self._opened) / 100)
        self._due = now + pause

    def _switch(self, manifest: Manifest) -> None:
        self._access.switch(root_document(manifest))
        self._manifest = manifest

    def _write_members(self) -> None:
        documents = member_documents(self._manifest)
        self._access.write(
            {key: data for key, data in documents.items() if self._members.get(key) != data}
        )
        self._members = documents

    def save_checkpoint(self, point: Point, *, samples: int, state: Arrays) -> None:
        """Keep a solver's state after `samples` samples, in place of the point's earlier one.

        If the store is closed meanwhile, this returns early and the earlier one stays.
        """
        written: list[str] = []

        def write(contents: Mapping[str, bytes]) -> None:
            if self._closed:
                raise InterruptedError
            written.extend(contents)
            self._access.write(contents)

        with self._saving:
            try:
                new = write_checkpoint(write, point, samples=samples, state=state)
            except (InterruptedError, KFactorError) as error:
                # On a full disk, this leaves room for the last commit.
                with contextlib.suppress(KFactorError):
                    self._access.remove(written)
                if isinstance(error, KFactorError):
                    raise
                return
            with self._mutex:
                old, self._checkpoints[point] = self._checkpoints.get(point), new
            if old:
                self._discard(old)

    def drop_checkpoint(self, point: Point) -> None:
        """Remove the point's checkpoint, if it has one."""
        with self._saving:
            with self._mutex:
                old = None if self._closed else self._checkpoints.pop(point, None)
            if old:
                self._discard(old)

    def _discard(self, checkpoint: Checkpoint) -> None:
        description, *chunks = checkpoint.keys
        # In the other order, a crash would leave what looks like a damaged checkpoint.
        self._access.remove([description])
        self._access.remove(chunks)

    def close(self) -> None:
        """Publish every commit, so that plain xarray shows it, and release the lock."""
        with self._committing:
            if self._closed:
                return
            self._closed = True
            try:
                # A column that changes while at home needs two moves to get back there.
                while not self._unsure and not _is_at_rest(self._manifest):
                    self._publish(closing=True)
            finally:
                # A save gives up after its present chunk, and needs the lock to tidy up.
                with self._saving:
                    self._access.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            self.close()
        except KFactorError:
            # The first error is the one to report.
            if error is None:
                raise


def _is_transient(key: str) -> bool:
    return any(kind.fullmatch(key) for kind in (SCRATCH_FILE, _JOURNAL_FILE, CHECKPOINT_FILE))


def _is_at_rest(manifest: Manifest) -> bool:
    columns = (entry for table in manifest.tables.values() for entry in table["columns"].values())
    return not manifest.commits and all(entry.get("slot", HOME) == HOME for entry in columns)
