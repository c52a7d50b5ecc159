"""The true symbol MAP, on the same random instances as belief propagation."""

import zlib
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Le

from ..errors import KFactorError
from ..estimators import temperature_of
from ..solver import Advice, Arrays, Column, Job, Summary
from ..solver.instances import Answer, Frequencies, InstanceSettings, InstanceSolver, Problem
from ..solver.observables import INFORMATION

#: An instance whose chains disagree is sampled again, with these multiples of the effort.
_EFFORTS = (1, 4, 16, 64)
#: A smaller instance is sampled for as long as one with this many vertices.
_SMALLEST = 30


@dataclass(frozen=True, kw_only=True)
class SamplerSettings(InstanceSettings):
    fixed: ClassVar = ("effort",)

    #: How long to sample each instance.
    effort: Annotated[float, Ge(0.01), Le(1e6)] = 1.0


class Sampler(InstanceSolver):
    """Chooses the edges whose posterior probability, at the point's temperature, is above ½."""

    title = "the sampler"
    settings_type = SamplerSettings
    estimators, any_temperature = ("symbol",), True
    revision, same_law_since = 2, 2
    columns: ClassVar = {
        **InstanceSolver.columns,
        "expected_error": Column("f8", "mean of ϱ over the sampled posterior"),
        "expected_error_stderr": Column("f8", "sampling error of the expected error"),
        "largest_stderr": Column("f8", "largest sampling error of an edge's probability"),
        "sampled_edges": Column("i4", "edges that were sampled rather than summed exactly"),
        "effort": Column("f8", "effort of the sampler, raised if its chains disagreed"),
    }
    optional: ClassVar = {"mmse": INFORMATION["mmse"]}
    bytes_per_edge, seconds_per_edge = 700, 2e-6

    def solve(self, problem: Problem) -> Answer:
        from ..kernels.streams import stream_key
        from .posterior import posterior, probabilities

        n, u, v, cost, k = problem
        # A solver is not told an instance's number, so its edges stand for that.
        seed = stream_key(self.job.seed, "mcmc", zlib.crc32(v.tobytes() + cost.tobytes()))
        cost = cost / temperature_of(self.job.point.estimator)
        efforts = [self.job.settings.effort * multiple for multiple in _EFFORTS]
        while True:
            effort = efforts.pop(0)
            found = posterior(n, u, v, cost, k, seed=seed, effort=effort, smallest=_SMALLEST)
            if found is None:
                raise KFactorError("the weights' supports leave a planted instance no k-factor")
            if found.converged or not efforts:
                break
        errors = found.doubt / (k * n), found.doubt_stderr / (k * n), float(found.stderr.max())
        extra = *errors, found.sampled_edges, effort
        chosen = found.log_odds > 0
        answer = Answer(chosen, found.core_edges, converged=found.converged, extra=extra)
        if not self.asked:
            return answer
        marginals = probabilities(found.log_odds)
        shares = np.where(np.isnan(found.shares), marginals, found.shares)
        frequencies = Frequencies(shares, found.shares_noise)
        return answer._replace(probabilities=marginals, frequencies=frequencies)

    @classmethod
    def review(cls, job: Job, samples: Arrays) -> Summary:
        """A point is undecided if the chains still disagreed on any of its instances."""
        summary = super().review(job, samples)
        if summary.status == "converged" and summary.details["converged_fraction"] < 1:
            return replace(summary, status="undecided")
        return summary

    @classmethod
    def advice(cls, job: Job, summary: Summary) -> Advice:
        if summary.details["converged_fraction"] < 1:
            reason = "the chains disagreed on some instances (a store keeps one effort)"
            return Advice(reason, ("effort",))
        return super().advice(job, summary)

    @classmethod
    def memory(cls, job: Job) -> int:
        # An exact sum takes up to 4 million states.
        return super().memory(job) + 250_000_000

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        seconds, instances = super().effort(job)
        return seconds + 1e-3 * job.settings.effort * job.point.n, instances

    @classmethod
    def warm(cls, job: Job) -> None:
        from .posterior import posterior

        super().warm(job)
        for sums in (True, False):
            posterior(4, *np.triu_indices(4, 1), np.arange(6), 1, effort=0.01, sums=sums)
