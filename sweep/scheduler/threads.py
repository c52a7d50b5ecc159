"""How many threads a population gets. Its samples are the same with any number."""

from collections.abc import Sequence
from typing import Any

from .lane import Lane
from .pool import Node

#: Replacing a worker by one with another number of threads must save more seconds than this.
WORTH_A_NEW_WORKER = 5.0


def fair_threads(lane: Lane[Any], *, nodes: Sequence[Node], cores: float, seconds: float) -> int:
    """A lane's jobs share the `cores` as they share the `seconds` of work that are left in all."""
    at_once = min(lane.jobs, sum(node.memory // lane.memory for node in nodes))
    share = lane.seconds_left() / seconds if seconds > 0 else 0.0
    # A little other work is no reason to leave a core idle once that is done.
    return max(min(int(cores * share / max(at_once, 1) + 0.25), lane.most_threads), 1)


def seconds_saved(seconds: float, *, threads: int, instead_of: int) -> float:
    """What more threads would save of some work. A few more count for nothing."""
    return seconds * (1 - instead_of / threads) if 2 * threads >= 3 * instead_of else 0.0


def suits(lane: Lane[Any], threads: int) -> bool:
    """Whether a worker with this many threads should take a lane's next job, or make way."""
    if threads > lane.most_threads:
        return lane.ready * lane.factor < WORTH_A_NEW_WORKER
    if threads >= lane.threads or not lane.waiting:
        return True
    seconds = lane.waiting[0].left * lane.factor
    return seconds_saved(seconds, threads=lane.threads, instead_of=threads) < WORTH_A_NEW_WORKER
