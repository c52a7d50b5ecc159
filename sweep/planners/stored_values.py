"""Any plan, with the store's own values where its points differ from those only by rounding."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...tasks.solver import Job, Point, Summary
from ...tasks.solver.point import rounded_point
from ...tasks.solver.threshold import Threshold
from .base import Planner


class StoredValues:
    """Wraps a planner, which is told of each job as it had asked for it.

    `stored` are the store's points.
    """

    def __init__(self, planner: Planner, stored: Iterable[Point]) -> None:
        self._planner, self._points = planner, set(stored)
        self._twins = {rounded_point(point): point for point in sorted(self._points)}
        #: A new curve takes the values of the old ones too, so that all lie on one axis.
        self._values: dict[tuple[str, Any], Any] = {}
        for short, point in self._twins.items():
            self._values |= zip(short._asdict().items(), point._asdict().values(), strict=True)
        self._asked: dict[Job, list[Job]] = {}

    def ask(self) -> Sequence[Job]:
        return [self._stored(job) for job in self._planner.ask()]

    def _stored(self, job: Job) -> Job:
        if job.point in self._points:
            return job
        short = rounded_point(job.point)
        point = self._twins.get(short) or job.point._replace(**self._known_values(short))
        if point == job.point:
            return job
        self._asked.setdefault(stored := replace(job, point=point), []).append(job)
        return stored

    def _known_values(self, short: Point) -> Mapping[str, Any]:
        labels = short._asdict().items()
        return {label[0]: self._values[label] for label in labels if label in self._values}

    def tell(self, job: Job, summary: Summary) -> None:
        asked = self._asked.get(job) if self._asked else None
        self._planner.tell(asked.pop() if asked else job, summary)

    def thresholds(self) -> Sequence[Threshold]:
        return self._planner.thresholds()
