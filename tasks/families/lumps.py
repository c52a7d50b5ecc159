"""Costs that lie in lumps: the atoms of discrete laws, or flat stretches of continuous ones."""

import numpy as np

from .base import Weights

#: The share of the planted edges that each of these quantiles stands for is ½%.
_LEVELS = (np.arange(200) + 0.5) / 200
#: A lump reaches this share of the way to the next.
_REACH = 0.02
#: Two lumps count if each has this share of the planted edges, and if they have half together.
#: Fewer would be the chance crowding of a smooth law's quantiles.
_LEAST_SHARE = 0.015


def cost_gap(weights: Weights) -> float:
    """The usual distance between neighbouring lumps of costs, or 0 if there are not two."""
    if weights.discrete:
        costs, planted, noise = weights.cost_atoms()
        overlap = np.sqrt(planted * noise)
        shares = np.minimum(overlap[:-1], overlap[1:])
        return float(np.average(np.diff(costs), weights=shares)) if shares.any() else 0.0
    costs = np.sort(weights.planted_quantile(_LEVELS / (1 - _LEVELS)))
    lower, upper = (costs[index] for index in np.triu_indices(len(costs), 1))
    gaps = upper - lower

    def share_near(places: np.ndarray) -> np.ndarray:
        first, last = (np.searchsorted(costs, places + way * _REACH * gaps) for way in (-1, 1))
        return (last - first) / len(costs)

    one, other = share_near(lower), share_near(upper)
    apart = gaps > 1e-9 * (1 + np.abs(upper))
    together = np.where(apart & (np.minimum(one, other) >= _LEAST_SHARE), one + other, 0.0)
    return float(gaps[together.argmax()]) if together.max() >= 0.5 else 0.0
