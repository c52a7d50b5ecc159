"""How many workers there should be, and of what size."""

import itertools
import math
from collections.abc import Callable, Iterable

from ...actors.messages import Fault
from ...tasks.errors import KFactorError
from .backlog import Backlog
from .lane import Lane
from .point_state import PointState
from .pool import Pool
from .threads import WORTH_A_NEW_WORKER, fair_threads, seconds_saved
from .worker import Worker

#: A free core is worth an actor for this much work, and a core yet to be booted for this much.
_WORK_PER_ACTOR, _WORK_PER_NEW_CORE = 0.05, 60.0
#: An idle worker gives way to one that is needed after the first, and otherwise lets its node go
#: after the second.
_GIVE_WAY, _LET_GO = 0.5, 30.0
_FAILED_STARTS = 5
#: A worker of several CPUs that has not started after the first is taken to be kept out by other
#: users of the cluster. Until the second has passed, workers then get half as many.
_KEPT_OUT, _TRY_AGAIN = 15.0, 600.0
#: For each node, its free CPUs and memory.
Room = dict[str, list[int]]


class WorkerScaler:
    """Hires the largest workers first, as far as the nodes have room."""

    def __init__(
        self, pool: Pool, *, limit: int | None, checkpoint_cost: Callable[[PointState], float]
    ) -> None:
        self.pool, self._checkpoint_cost = pool, checkpoint_cost
        #: The cores that may be used, and those that the workers have declared.
        self._limit, self._cores = limit or math.inf, 0
        #: The pool's own limit, if it is the lower, until the user has been told of it.
        self._untold = None
        if pool.limit and pool.limit.cores < self._limit:
            self._limit, self._untold = pool.limit.cores, pool.limit
        #: The most CPUs to ask for in one worker, and until when.
        self._widest, self._widest_until = 1, -math.inf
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
        self._cores -= worker.cpus
        self.pool.dismiss(worker.id)

    def adjust(self, backlog: Backlog, *, now: float) -> None:
        """Hire for the work that no free worker can take, and dismiss workers without any."""
        self._give_up_on_wide(now)
        nodes, ceiling = self.pool.nodes(), self.pool.ceiling()
        self._tell_of_limit(offered=sum(node.cpus for node in nodes))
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
            lane.threads = self._threads(lane, backlog, room, free, now)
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
                allowed = self._cores + lane.threads <= self._limit and now >= self._paused_until
                if not (allowed and _take(room, lane.threads, declared)):
                    self.wanting = self.wanting or lane.memory
                    if not (allowed and lane.threads == 1 and self._may_wait(lane, most)):
                        break
                    unplaced.add(self._hire(backlog, 1, memory, declared, now))
                else:
                    self._hire(backlog, lane.threads, memory, declared, now)
        if not any(lane.units for lane in backlog.lanes):
            self._widen_one(backlog, room, free, now)
        self._shed(free, unplaced, now)
        if self.wanting and any(cpus >= 1 for cpus, _ in room.values()):
            needed = max(share, *(lane.memory for lane in backlog.lanes if lane.jobs))
            for worker in self.workers.values():
                # Its jobs are done, and its memory keeps cores empty.
                worker.leaving |= worker.memory > needed
        self.size = sum(worker not in unplaced for worker in self.workers.values())

    def _tell_of_limit(self, *, offered: int) -> None:
        """Warn once, when enough nodes have joined for the pool's limit to matter."""
        if self._untold and self._untold.cores < offered:
            self._untold.warn(offered)
            self._untold = None

    def _threads(
        self, lane: Lane[PointState], backlog: Backlog, room: Room, spare: list[Worker], now: float
    ) -> int:
        """The threads for a lane's next job, given that the `spare` workers could make way."""
        if lane.most_threads == 1:
            return 1
        nodes = self.pool.nodes()
        cores = min(sum(node.cpus for node in nodes), self._limit)
        fair = fair_threads(lane, nodes=nodes, cores=cores, seconds=backlog.seconds_left())
        allowed = self._limit - self._cores + sum(worker.cpus for worker in spare)
        widest = self._widest if now < self._widest_until else fair
        return max(int(min(fair, allowed, widest, _most_cpus(room, spare, lane.memory))), 1)

    def _widen_one(self, backlog: Backlog, room: Room, free: list[Worker], now: float) -> None:
        """With nothing left to start, have a population move to a worker with the idle cores."""
        busy = [worker for worker in self.workers.values() if not worker.idle]
        if any(worker.moving for worker in busy):
            return
        for worker in busy:
            if (held := worker.held) and (lane := held.lane) and lane.most_threads > worker.cpus:
                threads = self._threads(lane, backlog, room, [*free, worker], now)
                saved = seconds_saved(held.expected, threads=threads, instead_of=worker.cpus)
                if saved > 2 * WORTH_A_NEW_WORKER + 3 * self._checkpoint_cost(held):
                    worker.leaving = worker.moving = True
                    lane.threads = threads
                    return

    def _give_up_on_wide(self, now: float) -> None:
        for worker in [worker for worker in self.workers.values() if worker.cpus > 1]:
            if worker.node is None and now - worker.heard > _KEPT_OUT:
                self.dismiss(worker)
                self._widest, self._widest_until = worker.cpus // 2, now + _TRY_AGAIN

    def _may_wait(self, lane: Lane[PointState], most: int) -> bool:
        """Whether to hire a worker that has no room yet, for the autoscaler to see."""
        served = any(worker.serves(lane) for worker in self.workers.values())
        return self.pool.elastic and (len(self.workers) < most or not served)

    def _place(self, room: Room) -> set[Worker]:
        """Take the workers' resources out of `room`, and return those that do not fit."""
        for worker in self.workers.values():
            if worker.node in room:
                room[worker.node][0] -= worker.cpus
                room[worker.node][1] -= worker.declared
        starting = (worker for worker in self.workers.values() if worker.node is None)
        return {worker for worker in starting if not _take(room, worker.cpus, worker.declared)}

    def _hire(self, backlog: Backlog, cpus: int, memory: int, declared: int, now: float) -> Worker:
        sequential = any(lane.solver.sequential for lane in backlog.lanes)
        worker = Worker(
            id=next(self._ids),
            sequential=sequential,
            cpus=cpus,
            memory=memory,
            declared=declared,
            heard=now,
        )
        self.workers[worker.id] = worker
        self._cores += cpus
        self.pool.hire(
            worker.id,
            sequential=sequential,
            cpus=cpus,
            memory=declared,
            rehearsals=backlog.rehearsals(),
        )
        return worker

    def _shed(self, free: list[Worker], unplaced: set[Worker], now: float) -> None:
        for worker in free:
            idle = now - worker.heard
            in_the_way = (self.wanting or worker in unplaced) and idle > _GIVE_WAY
            spare = self.pool.elastic and idle > _LET_GO
            if worker.leaving or in_the_way or spare:
                self.dismiss(worker)


def _most_cpus(room: Room, spare: Iterable[Worker], memory: int) -> int:
    """The most CPUs that one node would have free beside this memory, without the spare workers."""
    freed = {node: list(free) for node, free in room.items()}
    starting = [0]
    for worker in spare:
        if worker.node in freed:
            freed[worker.node][0] += worker.cpus
            freed[worker.node][1] += worker.declared
        else:
            starting.append(worker.cpus)
    return max(starting + [cpus for cpus, free in freed.values() if free >= memory])


def _take(room: Room, cpus: int, memory: int) -> bool:
    """Reserve these CPUs and this memory on the first node that has them."""
    for free in room.values():
        if free[0] >= cpus and free[1] >= memory:
            free[0] -= cpus
            free[1] -= memory
            return True
    return False
