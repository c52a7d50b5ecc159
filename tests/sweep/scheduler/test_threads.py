"""Threads for populations: who gets them, that Ray is told, and that they change no result."""

import time

import numpy as np
import pytest
from support import scripted
from support.driving import GB, LocalPool, assert_exact, drive
from support.scripted import job

from kfactor.analysis import open_results, open_traces
from kfactor.sweep import run
from kfactor.sweep.scheduler import threads, worker_scaling


def population(lam=1, *, samples=10**3, threads=64, **more):
    return job("population", lam, samples=samples, threads=threads, **more)


def threads_of(work):
    return [scripted.threads[work.point, index] for index in range(work.settings.samples)]


@pytest.mark.parametrize(
    ("nodes", "count", "options", "expected"),
    [
        ([8], 1, {}, [8]),
        ([8], 1, {"workers": 3}, [3]),
        ([8], 2, {}, [4, 4]),
        ([8, 8], 1, {}, [8]),
        ([4], 9, {}, [1] * 4),
    ],
)
def test_populations_share_the_cores(tmp_path, nodes, count, options, expected):
    pool, jobs = LocalPool(*((cpus, 8 * GB) for cpus in nodes)), list(map(population, range(count)))
    drive(tmp_path, jobs, pool=pool, **options)
    assert_exact(tmp_path, jobs)
    assert list(pool.cpus.values())[: len(expected)] == expected
    assert threads_of(jobs[0])[0] == expected[0]


def test_a_population_gets_no_more_threads_than_it_can_use(tmp_path):
    drive(tmp_path, [population(threads=3)], pool=(pool := LocalPool((8, 8 * GB))))
    assert pool.cpus == {0: 3}


def test_cores_that_memory_would_leave_idle_become_threads(tmp_path):
    jobs = [population(lam, n=3 * GB) for lam in range(6)]
    drive(tmp_path, jobs, pool=(pool := LocalPool((6, 8 * GB))))
    assert list(pool.cpus.values())[:2] == [3, 3]


def test_long_batches_of_instances_get_the_cores_back(tmp_path, monkeypatch):
    monkeypatch.setattr(worker_scaling, "_GIVE_WAY", 0.0)
    pool, later = LocalPool((4, 8 * GB)), job("bp", samples=2000)
    monkeypatch.setattr(worker_scaling, "_WORK_PER_ACTOR", 1e-6)
    drive(tmp_path, [population()], [later], pool=pool)
    assert_exact(tmp_path, [later])
    assert list(pool.cpus.values())[:5] == [4, 1, 1, 1, 1]


def test_the_last_population_moves_to_the_cores_that_come_free(tmp_path, monkeypatch):
    for module in (threads, worker_scaling):
        monkeypatch.setattr(module, "WORTH_A_NEW_WORKER", 0.01)
    monkeypatch.setattr(worker_scaling, "_GIVE_WAY", 0.0)
    jobs = [population(lam, samples=count, delay=0.001) for lam, count in enumerate([50, 2500])]
    drive(tmp_path, jobs, pool=LocalPool((2, 8 * GB)))
    assert_exact(tmp_path, jobs)
    used = threads_of(jobs[1])
    assert (used[0], used[-1]) == (1, 2) and used == sorted(used)
    assert len(scripted.computed) == 2550


def test_cores_that_others_hold_are_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(worker_scaling, "_KEPT_OUT", 0.05)
    pool = LocalPool((2, 8 * GB), elastic=True)
    pool.nodes = lambda: [pool.cluster[0]._replace(cpus=8)]
    drive(tmp_path, [work := population()], pool=pool)
    assert_exact(tmp_path, [work])
    assert list(pool.cpus.values()) == [8, 4, 2]


@pytest.mark.parametrize(("first", "second"), [(2, 1), (1, 2)])
@pytest.mark.long
def test_a_resume_with_other_threads_changes_no_bit(
    tmp_path, shared_ray, monkeypatch, first, second
):
    import ray

    from kfactor.sweep.cluster.ray_pool import RayPool

    def go(store, workers, iterations):
        table = {"n": 300_000, "min_iterations": iterations, "max_iterations": iterations}
        spec = {"grid": {"k": 2, "c": 2, "lam": 5}, "population": table}
        held[:] = [workers]
        run(spec, tmp_path / store, workers=workers, progress=False)
        assert len(held) > 1 and set(held) == {workers}

    def send(pool, worker, call):
        # Ray's count of the CPUs in use lags a little.
        for _ in range(100):
            if (used := 2 - ray.available_resources().get("CPU", 0)) == held[0]:
                break
            time.sleep(0.1)
        held.append(used)
        real_send(pool, worker, call)

    held, real_send = [], RayPool.send
    monkeypatch.setattr(RayPool, "send", send)
    go("whole", first, 300)
    go("resumed", first, 250)
    go("resumed", second, 300)
    whole, resumed = (open_traces(tmp_path / store) for store in ("whole", "resumed"))
    assert whole.error.size == 300
    for name in whole.data_vars:
        np.testing.assert_array_equal(whole[name], resumed[name])
    assert open_results(tmp_path / "whole").error == open_results(tmp_path / "resumed").error
