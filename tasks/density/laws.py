"""The laws of the cavity fields on a grid, and the error that they give."""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import PchipInterpolator

from ..families.base import Reals
from . import vertex
from .grid import REACH, FieldGrid
from .linear import product

TINY = 1e-300
#: Central differences for a first derivative, of order 16.
_SLOPE = np.array(
    [
        (-1) ** (j + 1) * math.comb(16, 8 + j) / (j * math.comb(16, 8)) if j else 0
        for j in range(-8, 9)
    ]
)
#: The difference that the interpolation neglects.
_NEGLECTED = np.array(
    [(-1) ** j * math.comb(2 * REACH, j) for j in range(2 * REACH + 1)]
) / math.comb(2 * REACH, REACH)


def _filtered(values: Reals, stencil: Reals) -> Reals:
    """Σ_j stencil[j] · values[i + j − half], with the end values continued."""
    padded = np.pad(values, len(stencil) // 2, mode="edge")
    return product(sliding_window_view(padded, len(stencil)), stencil)


class FieldLaws:
    """A trial solution of the cavity equations. Each array has one entry for each node x.

    `a` = P[Ω̂ − Ĥ ≥ x] and `b`, the mean number of noise terms Ω − H below x, are the unknowns.
    `f` = P[Ĥ ≤ x] and `g` = P[H > x] follow from them by the rule at a vertex.
    `gain` multiplies the number of noise edges; the true problem has 1.
    """

    def __init__(self, grid: FieldGrid, a: Reals, b: Reals, gain: float) -> None:
        self.grid, self.gain = grid, gain
        self.a, self.b = np.clip(a, 0, 1), np.maximum(b, 0)
        self.f, self.g = vertex.laws(grid.costs.k, self.a, self.b)

    @classmethod
    def from_laws(cls, grid: FieldGrid, f: Reals, g: Reals, gain: float) -> "FieldLaws":
        """One round of the cavity equations, starting from F and G."""
        return cls(grid, product(grid.planted, f), gain * product(grid.noise, g), gain)

    @functools.cached_property
    def shares(self) -> tuple[float, float]:
        """The limits F(+∞) and G(−∞)."""
        return self.grid.costs.shares(self.gain)

    @functools.cached_property
    def errors(self) -> tuple[float, float]:
        """E[ϱ] counted by planted edges missed, ∫ a dF, and by noise edges taken, −∫ b dG / k.

        The estimate is a k-factor, so the two are equal at a fixed point.
        """
        missed = (self.a * _filtered(self.f, _SLOPE)).sum()
        taken = -(self.b * _filtered(self.g, _SLOPE)).sum() / self.grid.costs.k
        return float(missed), float(taken)

    @functools.cached_property
    def error_beyond(self) -> Reals:
        """A bound, up to a factor, on the part of the error that lies beyond each field."""
        q_hat, q = self.shares
        missed = self.a * np.minimum(self.f, np.abs(q_hat - self.f))
        taken = self.b * np.minimum(self.g, np.abs(q - self.g)) / self.grid.costs.k
        return missed + taken + TINY

    @property
    def depth(self) -> float:
        """How far the two fronts have parted: −ln of the error, relative to that of zero fields."""
        soft = self.shares[0] ** 2 * self.grid.costs.doubtful_share
        return math.log(soft + TINY) - math.log(self.error_beyond.max())

    @property
    def roughness(self) -> float:
        """About the relative error of interpolating F and G on this grid."""
        lost = self.a * np.abs(_filtered(self.f, _NEGLECTED))
        lost += self.b * np.abs(_filtered(self.g, _NEGLECTED)) / self.grid.costs.k
        inner = slice(REACH, -REACH)
        return float(lost[inner].sum() / self.error_beyond.sum())

    def moved(self, grid: FieldGrid) -> "FieldLaws":
        """The same laws, interpolated onto another grid."""
        x = grid.offsets + (grid.centre - self.grid.centre) / 2
        old = self.grid.offsets
        logs = np.log(np.column_stack([self.f, self.g]) + TINY)
        f, g = np.exp(PchipInterpolator(old, logs)(np.clip(x, old[0], old[-1]))).T
        return FieldLaws.from_laws(grid, f * (x >= old[0]), g * (x <= old[-1]), self.gain)
