"""From the drift of a finite population to that of an infinite one.

A tail e^(θx) of the fields' law moves at v(θ) = −Λ(θ)/θ, with Λ(θ) = ln[I(θ) I(1−θ)], and the front
takes the θ of the largest v. By Brunet and Derrida, a population of 𝒩 is faster by

    π² θ Λ″(θ) / (2 L²),        L = ln 𝒩 + b.
"""

import math

import numpy as np

from ...tasks import theory
from ...tasks.families import Weights
from .curves import Figures, interval

#: b for the estimate, and the least that real populations show.
_OFFSET, _LEAST_OFFSET = 1.0, -2.0
#: Below this size, or this ckμμ̂, too few fields act on the front for the formula to hold.
_LEAST_SIZE, _LEAST_PRUNING_NUMBER = 100, 1.2
_THETAS = np.geomspace(0.01, 1, 60).tolist()


def infinite_population(
    figures: Figures, weights: Weights, *, k: int, n: float, temperature: float
) -> Figures:
    """The interval `limit`, from that of `velocity`; nothing where the formula does not hold.

    The interval reaches from the largest plausible shift up to none at all.
    """
    if n < _LEAST_SIZE or theory.pruning_number(weights, k) < _LEAST_PRUNING_NUMBER:
        return {}

    def growth(theta: float) -> float:
        return math.log(k) + weights.log_overlap(theta) + weights.log_overlap(1 - theta)

    theta = min(_THETAS, key=lambda x: growth(x) / x)
    step = theta / 100
    curvature = (growth(theta + step) - 2 * growth(theta) + growth(theta - step)) / step**2
    # At a high temperature θ is held at 1/T, and the front is no longer pulled by its tail.
    pulled = _THETAS[0] < theta < _THETAS[-1] and theta * temperature <= 1
    if not (pulled and 0 < curvature < math.inf):
        return {}
    usual, most = (
        math.pi**2 * theta * curvature / (2 * (math.log(n) + offset) ** 2)
        for offset in (_OFFSET, _LEAST_OFFSET)
    )
    low, high = figures["velocity_low"] - most, figures["velocity_high"]
    return interval("limit", figures["velocity"] - usual, low, high)
