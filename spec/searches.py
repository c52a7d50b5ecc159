"""The spec's [refine] and [bisect] tables."""

import math
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le, MinLen

from ..tasks.errors import InputError
from ..tasks.solver.threshold import RECOVERY, SHARES, Edge


@dataclass(frozen=True, kw_only=True)
class RefineOptions:
    """How far refinement goes."""

    #: The most extra values of λ for each curve.
    points: Annotated[int, Ge(0), Le(1000)] = 12


@dataclass(frozen=True, kw_only=True)
class BisectOptions:
    """Which thresholds to measure, and how well."""

    edge: Annotated[tuple[Edge, ...], MinLen(1)] = ("lower", "upper")
    #: Stop when the 95% interval at one size lies within this fraction of the estimate, either way.
    rtol: Annotated[float, Ge(1e-6), Le(0.5)] = 0.01
    #: What the observable crosses. Without one, on graphs, the probability of exact recovery that
    #: marks the crossover.
    level: float = 0.5
    #: The most instances, or iterations of a population, for one edge at one size.
    budget: Annotated[int, Ge(1000)] = 500_000
    #: The axis to search, and its range. Without a range, that is all of λ, or else the grid's.
    along: str = "lam"
    between: tuple[float, ...] | None = None
    observable: str = RECOVERY

    def __post_init__(self) -> None:
        if self.along == "lambda":
            object.__setattr__(self, "along", "lam")
        if self.between is not None:
            if len(self.between) != 2 or not all(map(math.isfinite, self.between)):
                raise InputError(
                    "bisect.between must be two different finite numbers, as in [1, 5]"
                )
            object.__setattr__(self, "between", tuple(sorted(self.between)))
        is_share = self.observable == RECOVERY or self.observable in SHARES
        if is_share and not 0 < self.level < 1:
            bound = "greater than 0" if self.level <= 0 else "less than 1"
            raise InputError(f"bisect.level must be {bound}, not {self.level:g}")

    @property
    def within_range(self) -> bool:
        """Whether it seeks one crossing within a range, and not the edges along all of λ."""
        return self.along != "lam" or self.between is not None or self.observable != RECOVERY
