"""The scheduler's interface to its workers, which Ray or a test provides."""

import logging
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ...actors.messages import Call, Fault, Reply
from ...actors.precompile import Rehearsal


class Node(NamedTuple):
    """A machine's resources, used or not."""

    id: str
    cpus: int
    memory: int


class CoreLimit(NamedTuple):
    """The most cores that a limit of the system lets a run use, and why."""

    cores: int
    cause: str

    def warn(self, offered: int) -> None:
        """Tell the user, if this leaves some of the cores on offer idle."""
        if self.cores < offered:
            message = "using %d of %d cores: %s"
            logging.getLogger("kfactor").warning(message, self.cores, offered, self.cause)


class Started(NamedTuple):
    """A hired worker is ready on this node."""

    node: str


class Event(NamedTuple):
    """News of a worker. A fault means that it is gone, with all that it held."""

    worker: int
    news: Started | Reply | Fault


class Pool(Protocol):
    """Workers that answer their calls in order."""

    #: Nodes may come and go, and a worker that has no room yet may bring one.
    elastic: bool
    #: A limit beyond that of the nodes' CPUs.
    limit: CoreLimit | None

    def nodes(self) -> Sequence[Node]:
        """The nodes that have CPUs now."""
        ...

    def ceiling(self) -> float:
        """The most memory that one worker could ever be given."""
        ...

    def hire(
        self,
        worker: int,
        *,
        sequential: bool,
        cpus: int,
        memory: int,
        rehearsals: Sequence[Rehearsal],
    ) -> None:
        """Start a worker when there is room. It runs a thread on each of its `cpus`.

        The `rehearsals` stand for the work that it is likely to get.
        """
        ...

    def send(self, worker: int, call: Call) -> None: ...

    def dismiss(self, worker: int) -> None:
        """End a worker at once. Nothing more is heard of it."""
        ...

    def wait(self, seconds: float) -> Sequence[Event]:
        """The events since the last call, waiting this long for a first one."""
        ...
