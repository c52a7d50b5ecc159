"""The laws of the cavity fields at a temperature T > 0, where the rule at a vertex is sampled."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from ...families.base import Reals
from ...theory import at_least_one
from ..grid.field_laws import ROUGH, TINY, FieldLaws, filtered
from ..grid.newton import Linearised
from ..linear import product
from .draws import REPLICATES, draws
from .last_term import integrate
from .sampled_terms import sample_others
from .slopes import sampled_slopes
from .tables import term_tables

#: A sampling error is given as this many standard errors: 98% for Student's t with 8 replicates.
_STANDARD_ERRORS = 3.0
_SECOND_DIFFERENCE = np.array([1.0, -2.0, 1.0])
#: Laws are `ROUGH` once their second difference is a fifth of their value.
_BENDS_TO_ROUGH = 5
#: For a smooth tail, the tenth difference that interpolation neglects is the second to this power.
_BEND_POWER = 5
#: Any grid this far beyond rough is refined alike, so the power need not grow further.
_MOST_BEND = 10.0
#: β per step, beyond which a vertex is at T = 0 in double precision.
_COLDEST = 1e12


class ThermalLaws(FieldLaws):
    """A trial solution of e^(−βh) = e_k / e_(k−1), in the terms' t = e^(−βs).

    Here e_j is the elementary symmetric polynomial of degree j. `sampled_terms` draws all terms of
    a vertex but one, and `last_term` integrates over that one.
    """

    tolerance = 3e-3
    sampled = True

    def _outputs(self) -> tuple[Reals, Reals]:
        grid, k = self.grid, self.grid.costs.k
        beta = min(grid.step / grid.costs.temperature, _COLDEST)
        self._tables = tables = term_tables(self.a, self.b, beta)
        others = sample_others(tables, draws(k, grid.level))
        f, g = np.zeros((2, REPLICATES, grid.size))
        integrate(tables, others, f, g)
        some_noise, some_planted = (
            -math.expm1(-tables.noise[-1]),
            at_least_one(tables.planted[-1], k),
        )
        #: F and G as each replicate has them: (replicates, nodes).
        self.replicates = (
            _calibrated(f, others.weights * others.most_b, some_noise),
            _calibrated(k * g, k * others.weights * others.most_a, some_planted),
        )
        return self.replicates[0].mean(axis=0), self.replicates[1].mean(axis=0)

    def slopes(self) -> tuple[Reals, Reals, Reals, Reals]:
        return sampled_slopes(self._tables, draws(self.grid.costs.k, max(self.grid.level - 1, 0)))

    def error(self) -> tuple[float, float]:
        """E[ϱ] of the estimate that takes each edge whose marginal is above ½, and 0."""
        return sum(self.count_errors(self.a, self.b, self.f, self.g)) / 2, 0.0

    @property
    def chosen(self) -> float:
        """The number of edges with soft fields that the estimate takes, per soft planted edge."""
        soft = self.grid.costs.planted.mass * self.shares[0]
        found = (np.abs(soft - self.a) * _masses(self.f)).sum()
        taken = (self.b * _masses(self.g[::-1])[::-1]).sum() / self.grid.costs.k
        return float(found + taken) / (soft * self.shares[0])

    def sampling_errors(self, linear: Linearised) -> tuple[float, float]:
        """Bounds on the sampling errors of E[ϱ] and of ln(gain), from each replicate's solution."""
        f_a, f_b, g_a, g_b = linear.slopes
        moves = []
        for f, g in zip(self.replicates[0] - self.f, self.replicates[1] - self.g, strict=True):
            a, b, log_gain = linear.response(self, f, g)
            f, g = f + product(f_a, a) + product(f_b, b), g + product(g_a, a) + product(g_b, b)
            counts = self.count_errors(a, b, self.f, self.g) + self.count_errors(
                self.a, self.b, f, g
            )
            moves.append((sum(counts) / 2, log_gain))
        error, gain = sampling_bound(moves)
        return float(error), float(gain)

    @functools.cached_property
    def _stakes(self) -> tuple[Reals, Reals]:
        """What hangs on a, and what on b, at each node.

        Besides the edges in error, all those count whose marginals are far from 0 and 1. A term s
        moves a field h in proportion to e^(−β|s − h|).
        """
        (missed, taken), k, beta = self._wrong, self.grid.costs.k, self._tables.beta
        soft = [
            _in_doubt(_masses(self.a[::-1])[::-1], _masses(self.f), beta),
            _in_doubt(_masses(self.b), _masses(self.g[::-1])[::-1], beta) / k,
        ]
        # A front that is narrower than a step has no node on it.
        peak = max((missed + taken).max(), (self.a * _masses(self.f)).max())
        unit = peak / ((soft[0] + soft[1]).max() + TINY)
        return (missed + unit * soft[0]) / 2, (taken + unit * soft[1]) / 2

    @functools.cached_property
    def error_beyond(self) -> Reals:
        return self._stakes[0] + self._stakes[1] + TINY

    @property
    def importance(self) -> Reals:
        return np.concatenate(self._stakes) / self.error_beyond.sum()

    @property
    def roughness(self) -> float:
        """By the second difference, since the tenth would only see the sampling's noise."""
        bend = self.a * np.abs(filtered(self.f, _SECOND_DIFFERENCE))
        bend += self.b * np.abs(filtered(self.g, _SECOND_DIFFERENCE)) / self.grid.costs.k
        relative = float(bend.sum() / (np.add(*self._wrong) + TINY).sum())
        return ROUGH * min(_BENDS_TO_ROUGH * relative, _MOST_BEND) ** _BEND_POWER


def sampling_bound(replicates: ArrayLike) -> Reals:
    """A bound on the sampling error of a mean over the replicates, which lie along axis 0."""
    return _STANDARD_ERRORS * np.asarray(replicates).std(axis=0, ddof=1) / math.sqrt(REPLICATES)


def _calibrated(laws: Reals, limits: Reals, exact: float) -> Reals:
    """Each replicate's law, bent so as to reach the exact share of soft fields. Tails stay."""
    limit = limits.reshape(REPLICATES, -1).sum(axis=1, keepdims=True)
    return laws + (exact - limit) * (laws / (limit + TINY)) ** 2


def _masses(rising: Reals) -> Reals:
    """The rise about each node. What lies before the grid counts at its first node."""
    steps = np.abs(np.diff(rising, prepend=0.0))
    return np.maximum(steps, np.append(steps[1:], 0.0))


def _in_doubt(terms: Reals, fields: Reals, beta: float) -> Reals:
    """At each node, about how many terms and fields there are within T of one of the other kind."""
    return terms * _spread(fields, beta) + fields * _spread(terms, beta)


def _spread(masses: Reals, beta: float) -> Reals:
    """The maximum over j of masses[j] e^(−β|i − j|)."""
    logs, ramp = np.log(masses + TINY), min(beta, 50.0) * np.arange(len(masses))
    from_left = np.maximum.accumulate(logs + ramp) - ramp
    from_right = np.maximum.accumulate((logs - ramp)[::-1])[::-1] + ramp
    return np.exp(np.maximum(from_left, from_right))
