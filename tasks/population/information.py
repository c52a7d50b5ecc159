"""The mmse and the entropy of a population at T = 1.

With p the marginal of a planted edge, and H₂ the binary entropy,

    mmse = E[1 − p] / 2,        entropy = Σ_j E[−ln p_j] − (k/2) E[H₂(p) / p].

The sum, over j = 1 … k, is −ln P(a vertex's planted edges) by the chain rule: p_j is the marginal
of one of them, given that k − j others are taken. That leaves a vertex of capacity j, and p_k = p.
Edges with a hard field add nothing. docs/theory/information.md derives this.
"""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import theory
from ..families import Weights
from ..kernels.elementary import exp32, log32
from ..kernels.jit import inline, kernel
from ..kernels.lane_arrays import load
from ..kernels.lanes import WIDTH, choose, convert, first_lanes, spread, total
from .fields import Fields
from .laws import CostTables, soft_counts
from .scratch import aligned

Floats = NDArray[np.float32]
#: Below this, four terms of the series of ln(1 + y) / y are better than float32's 1 + y.
_SERIES_BELOW = 1 / 32


class _EdgeMeans(NamedTuple):
    """Means over planted edges whose two fields are soft."""

    #: Of 1 − p, of −ln p, and of H₂(p) / p.
    doubt: float
    surprise: float
    edge_entropy: float


class Gauge:
    """Measures a population between two iterations, and changes nothing in it."""

    def __init__(
        self, names: Collection[str], weights: Weights, laws: CostTables, fields: Fields
    ) -> None:
        self._names, self._laws, self._fields = names, laws, fields
        self._k = k = laws.soft.shape[1]
        capacities = range(1, k) if "entropy" in names else ()
        soft = weights.mu_hat * theory.hard_fields(weights, k)[1]
        self._smaller = [laws._replace(soft=soft_counts(j, soft)) for j in capacities]
        # The lower capacities share out the population, so that they cost one update together.
        pairs = len(fields.planted_pairs()[0])
        self._room = aligned(math.ceil(pairs / (k - 1)) if capacities else 0, np.float32)

    def read(self, *, threads: int) -> dict[str, float]:
        """The observables, from the fields of the iteration that has just ended."""
        fields, terms, gap = self._fields.planted_pairs()
        edges = _edge_means(fields, terms, gap)
        values = {"mmse": edges.doubt / 2}
        if "entropy" in self._names:
            vertex = edges.surprise
            room = self._room
            for number, laws in enumerate(self._smaller):
                self._fields.draw_aside(room, laws, threads=threads)
                start = min(number * len(room), len(terms) - len(room))
                vertex += _edge_means(room, terms[start:], gap).surprise
            values["entropy"] = vertex - self._k / 2 * edges.edge_entropy
        return {name: self._laws.soft_share * values[name] for name in self._names}


def rehearse() -> None:
    """Have the kernel compiled or loaded."""
    _edge_means(aligned(1, np.float32), aligned(1, np.float32), 0.0)


def _edge_means(fields: Floats, terms: Floats, gap: float) -> _EdgeMeans:
    return _EdgeMeans(*(each / len(fields) for each in _sum_edges(fields, terms, gap)))


@kernel
def _sum_edges(fields: Floats, terms: Floats, gap: float) -> tuple[float, float, float]:
    """The sums for `_EdgeMeans`. An edge has ln[(1 − p) / p] = term − field − gap."""
    doubt = surprise = edge_entropy = spread(0.0)
    for at in range(0, len(fields), WIDTH):
        inside = first_lanes(len(fields) - at)
        against = choose(inside, load(terms, at) - load(fields, at) - gap, -math.inf)
        odds = exp32(min(against, 0.0 - against))
        log_over_odds, wrong = _log1p_ratio(odds), against > 0.0
        minus_log = max(against, 0.0) + odds * log_over_odds
        # −(1 − p) ln(1 − p) / p. Where the odds have underflowed, so has their product.
        rest = choose(wrong, log_over_odds, odds * (odds * log_over_odds - max(against, -100.0)))
        doubt += convert(choose(wrong, 1.0, odds) / (1.0 + odds), np.float64)
        surprise += convert(minus_log, np.float64)
        edge_entropy += convert(minus_log + rest, np.float64)
    return total(doubt), total(surprise), total(edge_entropy)


@inline
def _log1p_ratio(y: Any) -> Any:
    """ln(1 + y) / y, for 0 ≤ y ≤ 1."""
    series = 1.0 - y * (1 / 2 - y * (1 / 3 - y / 4))
    return choose(y < _SERIES_BELOW, series, log32(1.0 + y) / max(y, _SERIES_BELOW))
