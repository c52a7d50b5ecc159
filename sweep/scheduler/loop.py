"""The scheduler's main loop: take in jobs, feed the workers, and commit their results."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...actors.precompile import Rehearsal
from ...store.writing.writer import Store
from ...tasks.common.formatting import size_text
from ...tasks.model import Model
from ...tasks.solver import Solver, registry
from ...tasks.solver.threshold import Threshold
from ..planners.base import Planner
from .backlog import ACTOR_MEMORY, Backlog
from .checkpoints import Checkpoints
from .commit_buffer import CommitBuffer
from .dispatch import Dispatcher
from .job_queue import JobQueue
from .outcome import Outcome, RunProgress, Saved
from .pool import Pool
from .standing import receipt, standing
from .stopping import OutOfTime, StopRule
from .worker_scaling import WorkerScaler

#: Work that is guessed to take under this share of the time limit is planned as if there were none.
_SURE_TO_FIT = 0.1


@dataclass(frozen=True, kw_only=True)
class Intervals:
    """The scheduler's intervals, in seconds. Results do not depend on them."""

    step: float = 1.0
    commit: float = 1.0
    #: The least work between two checkpoints; their cost may call for more.
    checkpoint: float = 5.0
    #: Between two looks at the number of workers, and two reports of progress.
    survey: float = 0.25


