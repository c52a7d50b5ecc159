"""The scheduler's one loop."""

import math
import operator
import time
from collections.abc import Callable
from dataclasses import dataclass

from ...tasks import registry
from ...tasks.model import Model
from ...tasks.solver import Solver
from ...tasks.threshold import THRESHOLD
from ..planners.base import Planner
from ..store import Store
from .backlog import ACTOR_MEMORY, Backlog
from .checkpoints import Checkpoints
from .crew import Crew
from .dispatch import Dispatcher
from .docket import Docket
from .ledger import Ledger
from .outcome import Outcome, Standing, size_text
from .pool import Pool
from .stopping import OutOfTime, Stop


@dataclass(frozen=True, kw_only=True)
class Tempo:
    """The scheduler's intervals, in seconds. Results do not depend on them."""

    step: float = 1.0
    commit: float = 1.0
    #: The least work between two checkpoints; their cost may call for more.
    checkpoint: float = 5.0
    #: Between two looks at the size of the crew, and two reports of progress.
    survey: float = 0.25


class Scheduler:
    """Runs one plan into one store. The pool is opened only if something must be computed."""

    def __init__(
        self,
        planner: Planner,
        store: Store,
        *,
        model: Model,
        open_pool: Callable[[], Pool],
        workers: int | None = None,
        stop: Stop | None = None,
        report: Callable[[Standing], None] = lambda _: None,
        tempo: Tempo | None = None,
        solver_type: Callable[[str], type[Solver]] = registry.solver_type,
    ) -> None:
        self._open_pool, self._workers, self._report = open_pool, workers, report
        self._stop, self._tempo, self._store = stop or Stop(), tempo or Tempo(), store
        self._backlog = Backlog()
        self._ledger = Ledger(store, model=model, interval=self._tempo.commit)
        self._checkpoints = Checkpoints(store, self._ledger, least_interval=self._tempo.checkpoint)
        self._docket = Docket(
            planner,
            store,
            ledger=self._ledger,
            checkpoints=self._checkpoints,
            backlog=self._backlog,
            solver_type=solver_type,
        )
        self._crew: Crew | None = None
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
                self._docket.write_rows()
                self._ledger.flush()
            last = self._standing()
        finally:
            self._checkpoints.abandon()
            try:
                self._ledger.join()
                self._store.close()
            finally:
                self._checkpoints.join()
                for worker in list(self._crew.workers.values()) if self._crew else ():
                    self._crew.dismiss(worker)  # pyright: ignore[reportOptionalMemberAccess]
        self._report(last)
        docket = self._docket
        return Outcome(
            complete=docket.complete,
            results=docket.results,
            failures=docket.failures,
            thresholds=tuple(sorted(docket.thresholds, key=operator.attrgetter(*THRESHOLD))),
            computed=docket.done - docket.reused,
            reused=docket.reused,
            unfinished=docket.asked - docket.done,
            seconds=self._stop.elapsed(),
        )

    def _work(self) -> None:
        docket, admitted = self._docket, time.monotonic()
        while not docket.complete:
            self._stop.check()
            if not self._ledger.full:
                # New jobs get as much time as all else, or a busy driver would starve its crew.
                docket.admit(seconds=min(max(time.monotonic() - admitted, 0.02), 0.25))
            admitted = time.monotonic()
            if docket.open and self._dispatcher is None:
                self._start()
                # The first workers are chosen for the jobs that have been seen.
                continue
            if dispatcher := self._dispatcher:
                if self._stop.is_near(dispatcher.seconds_to_wind_down):
                    self._wind_down(dispatcher)
                    return
                if not self._ledger.full:
                    dispatcher.feed()
            self._survey()
            self._keep_books()
            if docket.open or self._ledger.full:
                eager = docket.eager and not self._ledger.full
                self._listen(0 if eager else 0.002 if dispatcher and dispatcher.loading else 0.05)
        if not docket.failures:
            self._checkpoints.end_plan()
        self._finish_chores()

    def _start(self) -> None:
        self._report(self._standing())
        self._crew = Crew(self._open_pool(), limit=self._workers)
        self._dispatcher = Dispatcher(
            crew=self._crew,
            backlog=self._backlog,
            docket=self._docket,
            checkpoints=self._checkpoints,
            step=self._tempo.step,
        )
        self._surveyed = -math.inf

    def _listen(self, seconds: float) -> None:
        if self._crew and self._dispatcher:
            events = self._crew.pool.wait(seconds)
            self._dispatcher.handle(events, now=time.monotonic())
        else:
            time.sleep(seconds)

    def _keep_books(self) -> bool:
        """Start a commit if one is due. Says whether checkpoints have chores left."""
        if self._ledger.due():
            self._docket.write_rows()
            self._ledger.commit()
        return self._checkpoints.tend()

    def _survey(self) -> None:
        now = time.monotonic()
        if now - self._surveyed < self._tempo.survey:
            return
        self._surveyed = now
        if self._crew:
            self._refuse_giants(self._crew.pool)
            self._crew.adjust(self._backlog, now=now)
        self._report(self._standing())

    def _refuse_giants(self, pool: Pool) -> None:
        """Fail the jobs that would wait for ever. On this machine, the spec's check has done it."""
        ceiling = pool.ceiling() if pool.elastic else math.inf
        for lane in [lane for lane in self._backlog if lane.memory > ceiling]:
            for track in list(lane.waiting):
                if (need := ACTOR_MEMORY + track.solver.memory(track.job)) > ceiling:
                    reason = f"it needs {size_text(need)}, and the largest node offers"
                    self._docket.fail(track, f"{reason} {size_text(ceiling)}")

    def _wind_down(self, dispatcher: Dispatcher) -> None:
        """Collect the calls that are out and save the populations, as far as time allows."""
        while not dispatcher.wind_down():
            self._stop.check()
            self._ledger.hurry()
            self._keep_books()
            self._listen(0.02)
        self._finish_chores()

    def _finish_chores(self) -> None:
        self._ledger.hurry()
        while self._keep_books():
            self._stop.check()
            self._ledger.hurry()
            time.sleep(0.002)

    def _standing(self) -> Standing:
        docket, crew = self._docket, self._crew
        working = sum(worker.node is not None for worker in crew.workers.values()) if crew else 0
        spent = sum(lane.spent for lane in self._backlog.lanes)
        # Jobs that have not been looked at yet are taken to be like those that have.
        unseen = len(docket.arrivals) / max(len(docket.open) + docket.done, 1)
        left = self._backlog.seconds_left() * (1 + unseen) + spent * unseen
        busy = sum(not worker.idle for worker in crew.workers.values()) if crew else 0
        return Standing(
            done=docket.done,
            asked=docket.asked,
            failed=len(docket.failures),
            workers=working,
            fraction=spent / (spent + left) if spent + left > 0 else float(docket.complete),
            seconds_left=left / busy if spent and busy else None,
            waiting_for=crew.wanting if crew and not busy and not crew.size else 0,
        )
