"""The base class of solvers whose samples are independent."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Self

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from ..kernels.compile_time import work_clock
from ..statistics.estimate import Estimate
from .base import Solver
from .work import Advice, Arrays, Batch, Job, Settings, Summary, ladder, target_stderr

#: The standard error of fewer instances is too uncertain to stop on.
_FIRST_LOOK = 50


@dataclass(frozen=True, kw_only=True)
class InstanceSettings(Settings):
    first_samples: ClassVar = 64

    #: How many instances to solve, at most.
    instances: Annotated[int, Ge(1), Le(10**9)] = 1000
    #: Stop earlier on reaching this standard error,
    stderr: Annotated[float, Gt(0)] | None = None
    #: or this relative one.
    rtol: Annotated[float, Gt(0), Lt(1)] | None = field(default=None, repr=False)

    @property
    def has_target(self) -> bool:
        return self.stderr is not None or self.rtol is not None

    def with_samples(self, count: int) -> Self:
        return replace(self, instances=count, stderr=None, rtol=None)


class SamplingSolver(Solver):
    """Computes any range of its samples anywhere, until their mean is known well enough."""

    group, index, sequential = "instances", "instance", False

    @abstractmethod
    def _sample(self, index: int) -> Mapping[str, float]:
        """One value for each column."""

    @classmethod
    @abstractmethod
    def _estimate(cls, job: Job, samples: Arrays) -> Estimate:
        """The mean that `stderr` and `rtol` speak of, over all these samples."""

    @classmethod
    @abstractmethod
    def _summarise(cls, job: Job, samples: Arrays, summary: Summary) -> Summary:
        """The summary of all these samples, given one that has only their count and status."""

    def advance(self, *, start: int, stop: int, seconds: float) -> Batch:
        began = work_clock()
        rows = [self._sample(start)]
        while start + len(rows) < stop and work_clock() - began < seconds:
            rows.append(self._sample(start + len(rows)))
        return Batch(
            point=self.job.point,
            start=start,
            stop=start + len(rows),
            samples={
                name: np.array([row[name] for row in rows], column.dtype)
                for name, column in self.columns.items()
            },
            seconds=work_clock() - began,
        )

    @classmethod
    def review(cls, job: Job, samples: Arrays) -> Summary:
        summary = cls._end(job, samples)
        if not summary.samples:
            return summary
        return cls._summarise(job, _first(samples, summary.samples), summary)

    @classmethod
    def _end(cls, job: Job, samples: Arrays) -> Summary:
        """How many of the samples count, and the status that they leave."""
        settings, held = job.settings, len(next(iter(samples.values())))
        most = settings.instances
        blank = Summary(value=math.nan, stderr=math.nan, samples=most, status="converged")
        for look in ladder(_FIRST_LOOK, most) if settings.has_target else [most]:
            if look > held:
                return replace(blank, samples=held, status="running", wanted=look)
            if settings.has_target:
                estimate = cls._estimate(job, _first(samples, look))
                target = target_stderr(settings, estimate.mean)
                if target > 0 and estimate.stderr <= target:
                    return replace(blank, samples=look)
        return replace(blank, status="undecided") if settings.has_target else blank

    @classmethod
    def likely_samples(cls, job: Job, summary: Summary) -> int:
        """The error bar falls as the root of the instances."""
        most, target = job.settings.instances, target_stderr(job.settings, summary.value)
        if not target or summary.samples < _FIRST_LOOK or not summary.stderr > 0:
            return most
        ratio = summary.stderr / target
        return math.ceil(min(summary.samples * ratio * ratio, most))

    @classmethod
    def advice(cls, job: Job, summary: Summary) -> Advice:
        if job.settings.stderr is not None:
            return Advice("too few instances for that stderr", ("instances",))
        if summary.value == 0:
            return Advice("no error was seen, so rtol cannot be met", ("instances",))
        return Advice("too few instances for that rtol", ("instances",))


def _first(samples: Arrays, count: int) -> Arrays:
    return {name: values[:count] for name, values in samples.items()}
