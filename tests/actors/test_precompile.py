import subprocess
import sys
import tempfile
import threading

import pytest

from kfactor.actors import precompile as precompile


def solver(name, warm):
    return type(name, (), {"__module__": name, "warm": staticmethod(warm)})


@pytest.fixture(autouse=True)
def private_locks(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(precompile, "cache_folder", lambda: tmp_path)


@pytest.mark.parametrize("lock", ["in the cache", "on the node"])
def test_a_second_actor_waits_for_the_first_and_warms_another_solver_meanwhile(
    tmp_path, monkeypatch, lock
):
    if lock == "on the node":
        (tmp_path / "slow.lock").mkdir()
    log, compiling, other_done = [], threading.Event(), threading.Event()

    def compile_slowly():
        compiling.set()
        assert other_done.wait(60)
        log.append("compiled")

    # Two classes of one module stand for the same solver in two processes.
    first = threading.Thread(target=precompile.warm, args=(solver("slow", compile_slowly),))
    first.start()
    assert compiling.wait(60)
    if lock == "in the cache":
        # The second actor is on another node.
        (tmp_path / "elsewhere").mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "elsewhere"))
    second = solver("slow", lambda: log.append("loaded"))
    other = solver("other", lambda: (log.append("other"), other_done.set()))
    for _ in range(2):
        precompile.warm(second, meanwhile=[second, other])
    first.join()
    assert log == ["other", "compiled", "loaded"]


def test_warming_goes_ahead_without_a_place_for_the_lock(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    (tmp_path / "alone.lock").mkdir()
    log = []
    precompile.warm(solver("alone", lambda: log.append("warmed")))
    assert log == ["warmed"]


def test_workers_import_nothing_of_the_store():
    program = """
import sys
import kfactor.actors.population
from kfactor.tasks import registry
for name in registry.SWEEP_SOLVERS | registry.PROBES:
    registry.solver_type(name)
print(*{"xarray", "zarr", "pandas", "kfactor.sweep", "kfactor.analysis"} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
