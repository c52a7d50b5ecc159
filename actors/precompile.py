"""Compiles a solver's kernels once on each node; the other actors there read the cache."""

import contextlib
import fcntl
import os
import tempfile
from collections.abc import Iterable

from ..tasks.solver import Solver

_warm: set[type[Solver]] = set()


def _warm_under_lock(solver: type[Solver], mode: int) -> bool:
    """False if the lock is taken and `mode` does not wait."""
    name = f"kfactor-{os.getuid()}-{solver.__module__}.lock"
    with contextlib.ExitStack() as stack:
        try:
            path = os.path.join(tempfile.gettempdir(), name)
            lock = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            stack.callback(os.close, lock)
            fcntl.flock(lock, mode)
        except BlockingIOError:
            return False
        except OSError:
            # With no lock to be had, actors only compile the same kernels side by side.
            pass
        solver.warm()
    _warm.add(solver)
    return True


def warm(solver: type[Solver], *, meanwhile: Iterable[type[Solver]] = ()) -> None:
    """Warm a solver once in this process. While another actor is at it, warm other solvers."""
    if solver in _warm:
        return
    first = fcntl.LOCK_EX | fcntl.LOCK_NB
    for other in meanwhile:
        if _warm_under_lock(solver, first):
            return
        if other is not solver and other not in _warm:
            # If it is broken, its own points will say so.
            with contextlib.suppress(Exception):
                _warm_under_lock(other, first)
    # Those that waited all read the cache at once.
    if not _warm_under_lock(solver, first):
        _warm_under_lock(solver, fcntl.LOCK_SH)
