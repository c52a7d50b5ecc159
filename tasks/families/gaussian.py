"""Planted weights normal(λ, 1); noise normal(0, 1)."""

import math

import numpy as np

from .base import Reals, Weights


def _normal_quantile(odds: Reals) -> Reals:
    from scipy.special import ndtri

    return np.sign(1 - odds) * ndtri(np.minimum(odds, 1) / (1 + odds))


class Gaussian(Weights):
    """ω(w) = λ²/2 − λw + ln c."""

    allows_zero_lam = True
    largest_lam = 1e17

    def __init__(self, *, c: float, lam: float) -> None:
        super().__init__(c=c, lam=lam)
        self.swamped = math.isinf(c)

    def sample_planted(self, rng: np.random.Generator, size: int) -> Reals:
        return self.lam + rng.standard_normal(size)

    def sample_noise(self, rng: np.random.Generator, size: int) -> Reals:
        return rng.standard_normal(size)

    def cost(self, w: Reals, *, block: bool = False) -> Reals:
        # With no signal all costs tie, and the block MAP takes its limit for small λ.
        slope = 1.0 if block and self.lam == 0 else self.lam
        return self.lam * self.lam / 2 - slope * w + math.log(self.c)

    def planted_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        return self.cost(self.lam - _normal_quantile(odds), block=block)

    def noise_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        return self.cost(-_normal_quantile(odds), block=block)

    def log_overlap(self, theta: float) -> float:
        if theta == 1:
            return 0.0
        return (1 - theta) * (math.log(self.c) - theta * self.lam * self.lam / 2)

    def renyi_divergence(self, order: float = 0.5) -> float:
        return order * self.lam * self.lam / 2
