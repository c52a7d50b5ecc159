"""Tracks each requested point until its result is stored and reported to the planner."""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace

from ...actors.messages import Fault, SavedState
from ...store.writing.writer import Store
from ...tasks.errors import KFactorError
from ...tasks.kernels.jit import NoCompilerError
from ...tasks.solver import Batch, Job, Point, Solver, Summary
from ...tasks.solver.threshold import Threshold
from ..planners.base import Planner
from .backlog import Backlog, Piece
from .checkpoints import Checkpoints
from .commit_buffer import CommitBuffer
from .point_state import PointState, answer

#: A point fails when its work has failed this many times at the same sample.
ATTEMPTS = 3
#: A waiting job leaves its samples on disk if it has more than this.
_FEW_SAMPLES = 1000
#: Further jobs wait to be admitted, since an open job takes several times the memory.
_MOST_OPEN = 50_000
_LOGGED_FAILURES = 10
#: Advice can take a solver some time, so it is asked about this many undecided points.
_ADVISED = 100

log = logging.getLogger("kfactor")


class JobQueue:
    """Answers jobs from the store where it can, and otherwise follows them to their end."""

    def __init__(
        self,
        planner: Planner,
        store: Store,
        *,
        commits: CommitBuffer,
        checkpoints: Checkpoints,
        backlog: Backlog,
        solver_type: Callable[[str], type[Solver]],
    ) -> None:
        self._planner, self._store, self._solver_type = planner, store, solver_type
        self._commits, self._checkpoints, self._backlog = commits, checkpoints, backlog
        self.arrivals: deque[Job] = deque()
        self.open: dict[Point, PointState] = {}
        #: Jobs for a point that is busy with another.
        self._later: dict[Point, list[Job]] = {}
        #: Finished points, oldest first, each kept until that many pages are committed.
        self._resting: dict[Point, tuple[PointState, int]] = {}
        self._unwritten: set[PointState] = set()
        self._told = True
        self.asked = self.done = self.reused = 0
        self.results: dict[Point, Summary] = {}
        self.failures: dict[Point, str] = {}
        self.advice: dict[Point, str] = {}
        self._undecided: Counter[str] = Counter()
        self.thresholds: list[Threshold] = []

    @property
    def complete(self) -> bool:
        return not (self.eager or self.open)

    @property
    def eager(self) -> bool:
        """Whether `admit` has something to do."""
        return len(self.open) < _MOST_OPEN and (self._told or bool(self.arrivals))

    def admit(self, *, seconds: float) -> None:
        """Take in new jobs, for no longer than this: a large grid must not hold up its start."""
        until = time.monotonic() + seconds
        while self.eager and time.monotonic() < until:
            if self.arrivals:
                self._admit(self.arrivals.popleft())
            else:
                self._told = False
                jobs = self._planner.ask()
                self.arrivals.extend(jobs)
                self.asked += len(jobs)
                self._collect_thresholds()

    def _collect_thresholds(self) -> None:
        if thresholds := self._planner.thresholds():
            self.thresholds.extend(thresholds)
            self._commits.add_thresholds(thresholds)

    def _admit(self, job: Job) -> None:
        point, solver = job.point, self._solver_type(job.point.solver)
        if point in self.open:
            self._later.setdefault(point, []).append(job)
            return
        state, _ = self._resting.get(point, (None, 0))
        if summary := answer(job, state.row if state else self._store.row(point), solver):
            self._checkpoints.tidy(point, samples=summary.samples, probe=solver.probe)
            self.reused += 1
            self._tell(job, solver, summary)
            return
        stored = state is None
        if state:
            state.begin(job)
        self.open[point] = state = state or PointState(job, solver, self._store)
        revision = state.revision
        try:
            state.review()
            if state.revision != revision:
                self._checkpoints.discard(point)
            if state.summary.status == "running":
                self._backlog.enter(state)
        except NoCompilerError:
            raise
        except Exception as error:
            # With samples to read, the fault may be the store's, and that ends the run.
            if state.count:
                raise
            self.fail(state, Fault.of(error).reason)
            return
        if state.summary.status != "running":
            self.reused += bool(state.row) and point not in self._store.outdated
            self._close(state)
            if solver.probe or (state.row and state.row.settings):
                self._checkpoints.tidy(point, samples=state.summary.samples, probe=solver.probe)
            return
        if stored and state.count > _FEW_SAMPLES:
            state.unload()
        if not solver.sequential:
            state.open()
        self._backlog.offer(state, first=not stored)

    def record(
        self,
        state: PointState,
        batch: Batch | None,
        *,
        seconds: float,
        final: SavedState | None = None,
    ) -> None:
        """Take in a batch, which may finish the job."""
        if batch is not None:
            if batch.stop > batch.start or batch.finals is not None:
                self._commits.add_batch(batch)
                self._unwritten.add(state)
            state.add(batch)
        looks = not state.solver.sequential and state.count >= state.summary.wanted
        if looks:
            state.review()
        samples = batch.stop - batch.start if batch else 0
        self._backlog.measure(state, samples=samples, seconds=seconds)
        if state.summary.status != "running":
            self._close(state)
            if state.solver.sequential:
                self._checkpoints.finish(state, final)
        elif looks:
            state.open()
            self._backlog.offer(state)

    def hand_back(self, piece: Piece) -> None:
        """Let a piece wait again."""
        if piece.live:
            if piece.stop > piece.start:
                piece.state.reopen(piece.start, piece.stop)
            self._backlog.offer(piece.state)

    def retry_or_fail(self, piece: Piece, fault: Fault) -> None:
        """Try a failed piece again, or give its point up."""
        if fault.cause == "setup":
            raise KFactorError(fault.reason)
        if not piece.live:
            return
        state = piece.state
        at = state.count if state.solver.sequential else piece.start
        state.failed_attempts[at] = state.failed_attempts.get(at, 0) + 1
        if fault.cause == "refusal" or state.failed_attempts[at] >= ATTEMPTS:
            self.fail(state, fault.reason)
            return
        if fault.cause == "memory":
            # The estimate was too low. A larger reservation leaves it fewer neighbours.
            self._backlog.leave(state)
            self._backlog.enter(state, memory=2 * max(state.memory, 128 << 20))
        self.hand_back(piece)

    def fail(self, state: PointState, reason: str) -> None:
        """Mark a point as failed. Its samples and checkpoint stay, for the next run."""
        if state.count and not state.solver.sequential:
            state.review()
        state.summary = replace(state.summary, status="failed", wanted=0)
        # It may quote anything, and a terminal obeys control characters.
        reason = " ".join("".join(x if x.isprintable() else " " for x in reason[:1000]).split())
        self.failures[state.job.point] = reason
        if len(self.failures) <= _LOGGED_FAILURES:
            log.warning("%s failed: %s", state.job.point.label(), reason)
        self._close(state, reason=reason)

    def _close(self, state: PointState, *, reason: str = "") -> None:
        point = state.job.point
        self._backlog.leave(state)
        self._unwritten.discard(state)
        if row := state.next_row(reason=reason):
            self._commits.add_row(point, row, state.solver)
        del self.open[point]
        self._resting.pop(point, None)
        self._resting[point] = state, self._commits.horizon
        self.arrivals.extendleft(reversed(self._later.pop(point, ())))
        self._tell(state.job, state.solver, state.summary)

    def _tell(self, job: Job, solver: type[Solver], summary: Summary) -> None:
        self._planner.tell(job, summary)
        self._told = True
        self.done += 1
        if not solver.probe:
            self.results[job.point] = summary
            self._advise(job, solver, summary)
        if summary.status != "failed":
            self.failures.pop(job.point, None)

    def _advise(self, job: Job, solver: type[Solver], summary: Summary) -> None:
        self.advice.pop(job.point, None)
        if summary.status == "undecided":
            self._undecided[name := job.point.solver] += 1
            if self._undecided[name] <= _ADVISED and (advice := solver.advice(job, summary)):
                self.advice[job.point] = advice.sentence(lambda key: f"{name}.{key}")

    def write_rows(self) -> None:
        """Bring the rows of running jobs up to date, just before a commit."""
        for state in list(self._unwritten):
            # A review reads every sample, so a long sequence waits until it has grown a little.
            grown = state.count - state.summary.samples > state.count // 1000
            if grown and not state.solver.sequential:
                state.review()
            if state.summary.status != "running":
                self._close(state)
            elif row := state.next_row():
                self._commits.add_row(state.job.point, row, state.solver)
        self._unwritten.clear()
        committed = self._commits.committed
        self._resting = {key: rest for key, rest in self._resting.items() if rest[1] > committed}
