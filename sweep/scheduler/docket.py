"""The planner's jobs, from the moment they are asked for until they are told."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from ...actors.messages import Fault, Snapshot
from ...tasks.solver import Batch, Job, Point, Solver, Summary
from ...tasks.threshold import Threshold
from ..planners.base import Planner
from ..store import Store
from .backlog import Backlog, Piece
from .checkpoints import Checkpoints
from .ledger import Ledger
from .outcome import label
from .track import Track, answer

#: A point fails when its work has failed this many times at the same sample.
ATTEMPTS = 3
#: A waiting job leaves its samples on disk if it has more than this.
_FEW_SAMPLES = 1000
#: Further jobs wait to be admitted, since an open job takes several times the memory.
_MOST_OPEN = 50_000
_LOGGED_FAILURES = 10

log = logging.getLogger("kfactor")


class Docket:
    """Answers jobs from the store where it can, and otherwise follows them to their end."""

    def __init__(
        self,
        planner: Planner,
        store: Store,
        *,
        ledger: Ledger,
        checkpoints: Checkpoints,
        backlog: Backlog,
        solver_type: Callable[[str], type[Solver]],
    ) -> None:
        self._planner, self._store, self._solver_type = planner, store, solver_type
        self._ledger, self._checkpoints, self._backlog = ledger, checkpoints, backlog
        self.arrivals: deque[Job] = deque()
        self.open: dict[Point, Track] = {}
        #: Jobs for a point that is busy with another.
        self._later: dict[Point, list[Job]] = {}
        #: Finished tracks, oldest first, each until the ledger has committed that many pages.
        self._resting: dict[Point, tuple[Track, int]] = {}
        self._unwritten: set[Track] = set()
        self._told = True
        self.asked = self.done = self.reused = 0
        self.results: dict[Point, Summary] = {}
        self.failures: dict[Point, str] = {}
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
            self._ledger.add_thresholds(thresholds)

    def _admit(self, job: Job) -> None:
        point, solver = job.point, self._solver_type(job.point.solver)
        if point in self.open:
            self._later.setdefault(point, []).append(job)
            return
        track, _ = self._resting.get(point, (None, 0))
        if summary := answer(job, track.row if track else self._store.row(point)):
            self._checkpoints.tidy(point, samples=summary.samples, probe=solver.probe)
            self.reused += 1
            self._tell(job, solver, summary)
            return
        stored = track is None
        if track:
            track.begin(job)
        self.open[point] = track = track or Track(job, solver, self._store)
        try:
            track.review()
            if track.summary.status == "running":
                self._backlog.enter(track)
        except Exception as error:
            # With samples to read, the fault may be the store's, and that ends the run.
            if track.count:
                raise
            self.fail(track, Fault.of(error).reason)
            return
        if track.summary.status != "running":
            self.reused += bool(track.row)
            self._close(track)
            if solver.probe or (track.row and track.row.settings):
                self._checkpoints.tidy(point, samples=track.summary.samples, probe=solver.probe)
            return
        if stored and track.count > _FEW_SAMPLES:
            track.unload()
        if not solver.sequential:
            track.open()
        self._backlog.offer(track, first=not stored)

    def record(
        self, track: Track, batch: Batch | None, *, seconds: float, final: Snapshot | None = None
    ) -> None:
        """Take in a batch, which may finish the job."""
        if batch is not None:
            if batch.stop > batch.start or batch.finals is not None:
                self._ledger.add_batch(batch)
                self._unwritten.add(track)
            track.add(batch)
        looks = not track.solver.sequential and track.count >= track.summary.wanted
        if looks:
            track.review()
        samples = batch.stop - batch.start if batch else 0
        self._backlog.measure(track, samples=samples, seconds=seconds)
        if track.summary.status != "running":
            self._close(track)
            if track.solver.sequential:
                self._checkpoints.finish(track, final)
        elif looks:
            track.open()
            self._backlog.offer(track)

    def hand_back(self, piece: Piece) -> None:
        """Let a piece wait again."""
        if piece.live:
            if piece.stop > piece.start:
                piece.track.reopen(piece.start, piece.stop)
            self._backlog.offer(piece.track)

    def strike(self, piece: Piece, fault: Fault) -> None:
        """Try a failed piece again, or give its point up."""
        if not piece.live:
            return
        track = piece.track
        at = track.count if track.solver.sequential else piece.start
        track.strikes[at] = track.strikes.get(at, 0) + 1
        if fault.cause == "refusal" or track.strikes[at] >= ATTEMPTS:
            self.fail(track, fault.reason)
            return
        if fault.cause == "memory":
            # The estimate was too low. A larger reservation leaves it fewer neighbours.
            self._backlog.leave(track)
            self._backlog.enter(track, memory=2 * max(track.memory, 128 << 20))
        self.hand_back(piece)

    def fail(self, track: Track, reason: str) -> None:
        """Mark a point as failed. Its samples and checkpoint stay, for the next run."""
        if track.count and not track.solver.sequential:
            track.review()
        track.summary = replace(track.summary, status="failed", wanted=0)
        # It may quote anything, and a terminal obeys control characters.
        reason = " ".join("".join(x if x.isprintable() else " " for x in reason[:1000]).split())
        self.failures[track.job.point] = reason
        if len(self.failures) <= _LOGGED_FAILURES:
            log.warning("%s failed: %s", label(track.job.point), reason)
        self._close(track, reason=reason)

    def _close(self, track: Track, *, reason: str = "") -> None:
        point = track.job.point
        self._backlog.leave(track)
        self._unwritten.discard(track)
        if row := track.next_row(reason=reason):
            self._ledger.add_row(point, row, track.solver)
        del self.open[point]
        self._resting.pop(point, None)
        self._resting[point] = track, self._ledger.horizon
        self.arrivals.extendleft(reversed(self._later.pop(point, ())))
        self._tell(track.job, track.solver, track.summary)

    def _tell(self, job: Job, solver: type[Solver], summary: Summary) -> None:
        self._planner.tell(job, summary)
        self._told = True
        self.done += 1
        if not solver.probe:
            self.results[job.point] = summary
        if summary.status != "failed":
            self.failures.pop(job.point, None)

    def write_rows(self) -> None:
        """Bring the rows of running jobs up to date, just before a commit."""
        for track in list(self._unwritten):
            # A review reads every sample, so a long sequence waits until it has grown a little.
            grown = track.count - track.summary.samples > track.count // 1000
            if grown and not track.solver.sequential:
                track.review()
            if track.summary.status != "running":
                self._close(track)
            elif row := track.next_row():
                self._ledger.add_row(track.job.point, row, track.solver)
        self._unwritten.clear()
        committed = self._ledger.committed
        self._resting = {key: rest for key, rest in self._resting.items() if rest[1] > committed}
