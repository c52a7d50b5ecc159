"""How many workers there should be, and of what size."""

import itertools
import math
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import NamedTuple

from ...actors.messages import Fault, SavedState
from ...tasks.errors import KFactorError
from .backlog import Backlog, Piece
from .lane import Lane
from .point_state import PointState
from .pool import Pool

#: A free core is worth an actor for this much work, and a core yet to be booted for this much.
_WORK_PER_ACTOR, _WORK_PER_NEW_CORE = 0.05, 60.0
#: An idle worker gives way to one that is needed after the first, and otherwise lets its node go
#: after the second.
_GIVE_WAY, _LET_GO = 0.5, 30.0
_FAILED_STARTS = 5


class Sent(NamedTuple):
    """A call that is out."""

    pieces: list[Piece]
    sequential: bool
    #: The bytes of state that it asked for.
    checkpoint: int = 0


@dataclass(eq=False, kw_only=True)
class Worker:
    id: int
    sequential: bool
    memory: int
    #: What it declared: less than `memory` only where no node has that much.
    declared: int
    #: When it was hired, or last heard from.
    heard: float
    node: str | None = None
    calls: deque[Sent] = field(default_factory=deque)
    #: The population that it held at its last reply, and the seconds since that was saved.
    held: PointState | None = None
    unsaved: float = 0.0
    #: A piece that waits for its checkpoint to be read.
    loading: tuple[Piece, Future[SavedState | None]] | None = None
    #: It gets no more orders, and goes when it is idle.
    leaving: bool = False

    @property
    def idle(self) -> bool:
        return not (self.calls or self.held or self.loading)

    def serves(self, lane: Lane[PointState]) -> bool:
        able = self.sequential or not lane.solver.sequential
        return able and lane.memory <= self.memory and not self.leaving


class WorkerScaler:
    """Hires the largest workers first, as far as the nodes have room."""

    def __init__(self, pool: Pool, *, limit: int | None) -> None:
        self.pool, self._limit = pool, limit or math.inf
        self.workers: dict[int, Worker] = {}
        #: The workers that have started, or have room to.
        self.size = 0
        #: The size of a worker that is needed and has no room.
        self.wanting = 0
        self._ids = itertools.count()
        self._failed_starts = 0
        self._paused_until = -math.inf

    def started(self, worker: Worker, node: str) -> None:
        worker.node = node
        self._failed_starts = 0

    def lost(self, worker: Worker, fault: Fault, *, now: float) -> None:
        self.dismiss(worker)
        if worker.node is None and fault.cause != "node":
            self._failed_starts += 1
            self._paused_until = now + min(30.0, 0.1 * self._failed_starts)
            working = any(other.node for other in self.workers.values())
            if self._failed_starts >= _FAILED_STARTS and not working:
                raise KFactorError(f"no worker could start: {fault.reason}")

    def dismiss(self, worker: Worker) -> None:
        del self.workers[worker.id]
        self.pool.dismiss(worker.id)

    def adjust(self, backlog: Backlog, *, now: float) -> None:
        """Hire for the work that no free worker can take, and dismiss workers without any."""
        nodes, ceiling = self.pool.nodes(), self.pool.ceiling()
        room = {node.id: [node.cpus, node.memory] for node in nodes}
        share = min((node.memory // node.cpus for node in nodes), default=0)
        unplaced = self._place(room)
        free = sorted(
            (worker for worker in self.workers.values() if worker.idle),
            key=lambda worker: (worker in unplaced, worker.memory),
        )
        largest = max((lane.memory for lane in backlog.lanes if lane.memory <= share), default=0)
        # Beyond the nodes that there are, ask for at most as many cores again.
        worth = math.ceil(backlog.seconds_left() / _WORK_PER_NEW_CORE)
        most = min(worth, 2 * (len(self.workers) - len(unplaced)) + 8) if self.pool.elastic else 0
        self.wanting = 0
        for lane in backlog:
            want = min(lane.units, math.ceil(lane.ready * lane.factor / _WORK_PER_ACTOR) or 1)
            able = [worker for worker in free if worker.serves(lane)][:want]
            taken = set(able)
            free = [worker for worker in free if worker not in taken]
            if able and unplaced.issuperset(able):
                self.wanting = self.wanting or lane.memory
            # Where memory is no constraint, one size serves every lane and nobody is replaced.
            memory = max(lane.memory, largest)
            declared = int(min(memory, ceiling))
            for _ in range(want - len(able)):
                allowed = len(self.workers) < self._limit and now >= self._paused_until
                if not (allowed and _take(room, declared)):
                    self.wanting = self.wanting or lane.memory
                    if not (allowed and self._may_wait(lane, most)):
                        break
                    unplaced.add(self._hire(backlog, memory, declared, now))
                else:
                    self._hire(backlog, memory, declared, now)
        self._shed(free, unplaced, now)
        if self.wanting and any(cpus >= 1 for cpus, _ in room.values()):
            needed = max(share, *(lane.memory for lane in backlog.lanes if lane.jobs))
            for worker in self.workers.values():
                # Its jobs are done, and its memory keeps cores empty.
                worker.leaving |= worker.memory > needed
        self.size = sum(worker not in unplaced for worker in self.workers.values())

    def _may_wait(self, lane: Lane[PointState], most: int) -> bool:
        """Whether to hire a worker that has no room yet, for the autoscaler to see."""
        served = any(worker.serves(lane) for worker in self.workers.values())
        return self.pool.elastic and (len(self.workers) < most or not served)

    def _place(self, room: dict[str, list[int]]) -> set[Worker]:
        """Take the workers' resources out of `room`, and return those that do not fit."""
        for worker in self.workers.values():
            if worker.node in room:
                room[worker.node][0] -= 1
                room[worker.node][1] -= worker.declared
        starting = (worker for worker in self.workers.values() if worker.node is None)
        return {worker for worker in starting if not _take(room, worker.declared)}

    def _hire(self, backlog: Backlog, memory: int, declared: int, now: float) -> Worker:
        sequential = any(lane.solver.sequential for lane in backlog.lanes)
        worker = Worker(
            id=next(self._ids), sequential=sequential, memory=memory, declared=declared, heard=now
        )
        self.workers[worker.id] = worker
        solvers = list(dict.fromkeys(lane.solver for lane in backlog.lanes if lane.jobs))
        self.pool.hire(worker.id, sequential=sequential, memory=declared, solvers=solvers)
        return worker

    def _shed(self, free: list[Worker], unplaced: set[Worker], now: float) -> None:
        for worker in free:
            idle = now - worker.heard
            in_the_way = (self.wanting or worker in unplaced) and idle > _GIVE_WAY
            spare = self.pool.elastic and idle > _LET_GO
            if worker.leaving or in_the_way or spare:
                self.dismiss(worker)


def _take(room: dict[str, list[int]], memory: int) -> bool:
    """Reserve a CPU and this memory on the first node that has them."""
    for free in room.values():
        if free[0] >= 1 and free[1] >= memory:
            free[0] -= 1
            free[1] -= memory
            return True
    return False
