"""What the families with noise uniform on [0, c] share."""

import math
from abc import abstractmethod

import numpy as np

from .base import Reals, Weights


class UniformNoise(Weights):
    """Here c·p = 1 on Γ = [0, c], so the cost is −ln p̂, and the dense limit is finite."""

    @abstractmethod
    def _surprise(self, w: Reals) -> Reals:
        """−ln p̂(w), for w ≥ 0. It must rise with w."""

    def sample_noise(self, rng: np.random.Generator, size: int) -> Reals:
        return self.c * rng.random(size)

    def cost(self, w: Reals, *, block: bool = False) -> Reals:
        return np.where(w >= 0, np.where(w <= self.c, self._surprise(w), -np.inf), np.nan)

    def noise_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        return self._surprise(odds if math.isinf(self.c) else self.c * odds / (1 + odds))
