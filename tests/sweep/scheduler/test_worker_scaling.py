"""The pool's size, and the memory that its workers declare."""

from support import scripted
from support.driving import GB, LocalPool, assert_exact, drive
from support.scripted import job

from kfactor.sweep.scheduler import worker_scaling as scaler
from kfactor.sweep.scheduler.backlog import ACTOR_MEMORY, reservation
from kfactor.sweep.scheduler.pool import Node


def watched(*nodes, **options):
    """A pool, and the memories of its running workers at each moment."""
    moments = []

    def meddle(pool):
        moments.append(sorted(pool.memory[worker] for worker in pool.homes))

    return LocalPool(*nodes, meddle=meddle, **options), moments


def test_a_reservation_covers_the_need_with_little_waste():
    for memory in (int(1.37**power) for power in range(80)):
        assert ACTOR_MEMORY + memory <= reservation(memory) < 1.2 * (ACTOR_MEMORY + memory)


def test_large_populations_do_not_crowd_a_node_and_small_work_fills_it(tmp_path):
    large = [job("population", lam, n=3 * GB) for lam in range(5)]
    small = [job("bp", lam, samples=300) for lam in range(10)]
    pool, moments = watched((4, 8 * GB))
    drive(tmp_path, small + large, pool=pool)
    assert_exact(tmp_path, small + large)
    assert [memory > 3 * GB for memory in max(moments, key=sum)] == [False, False, True, True]
    for worker, call in pool.sent:
        assert all(order.job.point.n < pool.memory[worker] for order in call.orders)


def test_small_workers_give_way_to_large_work_and_back(tmp_path, monkeypatch):
    monkeypatch.setattr(scaler, "_GIVE_WAY", 0.0)
    monkeypatch.setattr(scaler, "_WORK_PER_ACTOR", 1e-6)
    # The last job takes real time, or the large worker could finish it in the calls that it has.
    last = job("bp", samples=900, delay=0.001)
    rounds = [job("bp", 1, samples=300)], [job("population", n=3.7 * GB)], [last]
    pool, moments = watched((4, 4 * GB))
    drive(tmp_path, *rounds, pool=pool)
    assert_exact(tmp_path, rounds[1] + rounds[2])
    assert [4 * GB] in moments
    assert 4 in map(len, moments[moments.index([4 * GB]) :])


def test_the_limit_on_workers_holds(tmp_path):
    pool = LocalPool((8, 8 * GB), elastic=True)
    drive(tmp_path, [job("bp", samples=500)], pool=pool, workers=3)
    assert len(pool.hires) == 3


def test_waiting_actors_bring_nodes_and_idle_ones_let_them_go(tmp_path, monkeypatch):
    monkeypatch.setattr(scaler, "_WORK_PER_NEW_CORE", 1e-6)
    monkeypatch.setattr(scaler, "_LET_GO", 0.02)
    sizes, standings = [], []

    def autoscale(pool):
        if len(pool.hired) > len(pool.homes) and len(pool.cluster) < 6 and len(standings) > 3:
            pool.cluster.append(Node(str(len(pool.cluster)), 4, 8 * GB))
        sizes.append(len(pool.homes))

    pool = LocalPool(elastic=True, meddle=autoscale)
    wide, narrow = [job("bp", samples=5000)], [job("population", samples=200, delay=0.002)]
    monkeypatch.setattr(scaler, "_WORK_PER_ACTOR", 1e-6)
    drive(tmp_path, wide, narrow, pool=pool, report=standings.append)
    assert_exact(tmp_path, wide + narrow)
    assert any(standing.waiting_for for standing in standings[:4])
    assert (sizes[0], max(sizes), sizes[-1]) == (0, 24, 1)


def test_a_short_sweep_asks_for_no_more_nodes(tmp_path):
    pool = LocalPool((2, 8 * GB), elastic=True)
    drive(tmp_path, [job("bp", samples=500)], pool=pool)
    assert len(pool.hires) == 2


def test_a_job_too_large_for_a_fixed_cluster_fails_and_does_not_wait(tmp_path):
    pool = LocalPool((2, 2 * GB), elastic=True)
    pool.ceiling = lambda: 2 * GB
    fits, giant = job("population", 1, n=1.7 * GB), job("population", 2, n=3 * GB)
    outcome = drive(tmp_path, [fits, giant], pool=pool)
    assert outcome.failures == {giant.point: "it needs 3.5 GB, and the largest node offers 2.1 GB"}
    assert_exact(tmp_path, [fits])
    assert {point for point, _ in scripted.computed} == {fits.point}
