"""The error at any temperature on infinite graphs, by population dynamics."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from numpy.typing import NDArray

from .. import theory
from ..density.swamping import check_finite_entropy, why_infinite
from ..estimators import temperature_of
from ..families import Weights
from ..model import Model
from ..solver import (
    NOT_BEGUN,
    Advice,
    Arrays,
    Column,
    Job,
    Point,
    Settings,
    Summary,
    ladder,
    target_stderr,
)
from ..solver.observables import INFORMATION
from ..statistics.estimate import Estimate
from . import verdict
from .resolution import needs_longer, size_bias, with_size_bias
from .runner import PopulationRunner, weights_at

if TYPE_CHECKING:
    from .information import Gauge

FIRST_LOOK = 40
_DEFAULT_STDERR = 2e-4
#: The squared standard error of one field in one iteration, at a typical point.
_TYPICAL_VARIANCE = 0.2
#: Iterations for a typical point to settle, or to drift away.
_TYPICAL_LENGTH = 200
#: About the most by which one more wrong edge moves a population's entropy, in nats.
_ENTROPY_PER_ERROR = 1.0


@dataclass(frozen=True, kw_only=True)
class PopulationSettings(Settings):
    #: A population needs so many iterations to see its own autocorrelation.
    first_samples: ClassVar = 512

    #: Stop at this standard error (with neither key, at `_DEFAULT_STDERR`),
    stderr: Annotated[float, Gt(0)] | None = None
    #: or at this relative one,
    rtol: Annotated[float, Gt(0), Lt(1)] | None = field(default=None, repr=False)
    #: but not before this many iterations,
    min_iterations: Annotated[int, Ge(0), Le(10**8)] = 0
    #: and here at the latest.
    max_iterations: Annotated[int, Ge(1), Le(10**8)] = 2000

    def __post_init__(self) -> None:
        if self.stderr is None and self.rtol is None:
            object.__setattr__(self, "stderr", _DEFAULT_STDERR)

    def with_samples(self, count: int) -> Self:
        return replace(self, min_iterations=count, max_iterations=count)

    def looks(self) -> Iterator[int]:
        """The iterations after which a job may end. It does end at the last."""
        least = min(self.min_iterations, self.max_iterations)
        return (look for look in ladder(FIRST_LOOK, self.max_iterations) if look >= least)


class Population(PopulationRunner):
    title = "population dynamics"
    probes: ClassVar = {"drift": "drift"}
    settings_type, group, near_recovery = PopulationSettings, "traces", False
    columns: ClassVar = {
        "error": Column("f8", "reconstruction error E[ϱ] at this iteration"),
        "soft_error": Column("f8", "the same, over the planted edges with soft fields only"),
        "position": Column("f8", "mean of Ĥ, with far outliers drawn in"),
        "h_hat_mean": Column("f8", "mean of Ĥ"),
        "h_hat_var": Column("f8", "variance of Ĥ"),
        "h_mean": Column("f8", "mean of H"),
        "h_var": Column("f8", "variance of H"),
    }
    details: ClassVar = {
        "tau": "integrated autocorrelation time, in iterations",
        "burn_in": "iterations discarded",
        "velocity": "drift of Ĥ in one iteration, over the second half of the run",
        "velocity_stderr": "standard error of the drift",
    }
    finals: ClassVar = {
        "h_hat_edges_low": Column("f8", "lower edge of the bin of Ĥ"),
        "h_hat_edges_high": Column("f8", "upper edge of the bin of Ĥ"),
        "h_hat_count": Column("i8", "fields Ĥ in the bin"),
        "h_edges_low": Column("f8", "lower edge of the bin of H"),
        "h_edges_high": Column("f8", "upper edge of the bin of H"),
        "h_count": Column("i8", "fields H in the bin"),
    }

    optional = INFORMATION

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        if "entropy" in self.asked:
            check_finite_entropy(self._weights)

    @classmethod
    def why_undefined(cls, name: str, model: Model, point: Point) -> str | None:
        return super().why_undefined(name, model, point) or why_infinite(name, model, point)

    @functools.cached_property
    def _gauge(self) -> "Gauge":
        from .information import Gauge

        return Gauge(self.asked, self._weights, *self._open())

    def _trace(self, count: int) -> dict[str, NDArray[np.float64]]:
        if not self.asked:
            return super()._trace(count)
        rows = []
        for _ in range(count):
            rows.append(super()._trace(1) | self._gauge.read(threads=self.threads))
        return {name: np.hstack([row[name] for row in rows]) for name in rows[0]}

    @classmethod
    def looks(cls, job: Job) -> Iterator[int]:
        return job.settings.looks()

    @classmethod
    def review(cls, job: Job, samples: Arrays, *, passed: int = 0) -> Summary:
        summary = super().review(job, samples, passed=passed)
        details = dict(summary.details)
        for name in cls.asked:
            observed = _observed(name, job, samples, summary)
            if observed.mean == math.inf:
                # The solver fails as it starts, with the reason.
                return replace(NOT_BEGUN, wanted=1)
            details |= {name: observed.mean, f"{name}_stderr": observed.stderr}
        return replace(summary, details=details)

    @classmethod
    def judge(cls, job: Job, samples: Arrays) -> Summary:
        size, temperature = job.point.n, temperature_of(job.point.estimator)
        target, rtol = job.settings.stderr or 0.0, job.settings.rtol or 0.0
        summary = verdict.judge(
            samples, size=size, target=target, rtol=rtol, temperature=temperature
        )
        if summary.status == "converged":
            bias = size_bias(summary, weights_at(job.model, job.point), job.point)
            if needs_longer(summary, bias, target=target_stderr(job.settings, summary.value)):
                return replace(summary, status="undecided")
        return summary

    @classmethod
    def conclude(cls, job: Job, weights: Weights, summary: Summary) -> Summary:
        bias = size_bias(summary, weights, job.point)
        return with_size_bias(summary, bias, target=target_stderr(job.settings, summary.value))

    @classmethod
    def likely_samples(cls, job: Job, summary: Summary) -> int:
        target = target_stderr(job.settings, summary.value) or _DEFAULT_STDERR
        count = summary.samples
        known = count >= FIRST_LOOK and summary.stderr >= 0
        # The error bar falls as the root of the iterations.
        variance = count * summary.stderr**2 if known else _TYPICAL_VARIANCE / job.point.n
        needed = max(variance / target / target, _TYPICAL_LENGTH)
        if count >= _TYPICAL_LENGTH:
            needed = max(needed, verdict.least_length(summary, size=job.point.n))
        return next((x for x in cls.looks(job) if x >= needed), job.settings.max_iterations)

    @classmethod
    def advice(cls, job: Job, summary: Summary) -> Advice:
        too_few_fields = Advice("too few fields to resolve the error", ("n",))
        if summary.samples < job.settings.max_iterations:
            return too_few_fields
        point = job.point
        bias = size_bias(summary, weights_at(job.model, point), point)
        # No number of iterations takes the error bar below this bias.
        if bias > min(target_stderr(job.settings, summary.value), summary.value / 4):
            if 2 * bias**2 > summary.stderr**2:
                return too_few_fields
            return Advice("too few fields and iterations", ("n", "max_iterations"))
        return Advice("too few iterations", ("max_iterations",))

    @classmethod
    def without_fields(cls, job: Job, weights: Weights) -> Summary:
        if not weights.swamped:
            return Summary(value=0.0, stderr=0.0, samples=0, status="recovered")
        limit = theory.swamped_error(weights, temperature_of(job.point.estimator))
        return Summary(value=limit, stderr=0.0, samples=0, status="converged")

    @classmethod
    def memory(cls, job: Job) -> int:
        # The fields of vertices with fewer edges to choose, in single precision.
        return super().memory(job) + (4 * int(job.point.n) if "entropy" in cls.asked else 0)

    @classmethod
    def warm(cls, job: Job) -> None:
        super().warm(job)
        if cls.asked:
            from .information import rehearse

            rehearse()


def _observed(name: str, job: Job, samples: Arrays, summary: Summary) -> Estimate:
    """The mmse or the entropy, over the samples that gave this summary of the error."""
    if summary.status == "recovered":
        return Estimate(0.0, 0.0)
    if not summary.samples and summary.status == "converged":
        # The noise swamps the signal, so a planted edge in doubt has a marginal of 0.
        return Estimate(summary.value if name == "mmse" else math.inf, 0.0)
    if "burn_in" not in summary.details:
        return Estimate(math.nan, math.nan)
    point = job.point
    bias = size_bias(summary, weights_at(job.model, point), point)
    scale = _ENTROPY_PER_ERROR * point.k if name == "entropy" else 1.0
    trace = {column: samples[column][: summary.samples] for column in (name, "soft_error")}
    found = verdict.observed(trace[name], trace["soft_error"], summary, size=point.n, scale=scale)
    return replace(found, stderr=math.hypot(found.stderr, scale * bias))
