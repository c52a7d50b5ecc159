"""Belief propagation on random instances."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import KFactorError
from ..solver import Job
from ..solver.instances import Answer, InstanceSettings, InstanceSolver, Problem
from ..solver.observables import INFORMATION
from .stopping import WhenToStop

#: A drawn edge with a cost this far from 0 is certain. From 10¹⁶ on, its fields would swallow the
#: other costs in rounding, and so make ties that BP cannot break.
LARGEST_COST = 1e12


@dataclass(frozen=True, kw_only=True)
class BeliefSettings(InstanceSettings):
    fixed: ClassVar = ("stop",)

    #: "paper" runs an oscillating instance for all 5N sweeps; "early" gives it up.
    stop: WhenToStop = "early"


class BeliefPropagation(InstanceSolver):
    title = "belief propagation"
    settings_type, any_temperature = BeliefSettings, True
    optional = INFORMATION
    bytes_per_edge, seconds_per_edge = 150, 6e-7

    def solve(self, problem: Problem) -> Answer:
        from .propagate import propagate

        estimator, stop = self.job.point.estimator, self.job.settings.stop
        cut = problem.cost.clip(-LARGEST_COST, LARGEST_COST)
        problem = problem._replace(cost=np.where(np.isinf(problem.cost), problem.cost, cut))
        with_marginals = bool(self.asked) and estimator != "block"
        beliefs = propagate(
            *problem,
            estimator=estimator,
            stop=stop,
            with_odds=with_marginals,
            final_odds=with_marginals,
            with_entropy="entropy" in self.asked,
        )
        answer = Answer(beliefs.chosen, beliefs.core_edges, beliefs.sweeps, beliefs.converged)
        if not with_marginals:
            return answer
        if not beliefs.feasible:
            raise KFactorError("the weights' supports leave a planted instance no k-factor")
        probabilities = np.exp(-np.logaddexp(0.0, -beliefs.log_odds))
        return answer._replace(probabilities=probabilities, entropy=beliefs.entropy)

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        point, (seconds, instances) = job.point, super().effort(job)
        edges = job.model.hidden.expected_edges(k=point.k, c=point.c, n=point.n)
        # A message costs about k operations, and the block MAP takes more sweeps.
        more = 3e-7 * point.k**0.6 if point.estimator == "block" else 1.6e-7 * point.k
        return seconds + more * edges, instances
