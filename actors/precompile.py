"""Compiles the kernels that a run needs, with the work shared among the processes of one cache.

`main` is for a process of its own: it reads pickled rehearsals from standard input and works
through them. It ends early if that input closes.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ..tasks.common.provenance import source_hash
from ..tasks.kernels.cache_folder import cache_root
from ..tasks.kernels.compile_time import BeingCompiledError, impatient
from ..tasks.plugins.shipping import Shipped
from ..tasks.solver import Job, Solver

_done: set[tuple[type[Solver], bool]] = set()


class Rehearsal(NamedTuple):
    """A job that stands for all those of its solver at T = 0, or for all those above."""

    solver: type[Solver]
    job: Job

    def __reduce__(self) -> tuple[Any, ...]:
        return Rehearsal, (Shipped(self.solver), self.job)

    @property
    def kind(self) -> tuple[type[Solver], bool]:
        return self.solver, self.job.point.estimator == "block"

    @property
    def note(self) -> Path | None:
        """A file that exists if this version has been through it. Only the speed rests on that."""
        name = f"{self.solver.__module__}.{self.solver.__name__}-{self.kind[1]}-{_version()}"
        root = cache_root()
        return root and root / "rehearsed" / name

    def run(self, *, wait: bool) -> bool:
        """Says whether it is done. It is not if another process is compiling one of its kernels."""
        if self.kind in _done:
            return True
        token = impatient.set(not wait)
        try:
            self.solver.warm(self.job)
        except BeingCompiledError:
            return False
        finally:
            impatient.reset(token)
        _done.add(self.kind)
        with contextlib.suppress(OSError):
            if note := self.note:
                note.parent.mkdir(exist_ok=True)
                note.touch()
        return True


@functools.cache
def _version() -> str:
    installation = f"{sys.prefix} {source_hash()}"
    return hashlib.sha256(installation.encode(errors="replace")).hexdigest()[:16]


def warm(needed: Rehearsal, *, meanwhile: Iterable[Rehearsal] = ()) -> None:
    """Go through a rehearsal once in this process. While another process is at it, do others."""
    for other in meanwhile:
        if needed.run(wait=False):
            return
        # If it is broken, its own points will say so.
        with contextlib.suppress(Exception):
            other.run(wait=False)
    needed.run(wait=True)


def main() -> None:
    rehearsals: list[Rehearsal] = pickle.load(sys.stdin.buffer)
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
    # What another process was compiling the first time round may have left more to do.
    for rehearsal in 2 * rehearsals:
        with contextlib.suppress(Exception):
            rehearsal.run(wait=False)
    os._exit(0)
