"""Newton's method for the fixed point, in relative changes so that the tails count in full."""

import math

import numpy as np

from ..families.base import Reals
from . import vertex
from .linear import Factors, product
from .profile import TINY, Profile


def _residual(profile: Profile) -> Reals:
    a = product(profile.grid.planted, profile.f)
    b = profile.gain * product(profile.grid.noise, profile.g)
    return np.concatenate([np.clip(a, 0, 1) - profile.a, np.maximum(b, 0) - profile.b])


class Tangent:
    """The equations linearised about a profile.

    `drag` turns a step into one of implicit time evolution, over 1/drag iterations. If `held`,
    the gain is an unknown too, and one more equation sets the change in the size of the error.
    """

    def __init__(self, profile: Profile, *, drag: float = 0.0, held: bool = False) -> None:
        grid, n = profile.grid, profile.grid.size
        self._held = held
        floor = 1e-6 * profile.stake.max() / (max(profile.shares) + TINY)
        self._scale = scale = np.concatenate([profile.a, profile.b]) + floor
        self._weight = np.tile(profile.stake, 2) / (2 * profile.stake.sum())
        f_a, f_b, g_a, g_b = vertex.slopes(grid.costs.k, profile.a, profile.b)
        matrix = np.zeros((2 * n + held, 2 * n + held))
        top, bottom = slice(0, n), slice(n, 2 * n)
        for rows, integral, by_a, by_b in (
            (top, grid.planted, f_a, f_b),
            (bottom, profile.gain * grid.noise, g_a, g_b),
        ):
            scaled = integral / -scale[rows, None]
            matrix[rows, top] = scaled * (by_a * scale[top])
            matrix[rows, bottom] = scaled * (by_b * scale[bottom])
        matrix[np.diag_indices(2 * n)] += 1 + drag
        if held:
            matrix[bottom, -1] = -profile.b / scale[bottom]
            matrix[-1, :-1] = self._weight
        self._factors = Factors(matrix)

    def step(self, profile: Profile, *, growth: float = 0.0) -> tuple[Profile, float]:
        """The next profile, and the relative size of the step, which is infinite on failure."""
        n = profile.grid.size
        right = _residual(profile) / self._scale
        change = self._factors.solve(np.append(right, growth) if self._held else right)
        if not np.isfinite(change).all():
            return profile, math.inf
        gain = profile.gain * math.exp(np.clip(change[-1], -1, 1)) if self._held else profile.gain
        size = math.sqrt((self._weight * np.clip(change[: 2 * n], -1e50, 1e50) ** 2).sum())
        old = np.concatenate([profile.a, profile.b])
        new = np.maximum(old + change[: 2 * n] * self._scale, old / 16)
        return Profile(profile.grid, new[:n], new[n:], gain), size


def polish(profile: Profile, *, held: bool = False, goal: float = 1e-9) -> tuple[Profile, float]:
    """Converge from nearby, on the same grid. Returns the profile and the size of the last step."""
    tangent, last = None, math.inf
    for _ in range(24):
        fresh = tangent is None
        tangent = tangent or Tangent(profile, held=held)
        profile, size = tangent.step(profile)
        stalled = fresh and last / 2 < size < 1e-3
        if size < goal or stalled or size > 1e3:
            return profile, size
        # Factorising is the costly part, so the factors serve for as long as they work well.
        if size > 0.03 or size > last / 5:
            tangent = None
        last = size
    return profile, last
