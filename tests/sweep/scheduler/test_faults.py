"""Lost workers, failing points and checkpoints, with scripted solvers."""

import math

import pytest
from support import scripted
from support.driving import GB, Crash, LocalPool, Script, assert_exact, drive, view
from support.scripted import job

from kfactor.store.writing.writer import Store
from kfactor.sweep.scheduler import checkpoints
from kfactor.sweep.scheduler.job_queue import ATTEMPTS
from kfactor.sweep.scheduler.loop import Intervals
from kfactor.sweep.scheduler.pool import Node
from kfactor.sweep.scheduler.stopping import StopRule
from kfactor.tasks.errors import InputError, KFactorError

HUGE = 200 << 20


def pool(cpus=2, **options):
    return LocalPool((cpus, 8 * GB), **options)


def retry_or_fail(target, error, *, at=5, times=math.inf):
    """Raise when a point reaches a sample. Returns the list of those occasions."""
    occasions = []

    def hook(point, index):
        if (point, index) == (target.point, at) and len(occasions) < times:
            occasions.append(index)
            raise error

    scripted.hooks.append(hook)
    return occasions


@pytest.mark.parametrize("seed", range(6))
def test_chaos_changes_nothing(tmp_path, seed, request):
    if seed % 2:
        request.getfixturevalue("free_checkpoints")

    def meddle(pool):
        chance = pool.random.random()
        if chance < 0.02 and pool.homes:
            pool.kill(pool.random.choice(list(pool.homes)))
        elif chance < 0.03 and pool.cluster:
            pool.remove(pool.random.choice(pool.cluster))
        elif chance < 0.06 and len(pool.cluster) < 3:
            pool.cluster.append(Node(str(chance), 2, 4 * GB))
        elif chance > 0.995:
            raise KeyboardInterrupt

    kinds = scripted.SOLVERS
    rounds = [
        [job(solver, lam, samples=count, look=17) for solver in kinds for lam in range(3)]
        for count in (25, 70)
    ]
    for attempt in range(200):
        workers = LocalPool(
            (2, GB), (1, GB), seed=1000 * seed + attempt, elastic=True, meddle=meddle
        )
        try:
            outcome = drive(tmp_path, *rounds, pool=workers)
        except KeyboardInterrupt:
            continue
        if not outcome.failures:
            break
    assert outcome.complete
    assert_exact(tmp_path, rounds[-1])
    assert not [point for point in view(tmp_path).checkpoints() if point.solver == "drift"]


@pytest.mark.parametrize("solver", ["bp", "population"])
@pytest.mark.parametrize("error", [ZeroDivisionError("no\x1b luck"), Crash()])
def test_a_point_that_keeps_failing_fails_alone_and_is_retried(tmp_path, solver, error):
    jobs = [job(solver, lam, samples=8) for lam in range(60)]
    bad = jobs[31]
    occasions = retry_or_fail(bad, error)
    outcome = drive(tmp_path, planner=(planner := Script(jobs)), pool=pool())
    reason = outcome.failures[bad.point]
    assert reason.endswith("it crashed" if isinstance(error, Crash) else "DivisionError: no luck")
    assert outcome.complete and outcome.failures == {bad.point: reason}
    assert ATTEMPTS <= len(occasions) <= 6 * ATTEMPTS
    assert dict(planner.told)[bad].status == "failed"
    row = view(tmp_path).row(bad.point)
    assert (row.summary.status, row.reason) == ("failed", reason)
    assert_exact(tmp_path, [other for other in jobs if other != bad])
    scripted.hooks.clear()
    outcome = drive(tmp_path, jobs, pool=pool())
    assert (outcome.computed, outcome.failures) == (1, {})
    assert_exact(tmp_path, jobs)
    assert view(tmp_path).row(bad.point).reason == ""


@pytest.mark.parametrize("solver", ["bp", "population"])
def test_a_passing_fault_is_retried_and_a_lost_node_blames_no_point(tmp_path, solver):
    jobs = [job(solver, 1), job(solver, 2)]
    retry_or_fail(jobs[0], OSError(), times=ATTEMPTS - 1)
    retry_or_fail(jobs[1], Crash("node"), times=8 * ATTEMPTS)
    assert not drive(tmp_path, jobs, pool=pool()).failures
    assert_exact(tmp_path, jobs)


def test_bad_input_is_not_retried(tmp_path):
    bad = job("population")
    occasions = retry_or_fail(bad, InputError("scale must be positive"))
    reason = drive(tmp_path, [bad], pool=pool()).failures[bad.point]
    assert reason.endswith(", in hook: scale must be positive")
    assert len(occasions) == 1


