"""The base class of solvers whose next sample needs the ones before it."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.compile_time import work_clock
from .base import Solver
from .work import Arrays, Batch, Job, Summary


def review_at_looks(
    samples: Arrays, looks: Iterable[int], judge: Callable[[Arrays], Summary], *, passed: int = 0
) -> Summary:
    """The verdict at the first look that is not "undecided", or at the last; "running" before.

    Looks up to `passed` are known not to have ended the job.
    """
    held, looks = len(next(iter(samples.values()))), list(looks)
    for look in looks:
        if look > passed or look == looks[-1]:
            summary = judge({name: values[:look] for name, values in samples.items()})
            if look > held:
                return replace(summary, status="running", wanted=look)
            if summary.status != "undecided" or look == looks[-1]:
                return summary
    raise AssertionError("the last look ends every job")


class SequentialSolver(Solver):
    """Holds its samples so far, and adds to them until its review ends the job."""

    sequential = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._samples = {name: np.empty(0, column.dtype) for name, column in self.columns.items()}

    @abstractmethod
    def _go_on(self, summary: Summary, *, stop: int, deadline: float) -> Summary:
        """Add at least one sample, and none from `stop` on. Returns the review of them all.

        `summary` is the review so far. No more is begun once `work_clock` is past the `deadline`.
        """

    def _finals(self) -> Arrays | None:
        """What to keep of a job that has just ended."""
        return None

    def _count(self) -> int:
        return len(next(iter(self._samples.values())))

    def _append(self, new: Mapping[str, ArrayLike]) -> None:
        """Add one value, or several, to each column."""
        self._samples = {
            name: np.append(old, np.asarray(new[name], old.dtype))
            for name, old in self._samples.items()
        }

    def advance(self, *, start: int, stop: int, seconds: float) -> Batch:
        if start != self._count():
            raise ValueError(f"asked for sample {start}, but {self._count()} comes next")
        began = work_clock()
        summary = self.review(self.job, self._samples)
        while summary.status == "running" and self._count() < stop:
            summary = self._go_on(summary, stop=stop, deadline=began + seconds)
            if work_clock() - began >= seconds:
                break
        has_just_ended = summary.status != "running" and self._count() > start
        return Batch(
            point=self.job.point,
            start=start,
            stop=self._count(),
            samples={name: values[start:] for name, values in self._samples.items()},
            summary=summary,
            finals=self._finals() if has_just_ended else None,
            seconds=work_clock() - began,
        )
