"""Newton's method for the fixed point, in relative changes so that the tails count in full."""

import math

import numpy as np

from ..families.base import Reals
from . import vertex
from .laws import TINY, FieldLaws
from .linear import LUFactors, product


def _residual(laws: FieldLaws) -> Reals:
    """What one round of the equations would add to a and to b, end to end."""
    a = product(laws.grid.planted, laws.f)
    b = laws.gain * product(laws.grid.noise, laws.g)
    return np.concatenate([np.clip(a, 0, 1) - laws.a, np.maximum(b, 0) - laws.b])


class Linearised:
    """The equations linearised about some laws, ready for steps of Newton's method.

    `drag` turns a step into one of implicit time evolution, over 1/drag iterations. If `held`,
    the gain is an unknown too, and one more equation sets the change in the size of the error.
    """

    def __init__(self, laws: FieldLaws, *, drag: float = 0.0, held: bool = False) -> None:
        grid, n = laws.grid, laws.grid.size
        self._held = held
        floor = 1e-6 * laws.error_beyond.max() / (max(laws.shares) + TINY)
        self._scale = scale = np.concatenate([laws.a, laws.b]) + floor
        self._weight = np.tile(laws.error_beyond, 2) / (2 * laws.error_beyond.sum())
        f_a, f_b, g_a, g_b = vertex.slopes(grid.costs.k, laws.a, laws.b)
        matrix = np.zeros((2 * n + held, 2 * n + held))
        top, bottom = slice(0, n), slice(n, 2 * n)
        for rows, integral, by_a, by_b in (
            (top, grid.planted, f_a, f_b),
            (bottom, laws.gain * grid.noise, g_a, g_b),
        ):
            scaled = integral / -scale[rows, None]
            matrix[rows, top] = scaled * (by_a * scale[top])
            matrix[rows, bottom] = scaled * (by_b * scale[bottom])
        matrix[np.diag_indices(2 * n)] += 1 + drag
        if held:
            matrix[bottom, -1] = -laws.b / scale[bottom]
            matrix[-1, :-1] = self._weight
        self._factors = LUFactors(matrix)

    def step(self, laws: FieldLaws, *, growth: float = 0.0) -> tuple[FieldLaws, float]:
        """The improved laws, and the relative size of the step, which is infinite on failure."""
        n = laws.grid.size
        right = _residual(laws) / self._scale
        change = self._factors.solve(np.append(right, growth) if self._held else right)
        if not np.isfinite(change).all():
            return laws, math.inf
        gain = laws.gain * math.exp(np.clip(change[-1], -1, 1)) if self._held else laws.gain
        size = math.sqrt((self._weight * np.clip(change[: 2 * n], -1e50, 1e50) ** 2).sum())
        old = np.concatenate([laws.a, laws.b])
        new = np.maximum(old + change[: 2 * n] * self._scale, old / 16)
        return FieldLaws(laws.grid, new[:n], new[n:], gain), size


def polish(laws: FieldLaws, *, held: bool = False, goal: float = 1e-9) -> tuple[FieldLaws, float]:
    """Newton's method from nearby, on one grid. Returns the laws and the last step's size."""
    tangent, last = None, math.inf
    for _ in range(24):
        fresh = tangent is None
        tangent = tangent or Linearised(laws, held=held)
        laws, size = tangent.step(laws)
        stalled = fresh and last / 2 < size < 1e-3
        if size < goal or stalled or size > 1e3:
            return laws, size
        # Factorising is the costly part, so the factors serve for as long as they work well.
        if size > 0.03 or size > last / 5:
            tangent = None
        last = size
    return laws, last
