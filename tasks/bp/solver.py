"""Belief propagation on random instances."""

import contextlib
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import InputError
from ..instance_solver import Answer, InstanceSettings, InstanceSolver, Problem
from ..model import Model
from ..solver import Correction, Job, Point, Summary
from .stopping import WhenToStop

#: A drawn edge with a cost this far from 0 is certain. From 10¹⁶ on, its fields would swallow the
#: other costs in rounding, and so make ties that BP cannot break.
_CERTAIN = 1e12


@dataclass(frozen=True, kw_only=True)
class BeliefSettings(InstanceSettings):
    fixed: ClassVar = ("stop",)

    #: "paper" runs an oscillating instance for all 5N sweeps; "early" gives it up.
    stop: WhenToStop = "early"


class BeliefPropagation(InstanceSolver):
    title = "belief propagation"
    settings_type, any_temperature = BeliefSettings, True
    bytes_per_edge, seconds_per_edge = 150, 6e-7

    def solve(self, problem: Problem) -> Answer:
        from .propagate import propagate

        estimator, stop = self.job.point.estimator, self.job.settings.stop
        cut = problem.cost.clip(-_CERTAIN, _CERTAIN)
        problem = problem._replace(cost=np.where(np.isinf(problem.cost), problem.cost, cut))
        beliefs = propagate(*problem, estimator=estimator, stop=stop, with_odds=False)
        return Answer(beliefs.chosen, beliefs.core_edges, beliefs.sweeps, beliefs.converged)

    @classmethod
    def correction(
        cls, model: Model, point: Point, summary: Summary, *, revision: int
    ) -> Correction | None:
        found = super().correction(model, point, summary, revision=revision)
        if model.family != "custom" or (found and found.discard_samples) or not summary.value > 0:
            return found
        with contextlib.suppress(InputError):
            weights = model.weights(k=point.k, c=point.c, lam=point.lam, n=point.n)
            edges = point.k * point.n * summary.samples
            ends = np.array([1 / edges, edges])
            if weights.mu_hat > 0 and weights.planted_quantile(ends).min() < -1000 * _CERTAIN:
                return Correction("huge costs swamped the others in rounding", discard_samples=True)
        return found

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        point, (seconds, instances) = job.point, super().effort(job)
        edges = job.model.hidden.expected_edges(k=point.k, c=point.c, n=point.n)
        # A message costs about k operations, and the block MAP takes more sweeps.
        more = 3e-7 * point.k**0.6 if point.estimator == "block" else 1.6e-7 * point.k
        return seconds + more * edges, instances
