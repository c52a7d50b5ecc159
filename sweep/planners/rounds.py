"""Runs many small plans side by side, each in rounds of its own.

A plan is a generator: it yields the jobs of a round, and is sent their summaries, in the same
order, once all are in. So it cannot see the order of arrival, and never waits for another plan.
"""

from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ...tasks.solver import Job, Point, Summary
from ...tasks.solver.threshold import Threshold

T = TypeVar("T")
Plan = Generator[list[Job], list[Summary], T]


@dataclass(slots=True)
class _Round:
    plan: Plan[None]
    jobs: list[Job]
    told: dict[Point, Summary]


class Rounds:
    """A planner made of plans. No two of them may ask for the same point."""

    def __init__(self, plans: Iterable[Plan[None]]) -> None:
        self._unstarted = iter(plans)
        self._ready: list[Job] = []
        self._waiting: dict[Point, tuple[Job, _Round]] = {}
        self._settled: list[Threshold] = []

    def ask(self) -> Sequence[Job]:
        """The jobs that can run now and were not returned before."""
        for plan in self._unstarted:
            self._begin(plan, next(plan, None))
        jobs, self._ready = self._ready, []
        return jobs

    def tell(self, job: Job, summary: Summary) -> None:
        """Learn a job's final review."""
        entry = self._waiting.get(job.point)
        # A late repeat of an earlier, smaller job must not answer the present one.
        if entry is None or entry[0].settings != job.settings:
            return
        _, current = self._waiting.pop(job.point)
        current.told[job.point] = summary
        if len(current.told) == len(current.jobs):
            try:
                jobs = current.plan.send([current.told[job.point] for job in current.jobs])
            except StopIteration:
                return
            self._begin(current.plan, jobs)

    def thresholds(self) -> Sequence[Threshold]:
        """The thresholds settled since the last call."""
        rows, self._settled = self._settled, []
        return rows

    def _begin(self, plan: Plan[None], jobs: list[Job] | None) -> None:
        if jobs:
            current = _Round(plan, jobs, {})
            self._waiting.update((job.point, (job, current)) for job in jobs)
            self._ready += jobs
