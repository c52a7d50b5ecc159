"""A store's progress so far, and its tables as CSV."""

import codecs
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TextIO

from ..analysis import reading
from ..analysis.inference.graphfiles import guard
from ..analysis.inference.graphfiles.writing import check_output, replacing
from ..analysis.store_format.checkpoints import find_checkpoints
from ..analysis.store_format.files import Location, RemoteFiles, locate
from ..analysis.store_format.rows import read_thresholds
from ..analysis.store_format.snapshot import Snapshot, read_store
from ..analysis.store_format.tables import COORDINATES, POINTS, PROBES, THRESHOLDS, Table
from ..tasks.errors import InputError
from ..tasks.solver import Point
from ..tasks.threshold import Threshold

TABLES = ("results", "instances", "traces", "histograms", "thresholds")
STATES = ("converged", "recovered", "undecided", "running", "failed", "waiting")


@dataclass(frozen=True, kw_only=True)
class SolverProgress:
    """One solver's share of a store."""

    #: The number of points in each of the five states, and "waiting": on the latest spec's grid,
    #: but not begun.
    points: Mapping[str, int]
    samples: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a store held at its last commit."""

    seed: int
    #: The spec's [model] table, as JSON.
    model: str
    updated: datetime
    #: By solver, the probes of a bisection included.
    solvers: Mapping[str, SolverProgress]
    #: The reason for each point that failed.
    failures: Mapping[Point, str]
    thresholds: tuple[Threshold, ...]
    checkpoints: int
    checkpoint_bytes: int
    #: Files of checkpoints that are missing or unreadable. Their points start again from the seed.
    damaged: tuple[str, ...]


def status(store: Location) -> Progress:
    """The progress of a store, which may be being written.

    This reads every table. It raises InputError if one is damaged, or if there is no store.
    """
    files = locate(store)

    def read(snapshot: Snapshot) -> tuple[Any, ...]:
        tables = [snapshot.table(name) for name in (POINTS, PROBES, THRESHOLDS)]
        snapshot.published.verify()
        return snapshot.manifest, *tables

    manifest, points, probes, thresholds = read_store(files, read)
    checkpoints, damaged = find_checkpoints(files)
    present = set(files.below("checkpoints"))
    for description, *chunks in (found.keys for found in checkpoints.values()):
        # A writer removes the description first, so if that is still here the rest should be.
        if (missing := [key for key in chunks if key not in present]) and files.read(description):
            damaged += missing
    waiting = _waiting(manifest.specs[-1], points, bisected=bool(probes or thresholds))
    rows: dict[str, list[tuple[str, int, float]]] = {name: [] for name in waiting}
    failures = {}
    for table in (points, probes):
        for solver, *row in table.tuples(("solver", "status", "samples", "seconds")):
            rows.setdefault(solver, []).append(tuple(row))
        failed = table.take(table["status"] == "failed").tuples((*COORDINATES, "reason"))
        failures |= {Point(*point): reason for *point, reason in failed}
    return Progress(
        seed=manifest.seed,
        model=manifest.model,
        updated=datetime.fromtimestamp(manifest.updated, UTC),
        solvers={name: _solver_progress(rows[name], waiting[name]) for name in sorted(rows)},
        failures=failures,
        thresholds=tuple(read_thresholds(thresholds)),
        checkpoints=len(checkpoints),
        checkpoint_bytes=sum(c.chunk_bytes * len(c.checksums) for c in checkpoints.values()),
        damaged=tuple(damaged),
    )


def _solver_progress(rows: list[tuple[str, int, float]], waiting: int) -> SolverProgress:
    counts = Counter(row[0] for row in rows) + Counter(waiting=waiting)
    return SolverProgress(
        points={state: counts[state] for state in STATES},
        samples=sum(row[1] for row in rows),
        seconds=sum((row[2] for row in rows), 0.0),
    )


def _waiting(text: str, points: Table, *, bisected: bool) -> Counter[str]:
    """By solver, how many points of a spec's grid have no row."""
    from .spec import load_spec

    try:
        spec = load_spec(text + "\n", bisect=True)
    except InputError:
        # A spec that another version wrote is no reason to withhold the rest.
        return Counter()
    held = set(points.tuples(COORDINATES))
    grid = [(*curve[:4], lam, curve.n) for curve in spec.curves() for lam in spec.grid.lam]
    # Bisection passes over grid.lam.
    if bisected and held.isdisjoint(grid):
        return Counter()
    return Counter(point[0] for point in grid if point not in held)


def export(
    store: Location, output: str | os.PathLike[str] | TextIO, *, table: str = "results"
) -> int:
    """Write one of a store's tables as CSV, to a path or a stream, and give the number of rows.

    `table` is results, instances, traces, histograms or thresholds. A file appears only once it is
    whole. Numbers read back to the bit, and a missing one is an empty field.
    """
    if table not in TABLES:
        raise InputError(f"there is no table {table!r}; choose from {', '.join(TABLES)}")
    if isinstance(output, str | os.PathLike):
        _check_target(store, output)
    dataset = getattr(reading, f"open_{table}")(store)
    if "point" in dataset.indexes:
        dataset = dataset.reset_index("point")
    frame = dataset.to_dataframe()
    if table == "histograms":
        frame = frame.reset_index("bin")
    labels = [name for name in frame if name not in dataset.data_vars]
    labels.sort(key=lambda name: (*COORDINATES, name).index(name))
    frame = frame[[*labels, *dataset.data_vars]]
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        if unsafe := {x: guard.escaped(x) for x in frame[name].unique() if guard.is_unsafe(x)}:
            frame[name] = frame[name].replace(unsafe)
    if isinstance(output, str | os.PathLike):
        with replacing(output) as file:
            frame.to_csv(codecs.getwriter("utf-8")(file), index=False, lineterminator="\n")
            file.flush()
    else:
        frame.to_csv(output, index=False, lineterminator="\n")
    return len(frame)


def _check_target(store: Location, output: str | os.PathLike[str]) -> None:
    name = os.fspath(output)
    if "://" in name:
        raise InputError(f"cannot write {name!r}: a table goes to a local file")
    check_output(output)
    files, target = locate(store), Path(os.path.realpath(output))
    inside = not isinstance(files, RemoteFiles) and target.is_relative_to(files.path)
    if inside and target.suffix.lower() != ".csv":
        raise InputError(f"writing {name!r} could damage the store; give a name that ends in .csv")
    if target.suffix.lower() in (".xlsx", ".xls", ".ods", ".nc", ".parquet", ".json", ".gz"):
        raise InputError(f"cannot write {name!r}: the table is CSV; give a name that ends in .csv")
