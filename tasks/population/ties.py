"""What a cold population needs if many costs are equal, or nearly so.

If the costs lie on a lattice ω₀ + gℤ, the block update h = ω − h′ keeps fields on ω₀/2 + gℤ, and
also on that set shifted by g/2. The true law may lie on either, or on both. A population leaves the
wrong one only by the tiny terms that break ties, or by steps of about T: so slowly that it seems to
be in equilibrium. Started on both, it loses the wrong one within some tens of iterations.
"""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..families import Weights
from ..families.lumps import cost_gap
from .extremes import cost_floor

#: Above this T, in units of the gap, fields cross a gap in fewer iterations than any run has.
_COLD = 0.1
#: Below this one, single precision loses the entropy that decides between tied edges. The error of
#: Bernoulli weights was unmoved at 3·10⁻⁶, and 1% off at 3·10⁻⁸.
_TOO_COLD = 1e-5
#: The odds of the planted quantiles that fields start from. Even steps in their logarithm give a
#: good share of the fields to a lump as rare as 10⁻⁴.
_START_ODDS = np.exp(np.linspace(-12, 12, 97))


def can_be_trapped(weights: Weights, temperature: float) -> bool:
    """Whether a start from one value could decide the result."""
    return temperature < _COLD * cost_gap(weights)


def ties_decide(weights: Weights, k: int, temperature: float) -> bool:
    """Whether many choices hang on differences far below the costs, which a shift would swamp."""
    if can_be_trapped(weights, temperature):
        return True
    # The costs of a single flat stretch stand out from the others by about 1.
    return temperature < _COLD and weights.ties_matter(k)


def check_resolved(weights: Weights, k: int, temperature: float) -> None:
    """Raise InputError if ties decide, at a temperature that is lost in their costs' rounding."""
    if not (temperature and ties_decide(weights, k, temperature)):
        return
    quartiles = weights.planted_quantile(np.array([1 / 3, 3]))
    least = _TOO_COLD * max(cost_gap(weights), float(np.ptp(quartiles)))
    if temperature < least:
        raise InputError(
            f"many of these weights' costs tie, and a population cannot resolve T = "
            f"{temperature:g} beside them. Use T = 0, or at least {2 * least:.1g}"
        )


def starting_fields(weights: Weights, temperature: float) -> NDArray[np.float32] | None:
    """Values to start from, in a population's units; None if half the median cost will do.

    They are halves of planted costs, so they lie on both lattices.
    """
    if not can_be_trapped(weights, temperature):
        return None
    floor = cost_floor(weights, temperature)
    median = max(float(weights.planted_quantile(np.ones(1))[0]), floor)
    starts = (weights.planted_quantile(_START_ODDS).clip(min=floor) - median) / 2
    # Far tails would only lengthen the burn-in, unless most edges are certain and only they count.
    near = (np.abs(starts) <= 10 * cost_gap(weights)) | (median == floor)
    return (starts[near] / (temperature or 1.0)).astype(np.float32)
