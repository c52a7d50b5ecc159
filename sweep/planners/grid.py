"""Every point of a spec's grid."""

from collections.abc import Sequence

from ...spec.contents import Spec
from ...tasks.solver import Job, Point, Summary
from ...tasks.solver.threshold import Threshold


class GridPlanner:
    """Asks for all its jobs at once, and learns nothing from them."""

    def __init__(self, spec: Spec, points: Sequence[Point] | None = None) -> None:
        """With `points`, it asks for those alone."""
        self._spec, self._points = spec, points
        self._asked = False

    def ask(self) -> Sequence[Job]:
        if self._asked:
            return []
        self._asked = True
        if self._points is not None:
            return list(map(self._spec.job, self._points))
        spec, lams = self._spec, dict.fromkeys(self._spec.grid.lam)
        return [spec.job(curve._replace(lam=lam)) for curve in spec.curves() for lam in lams]

    def tell(self, job: Job, summary: Summary) -> None:
        pass

    def thresholds(self) -> Sequence[Threshold]:
        return []
