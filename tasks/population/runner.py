"""What the solvers that hold a population share."""

import contextlib
import functools
import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from .. import theory
from ..errors import InputError, KFactorError
from ..estimators import temperature_of
from ..families import Weights
from ..kernels.compile_time import work_clock
from ..model import Model
from ..solver import NOT_BEGUN, Arrays, Job, Point, Summary
from ..solver.sequential import SequentialSolver
from . import ties

if TYPE_CHECKING:
    from .fields import Fields
    from .laws import CostTables

_BYTES_PER_FIELD = 12
#: Field updates between two looks at the clock: a few hundredths of a second at least.
_UPDATES_PER_CALL = 2_000_000
_QUICK_SECONDS = 0.05


@functools.lru_cache(maxsize=64)
def weights_at(model: Model, point: Point) -> Weights:
    """The laws at a point. Raises InputError if they give no result at its temperature."""
    weights = model.weights(k=point.k, c=point.c, lam=point.lam)
    weights.check_temperature(temperature_of(point.estimator))
    return weights


class PopulationRunner(SequentialSolver):
    """Iterates a population until its trace is enough. Sample i is what iteration i measured."""

    index, size = "iteration", "fields"
    revision, same_law_since, any_temperature = 4, 3, True
    #: The cheapest of more noise edges would lie beyond the tail of the table of their costs.
    largest_c = 1e24
    #: Whether the population is held infinitely close to full recovery.
    near_recovery: ClassVar[bool]

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        # A spec is refused earlier, but the outdated rows of a store come here without one.
        if self.largest_c < job.point.c < math.inf:
            raise KFactorError(f"a population takes a finite c up to {self.largest_c:g}, or inf")
        self._population: tuple[CostTables, Fields] | None = None
        #: Iterations between two looks at the clock.
        self._stride = 1
        # A custom law's first use imports scipy.stats, which is no part of the point's time.
        self._weights = weights_at(job.model, job.point)

    @classmethod
    @abstractmethod
    def looks(cls, job: Job) -> Iterator[int]:
        """The iterations after which the job may end. It does end at the last."""

    @classmethod
    @abstractmethod
    def judge(cls, job: Job, samples: Arrays) -> Summary:
        """What all these samples show; "undecided" if that is not enough."""

    @classmethod
    @abstractmethod
    def without_fields(cls, job: Job, weights: Weights) -> Summary:
        """The result if the noise swamps the signal, or else if pruning suffices."""

    @classmethod
    def conclude(cls, job: Job, weights: Weights, summary: Summary) -> Summary:
        """The last word on a run that has ended."""
        return summary

    @classmethod
    def review(cls, job: Job, samples: Arrays, *, passed: int = 0) -> Summary:
        """Judge the trace at each look. Those up to `passed` are known not to have ended it."""
        held = len(next(iter(samples.values())))
        try:
            weights = weights_at(job.model, job.point)
        except InputError:
            # The solver fails as it starts, with the reason.
            return replace(NOT_BEGUN, wanted=1)
        if not held and (weights.swamped or theory.pruning_number(weights, job.point.k) <= 1):
            return cls.without_fields(job, weights)
        looks = list(cls.looks(job))
        for look in looks:
            if look > passed or look == looks[-1]:
                summary = cls.judge(job, {name: samples[name][:look] for name in cls.columns})
                if look > held:
                    return replace(summary, status="running", wanted=look)
                if summary.status != "undecided" or look == looks[-1]:
                    return cls.conclude(job, weights, summary)
        raise AssertionError("the last look ends every job")

    def _new_population(self, *, size: int) -> "tuple[CostTables, Fields]":
        from ..kernels.streams import stream_key
        from .fields import Fields
        from .laws import soft_laws

        point, weights, starts = self.job.point, self._weights, None
        # A drift is the same from any start, and no tie decides it.
        if not self.near_recovery:
            temperature = temperature_of(point.estimator)
            ties.check_resolved(weights, point.k, temperature)
            starts = ties.starting_fields(weights, temperature)
        laws, bounds = soft_laws(weights, point.k, point.estimator)
        key = stream_key(self.job.seed, *point.identity(self.parameters))
        fields = Fields(
            laws, bounds, size=size, key=key, near_recovery=self.near_recovery, starts=starts
        )
        return laws, fields

    def _open(self) -> "tuple[CostTables, Fields]":
        self._population = self._population or self._new_population(size=int(self.job.point.n))
        return self._population

    def _trace(self, count: int) -> dict[str, NDArray[np.float64]]:
        """Iterate so often, and return what each iteration measured."""
        return self._open()[1].iterate(count, threads=self.threads)

    def _iterate(self, count: int) -> None:
        laws, _ = self._open()
        try:
            trace = self._trace(count)
        except OverflowError as error:
            raise KFactorError(
                f"{error}: lower c or the temperature, or strengthen the signal"
            ) from None
        if not np.isfinite(trace["position"]).all():
            raise KFactorError("the fields are no longer finite: the weight laws are too extreme")
        trace["error"] = laws.soft_share * trace["soft_error"]
        self._append(trace)

    def _go_on(self, summary: Summary, *, stop: int, deadline: float) -> Summary:
        """Iterate up to the next look."""
        point, passed, goal = self.job.point, self._count(), min(summary.wanted, stop)
        longest = max(1, _UPDATES_PER_CALL // (int(point.n) * point.k))
        while self._count() < goal:
            before = work_clock()
            self._iterate(min(self._stride, goal - self._count()))
            # At a large c one update can take a million terms, so strides grow only if quick.
            if work_clock() - before < _QUICK_SECONDS:
                self._stride = min(8 * self._stride, longest)
            if work_clock() >= deadline:
                break
        return self.review(self.job, self._samples, passed=passed)

    def _finals(self) -> Arrays | None:
        return self._open()[1].histograms() if self.finals else None

    def state(self) -> Arrays:
        traces = {f"trace_{name}": values for name, values in self._samples.items()}
        return {**traces, **(self._population[1].state() if self._population else {})}

    def restore(self, state: Arrays) -> None:
        self._samples = {name: np.array(state[f"trace_{name}"]) for name in self.columns}
        if done := self._count():
            self._open()[1].restore(state, done)

    @classmethod
    def memory(cls, job: Job) -> int:
        return int(_BYTES_PER_FIELD * job.point.n) + (8 << 20)

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        point, k = job.point, max(job.point.k, 2)
        # For one field, as measured for k up to 1000.
        each = (
            8e-9 * k + 1.5e-10 * k * k if point.estimator == "block" else 2e-8 * k + 6e-10 * k * k
        )
        seconds = each * point.n
        looks = list(cls.looks(job))
        return 8e-6 + seconds, min(looks[-1], 5 * looks[0])

    @classmethod
    def most_threads(cls, job: Job) -> int:
        # Each thread adds a fixed time to an iteration, as much as some 2·10⁴ fields take.
        return max(math.isqrt(int(job.point.n) >> 16), 1)

    @classmethod
    def warm(cls, job: Job) -> None:
        # The laws say which kernel it takes. A point that is refused here will say so itself.
        with contextlib.suppress(KFactorError):
            cls(job)._new_population(size=1)[1].iterate(0)
