"""One law, uniform on [0, 1], for planted and noise weights: only the graph informs."""

import math

import numpy as np

from .base import Reals, Weights


class Unweighted(Weights):
    """ω = ln c. Every k-factor is as likely as any other, and the block MAP takes the lightest."""

    needs_lam = False
    allows_zero_lam = True

    def __init__(self, *, c: float, lam: float) -> None:
        super().__init__(c=c, lam=lam)
        self.swamped = math.isinf(c)

    def sample_planted(self, rng: np.random.Generator, size: int) -> Reals:
        return rng.random(size)

    sample_noise = sample_planted

    def cost(self, w: Reals, *, block: bool = False) -> Reals:
        return (w if block else np.zeros_like(w)) + math.log(self.c)

    def planted_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        return self.cost(odds / (1 + odds), block=block)

    noise_quantile = planted_quantile

    def log_overlap(self, theta: float) -> float:
        return 0.0 if theta == 1 else (1 - theta) * math.log(self.c)

    def renyi_divergence(self, order: float = 0.5) -> float:
        return 0.0
