"""Planted weights |normal(0, variance λ)|; noise uniform on [0, c]."""

import math

import numpy as np

from .base import Reals
from .uniform_noise import UniformNoise


class FoldedGaussian(UniformNoise):
    """ω(w) = w²/2λ + ½ ln(πλ/2). A smaller λ is a stronger signal."""

    def __init__(self, *, c: float, lam: float) -> None:
        super().__init__(c=c, lam=lam)
        self._width = math.sqrt(2 * lam)
        self._floor = 0.5 * math.log(math.pi * lam / 2)
        self.mu_hat = math.erf(c / self._width)

    def _surprise(self, w: Reals) -> Reals:
        return (w / self._width) ** 2 + self._floor

    def sample_planted(self, rng: np.random.Generator, size: int) -> Reals:
        return math.sqrt(self.lam) * np.abs(rng.standard_normal(size))

    def planted_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        from scipy.special import erfcinv, erfinv

        below = self.mu_hat * odds / (1 + odds)
        above = math.erfc(self.c / self._width) + self.mu_hat / (1 + odds)
        return np.where(below < 0.5, erfinv(below), erfcinv(above)) ** 2 + self._floor

    def log_overlap(self, theta: float) -> float:
        if theta == 0 or (theta < 0 and math.isinf(self.c)):
            return math.log(self.c)
        scale = self._width / math.sqrt(abs(theta))
        reach = self.c / scale
        if reach < 1e-300:
            return math.log(self.c) - theta * self._floor
        if theta > 0:
            log_integral = math.log(math.erf(reach) * math.sqrt(math.pi) / 2)
        else:
            from scipy.special import dawsn

            log_integral = reach * reach + math.log(dawsn(min(reach, 1e300)))
        return log_integral + math.log(scale) - theta * self._floor
