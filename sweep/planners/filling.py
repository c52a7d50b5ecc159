"""Any plan, and then its observables for the rows that hold more samples than it asked for."""

from collections.abc import Callable, Sequence

from ...tasks.solver import Job, Summary
from ...tasks.solver.threshold import Threshold
from .base import Planner


class Filling:
    """Wraps a planner. A row keeps all its samples, so its observables need all of them too.

    `longer` is given a finished job, and says which job would complete the point's row, if any.
    """

    def __init__(self, planner: Planner, longer: Callable[[Job, Summary], Job | None]) -> None:
        self._planner, self._longer = planner, longer
        self._ready: list[Job] = []
        self._own: set[Job] = set()

    def ask(self) -> Sequence[Job]:
        jobs, self._ready = [*self._planner.ask(), *self._ready], []
        return jobs

    def tell(self, job: Job, summary: Summary) -> None:
        self._planner.tell(job, summary)
        if (longer := self._longer(job, summary)) and longer not in self._own:
            self._own.add(longer)
            self._ready.append(longer)

    def thresholds(self) -> Sequence[Threshold]:
        return self._planner.thresholds()
