"""A store opened for reading, with all that a scheduler needs in order to resume."""

import functools
import logging
import threading
from collections.abc import Mapping

from ...tasks.errors import InputError
from ...tasks.model import Model
from ...tasks.solver import NOT_BEGUN, Arrays, Correction, Point, Settings, Solver, registry
from ...tasks.solver.observables import details_of
from ...tasks.solver.threshold import Threshold
from ..format.checkpoints import Checkpoint, find_checkpoints
from ..format.files import DamagedStoreError, Files, Location, locate
from ..format.manifest import read_manifest
from ..format.rows import Row, SolverTypes, make_table, read_row, read_thresholds
from ..format.series import Range, SampleIndex, common
from ..format.snapshot import Published, Snapshot, read_store
from ..format.tables import (
    OBSERVABLES,
    POINTS,
    PROBES,
    THRESHOLDS,
    Table,
    combine,
    concatenate,
    key_of,
    revisions,
)
from ..mending.rows import corrections
from .changes import clashes, groups_of
from .identity import check_identity, empty_manifest
from .plugin_code import check_code, with_plugins

_log = logging.getLogger(__name__)


class StoreView:
    """A store as it was when opened; empty if there is none yet. It writes nothing.

    Raises InputError if the location holds something else, a newer format or a damaged store, or
    was made with another model, seed or fixed setting. `settings` are by solver.
    """

    def __init__(
        self,
        location: Location | Files,
        *,
        model: Model,
        seed: int,
        settings: Mapping[str, Settings],
        solver_type: SolverTypes = registry.solver_type,
    ) -> None:
        self._files = location if isinstance(location, Files) else locate(location)
        self._model, self._solver_type = model, solver_type
        self._solvers = {name: solver_type(name) for name in settings}
        empty = empty_manifest(model=model, seed=seed, settings=settings)
        self._wanted = with_plugins(empty, self._solvers)
        #: Guards what is in memory, so that one thread can read while another commits.
        self._mutex = threading.RLock()
        self._rows: dict[Point, Row] = {}
        self._checkpoints: dict[Point, Checkpoint] = {}
        #: The rows that an earlier release made wrongly: why, and the settings of each. `row`
        #: shows them as not yet judged, and without their samples if those are wrong too.
        self.outdated: dict[Point, tuple[Correction, str]] = {}
        self._open()

    def _open(self) -> None:
        if read_manifest(self._files) is None:
            self._load(Snapshot(self._files, self._wanted))
            return
        read_store(self._files, self._load)
        self._checkpoints, damaged = find_checkpoints(self._files)
        for key in damaged:
            _log.warning("Ignoring a damaged checkpoint in %s: %s", self._files.name, key)
        for name, table in self._initial.items():
            self._refuse_newer(table)
            for point, correction in corrections(name, table, self._model, self._known).items():
                self._set_aside(point, correction)

    def _known(self, name: str) -> type[Solver] | None:
        """A solver's class, unless it comes from a package that is not installed."""
        try:
            return self._solver_type(name)
        except InputError:
            return None

    def _refuse_newer(self, table: Table) -> None:
        reviewers = revisions(table, "reviewed_by")
        for name in self._wanted.fixed:
            newest = reviewers[table["solver"] == name].max(initial=1)
            if newest > (own := self._solver_type(name).revision):
                raise InputError(
                    f"the store {self._files.name} has rows from revision {newest} of {name}, and "
                    f"this version has revision {own}. Upgrade before you extend it"
                )

    def _set_aside(self, point: Point, correction: Correction) -> None:
        old = self.row(point)
        assert old is not None
        self.outdated[point] = correction, old.settings
        self._rows[point] = Row(summary=NOT_BEGUN, seconds=old.seconds, revision=old.revision)
        if correction.discard_samples:
            revision = self._solver_type(point.solver).revision
            self._rows[point] = Row(summary=NOT_BEGUN, seconds=0.0, revision=revision)
            # The writer removes the files of checkpoints that it does not know.
            self._checkpoints.pop(point, None)

    def revision(self, point: Point) -> int:
        """The revision that the point's samples are filed under; those of any other are ignored."""
        row = self.row(point)
        return row.revision if row else self._solver_type(point.solver).revision

    def _load(self, snapshot: Snapshot) -> None:
        check_identity(self._files.name, stored=snapshot.manifest, wanted=self._wanted)
        published = snapshot.published
        #: Each keyed table as published, followed by its changes.
        self._keyed = {name: [published.table(name)] for name in (POINTS, PROBES, THRESHOLDS)}
        # Damage is best found now, and not days into the run.
        published.verify()
        self._use(published)
        self._series: dict[str, SampleIndex] = {}
        for name in snapshot.names:
            group, _, dimension = name.rpartition("/")
            if dimension == "sample" and published.length(name):
                self._series[group] = SampleIndex(published.schema(name))
                for number in published.chunks(f"{group}/batch"):
                    self._series[group].add(published.chunk(f"{group}/batch", number), None)
        self._apply(snapshot.changes)
        self._check_columns()
        check_code(self._files.name, snapshot.manifest, self._solvers, self._series)
        # Rows that were there at the start stay in columns until they are asked for.
        self._initial = {name: combine(name, self._keyed[name]) for name in (POINTS, PROBES)}
        self._positions = {
            name: {point: row for row, point in enumerate(table.points())}
            for name, table in self._initial.items()
        }
        self._check_names()
        points = self._initial[POINTS]
        names = [x.rpartition("/")[2] for x in self._series if x.startswith(f"{OBSERVABLES}/")]
        #: The long names of the details that earlier runs asked for, which their rows keep.
        self.observed = {
            name: points.labels[name]
            for name in details_of(dict.fromkeys(names, ""))
            if name in points.columns
        }

    def _check_names(self) -> None:
        """A name is an axis, or else a figure, for as long as the store lasts."""
        points, solvers = self._initial[POINTS], self._solvers.values()
        tables = (combine(name, parts) for name, parts in self._keyed.items())
        axes = {*self._model.parameters, *(x for table in tables for x in table.parameters)}
        axes.update(name for solver in solvers for name in solver.parameters)
        figures = points.columns.keys() - {*points.parameters}
        figures.update(name for solver in solvers for name in solver.details)
        # Each is a folder, and some file systems ignore case.
        spelt: dict[str, str] = {}
        for name in [*sorted(figures), *sorted(axes)]:
            if (other := spelt.setdefault(name.lower(), name)) != name or name in axes & figures:
                raise InputError(
                    f"the store {self._files.name} already uses the name {other!r} in another "
                    "way. Choose another name for it, or write to another store"
                )

    def _check_columns(self) -> None:
        for solver in self._solvers.values():
            types = {name: column.dtype for name, column in solver.columns.items()}
            if (series := self._series.get(solver.group)) and clashes(series.schema, types):
                raise InputError(
                    f"the {solver.group} in the store {self._files.name} have other columns "
                    "than this version computes. The store can be read, but not extended"
                )

    def _use(self, published: Published) -> None:
        self._published = published
        self._chunk = functools.lru_cache(maxsize=32)(published.chunk)

    def _apply(self, changes: Mapping[str, list[Table]]) -> None:
        for name, tables in changes.items():
            group, _, dimension = name.rpartition("/")
            if key_of(name):
                self._keyed[name] += tables
            elif dimension == "sample":
                series = self._series.setdefault(group, SampleIndex(tables[0].take(slice(0))))
                for batches, samples in zip(changes[f"{group}/batch"], tables, strict=True):
                    series.add(batches, samples)

    def row(self, point: Point) -> Row | None:
        """The point's last committed row."""
        if row := self._rows.get(point):
            return row
        for name, positions in self._positions.items():
            if point in positions:
                details = {**self.observed, **self._solver_type(point.solver).details}
                return read_row(name, self._initial[name], positions[point], details)
        return None

    def stored_points(self) -> list[Point]:
        """Those that had a row when the store was opened."""
        return [point for positions in self._positions.values() for point in positions]

    def has_unrounded(self) -> bool:
        """Whether any of those has a value of more than 12 digits."""
        return any(table.unrounded().any() for table in self._initial.values())

    def rows(self) -> dict[Point, Row]:
        """The rows of all points, probes included."""
        with self._mutex:
            points = {point for found in self._positions.values() for point in found}
            points.update(self._rows)
            return {point: row for point in sorted(points) if (row := self.row(point))}

    def thresholds(self) -> list[Threshold]:
        """The measured thresholds."""
        with self._mutex:
            return read_thresholds(combine(THRESHOLDS, self._keyed[THRESHOLDS]))

    def ranges(self, point: Point) -> list[Range]:
        """The (start, stop) of each unbroken run of samples that is held whole, in order."""
        groups = groups_of(self._solver_type(point.solver))
        return functools.reduce(common, (self._ranges(group, point) for group in groups))

    def _ranges(self, group: str, point: Point) -> list[Range]:
        with self._mutex:
            series = self._series.get(group)
            return list(series.ranges.get((point, self.revision(point)), ())) if series else []

    def samples(self, point: Point, *, start: int = 0, stop: int | None = None) -> Arrays:
        """The samples from `start` on, up to `stop` or the first that is not held whole."""
        arrays = {}
        for group, columns in groups_of(self._solver_type(point.solver)).items():
            whole = concatenate([make_table(columns, []), *self._parts(group, point, start, stop)])
            arrays |= {name: whole[name] for name in columns}
        count = min(map(len, arrays.values()))
        return {name: values[:count] for name, values in arrays.items()}

    def _parts(self, group: str, point: Point, start: int, stop: int | None) -> list[Table]:
        with self._mutex:
            series = self._series.get(group)
            extents = series.extents((point, self.revision(point))) if series else []
            published, chunk = self._published, self._chunk
        name = f"{group}/sample"
        parts = []
        for extent in extents:
            end = extent.stop if stop is None else min(extent.stop, stop)
            while extent.start <= start < end:
                table, row = extent.table, extent.offset + start - extent.start
                if table is None:
                    number, row = divmod(row, published.manifest.tables[name]["chunk_rows"])
                    table = chunk(name, number)
                parts.append(table.take(slice(row, row + end - start)))
                start += len(parts[-1])
        return parts

    def checkpoints(self) -> dict[Point, int]:
        """For each point that has a checkpoint, the number of samples at which it was taken."""
        with self._mutex:
            return {point: found.samples for point, found in self._checkpoints.items()}

    def checkpoint(self, point: Point) -> int | None:
        """The number of samples at the point's checkpoint, if it has one."""
        found = self._checkpoints.get(point)
        return found.samples if found else None

    def load_checkpoint(self, point: Point) -> Arrays | None:
        """The point's saved state. A damaged one is reported in the log, and then forgotten."""
        while found := self._checkpoints.get(point):
            try:
                return found.load(self._files)
            except DamagedStoreError:
                with self._mutex:
                    if self._checkpoints.get(point) is not found:
                        # Another thread replaced it while it was being read.
                        continue
                    del self._checkpoints[point]
                message = "%s of the store %s is damaged, so its point starts again from the seed"
                _log.warning(message, found.folder, self._files.name)
                self._discard(found)
        return None

    def _discard(self, checkpoint: Checkpoint) -> None:
        """Remove a checkpoint's files, which a view leaves to the writer."""
