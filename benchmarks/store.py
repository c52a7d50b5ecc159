"""What the store costs as it grows, with no solver and no Ray.

    python benchmarks/store.py [--points 10000 100000] [--commits 20000] [--folder DIR]

The first table commits tiny points, 500 at a time. The second follows a long run of small commits.
Times are wall-clock seconds, with processor seconds in brackets.
"""

import argparse
import contextlib
import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kfactor.analysis import open_results
from kfactor.store.format.rows import Row
from kfactor.store.writing.writer import Store
from kfactor.tasks.model import Model
from kfactor.tasks.solver import Batch, Point, Summary
from kfactor.tasks.solver.registry import solver_type

INSTANCES = 10
Times = list[tuple[float, float]]


@contextlib.contextmanager
def timed(times: Times) -> Iterator[None]:
    wall, processor = time.perf_counter(), time.process_time()
    yield
    times.append((time.perf_counter() - wall, time.process_time() - processor))


def mean(times: Times) -> str:
    wall, processor = map(statistics.fmean, zip(*times, strict=True))
    return f"{wall:.4f} ({processor:.4f})"


def open_store(folder: Path) -> Store:
    return Store(folder, model=Model(), seed=1, spec="", settings={})


def commit(
    store: Store, times: Times, numbers: range, start: int = 0, *, count: int = INSTANCES
) -> None:
    """Commit a batch and a row for each of these points."""
    solver, rng, stop = solver_type("bp"), np.random.default_rng(start), start + count
    batches, rows = [], {}
    for number in numbers:
        point = Point("bp", "block", 2, 2.0 + number % 100, 1 + number // 100 / 1000, 10.0)
        samples = {n: (9 * rng.random(count)).astype(c.dtype) for n, c in solver.columns.items()}
        batches.append(Batch(point=point, start=start, stop=stop, samples=samples, seconds=1e-3))
        details = dict.fromkeys(solver.details, rng.random())
        summary = Summary(
            value=rng.random(), stderr=0.1, samples=stop, status="converged", details=details
        )
        rows[point] = Row(summary=summary, seconds=rng.random(), revision=solver.revision)
    with timed(times):
        store.commit(batches=batches, rows=rows)


def count_files(folder: Path) -> int:
    return sum(len(names) for _, _, names in os.walk(folder))


def report(title: str, folder: Path, store: Store, commits: Times) -> None:
    """Read the store while it is open, close it, and resume it."""
    reading, closing, resuming, files = [], [], [], count_files(folder)
    with timed(reading):
        open_results(folder)
    with timed(closing):
        store.close()
    with timed(resuming):
        open_store(folder).close()
    half = len(commits) // 2
    print(title)
    for label, value in {
        "mean commit, first half": mean(commits[:half]),
        "mean commit, second half": mean(commits[half:]),
        "open_results, writer active": mean(reading),
        "close": mean(closing),
        "reopen": mean(resuming),
        "files, open and closed": f"{files}, {count_files(folder)}",
    }.items():
        print(f"  {label:30}{value}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--commits", type=int, default=20_000)
    parser.add_argument("--folder", help="where to write; by default the temporary folder")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        for size in options.points:
            store, times = open_store(folder := Path(scratch, str(size))), []
            for first in range(0, size, 500):
                commit(store, times, range(first, min(first + 500, size)))
            report(f"{size:,} points", folder, store, times)
        if options.commits:
            store, times = open_store(folder := Path(scratch, "long")), []
            for number in range(options.commits):
                commit(store, times, range(2), start=number * INSTANCES)
            report(f"{options.commits:,} commits", folder, store, times)


if __name__ == "__main__":
    main()
