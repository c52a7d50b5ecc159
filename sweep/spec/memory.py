"""Whether a spec's largest points fit in memory. Only whoever runs them knows which memory."""

import contextlib
import itertools
from pathlib import Path

from ...tasks.errors import InputError
from ...tasks.registry import solver_type
from ...tasks.solver import Point
from .laws import ends
from .types import Spec


def _limit_files() -> list[Path]:
    """Where Linux states the limits of this process's control group, and of those above it."""
    files = []
    with contextlib.suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers in ("", "memory"):
                name = "memory.limit_in_bytes" if controllers else "memory.max"
                own = Path(group.lstrip("/"))
                files += [Path("/sys/fs/cgroup", controllers, p, name) for p in (own, *own.parents)]
    return files


def machine_memory() -> int:
    """The bytes that this process could use: the machine's, or its container's or batch job's."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _limit_files():
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limits)


def check_memory(spec: Spec, *, limit: float | None = None, where: str = "this machine") -> None:
    """Raise InputError if one point alone needs more than `limit` bytes, by default all here."""
    limit = machine_memory() if limit is None else limit
    grid = spec.grid
    for name, table in spec.solvers.items():
        solver, n = solver_type(name), table.n[-1]
        corners = spec.estimators(name), ends(grid.k), ends(grid.c), ends(grid.lam or (1.0,))
        for estimator, k, c, lam in itertools.product(*corners):
            needed = solver.memory(spec.job(Point(name, estimator, k, c, lam, n)))
            if needed > limit:
                key = f"{name}.n = {n:.0f}" if solver.size else name
                raise InputError(
                    f"{key} needs {needed / 1e9:,.1f} GB of memory at k = {k}, c = {c:g}, "
                    f"and {where} has {limit / 1e9:,.1f} GB"
                )
