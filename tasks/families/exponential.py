"""Planted weights exponential with rate λ; noise uniform on [0, c]."""

import math

import numpy as np

from .base import Reals
from .uniform_noise import UniformNoise


class Exponential(UniformNoise):
    """ω(w) = λw − ln λ."""

    def __init__(self, *, c: float, lam: float) -> None:
        super().__init__(c=c, lam=lam)
        self.mu_hat = -math.expm1(-c * lam)

    def _surprise(self, w: Reals) -> Reals:
        return self.lam * w - math.log(self.lam)

    def sample_planted(self, rng: np.random.Generator, size: int) -> Reals:
        return rng.standard_exponential(size) / self.lam

    def planted_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        beyond = math.exp(-self.c * self.lam)
        return np.log1p(odds * self.mu_hat / (1 + odds * beyond)) - math.log(self.lam)

    def log_overlap(self, theta: float) -> float:
        rate = theta * self.lam
        if rate == 0:
            return math.log(self.c)
        reach = abs(rate) * self.c
        if integral := -math.expm1(-reach) / abs(rate):
            log_integral = math.log(integral) + (reach if rate < 0 else 0.0)
        elif reach < 1:
            # At an extreme c or λ, the quotient has underflowed.
            log_integral = math.log(self.c)
        else:
            log_integral = (reach if rate < 0 else 0.0) - math.log(abs(theta)) - math.log(self.lam)
        return theta * math.log(self.lam) + log_integral