@pytest.mark.parametrize("error", [MemoryError(), Crash("memory")])
def test_a_job_that_runs_out_of_memory_gets_a_larger_worker(tmp_path, error):
    jobs = [job("population", n=GB)]
    retry_or_fail(jobs[0], error, times=1)
    drive(tmp_path, jobs, pool=(workers := pool(1)))
    assert_exact(tmp_path, jobs)
    assert workers.hires[0][1] < 2 * GB < workers.hires[-1][1]


def test_workers_that_cannot_start_end_the_run(tmp_path):
    def meddle(pool):
        for worker in list(pool.hired):
            pool.kill(worker)

    with pytest.raises(KFactorError, match="no worker could start: it crashed"):
        drive(tmp_path, [job("bp")], pool=pool(meddle=meddle))


def test_a_lost_population_resumes_from_its_checkpoint(tmp_path, free_checkpoints):
    jobs = [job("population", samples=400, n=HUGE)]
    retry_or_fail(jobs[0], Crash(), at=350, times=1)
    drive(tmp_path, jobs, pool=pool())
    assert_exact(tmp_path, jobs)
    assert len(scripted.computed) < 400 + 60
    assert view(tmp_path).checkpoints() == {}


def test_the_time_limit_saves_populations_for_the_next_run(tmp_path, free_checkpoints):
    endless = [job("population", lam, samples=10**6, n=HUGE) for lam in (1, 2)]
    stop = StopRule(time_limit=1000)
    stop.elapsed = lambda: len(scripted.computed)
    intervals = Intervals(step=100, checkpoint=1e3, survey=0)
    shown = []
    outcome = drive(
        tmp_path, endless, pool=pool(), stop=stop, intervals=intervals, report=shown.append
    )
    assert 600 < outcome.seconds < 1000
    assert shown[-1].workers == 2
    assert (outcome.complete, outcome.unfinished) == (False, 2)
    saved = view(tmp_path).checkpoints()
    assert sum(saved.values()) == len(scripted.computed) > 0
    jobs = [job("population", p.lam, samples=at + 5, n=HUGE) for p, at in saved.items()]
    drive(tmp_path, jobs, pool=pool())
    assert_exact(tmp_path, jobs)
    assert len(scripted.computed) == sum(saved.values()) + 10
    assert view(tmp_path).checkpoints() == {}


def test_checkpoints_take_under_a_twentieth_of_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints.Checkpoints, "cost", lambda *_: 0.01)
    workers, works = pool(1), []

    def measured(self, state, *, unsaved, populations, due=checkpoints.Checkpoints.due):
        if answer := due(self, state, unsaved=unsaved, populations=populations):
            works.append(unsaved)
        return answer

    monkeypatch.setattr(checkpoints.Checkpoints, "due", measured)
    outcome = drive(tmp_path, [job("population", samples=500, delay=0.002)], pool=workers)
    taken = sum(call.checkpoint for _, call in workers.sent)
    assert taken == len(works) >= 2
    assert taken * 0.01 < 0.05 * outcome.seconds


def test_small_finished_populations_are_kept_within_a_bound(
    tmp_path, free_checkpoints, monkeypatch
):
    monkeypatch.setattr(checkpoints, "_KEPT_COUNT", 3)
    slow = Intervals(checkpoint=1e3, survey=0)
    drive(tmp_path, [job("population", lam) for lam in range(5)], pool=pool(), intervals=slow)
    assert list(view(tmp_path).checkpoints().values()) == [40] * 3
    scripted.computed.clear()
    jobs = [job("population", lam, samples=50) for lam in range(5)]
    drive(tmp_path, jobs, pool=pool(), intervals=slow)
    assert_exact(tmp_path, jobs)
    assert len(scripted.computed) == 3 * 10 + 2 * 50
    assert list(view(tmp_path).checkpoints().values()) == [50] * 3


@pytest.mark.parametrize("harm", ["missing chunk", "other layout"])
def test_an_unusable_checkpoint_means_a_replay(tmp_path, free_checkpoints, monkeypatch, harm):
    drive(tmp_path, [job("population")], pool=pool())
    if harm == "missing chunk":
        next(tmp_path.glob("checkpoints/*/c.0")).unlink()
    else:
        monkeypatch.setattr(scripted.Walk, "restore", lambda self, state: state["fields"])
    drive(tmp_path, jobs := [job("population", samples=60)], pool=pool())
    assert_exact(tmp_path, jobs)
    assert len(scripted.computed) == 40 + 60


def test_a_checkpoint_left_by_a_crash_is_removed(tmp_path, free_checkpoints, monkeypatch):
    jobs = [job("population", samples=100, n=HUGE), job("drift", samples=100, n=HUGE)]
    with monkeypatch.context() as patch:
        patch.setattr(Store, "drop_checkpoint", lambda *_: None)
        drive(tmp_path, jobs, pool=pool())
    assert len(view(tmp_path).checkpoints()) == 2
    drive(tmp_path, jobs)
    assert view(tmp_path).checkpoints() == {}
