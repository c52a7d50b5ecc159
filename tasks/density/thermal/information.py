"""The mmse and the entropy, from the laws of the fields at T = 1.

An edge has the log-odds L = h − s, for a field h and a term s. Each sum over the edges is then a
double integral over the grid. The vertices' part of the entropy has to be sampled.
docs/theory/information.md derives both, and says why errors in the laws hardly move them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, gammainc

from ...families.base import Reals
from ..grid.field_laws import TINY, rises
from ..linear import product
from .draws import REPLICATES, TOP_LEVEL, Draws, draws
from .field_laws import ThermalLaws, sampling_bound
from .sampled_terms import sample_others
from .tables import term_tables

#: The nodes of a spline lie this many nats apart. It is then good to about 10⁻⁷.
_SPLINE_STEP = 0.1
#: The most by which `sampled_terms`' log-normal sum of the further noise terms misses ln e_k, in
#: units of the sum of their marginals' cubes. Its third cumulant is up to 3 times the true one.
_LOG_NORMAL_MISS = 2 / 3
#: The entropy samples k vertices, and Newton's method some ten. Up to this k it can afford the
#: fourfold samples of the next level.
_MOST_K_FOR_MORE_SAMPLES = 4

Score = Callable[[Reals], Reals]


class Reading(NamedTuple):
    """An observable on one grid, and a bound on those errors that other grids would not show."""

    value: float
    defect: float


class _Edges:
    """Sums over the edges, per vertex, if the fields have the laws F = `f` and G = `g`."""

    def __init__(self, laws: ThermalLaws, f: Reals, g: Reals) -> None:
        grid = laws.grid
        self.k, self.places = grid.costs.k, grid.offsets
        self.a = product(grid.planted, f).clip(0, 1)
        self.b = laws.gain * product(grid.noise, g).clip(min=0)
        self.planted_terms, self.noise_terms = rises(self.a[::-1])[::-1], rises(self.b)
        self._planted_fields, self._noise_fields = rises(f), rises(g[::-1])[::-1]
        #: (terms, fields)
        self._log_odds = self.places - self.places[:, None]

    def planted(self, score: Score) -> float:
        """The sum of score(L) over the planted edges. It must vanish at L = +∞."""
        means = product(score(self._log_odds), self._planted_fields)
        return self.k / 2 * float((self.planted_terms * means).sum())

    def noise(self, score: Score, *, shares: Reals | float = 1.0) -> float:
        """The same for the noise edges, or for these `shares` of them by their terms."""
        means = product(score(self._log_odds), self._noise_fields)
        return float((shares * self.noise_terms * means).sum()) / 2

    def squared_error(self) -> float:
        """Σ (marginal − truth)², per kN."""
        missed, taken = self.planted(lambda x: expit(-x) ** 2), self.noise(lambda x: expit(x) ** 2)
        return (missed + taken) / self.k

    def surprise(self) -> float:
        """Σ −ln P(the truth of an edge). Its mean is that of the edges' entropies."""
        return self.planted(_surprise) + self.noise(lambda x: _surprise(-x))


def _surprise(log_odds: Reals) -> Reals:
    return np.logaddexp(0.0, -log_odds)


def mmse(laws: ThermalLaws) -> Reading:
    """The squared error. If the marginals are calibrated it is also E[1 − p]/2, which checks it."""
    edges = _Edges(laws, laws.f, laws.g)
    value = edges.squared_error()
    calibrated = edges.planted(lambda x: expit(-x)) / edges.k
    replicates = [_Edges(laws, f, g).squared_error() for f, g in zip(*laws.replicates, strict=True)]
    return Reading(value, abs(value - calibrated) + float(sampling_bound(replicates)))


def edge_entropy(laws: ThermalLaws) -> float:
    """The sum of the edges' own entropies, per vertex, which is a bound on the entropy."""
    return _Edges(laws, laws.f, laws.g).surprise()


def entropy(laws: ThermalLaws) -> Reading:
    """The Bethe entropy: the surprise of the vertices, less that of the edges."""
    edges = _Edges(laws, laws.f, laws.g)
    level = laws.grid.level + 1 if edges.k <= _MOST_K_FOR_MORE_SAMPLES else laws.grid.level
    numbers = draws(edges.k, min(level, TOP_LEVEL))
    vertices = _vertex_surprise(edges, numbers, step=laws.grid.step)
    undrawn = gammainc(numbers.arrivals.shape[1], edges.b)
    # An edge counts at both of its vertices.
    cubes = 2 * abs(edges.noise(lambda x: expit(x) ** 3, shares=undrawn))
    defect = float(sampling_bound(vertices)) + _LOG_NORMAL_MISS * cubes
    return Reading(float(vertices.mean()) - edges.surprise(), defect)


def _vertex_surprise(edges: _Edges, numbers: Draws, *, step: float) -> Reals:
    """E[−ln P(a vertex's planted edges)] in each replicate.

    By the chain rule it is the sum of E[−ln p_j] for j = 1 … k, where p_j is the marginal of one
    planted edge once k − j others are taken. That leaves a vertex of capacity j, whose field is
    sampled, and the edge's own term is integrated over.
    """
    tables = term_tables(edges.a, edges.b, step)
    total = np.zeros(REPLICATES)
    for capacity in range(1, edges.k + 1):
        others = sample_others(tables, _for_capacity(numbers, capacity))
        fields = edges.places[0] + step * others.fields[:, 2]
        weighted = others.weights * _mean_surprise(edges, fields)
        total += weighted.reshape(REPLICATES, -1).sum(axis=1)
    return total


def _for_capacity(numbers: Draws, capacity: int) -> Draws:
    """The draws for capacity − 1 planted terms, from the first and best of those for more."""
    held = numbers.hazards.shape[1]
    gaps = np.diff(numbers.hazards[:, : capacity - 1], axis=1, prepend=0.0)
    # A gap between exponential variables is in inverse proportion to the number that lie beyond.
    gaps *= np.arange(held, 0, -1)[: capacity - 1] / np.arange(capacity - 1, 0, -1)
    return numbers._replace(hazards=np.cumsum(gaps, axis=1))


def _mean_surprise(edges: _Edges, fields: Reals) -> Reals:
    """E[−ln p] over the term of a planted edge, for each of these fields, on the grid or not."""
    means, soft = np.zeros(len(fields)), np.isfinite(fields)
    if soft.any():
        low, high = fields[soft].min() - 1, fields[soft].max() + 1
        nodes = np.linspace(low, high, math.ceil((high - low) / _SPLINE_STEP))
        table = product(_surprise(nodes[:, None] - edges.places), edges.planted_terms)
        means[soft] = np.exp(CubicSpline(nodes, np.log(table.clip(min=TINY)))(fields[soft]))
    return means
