"""Density evolution as a solver: each sample is the fixed point on a finer and wider grid."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, ClassVar

from annotated_types import Ge, Lt

from ..estimators import temperature_of
from ..kernels.compile_time import clock_stopped
from ..model import Model
from ..solver import Advice, Arrays, Column, Job, Point, Settings, Summary
from ..solver.observables import INFORMATION
from .fixed_point.review import review_levels, review_observable
from .sequence import DensitySequence
from .swamping import why_infinite

if TYPE_CHECKING:
    from .fixed_point.levels import Levels


@dataclass(frozen=True, kw_only=True)
class DensitySettings(Settings):
    #: Refine until the relative error is below this. By default 1e-6, but 1e-3 above T = 0 and
    #: where tied costs have to be spread.
    rtol: Annotated[float, Ge(1e-10), Lt(1)] | None = None


class Density(DensitySequence):
    """E[ϱ] at infinite size, at any temperature."""

    title = "density evolution"
    probes: ClassVar = {"lower": "density_lower", "upper": "density_upper", "drift": "density_gain"}
    on_request = ("symbol",)
    settings_type = DensitySettings
    revision = 4
    group = "levels"
    index = "level"
    columns: ClassVar = {
        "error": Column("f8", "reconstruction error on this grid"),
        "defect": Column("f8", "how far the error is from consistent on this grid"),
        "nodes": Column("i4", "nodes of the grid"),
        "step": Column("f8", "step of the grid"),
        "outcome": Column(
            "i1",
            "0 solved, 1 finest grid, 2 recovered, 3 swamped, 4 upper bound, 5 no solution, "
            "6 solved with ties spread, 7 narrowest ties",
        ),
    }
    details: ClassVar = {"grid_nodes": "nodes of the finest grid"}
    finals: ClassVar = {
        f"{name}_{part}": Column("f8", text.format(symbol))
        for name, symbol in (("h_hat", "Ĥ"), ("h", "H"))
        for part, text in (
            ("edges_low", "lower edge of the bin of {}"),
            ("edges_high", "upper edge of the bin of {}"),
            ("share", "probability that {} lies in the bin"),
            ("hard", "probability that {} is infinite"),
        )
    }
    optional = INFORMATION

    @classmethod
    def columns_for(cls, name: str) -> Mapping[str, Column]:
        defect = Column("f8", f"bound on the errors of {name} that other grids would not show")
        return {**super().columns_for(name), f"{name}_defect": defect}

    @classmethod
    def why_undefined(cls, name: str, model: Model, point: Point) -> str | None:
        return super().why_undefined(name, model, point) or why_infinite(name, model, point)

    @functools.cached_property
    def _levels(self) -> "Levels":
        with clock_stopped():
            from .fixed_point.levels import Levels

        point = self.job.point
        weights = self.job.model.weights(k=point.k, c=point.c, lam=point.lam)
        return Levels(weights, point.k, temperature_of(point.estimator))

    def _sample(self) -> dict[str, float]:
        row = self._levels.next()
        if not self.asked:
            return row
        with clock_stopped():
            from .fixed_point.readings import read_level

        return row | read_level(self.asked, self._levels, row)

    def _finals(self) -> Arrays | None:
        from .fixed_point.histograms import histograms

        return histograms(self._levels.laws) if self._levels.laws else None

    def state(self) -> Arrays:
        return {**super().state(), **(self._levels.state() if self._count() else {})}

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        self._levels.restore(state)

    @classmethod
    def review(cls, job: Job, samples: Arrays) -> Summary:
        sampled = temperature_of(job.point.estimator) > 0
        summary = review_levels(samples, rtol=job.settings.rtol, sampled=sampled)
        details = dict(summary.details)
        for name in cls.asked:
            observed = review_observable(samples, name, count=summary.samples)
            details |= {name: observed.mean, f"{name}_stderr": observed.stderr}
        return replace(summary, details=details)

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        k = job.point.k
        warm = temperature_of(job.point.estimator) > 0
        return 0.25 + 0.006 * k if warm else 0.015 + 1e-3 * min(k, 200), 3

    @classmethod
    def advice(cls, job: Job, summary: Summary) -> Advice:
        if math.isnan(summary.value):
            return Advice("no fixed point was found; no key helps, but [population] may")
        if summary.value == 0:
            return Advice("too close to a threshold to tell the error from 0; no key helps")
        return Advice("the finest grid misses that tolerance", ("rtol",))
