"""The laws of the cavity fields on a grid, and the error that they give."""

import functools
import math
from typing import ClassVar, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import PchipInterpolator

from ...families.base import Reals
from .. import vertex
from ..linear import product
from .integrals import REACH, FieldGrid

TINY = 1e-300
#: The share of the error that a working grid may lose by interpolation.
ROUGH = 1e-4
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


def filtered(values: Reals, stencil: Reals) -> Reals:
    """Σ_j stencil[j] · values[i + j − half], with the end values continued."""
    padded = np.pad(values, len(stencil) // 2, mode="edge")
    return product(sliding_window_view(padded, len(stencil)), stencil)


def rises(law: Reals) -> Reals:
    """A rising law's mass at each node, for sums with a smooth function. It starts from 0."""
    half = len(_SLOPE) // 2
    masses = filtered(np.pad(law, half, mode="edge"), _SLOPE)
    masses[half] += masses[:half].sum() + law[0]
    masses[-half - 1] += masses[-half:].sum()
    return masses[half:-half]


class FieldLaws:
    """A trial solution of the cavity equations. Each array has one entry for each node x.

    `a` = P[Ω̂ − Ĥ ≥ x] and `b`, the mean number of noise terms Ω − H below x, are the unknowns.
    `f` = P[Ĥ ≤ x] and `g` = P[H > x] follow from them by the rule at a vertex.
    `gain` multiplies the number of noise edges; the true problem has 1.
    """

    #: Newton's method has found a solution if its last step is smaller than this.
    tolerance: ClassVar[float] = 1e-3
    #: Whether the rule at a vertex is sampled, which makes the equations and their slopes rough.
    sampled: ClassVar[bool] = False

    def __init__(self, grid: FieldGrid, a: Reals, b: Reals, gain: float) -> None:
        self.grid, self.gain = grid, gain
        self.a, self.b = np.clip(a, 0, 1), np.maximum(b, 0)
        self.f, self.g = self._outputs()

    def _outputs(self) -> tuple[Reals, Reals]:
        return vertex.laws(self.grid.costs.k, self.a, self.b)

    def slopes(self) -> tuple[Reals, Reals, Reals, Reals]:
        """∂F/∂a, ∂F/∂b, ∂G/∂a and ∂G/∂b: matrices, or at T = 0 their diagonals."""
        return vertex.slopes(self.grid.costs.k, self.a, self.b)

    @classmethod
    def from_laws(cls, grid: FieldGrid, f: Reals, g: Reals, gain: float) -> Self:
        """One round of the cavity equations, starting from F and G."""
        return cls(grid, product(grid.planted, f), gain * product(grid.noise, g), gain)

    @functools.cached_property
    def shares(self) -> tuple[float, float]:
        """The limits F(+∞) and G(−∞)."""
        return self.grid.costs.shares(self.gain)

    def count_errors(self, a: Reals, b: Reals, f: Reals, g: Reals) -> tuple[float, float]:
        """Planted edges missed, ∫ a dF, and noise edges taken, −∫ b dG / k, per planted edge."""
        missed = (a * filtered(f, _SLOPE)).sum()
        taken = -(b * filtered(g, _SLOPE)).sum() / self.grid.costs.k
        return float(missed), float(taken)

    def error(self) -> tuple[float, float]:
        """E[ϱ], and how far it is from consistent.

        The block MAP is a k-factor, so at a fixed point it takes as many edges as it misses.
        """
        missed, taken = self.count_errors(self.a, self.b, self.f, self.g)
        return missed, abs(missed - taken)

    @functools.cached_property
    def _wrong(self) -> tuple[Reals, Reals]:
        """About how many edges are missed, and how many taken, with a field beyond each node."""
        q_hat, q = self.shares
        missed = self.a * np.minimum(self.f, np.abs(q_hat - self.f))
        taken = self.b * np.minimum(self.g, np.abs(q - self.g)) / self.grid.costs.k
        return missed, taken

    @functools.cached_property
    def error_beyond(self) -> Reals:
        """A bound, up to a factor, on the part of the error that lies beyond each field."""
        return self._wrong[0] + self._wrong[1] + TINY

    @property
    def importance(self) -> Reals:
        """The weight of a relative change in a and in b, end to end. It sums to 1."""
        return np.tile(self.error_beyond, 2) / (2 * self.error_beyond.sum())

    @property
    def depth(self) -> float:
        """How far the two fronts have parted: −ln of the error, relative to that of zero fields."""
        soft = self.shares[0] ** 2 * self.grid.costs.doubtful_share
        return math.log(soft + TINY) - math.log(self.error_beyond.max())

    @property
    def roughness(self) -> float:
        """About the relative error of interpolating F and G on this grid."""
        lost = self.a * np.abs(filtered(self.f, _NEGLECTED))
        lost += self.b * np.abs(filtered(self.g, _NEGLECTED)) / self.grid.costs.k
        inner = slice(REACH, -REACH)
        return float(lost[inner].sum() / self.error_beyond.sum())

    @property
    def resolved(self) -> bool:
        """Whether the grid's step is short enough for these laws."""
        return self.roughness <= ROUGH

    def moved(self, grid: FieldGrid) -> Self:
        """The same laws, interpolated onto another grid."""
        x = grid.offsets + (grid.centre - self.grid.centre) / 2
        old = self.grid.offsets
        logs = np.log(np.column_stack([self.f, self.g]) + TINY)
        f, g = np.exp(PchipInterpolator(old, logs)(np.clip(x, old[0], old[-1]))).T
        return self.from_laws(grid, f * (x >= old[0]), g * (x <= old[-1]), self.gain)
