"""When to save a population, where to resume it from, and when to remove what was saved."""

import math
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from ...actors.messages import Snapshot
from ...tasks.solver import Point
from ..store import Store
from .ledger import Ledger
from .track import Track

#: A population computes this many times as long as its checkpoint takes, which keeps the cost
#: under 5% even if the last measurement was low by a third.
WORK_PER_COST = 30
#: Until one has been timed: seconds for a checkpoint, and for each byte of the solver's memory.
_FIXED, _PER_BYTE = 0.02, 5e-9
#: The driver is asked to hold no more than this at once, or a single state if that is larger.
_IN_TRANSIT = 1 << 30
#: A finished population is kept for a tighter target only within these limits.
_KEPT_BYTES, _KEPT_COUNT, _KEPT_TOTAL = 16 << 20, 200, 128 << 20
#: Bisection comes back to a probe within moments, so its final state stays in memory.
_PROBE_BYTES, _CACHE_BYTES = 128 << 20, 512 << 20


def _size(snapshot: Snapshot) -> int:
    return sum(array.nbytes for array in snapshot.state.values())


class _Chore(NamedTuple):
    #: It waits for the ledger to commit this many pages.
    after: int
    action: Callable[[], None]
    size: int = 0


class Checkpoints:
    """All reading and writing happens in order on one thread, and after the commits it rests on."""

    def __init__(self, store: Store, ledger: Ledger, *, least_interval: float) -> None:
        self._store, self._ledger, self._least_interval = store, ledger, least_interval
        #: The store's checkpoints, as they will be when the chores are done.
        self._at = dict(store.checkpoints())
        self._cache: OrderedDict[Point, Snapshot] = OrderedDict()
        self._cached_bytes = 0
        self._probes: set[Point] = set()
        self._chores: deque[_Chore] = deque()
        self._running: deque[tuple[Future[None], int]] = deque()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="kfactor-checkpoint")
        #: Bytes that were asked of actors, or have come and are not yet saved.
        self.in_transit = 0
        #: Measured seconds for a checkpoint, by the bit length of the solver's memory.
        self._costs: dict[int, float] = {}

    def cost(self, track: Track) -> float:
        """Seconds for one checkpoint of this track."""
        return self._costs.get(track.memory.bit_length()) or _FIXED + _PER_BYTE * track.memory

    def due(self, track: Track, *, unsaved: float, populations: int) -> bool:
        """Whether to ask for the state after this many seconds of work without a checkpoint."""
        # All populations share one writer, which should be free half of the time.
        wait = self.cost(track) * max(WORK_PER_COST, 2 * populations)
        return unsaved >= max(wait, self._least_interval) and self.has_room(track)

    def has_room(self, track: Track) -> bool:
        return not self.in_transit or self.in_transit + track.memory <= _IN_TRANSIT

    def keep_after(self, track: Track) -> float:
        """How much more work makes the final state worth keeping."""
        if track.solver.probe:
            return 0.0 if track.memory <= _PROBE_BYTES else math.inf
        if track.memory > _KEPT_BYTES or not self._may_keep(track.job.point):
            return math.inf
        return WORK_PER_COST * self.cost(track) - track.seconds

    def _may_keep(self, point: Point, *, size: int = 0) -> bool:
        # The others' sizes are not at hand, so a state is kept if there is room for all like it.
        count = len(self._at) + (point not in self._at)
        return count <= _KEPT_COUNT and count * size <= _KEPT_TOTAL

    def has(self, track: Track) -> bool:
        point = track.job.point
        return point in self._cache or 0 < self._at.get(point, 0) <= track.count

    def load(self, track: Track) -> Future[Snapshot | None]:
        """The latest state of a track that `has` one; None if it turns out to be damaged."""
        point, loaded = track.job.point, Future[Snapshot | None]()
        if (cached := self._cache.get(point)) and cached.at >= self._at.get(point, 0):
            loaded.set_result(cached)
            return loaded
        at = self._at[point]

        def read() -> None:
            state = self._store.load_checkpoint(point)
            loaded.set_result(None if state is None else Snapshot(at, state))

        if self._chores:
            self._ledger.hurry()
        self._chores.append(_Chore(0, read))
        self.tend()
        return loaded

    def save(self, track: Track, snapshot: Snapshot, *, delay: float = 0.0) -> None:
        """Save a state once its samples are committed. It held its actor up for `delay`."""
        point, size = track.job.point, _size(snapshot)
        kind = track.memory.bit_length()
        if snapshot.at == self._at.get(point) or not snapshot.at:
            return

        def write() -> None:
            began = time.monotonic()
            self._store.save_checkpoint(point, samples=snapshot.at, state=snapshot.state)
            cost = time.monotonic() - began + delay
            self._costs[kind] = max(cost, (cost + self._costs.get(kind, cost)) / 2)

        if track.solver.probe:
            self._probes.add(point)
        self._at[point] = snapshot.at
        self.in_transit += size
        self._chores.append(_Chore(self._ledger.horizon, write, size))

    def finish(self, track: Track, snapshot: Snapshot | None) -> None:
        """Keep a finished job's state if another job could use it, and otherwise remove it."""
        point, useful = track.job.point, track.summary.status != "recovered"
        if track.solver.probe and useful:
            self._probes.add(point)
            if snapshot:
                self._remember(point, snapshot)
        elif snapshot and useful and self._may_keep(point, size=_size(snapshot)):
            self.save(track, snapshot)
        else:
            self._drop(point)

    def tidy(self, point: Point, *, samples: int, probe: bool) -> None:
        """Remove a finished row's stale checkpoint, which a crash may have left behind."""
        if probe and point in self._at:
            self._probes.add(point)
        elif self._at.get(point, samples) < samples:
            self._drop(point)

    def end_plan(self) -> None:
        """No probe will be asked for again."""
        for point in self._probes:
            self._drop(point)

    def _drop(self, point: Point) -> None:
        if self._at.pop(point, None) is not None:
            chore = _Chore(self._ledger.horizon, lambda: self._store.drop_checkpoint(point))
            self._chores.append(chore)

    def _remember(self, point: Point, snapshot: Snapshot) -> None:
        if older := self._cache.pop(point, None):
            self._cached_bytes -= _size(older)
        # A copy, so that Ray's shared memory is free for checkpoints.
        self._cache[point] = Snapshot(snapshot.at, {k: v.copy() for k, v in snapshot.state.items()})
        self._cached_bytes += _size(snapshot)
        while self._cached_bytes > _CACHE_BYTES:
            self._cached_bytes -= _size(self._cache.popitem(last=False)[1])

    def tend(self) -> bool:
        """Start the chores that can start, and say whether any remain. Raises what they raised."""
        while self._chores and self._chores[0].after <= self._ledger.committed:
            chore = self._chores.popleft()
            self._running.append((self._thread.submit(chore.action), chore.size))
        while self._running and self._running[0][0].done():
            future, size = self._running.popleft()
            self.in_transit -= size
            future.result()
        return bool(self._chores or self._running)

    def abandon(self) -> None:
        """Start no more chores."""
        self._thread.shutdown(wait=False, cancel_futures=True)

    def join(self) -> None:
        """Wait for the chore under way, which may be reading Ray's shared memory."""
        self._thread.shutdown(cancel_futures=True)
        self._chores.clear()
