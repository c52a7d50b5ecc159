"""Any plan, and then the rows of the store that need work which it did not ask for."""

from collections.abc import Iterable, Sequence

from ...tasks.solver import Job, Summary
from ...tasks.solver.threshold import Threshold
from .base import Planner


class Mending:
    """Wraps a planner. Refinement, or an earlier spec, may have left rows that it passes over."""

    def __init__(self, planner: Planner, outdated: Iterable[Job]) -> None:
        self._planner = planner
        self._left = {job.point: job for job in outdated}
        self._open = 0

    def ask(self) -> Sequence[Job]:
        jobs = self._planner.ask()
        for job in jobs:
            self._left.pop(job.point, None)
        if not (jobs or self._open):
            jobs, self._left = list(self._left.values()), {}
        self._open += len(jobs)
        return jobs

    def tell(self, job: Job, summary: Summary) -> None:
        self._open -= 1
        self._planner.tell(job, summary)

    def thresholds(self) -> Sequence[Threshold]:
        return self._planner.thresholds()
