"""A store's progress so far."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from ...store.format.checkpoints import find_checkpoints
from ...store.format.files import Location, locate
from ...store.format.parts import PartEntry, shortfalls
from ...store.format.rows import read_thresholds
from ...store.format.snapshot import Snapshot, read_store
from ...store.format.tables import POINTS, PROBES, THRESHOLDS, Table
from ...tasks.common.formatting import size_text, time_text
from ...tasks.common.notebooks import ShownAsText
from ...tasks.common.options import on_command_line
from ...tasks.errors import InputError
from ...tasks.solver import Point
from ...tasks.solver.point import rounded_point
from ...tasks.solver.threshold import Threshold
from ..text.layout import aligned

_FAILURES_SHOWN = 10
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
class Progress(ShownAsText):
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
    #: The parts of divided specs that it holds, and whether each is finished.
    parts: tuple[PartEntry, ...] = ()

    def __str__(self) -> str:
        return "\n".join(_lines(self))


def status(store: Location) -> Progress:
    """Count a store's points by their state, and check it for damage.

    The store may still be being written.

    Parameters
    ----------
    store : str or path
        A store's folder, or its URL.

    Returns
    -------
    Progress
        Prints as a table. Its `solvers` holds each solver's `points` by state, `samples` and
        `seconds`. It also has `seed`, `model`, `updated`, `failures`, `thresholds`, `checkpoints`,
        `checkpoint_bytes`, `parts`, and `damaged`, the files of checkpoints that cannot be read.

    Raises
    ------
    InputError
        If there is no store, or one of its tables is damaged.

    Examples
    --------
    >>> import kfactor
    >>> kfactor.status("sweep.zarr").solvers["bp"].points["converged"]
    12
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
    waiting = _waiting(
        manifest.specs[-1], points, manifest.parts, bisected=bool(probes or thresholds)
    )
    rows: dict[str, list[tuple[str, int, float]]] = {name: [] for name in waiting}
    failures = {}
    for table in (points, probes):
        for solver, *row in table.tuples(("solver", "status", "samples", "seconds")):
            rows.setdefault(solver, []).append(tuple(row))
        failed = table.take(table["status"] == "failed")
        failures |= dict(zip(failed.points(), failed["reason"].tolist(), strict=True))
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
        parts=tuple(manifest.parts),
    )


def _solver_progress(rows: list[tuple[str, int, float]], waiting: int) -> SolverProgress:
    counts = Counter(row[0] for row in rows) + Counter(waiting=waiting)
    return SolverProgress(
        points={state: counts[state] for state in STATES},
        samples=sum(row[1] for row in rows),
        seconds=sum((row[2] for row in rows), 0.0),
    )


def _waiting(text: str, points: Table, parts: list[PartEntry], *, bisected: bool) -> Counter[str]:
    """By solver, how many points of a spec's grid have no row."""
    from ...spec.loading import load_spec
    from ..planners.shards import Shard, share_of

    try:
        spec = load_spec(text + "\n", bisect=True)
    except InputError:
        # A spec that another version wrote is no reason to withhold the rest.
        return Counter()
    held = set(points.points()) | set(map(rounded_point, points.take(points.unrounded()).points()))
    curves = spec.curves()
    # One part of a divided spec waits for its own points alone.
    if len(own := [entry for entry in parts if entry["command"] == "run"]) == 1:
        curves = share_of(spec, Shard(own[0]["part"], own[0]["parts"]), bisect=False).points
    grid = []
    for curve in curves:
        grid += [curve._replace(lam=x) for x in spec.grid.lam] if math.isnan(curve.lam) else [curve]
    # Bisection passes over grid.lam.
    if bisected and held.isdisjoint(grid):
        return Counter()
    absent = (point for point in grid if point not in held)
    return Counter(point.solver for point in absent if rounded_point(point) not in held)


def _lines(progress: Progress) -> Iterator[str]:
    model = json.loads(progress.model)
    yield f"{model['family']} weights, planted {model['structure']}, seed {progress.seed}"
    yield f"Last commit: {progress.updated.astimezone():%Y-%m-%d %H:%M:%S %Z}"
    yield ""
    rows = [["solver", *STATES, "samples", "core time"]]
    states: Counter[str] = Counter()
    for name, solver in progress.solvers.items():
        counts = (f"{count:,}" for count in (*solver.points.values(), solver.samples))
        rows.append([name, *counts, time_text(solver.seconds)])
        states.update(solver.points)
    yield from aligned(rows, left={0})
    finished = states["converged"] + states["recovered"] + states["undecided"]
    yield f"Points finished: {finished:,} of {states.total():,}"
    if edges := Counter(threshold.status for threshold in progress.thresholds):
        yield "Thresholds: " + ", ".join(f"{count} {state}" for state, count in edges.items())
    if len({entry["part"] for entry in progress.parts}) > 1:
        yield from shortfalls(progress.parts)
    else:
        for x in progress.parts:
            state = "finished" if x["finished"] else "unfinished"
            yield f"Part {x['part']} of {x['parts']} of `kfactor {x['command']}`: {state}"
    if progress.checkpoints:
        yield f"Checkpoints: {progress.checkpoints:,} ({size_text(progress.checkpoint_bytes)})"
    if progress.failures:
        yield "Failed, to be tried again by the next run:"
    for point, reason in list(progress.failures.items())[:_FAILURES_SHOWN]:
        # A reason may quote anything, and a terminal obeys control characters.
        text = "".join(x if x.isprintable() else repr(x)[1:-1] for x in " ".join(reason.split()))
        yield f"  {point.label()}: {text}"
    if (more := len(progress.failures) - _FAILURES_SHOWN) > 0:
        listed_in = "--json" if on_command_line() else "`failures`"
        yield f"  and {more:,} more, which {listed_in} lists"
