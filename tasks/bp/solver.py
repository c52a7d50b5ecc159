"""Belief propagation on random instances."""

from dataclasses import dataclass
from typing import ClassVar

from ..instance_solver import Answer, InstanceSettings, InstanceSolver, Problem
from ..solver import Job
from .stopping import WhenToStop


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
        beliefs = propagate(*problem, estimator=estimator, stop=stop, with_odds=False)
        return Answer(beliefs.chosen, beliefs.core_edges, beliefs.sweeps, beliefs.converged)

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        point, (seconds, instances) = job.point, super().effort(job)
        edges = job.model.hidden.expected_edges(k=point.k, c=point.c, n=point.n)
        # A message costs about k operations, and the block MAP takes more sweeps.
        more = 3e-7 * point.k**0.6 if point.estimator == "block" else 1.6e-7 * point.k
        return seconds + more * edges, instances
