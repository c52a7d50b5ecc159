"""A measured edge of the partial-recovery phase."""

from dataclasses import dataclass
from typing import Literal

from .point import CURVE

Edge = Literal["lower", "upper"]
#: What identifies a threshold: its curve and its edge. The size comes last, so sizes sort together.
THRESHOLD = (*CURVE[:-1], "edge", CURVE[-1])


@dataclass(frozen=True, kw_only=True, slots=True)
class Threshold:
    """One row of a bisection. The first six fields identify it; a missing figure is NaN."""

    solver: str
    estimator: str
    k: int
    c: float
    edge: Edge
    #: Infinite for density evolution, and for a row extrapolated from finite sizes.
    n: float
    #: The estimate and its 95% interval.
    lam: float
    low: float
    high: float
    #: What the criterion gives, for comparison only.
    predicted: float
    #: "none": no transition was found. "undecided": the budget ran out before the tolerance.
    status: Literal["converged", "none", "undecided", "failed"]
    #: A sentence for the user, where the status needs a reason.
    note: str = ""
