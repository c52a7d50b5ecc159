"""What a population needs if some planted costs lie very far from the others.

That happens if the planted law reaches where the noise hardly does, as a Cauchy law may.
"""

import math

import numpy as np

from ..families import Weights
from ..families.base import Reals
from ..families.custom import Custom
from ..families.lumps import cost_gap

_LEVELS = (np.arange(1000) + 0.5) / 1000
#: Outliers lie this many interquartile ranges, or gaps between tied costs, from the median,
_FAR = 6
#: and count from this share on. At 0.5% they changed nothing; at 4% they doubled the error bar, and
#: at 7% they moved the error by 3%.
_LEAST_SHARE = 0.01
#: An edge that is cheaper than minus this, in units of max(T, 1), is missed once in e⁵⁰ times.
_CERTAIN = 100.0


def typical_costs(weights: Weights) -> Reals:
    """The costs of a thousand planted edges that stand for all, in rising order."""
    return np.sort(weights.planted_quantile(_LEVELS / (1 - _LEVELS)))


def has_outliers(weights: Weights) -> bool:
    """Whether the fields' centre would jump about, with the few fields that say what an outlier is.

    Damping by a shift would pass those jumps on to all the fields, however many they are.
    """
    costs = typical_costs(weights)
    low, median, high = np.quantile(costs, [0.25, 0.5, 0.75])
    # The small term keeps the rounding of equal costs from counting.
    far = np.abs(costs - median) > _FAR * max(high - low, cost_gap(weights)) + 1e-9
    return bool(far.mean() > _LEAST_SHARE)


def cost_floor(weights: Weights, temperature: float) -> float:
    """The least planted cost that a population holds.

    Cheaper edges are no more certain. But their fields would draw the centre so far off that single
    precision lost the others. The named families have no such costs where they have an error.
    """
    if isinstance(weights, Custom) or weights.discrete:
        return -_CERTAIN * max(temperature, 1.0)
    return -math.inf
