"""Compiles a solver's kernels once for each cache; the other actors that share it read them."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator

from ..tasks.kernels.cache_folder import cache_folder
from ..tasks.solver import Solver

_warm: set[type[Solver]] = set()


def _lock_files(solver: type[Solver]) -> Iterator[str]:
    """In the cache, for all nodes that share it; or on this node, if the cache has no locks."""
    if folder := cache_folder():
        yield str(folder / f"{solver.__module__}.lock")
        with contextlib.suppress(OSError):
            name = f"kfactor-{folder.stat().st_uid}-{solver.__module__}.lock"
            yield os.path.join(tempfile.gettempdir(), name)


def _warm_under_lock(solver: type[Solver], *, first: bool) -> bool:
    """Warm it alone if `first`, which is False if another is at it; or else wait for that one.

    With no lock to be had, actors only compile the same kernels side by side.
    """
    with contextlib.ExitStack() as stack:
        for path in _lock_files(solver):
            try:
                import fcntl

                lock = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
                stack.callback(os.close, lock)
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB if first else fcntl.LOCK_SH)
                break
            except BlockingIOError:
                return False
            except (OSError, ImportError):
                continue
        solver.warm()
    _warm.add(solver)
    return True


def warm(solver: type[Solver], *, meanwhile: Iterable[type[Solver]] = ()) -> None:
    """Warm a solver once in this process. While another actor is at it, warm other solvers."""
    if solver in _warm:
        return
    for other in meanwhile:
        if _warm_under_lock(solver, first=True):
            return
        if other is not solver and other not in _warm:
            # If it is broken, its own points will say so.
            with contextlib.suppress(Exception):
                _warm_under_lock(other, first=True)
    # Those that waited all read the cache at once.
    if not _warm_under_lock(solver, first=True):
        _warm_under_lock(solver, first=False)
