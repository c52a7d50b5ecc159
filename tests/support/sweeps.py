"""Real sweeps: comparing their stores, and running the command as a user does."""

import contextlib
import os
import subprocess
import sys
import time

import psutil
import xarray as xr

from kfactor import analysis
from kfactor.sweep import InputError

READERS = ("results", "instances", "traces", "histograms", "thresholds")
COMMAND = [sys.executable, "-P", "-m", "kfactor.sweep.cli"]
ENDLESS = """
[grid]
k = 2
c = 2
lam = [2, 5]
[bp]
n = 100
instances = 1e8
"""


def assert_same(first, second):
    """Two stores hold the same bits, apart from their timings and their history."""
    for name in READERS:
        one, other = (getattr(analysis, f"open_{name}")(store) for store in (first, second))
        xr.testing.assert_equal(*(x.drop_vars("seconds", errors="ignore") for x in (one, other)))


def samples_in(store):
    """How many samples the store's rows count; 0 if it is not there yet."""
    try:
        return int(analysis.open_results(store).samples.sum())
    except InputError:
        return 0


def wait_for(condition, *, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def alive(processes):
    def lives(process):
        with contextlib.suppress(psutil.Error):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if lives(process)]


class Command:
    """A running command, in a process group of its own as under a shell, with all it started."""

    def __init__(self, *words, folder, prefix=COMMAND):
        self.process = subprocess.Popen(
            [*prefix, *map(str, words)],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )
        self._seen = set()

    def family(self):
        """The live processes that it has been seen to start."""
        with contextlib.suppress(psutil.Error):
            self._seen.update(psutil.Process(self.process.pid).children(recursive=True))
        return alive(self._seen)

    def until(self, condition):
        def reached():
            assert self.process.poll() is None, self.process.communicate()
            self.family()
            return condition()

        return wait_for(reached)

    def signal_group(self, number):
        os.killpg(self.process.pid, number)

    def finish(self):
        """Its exit code, standard output and standard error."""
        output, errors = self.process.communicate(timeout=600)
        return self.process.returncode, output, errors

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
