"""Density evolution as a solver: each sample is the fixed point on a finer and wider grid."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Lt

from ..families.base import Reals, Weights
from ..model import Model
from ..released_faults import misread_laws
from ..solver import Arrays, Column, Correction, Job, Point, Settings, Status, Summary
from .costs import Costs, had_ragged_costs
from .fronts import CROWDED, fixed_point
from .grid import FieldGrid
from .grid_choice import finer
from .laws import FieldLaws
from .newton import polish
from .sequence import DensitySequence
from .vertex import soft_shares

#: How a level came out. All but the first end the sequence.
_SOLVED, _FINEST, _RECOVERED, _SWAMPED, _BOUNDED, _LOST = range(6)
#: Rounding and quadrature, which are common to all levels, stay below this relative error.
_FLOOR = 1e-11


@dataclass(frozen=True, kw_only=True)
class DensitySettings(Settings):
    #: Refine the grid until the relative discretisation error is below this.
    rtol: Annotated[float, Ge(1e-10), Lt(1)] = 1e-6


class Density(DensitySequence):
    """E[ϱ] of the block MAP at infinite size."""

    title = "density evolution"
    probes: ClassVar = {"lower": "density_lower", "upper": "density_upper"}
    settings_type = DensitySettings
    revision = 2
    group = "levels"
    index = "level"
    columns: ClassVar = {
        "error": Column("f8", "reconstruction error on this grid"),
        "defect": Column("f8", "how far the error is from consistent on this grid"),
        "nodes": Column("i4", "nodes of the grid"),
        "step": Column("f8", "step of the grid"),
        "outcome": Column(
            "i1", "0 solved, 1 finest grid, 2 recovered, 3 swamped, 4 upper bound, 5 no solution"
        ),
    }
    details: ClassVar = {"grid_nodes": "nodes of the finest grid"}

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._profile: FieldLaws | None = None

    @functools.cached_property
    def _weights(self) -> Weights:
        point = self.job.point
        return self.job.model.weights(k=point.k, c=point.c, lam=point.lam)

    @functools.cached_property
    def _costs(self) -> Costs:
        return Costs(self._weights, self.job.point.k)

    def _sample(self) -> dict[str, float]:
        if self._profile and (grid := finer(self._profile)):
            profile, size = polish(self._profile.moved(grid), goal=1e-11)
            return self._level(profile, size) if size < 1e-3 else _ending(_LOST, math.nan)
        weights = self._weights
        if weights.swamped:
            return _ending(_SWAMPED, weights.mu_hat)
        if min(soft_shares(self.job.point.k, weights.mu_hat, weights.noise_mass)) == 0:
            return _ending(_RECOVERED, 0.0)
        cutoff = self._costs.cutoff()
        if cutoff.blurred and cutoff.hits < CROWDED:
            # The cheapest edges cannot be told apart, so all have one small chance to be planted.
            return _ending(_SWAMPED, weights.mu_hat * (1 - cutoff.hits)) | {"defect": cutoff.hits}
        fate, profile = fixed_point(self._costs)
        if fate == "settled":
            return self._level(profile, 0.0)
        if fate == "far":
            return _ending(_BOUNDED, profile.errors[0])
        return _ending(_RECOVERED, 0.0) if fate == "drifted" else _ending(_LOST, math.nan)

    def _level(self, profile: FieldLaws, last_step: float) -> dict[str, float]:
        self._profile = profile
        missed, taken = profile.errors
        return {
            "error": min(missed, 1.0),
            "defect": abs(missed - taken) + last_step * missed,
            "nodes": profile.grid.size,
            "step": profile.grid.step,
            "outcome": _SOLVED if finer(profile) else _FINEST,
        }

    def state(self) -> Arrays:
        if (profile := self._profile) is None:
            return super().state()
        grid = profile.grid
        place = np.array([grid.centre, grid.step, grid.first, grid.last])
        return {**super().state(), "a": profile.a, "b": profile.b, "grid": place}

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        self._profile = None
        if "grid" in state:
            centre, step, first, last = state["grid"].tolist()
            grid = FieldGrid(
                self._costs, centre=centre, step=step, first=int(first), last=int(last)
            )
            self._profile = FieldLaws(grid, state["a"], state["b"], 1.0)

    @classmethod
    def review(cls, job: Job, samples: Arrays) -> Summary:
        value, stderr, nodes, count = math.nan, math.nan, 0.0, 0
        status: Status = "running"
        for count, outcome in enumerate(samples["outcome"].tolist(), 1):
            error = float(samples["error"][count - 1])
            if outcome in (_SOLVED, _FINEST):
                value, nodes = error, float(samples["nodes"][count - 1])
                stderr = _uncertainty(samples["error"][:count]) + float(
                    samples["defect"][count - 1]
                )
                if count >= 3 and stderr <= job.settings.rtol * value:
                    status = "converged"
                elif outcome == _FINEST:
                    status = "undecided"
            elif outcome == _RECOVERED:
                value, stderr, status = 0.0, 0.0, "recovered"
            elif outcome == _SWAMPED:
                value, stderr = error, float(samples["defect"][count - 1])
                status = "converged" if stderr <= job.settings.rtol else "undecided"
            else:
                status = "undecided"
                if outcome == _BOUNDED:
                    value, stderr = 0.0, error
            if status != "running":
                break
        return Summary(
            value=value,
            stderr=stderr,
            samples=count,
            status=status,
            wanted=max(count + 1, 3) if status == "running" else 0,
            details={"grid_nodes": nodes},
        )

    @classmethod
    def correction(
        cls, model: Model, point: Point, summary: Summary, *, revision: int
    ) -> Correction | None:
        reason = misread_laws(model, point.k, point.c, point.lam, sampled=False)
        if not reason and had_ragged_costs(model, point.k, point.c, point.lam):
            reason = "the costs were integrated too coarsely"
        return Correction(reason, discard_samples=True) if reason else None

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        return 0.03, 3


def _ending(outcome: int, error: float) -> dict[str, float]:
    return {"error": error, "defect": 0.0, "nodes": 0, "step": math.nan, "outcome": outcome}


def _uncertainty(errors: Reals) -> float:
    """The discretisation error of the last level, from its changes since the two before."""
    changes = np.abs(np.diff(errors[-3:]))
    if len(changes) == 0:
        return math.nan
    before, last = changes[0], changes[-1]
    # Changes that shrink slowly add up to more than the last; one may also be small by chance.
    estimate = 3 * max(before, last) if last > before / 2.5 else max(last, before / 10)
    return float(estimate + _FLOOR * errors[-1])
