"""The drift velocity of a population close to full recovery. Its root in λ is the threshold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Self

from annotated_types import Ge

from ..families import Weights
from ..solver import Arrays, Column, Job, Settings, Summary
from ..statistics.estimate import correlated_mean
from .runner import PopulationRunner


@dataclass(frozen=True, kw_only=True)
class DriftSettings(Settings):
    #: A population needs so many iterations to see its own autocorrelation.
    first_samples: ClassVar = 512

    iterations: Annotated[int, Ge(1)] = 400

    def with_samples(self, count: int) -> Self:
        return replace(self, iterations=count)


class Drift(PopulationRunner):
    settings_type, group, near_recovery, probe = DriftSettings, "drifts", True, True
    columns: ClassVar = {"velocity": Column("f8", "how far Ĥ moved in this iteration")}

    @classmethod
    def looks(cls, job: Job) -> Iterator[int]:
        yield job.settings.iterations

    @classmethod
    def judge(cls, job: Job, samples: Arrays) -> Summary:
        count = len(samples["velocity"])
        # A front's tail takes some ln²𝒩 iterations to grow, and until then it moves too fast.
        cut = min(count // 2, max(count // 5, int(0.6 * math.log(job.point.n) ** 2)))
        velocity = correlated_mean(samples["velocity"][cut:])
        return Summary(
            value=velocity.mean, stderr=velocity.stderr, samples=count, status="converged"
        )

    @classmethod
    def without_fields(cls, job: Job, weights: Weights) -> Summary:
        if weights.swamped:
            return Summary(value=-math.inf, stderr=0.0, samples=0, status="converged")
        return Summary(value=math.inf, stderr=0.0, samples=0, status="recovered")
