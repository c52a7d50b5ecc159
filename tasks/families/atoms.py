"""The whole numbers that two discrete laws can give, without asking SciPy for quantiles.

Some of its quantile functions sum the law term by term, and exhaust memory on a heavy tail.
"""

import math

import numpy as np

from .base import Reals
from .fixed_law import FixedLaw

#: This far from a law's centre every number is listed. Beyond, one stands for 0.1% of the distance.
_EXACT = 2000
#: Doubles count exactly up to about here.
_FARTHEST = 2.0**52


def support(law: FixedLaw) -> tuple[float, float]:
    """The least and the greatest value. SciPy overstates them for a law with only one."""
    for end in (law.low, law.high):
        if math.isfinite(end) and law("logpmf", end) == 0:
            neighbours = law("logpmf", [end - 1, end + 1])
            if np.isneginf(neighbours).all():
                return end, end
    return law.low, law.high


def cells(laws: tuple[FixedLaw, FixedLaw], *, depth: float) -> tuple[Reals, Reals]:
    """The last value of each run of values, and ln of its probability under each law: (2, runs).

    The runs cover both laws down to a mass of e^−depth.
    """
    cuts = np.unique(np.concatenate([_cuts(law, depth) for law in laws]))
    counts = np.diff(cuts)
    # A run of even length has two middles. Either alone would be wrong to first order.
    middles = cuts[:-1] + np.array([(counts - 1) // 2, counts // 2])
    logs = np.array([law("logpmf", middles).mean(axis=0) for law in laws])
    return cuts[1:] - 1, logs + np.log(counts)


def _cuts(law: FixedLaw, depth: float) -> Reals:
    low, high = support(law)
    marks = [round(x) for x in (float(law("mean")), low, high) if abs(x) < _FARTHEST] or [0]
    doublings = 2.0 ** np.arange(53)
    cuts = []
    for mark in marks:
        for way in (-1, 1):
            alive = law("logpmf", mark + way * doublings) + np.log(doublings) > -depth
            reach = 2 * doublings[alive].max(initial=1.0)
            beyond = np.exp(np.arange(math.log(_EXACT), math.log(reach) + 1e-3, 1e-3)).round()
            cuts.append(mark + way * np.append(np.arange(min(reach, _EXACT) + 1), beyond))
    return np.concatenate(cuts).clip(max(low, -_FARTHEST), min(high + 1, _FARTHEST))