class Scheduler:
    """Runs one plan into one store. The pool is opened only if something must be computed."""

    def __init__(
        self,
        planner: Planner,
        store: Store,
        *,
        model: Model,
        open_pool: Callable[[Sequence[Rehearsal]], Pool],
        workers: int | None = None,
        stop: StopRule | None = None,
        report: Callable[[RunProgress], None] = lambda _: None,
        saved: Saved | None = None,
        intervals: Intervals | None = None,
        solver_type: Callable[[str], type[Solver]] = registry.solver_type,
    ) -> None:
        self._open_pool, self._workers, self._report = open_pool, workers, report
        self._stop, self._intervals, self._store = (
            stop or StopRule(),
            intervals or Intervals(),
            store,
        )
        self._saved = saved or Saved(store="")
        self._backlog = Backlog()
        self._commits = CommitBuffer(
            store, model=model, interval=self._intervals.commit, receipt=self._receipt
        )
        self._checkpoints = Checkpoints(
            store, self._commits, least_interval=self._intervals.checkpoint
        )
        self._queue = JobQueue(
            planner,
            store,
            commits=self._commits,
            checkpoints=self._checkpoints,
            backlog=self._backlog,
            solver_type=solver_type,
        )
        self._scaler: WorkerScaler | None = None
        self._dispatcher: Dispatcher | None = None
        self._surveyed = -math.inf

    def run(self) -> Outcome:
        """Work until the plan is complete or the time is up, then close the store.

        Whatever is raised, KeyboardInterrupt included, the results that had arrived are committed.
        """
        try:
            try:
                self._work()
            except OutOfTime:
                pass
            finally:
                self._queue.write_rows()
                self._commits.flush()
            if self._queue.complete and not self._queue.failures:
                self._store.finish_task()
            last = self._progress()
        finally:
            self._checkpoints.abandon()
            try:
                self._commits.join()
                self._store.close()
            finally:
                self._checkpoints.join()
                for worker in list(self._scaler.workers.values()) if self._scaler else ():
                    self._scaler.dismiss(worker)  # pyright: ignore[reportOptionalMemberAccess]
        self._report(last)
        queue = self._queue
        return Outcome(
            complete=queue.complete,
            results=queue.results,
            failures=queue.failures,
            advice=queue.advice,
            thresholds=tuple(sorted(queue.thresholds, key=Threshold.place)),
            computed=queue.done - queue.reused,
            reused=queue.reused,
            unfinished=queue.asked - queue.done,
            seconds=self._stop.elapsed(),
        )

    def _work(self) -> None:
        queue, admitted = self._queue, time.monotonic()
        while not queue.complete:
            self._stop.check()
            if not self._commits.full:
                # New jobs get as much time as all else, or a busy driver would starve its workers.
                queue.admit(seconds=min(max(time.monotonic() - admitted, 0.02), 0.25))
            admitted = time.monotonic()
            if queue.open and self._dispatcher is None:
                self._start()
                # The first workers are chosen for the jobs that have been seen.
                continue
            if dispatcher := self._dispatcher:
                if self._stop.is_near(dispatcher.seconds_to_wind_down):
                    self._wind_down(dispatcher)
                    return
                if not self._commits.full:
                    dispatcher.feed()
            self._adjust_and_report()
            self._commit_if_due()
            if queue.open or self._commits.full:
                eager = queue.eager and not self._commits.full
                self._listen(0 if eager else 0.002 if dispatcher and dispatcher.loading else 0.05)
        if not queue.failures:
            self._checkpoints.end_plan()
        self._finish_writing()

    def _receipt(self) -> Callable[[], None]:
        return receipt(self._queue, self._saved)

    def _start(self) -> None:
        if not self._commits.horizon:
            # All that is known so far came from the store.
            self._receipt()()
        self._report(self._progress())
        self._scaler = WorkerScaler(
            self._open_pool(self._backlog.rehearsals()),
            limit=self._workers,
            checkpoint_cost=self._checkpoints.cost,
        )
        self._dispatcher = Dispatcher(
            scaler=self._scaler,
            backlog=self._backlog,
            queue=self._queue,
            checkpoints=self._checkpoints,
            step=self._intervals.step,
        )
        self._surveyed = -math.inf

    def _listen(self, seconds: float) -> None:
        if self._scaler and self._dispatcher:
            events = self._scaler.pool.wait(seconds)
            self._dispatcher.handle(events, now=time.monotonic())
        else:
            time.sleep(seconds)

    def _commit_if_due(self) -> bool:
        """Start a commit if one is due. Says whether checkpoints have chores left."""
        if self._commits.due():
            self._queue.write_rows()
            self._commits.commit()
        return self._checkpoints.tend()

    def _adjust_and_report(self) -> None:
        now = time.monotonic()
        if now - self._surveyed < self._intervals.survey:
            return
        self._surveyed = now
        if self._scaler:
            self._fail_too_large(self._scaler.pool)
            each = self._backlog.seconds_left() / max(self._scaler.size, 1)
            self._backlog.order(cheapest_first=each > _SURE_TO_FIT * self._stop.seconds_left())
            self._scaler.adjust(self._backlog, now=now)
        self._report(self._progress())

    def _fail_too_large(self, pool: Pool) -> None:
        """Fail the jobs that would wait for ever. On this machine, the spec's check has done it."""
        ceiling = pool.ceiling() if pool.elastic else math.inf
        for cohort in [cohort for cohort in self._backlog if cohort.memory > ceiling]:
            for state in list(cohort.waiting):
                if (need := ACTOR_MEMORY + state.solver.memory(state.job)) > ceiling:
                    reason = f"it needs {size_text(need)}, and the largest node offers"
                    self._queue.fail(state, f"{reason} {size_text(ceiling)}")

    def _wind_down(self, dispatcher: Dispatcher) -> None:
        """Collect the calls that are out and save the populations, as far as time allows."""
        while not dispatcher.wind_down():
            self._stop.check()
            self._commits.hurry()
            self._commit_if_due()
            self._listen(0.02)
        self._finish_writing()

    def _finish_writing(self) -> None:
        self._commits.hurry()
        reported = time.monotonic()
        while self._commit_if_due() or self._commits.committed < self._commits.horizon:
            self._stop.check()
            self._commits.hurry()
            if time.monotonic() - reported > 1:
                # The store may be out of reach.
                self._report(self._progress())
                reported = time.monotonic()
            time.sleep(0.002)

    def _progress(self) -> RunProgress:
        workers = self._scaler, self._dispatcher
        return standing(self._queue, self._backlog, *workers, outage=self._store.patience.outage())
