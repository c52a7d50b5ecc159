"""What a bisection has measured: an edge of partial recovery, or the crossing of a level."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from .point import CURVE

Edge = Literal["lower", "upper"]
#: Stands in place of an observable where a search looks for the edge of full recovery.
RECOVERY = "recovery"
#: The figures that are shares of instances. Their error bars follow from their number.
SHARES = ("recovered_fraction", "converged_fraction", "factor_fraction", "cycle_fraction")
#: What identifies a threshold: its curve and its edge. The size comes last, so sizes sort together.
THRESHOLD = (*CURVE[:-1], "edge", CURVE[-1])
#: With these columns of its table, and its parameters. Along λ, `lam` is no part of that.
SEARCH = ("along", "observable", "level", "between_low", "between_high", "lam")


@dataclass(frozen=True, kw_only=True, slots=True)
class Threshold:
    """One row of a bisection. A missing figure is NaN, and so is the coordinate searched along."""

    solver: str
    estimator: str
    k: int
    c: float
    #: Where partial recovery begins or ends along the axis, or where an observable rises or falls
    #: through its level. A search within a range that was free to find either says so.
    edge: Literal[Edge, "either"]
    #: Infinite for density evolution, and for a row extrapolated from finite sizes.
    n: float
    #: Along λ, the estimate. Along another axis, the λ of the search.
    lam: float
    #: The estimate's 95% interval.
    low: float
    high: float
    #: What the criterion gives, for comparison only.
    predicted: float
    #: "none": no transition was found. "undecided": the budget ran out before the tolerance.
    status: Literal["converged", "none", "undecided", "failed"]
    #: A sentence for the user, where the status needs a reason.
    note: str = ""
    #: What was searched. The search for an edge along all of λ has no level and no range.
    along: str = "lam"
    observable: str = RECOVERY
    level: float | None = None
    between: tuple[float, float] | None = None
    #: The estimate.
    value: float = math.nan
    parameters: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if self.along == "lam":
            object.__setattr__(self, "value", self.lam)

    def place(self) -> tuple[Any, ...]:
        """What to sort the rows of one bisection by."""
        labels = [getattr(self, name) for name in THRESHOLD]
        labels += [*self.parameters.values(), math.nan if self.along == "lam" else self.lam]
        # NaN would compare as neither equal nor less.
        return tuple(math.inf if x != x else x for x in labels)
