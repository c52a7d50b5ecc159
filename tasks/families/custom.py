"""Any two continuous scipy.stats laws."""

import functools
import math

import numpy as np

from .base import Reals, Weights
from .law import FixedLaw, Law

__all__ = ["Custom", "Law"]

#: The dense limit is read off at this degree, where its corrections are far below rounding.
_DENSE = 1e12
#: The width of the tie-breaking term where only part of ω is flat. It moves errors by its square.
_TIE_BREAK = 2.0**-10
#: Stands for the cost where a density underflows inside Γ, far beyond any that a field reaches.
_UNDERFLOW = 1e4
_PANEL_ODDS = np.exp(np.arange(-60, 60.1, 0.5))
_PROBE_ODDS = np.exp(np.linspace(-6, 6, 49))


class Custom(Weights):
    """Costs from the two log-densities; integrals by quadrature between both laws' quantiles."""

    allows_zero_lam = True

    def __init__(
        self, *, planted: Law, noise: Law, k: int, c: float, lam: float, n: float = math.inf
    ) -> None:
        super().__init__(c=c, lam=lam)
        self._degree = _DENSE if math.isinf(c) else c
        values = {"lam": lam, "c": self._degree, "k": k, "n": n}
        self._planted = planted.at(values, key="model.planted")
        self._noise = noise.at(values, key="model.noise")
        low = max(self._planted.low, self._noise.low)
        self._common = low, max(low, min(self._planted.high, self._noise.high))
        self.mu_hat = self._planted.split(*self._common)[1]
        self.mu = self._noise.split(*self._common)[1]
        if math.isinf(c) and self.mu * self.mu_hat > 0:
            # In a proper dense limit, costs and overlap have stopped moving with c.
            other = Custom(planted=planted, noise=noise, k=k, c=_DENSE / 100, lam=lam, n=n)
            median = np.ones(1)
            rising = self.planted_quantile(median)[0] > other.planted_quantile(median)[0] + 0.1
            self.swamped = bool(rising) and self.log_overlap(0.5) > other.log_overlap(0.5) + 0.01

    @property
    def noise_mass(self) -> float:
        mass = self._degree * self.mu
        return math.inf if math.isinf(self.c) and mass > math.sqrt(_DENSE) else mass

    def sample_planted(self, rng: np.random.Generator, size: int) -> Reals:
        return self._planted("rvs", size=size, random_state=rng)

    def sample_noise(self, rng: np.random.Generator, size: int) -> Reals:
        return self._noise("rvs", size=size, random_state=rng)

    def cost(self, w: Reals, *, block: bool = False) -> Reals:
        with np.errstate(invalid="ignore"):
            cost = self._noise("logpdf", w) - self._planted("logpdf", w) + math.log(self._degree)
        if block and self._tie_break:
            cost = cost + self._tie_break * (self._planted("cdf", w) - 0.5)
        return cost

    @functools.cached_property
    def _probes(self) -> Reals:
        return self.cost(self._planted.quantile(_PROBE_ODDS, *self._common))

    @functools.cached_property
    def _tie_break(self) -> float:
        costs = self._probes[np.isfinite(self._probes)]
        flat = np.abs(np.diff(costs)) < 1e-13 * (1 + np.abs(costs[1:]))
        if not flat.any():
            return 0.0
        # The tie-break follows the trend of ω, so that a monotonic cost stays so.
        return 1.0 if flat.all() else math.copysign(_TIE_BREAK, costs[-1] - costs[0])

    def _quantile(self, law: FixedLaw, odds: Reals, block: bool) -> Reals:
        odds = np.clip(odds, 1e-300, 1e300)
        falling = self._probes[-1] < self._probes[0] - 1e-9
        w = law.quantile(np.atleast_1d(1 / odds if falling else odds), *self._common)
        costs = self.cost(w, block=block)
        costs = np.nan_to_num(costs, nan=_UNDERFLOW, posinf=_UNDERFLOW, neginf=-_UNDERFLOW)
        return costs.reshape(np.shape(odds))

    def planted_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        return self._quantile(self._planted, odds, block)

    def noise_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        if math.isinf(self.noise_mass):
            share = np.minimum(odds / (self._degree * self.mu), 1 - 1e-12)
            odds = share / (1 - share)
        return self._quantile(self._noise, odds, block)

    @functools.cached_property
    def _quadrature(self) -> tuple[Reals, Reals, Reals]:
        """ln(weight), ln p̂ and ln(cp) at Gauss-Legendre nodes that cover Γ."""
        laws = self._planted, self._noise
        cuts = np.unique([law.quantile(_PANEL_ODDS, *self._common) for law in laws])
        cuts = cuts[np.isfinite(cuts)]
        nodes, weights = np.polynomial.legendre.leggauss(8)
        half = np.diff(cuts)[:, None] / 2
        w = (cuts[:-1, None] + half * (1 + nodes)).ravel()
        with np.errstate(divide="ignore"):
            terms = np.array([np.log(half * weights).ravel(), *(law("logpdf", w) for law in laws)])
        log_weight, planted, noise = terms[:, np.isfinite(terms).all(axis=0)]
        return log_weight, planted, noise + math.log(self._degree)

    def log_overlap(self, theta: float) -> float:
        if self.mu * self.mu_hat == 0:
            return -math.inf
        log_weight, planted, noise = self._quadrature
        terms = log_weight + theta * planted + (1 - theta) * noise
        if not terms.size:
            return -math.inf
        return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))

    def renyi_divergence(self, order: float = 0.5) -> float:
        if math.isinf(self.c) and not self.swamped:
            return math.inf
        return math.log(self._degree) + self.log_overlap(order) / (order - 1)
