"""What the scheduler and an actor say to each other."""

import math
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..tasks.errors import KFactorError
from ..tasks.kernels.jit import NoCompilerError
from ..tasks.plugins.own_code import explained
from ..tasks.plugins.shipping import Shipped
from ..tasks.solver import Arrays, Batch, Job, Point, Solver


class SavedState(NamedTuple):
    """A sequential solver's state after `at` samples."""

    at: int
    arrays: Arrays


class Order(NamedTuple):
    """Compute a job's samples from `start`: up to `stop`, or if it is sequential, to its end."""

    job: Job
    start: int
    stop: int = 0
    #: Hand back the final state if it took this many seconds to reach.
    keep_after: float = math.inf


@dataclass(frozen=True, slots=True)
class Call:
    """About `seconds` of work. An actor first goes on with the population that it holds."""

    solver: type[Solver] | None
    orders: Sequence[Order]
    seconds: float
    #: Hand back the state of the population that is held when the time is up.
    checkpoint: bool = False
    #: A sequential solver catches up to its order's start from its state here, or from its seed.
    saved_states: Mapping[Point, SavedState] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return _pack(self, Shipped(self.solver), self.orders, self.seconds, self.checkpoint)


class Fault(NamedTuple):
    """Why a piece of work gave nothing.

    A solver's own "refusal" is sure to happen again. A fault of the "setup" would happen at every
    point, and so ends the run.
    """

    reason: str
    cause: Literal["setup", "refusal", "memory", "node", "other"]

    @classmethod
    def of(cls, error: BaseException) -> "Fault":
        if isinstance(error, NoCompilerError):
            return cls(str(error), "setup")
        if isinstance(error, KFactorError):
            return cls(explained(error), "refusal")
        return cls(explained(error), "memory" if isinstance(error, MemoryError) else "other")


class Result(NamedTuple):
    """What came of one job in one call. A solver that is still catching up gives no batch."""

    point: Point
    #: All the time that it took, set-up included, which is what packing needs to know.
    elapsed: float
    batch: Batch | None = None
    fault: Fault | None = None


@dataclass(frozen=True, slots=True)
class Reply:
    """The results of a call, in order. Orders beyond the first `started` were not touched."""

    results: Sequence[Result]
    started: int
    saved_states: Mapping[Point, SavedState] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return _pack(self, self.results, self.started)


def _pack(message: Call | Reply, *others: Any) -> tuple[Any, ...]:
    """Show Ray only the saved states, whose arrays it moves without a copy.

    It is slow with many small objects, and each tiny array would pin a reply in shared memory.
    """
    packed = pickle.dumps((type(message), others), protocol=pickle.HIGHEST_PROTOCOL)
    return _unpack, (packed, message.saved_states)


def _unpack(packed: bytes, saved_states: Mapping[Point, SavedState]) -> Call | Reply:
    kind, others = pickle.loads(packed)
    return kind(*others, saved_states)
