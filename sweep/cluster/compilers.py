"""Processes that compile a run's kernels while its private Ray starts."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence

from ...actors import precompile
from ...actors.precompile import Rehearsal
from .embedded import ONE_THREAD


class Compilers:
    """Starts one for each solver that is new, but leaves Ray a core. None outlives this process.

    If they fail, nothing is lost: the actors compile whatever they find missing.
    """

    def __init__(self, rehearsals: Sequence[Rehearsal], *, cpus: int) -> None:
        new = [each for each in rehearsals if (note := each.note) and not os.path.exists(note)]
        self._processes: list[subprocess.Popen[bytes]] = []
        count = min(max(cpus - 1, 1), len({each.solver for each in new}))
        with contextlib.suppress(OSError, pickle.PicklingError, AttributeError):
            for number in range(count):
                first = number * len(new) // count
                self._start(pickle.dumps(new[first:] + new[:first]))

    def _start(self, work: bytes) -> None:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {precompile.__name__} import main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | ONE_THREAD,
            start_new_session=True,
        )
        self._processes.append(process)
        assert process.stdin is not None
        process.stdin.write(work)

    def close(self) -> None:
        for process in self._processes:
            with process:
                process.kill()
