"""The work that waits, sorted into lanes of like jobs, with estimates of its time and memory."""

import bisect
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...tasks.solver import Job, Solver
from .track import Track

#: An actor's own memory, with Ray, NumPy and numba loaded.
ACTOR_MEMORY = 224 << 20
#: Sizes go up in these steps, so that like jobs share actors and little is reserved in vain.
SIZE_STEP = 2**0.25
_MOST_PIECES = 1000


def reservation(memory: int) -> int:
    """The bytes that an actor declares for a solver that needs this many."""
    steps = math.ceil(math.log((ACTOR_MEMORY + memory) / (256 << 20), SIZE_STEP))
    return round(256 * SIZE_STEP ** max(steps, 0)) << 20


class Piece(NamedTuple):
    """A range of a track's samples; for a sequential solver, all that remain."""

    track: Track
    job: Job
    start: int
    stop: int

    @property
    def live(self) -> bool:
        """Whether its job is still open. Otherwise whatever comes of it counts for nothing."""
        return self.track.job is self.job and self.track.lane is not None


class Lane:
    """Jobs of one solver, size and memory. Times are the solver's guesses, unless "seconds"."""

    def __init__(self, solver: type[Solver], memory: int, n: float) -> None:
        self.solver, self.memory = solver, memory
        # Long, indivisible jobs go first, so that short ones fill in around them at the end.
        self.rank = (-memory, not solver.sequential, -n)
        self.waiting: deque[Track] = deque()
        #: What could start now: how many workers it could occupy, and for how long in all.
        self.units, self.ready = 0, 0.0
        #: The unfinished jobs, waiting or not, and the time that they still need.
        self.jobs, self.left = 0, 0.0
        #: Seconds measured for each second guessed: lately, and with early endings, so far.
        self.factor = self.overall = 1.0
        self.spent = self._credited = self._lately = self._guessed = 0.0

    def measure(self, *, seconds: float, guessed: float, credited: float) -> None:
        self.spent += seconds
        self._credited += credited
        # The last few seconds count most, since cost drifts along a curve.
        fade = math.exp(-seconds / 4)
        self._lately = self._lately * fade + seconds
        self._guessed = self._guessed * fade + guessed
        if self._guessed > 0 and self._lately > 0:
            self.factor = self._lately / self._guessed
        if self._credited > 0:
            self.overall = self.spent / self._credited


class Backlog:
    """Lanes in the order in which they are served."""

    def __init__(self) -> None:
        self.lanes: list[Lane] = []
        self._by_key: dict[tuple[str, str, float, int], Lane] = {}

    def __iter__(self) -> Iterator[Lane]:
        """The lanes in which something waits."""
        return (lane for lane in self.lanes if lane.units)

    def seconds_ready(self) -> float:
        return sum(lane.ready * lane.factor for lane in self)

    def seconds_left(self) -> float:
        return sum(lane.left * lane.overall for lane in self.lanes if lane.jobs)

    def enter(self, track: Track, *, memory: int | None = None) -> None:
        """Open an unfinished job's account. It starts to wait with `offer`."""
        job, solver = track.job, track.solver
        track.memory = solver.memory(job) if memory is None else memory
        cost, track.total = solver.effort(job)
        track.cost = max(cost, 1e-9)
        # Sizes within a factor of two share a lane, so that there are never many.
        size = math.frexp(job.point.n)[1] if solver.size else 0
        key = (job.point.solver, job.point.estimator, size, reservation(track.memory))
        if (lane := self._by_key.get(key)) is None:
            lane = self._by_key[key] = Lane(solver, key[3], size)
            bisect.insort(self.lanes, lane, key=lambda other: other.rank)
        track.lane, track.left = lane, self._left(track)
        lane.jobs += 1
        lane.left += track.left

    def leave(self, track: Track) -> None:
        if lane := track.lane:
            if track.queued:
                lane.waiting.remove(track)
                self._count(track, 0)
            lane.jobs -= 1
            lane.left -= track.left
            track.lane = None

    def offer(self, track: Track, *, first: bool = True) -> None:
        """Let a track wait with its gaps, or if it is sequential, as a whole."""
        assert track.lane is not None
        units = 1 if track.solver.sequential else sum(stop - start for start, stop in track.gaps)
        if units and not track.queued:
            (track.lane.waiting.appendleft if first else track.lane.waiting.append)(track)
        self._count(track, units)

    def measure(self, track: Track, *, samples: int, seconds: float) -> None:
        """Account for work that came back, after the track has been reviewed."""
        lane = track.lane
        assert lane is not None
        left = self._left(track) if track.summary.status == "running" else 0.0
        credited, track.left = track.left - left, left
        lane.left -= credited
        guessed = credited if track.solver.sequential else samples * track.cost
        lane.measure(seconds=seconds, guessed=guessed, credited=credited)
        if samples:
            track.pace = seconds / samples

    def pack(self, lane: Lane, *, seconds: float, apart: Callable[[Track], bool]) -> list[Piece]:
        """Cut about `seconds` of work from the head of a lane, and at least one piece.

        A track that must be kept `apart` gets a call of its own.
        """
        pieces: list[Piece] = []
        while lane.waiting and seconds > 0 and len(pieces) < _MOST_PIECES:
            track = lane.waiting[0]
            single = apart(track)
            each = self.seconds_for_one(track)
            if pieces and (single or each > 2 * seconds):
                break
            if lane.solver.sequential:
                start, stop, units = track.count, track.count, 1
            else:
                start, stop = track.claim(max(1, math.ceil(seconds / each)))
                units = stop - start
            pieces.append(Piece(track, track.job, start, stop))
            seconds -= units * each
            self._count(track, track.queued - units)
            if not track.queued:
                lane.waiting.popleft()
            if single:
                break
        return pieces

    @staticmethod
    def seconds_for_one(track: Track) -> float:
        """The time for the least that can be given out: a sample, or a whole sequential job."""
        assert track.lane is not None
        if track.solver.sequential:
            return track.left * track.lane.factor
        return track.pace or track.cost * track.lane.factor

    @staticmethod
    def _left(track: Track) -> float:
        return track.cost * max(max(track.total, track.summary.wanted) - track.count, 1)

    @staticmethod
    def _count(track: Track, units: int) -> None:
        lane = track.lane
        assert lane is not None
        change, track.queued = units - track.queued, units
        lane.units += change
        each = track.left if track.solver.sequential else track.cost
        lane.ready = lane.ready + change * each if lane.units else 0.0
