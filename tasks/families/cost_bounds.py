"""What can be said of the cost of a weight so far in a tail that doubles lose it."""

import numpy as np

from .base import CostBounds, Reals
from .fixed_law import FixedLaw

#: The logarithm of a density is right to about this share of itself.
_ROUNDING = 4 * np.finfo(np.float64).eps
#: A cost that is off by less moves no probability by more than the sampler's own error.
_HARMLESS = 1e-4


def bound_costs(
    planted: FixedLaw, noise: FixedLaw, w: Reals, costs: Reals, log_degree: float
) -> CostBounds:
    """`Weights.bounded_cost`, given the `costs` that take both logarithms at their word."""
    logs = np.array([law("logpdf", w) for law in (planted, noise)])
    higher, lower = planted.underflows(w, logs[0]), noise.underflows(w, logs[1])
    with np.errstate(invalid="ignore", over="ignore"):
        ceilings = (
            np.where(higher, planted.ceiling, logs[0]),
            np.where(lower, noise.ceiling, logs[1]),
        )
        bounds = ceilings[1] - ceilings[0] + log_degree
        costs = np.where(higher | lower, bounds, costs)
        # Against a weight that the other law cannot give at all, the cost is truly infinite.
        higher, lower = higher & ~np.isinf(bounds), lower & ~np.isinf(bounds)

        # The difference of two huge logarithms has lost its last digits, or all of them.
        blur = _ROUNDING * np.abs(logs).sum(axis=0)
        blurred = np.isfinite(blur) & (_ROUNDING * np.abs(logs).min(axis=0) > _HARMLESS)
        higher |= blurred & (costs > -blur)
        lower |= blurred & (costs < blur)
        costs = np.where(blurred, costs - np.sign(costs) * blur, costs)
    return CostBounds(np.where(higher & lower, np.nan, costs), higher, lower)
