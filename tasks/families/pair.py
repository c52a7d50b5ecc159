"""Two scipy.stats laws at one finite noise degree: their common support, costs and overlap."""

import functools
import math

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .base import Reals
from .expression import Values
from .law import Law
from .law_checks import UnreliableLawError

_NODES, _WEIGHTS = legendre.leggauss(8)
#: Gives the two highest Legendre coefficients of a function from its values at the nodes.
_HIGHEST = (legendre.legvander(_NODES, 7) * _WEIGHTS[:, None] * (np.arange(8) + 0.5))[:, -2:]
_MOST_PANELS = 4000


class LawPair:
    """Integrals are by Gauss-Legendre quadrature, on panels between both laws' quantiles."""

    def __init__(self, planted: Law, noise: Law, values: Values) -> None:
        self.degree = values["c"]
        self.planted = planted.at(values, key="model.planted")
        self.noise = noise.at(values, key="model.noise")
        low = max(self.planted.low, self.noise.low)
        #: The ends of Γ.
        self.common = low, max(low, min(self.planted.high, self.noise.high))
        self.mu_hat = self.planted.split(*self.common)[1]
        self.mu = self.noise.split(*self.common)[1]

    @property
    def disjoint(self) -> bool:
        """Whether Γ is empty. μ and μ̂ cannot tell, since they may underflow."""
        return self.common[0] == self.common[1]

    def cost(self, w: Reals) -> Reals:
        """ω(w), with no tie broken."""
        with np.errstate(invalid="ignore"):
            return self.noise("logpdf", w) - self.planted("logpdf", w) + math.log(self.degree)

    def planted_weights(self, odds: Reals) -> Reals:
        """Quantiles of a planted weight in Γ."""
        return self.planted.quantile(odds, *self.common)

    def _on_panels(self, cuts: Reals) -> Reals:
        """ln(weight), ln p̂ and ln p at the nodes, with the shape (3, panels, 8)."""
        half = np.diff(cuts)[:, None] / 2
        w = cuts[:-1, None] + half * (1 + _NODES)
        with np.errstate(divide="ignore"):
            logs = [np.log(half * _WEIGHTS), self.planted("logpdf", w), self.noise("logpdf", w)]
        return np.nan_to_num(logs, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    @functools.cached_property
    def _quadrature(self) -> Reals:
        """`_on_panels`, for panels that cover Γ and on which √(p̂p) is smooth."""
        reach = min(max(60, math.ceil(32 + math.log(self.degree))), 700)
        odds = np.exp(np.arange(-reach, reach + 0.1, 0.5))
        cuts = np.unique([law.quantile(odds, *self.common) for law in (self.planted, self.noise)])
        cuts, logs = self._refined(cuts[np.isfinite(cuts)], thetas=(0.5,))
        if not self._holds_a_law(logs):
            # One panel may span the whole valley between a law's two peaks.
            _, logs = self._refined(cuts, thetas=(0.0, 0.5, 1.0))
        return logs

    def _refined(self, cuts: Reals, *, thetas: tuple[float, ...]) -> tuple[Reals, Reals]:
        """More cuts, until each p̂^θ p^(1−θ) is smooth between them; and `_on_panels` for those."""
        logs = self._on_panels(cuts)
        for _ in range(16):
            densities = {0.0: logs[2], 0.5: (logs[1] + logs[2]) / 2, 1.0: logs[1]}
            rough = np.any([_rough(logs[0] + densities[theta]) for theta in thetas], axis=0)
            if not rough.any() or len(cuts) > _MOST_PANELS:
                break
            cuts = np.union1d(cuts, _quarters(cuts[:-1][rough], cuts[1:][rough]))
            logs = self._on_panels(cuts)
        return cuts, logs

    def _missed(self, logs: Reals) -> Reals:
        """The planted and the noise mass in Γ that a quadrature does not account for."""
        with np.errstate(over="ignore"):
            found = np.exp(logs[0] + logs[1:]).sum(axis=(1, 2))
        return np.abs(found - [self.mu_hat, self.mu])

    def _holds_a_law(self, logs: Reals) -> bool:
        return bool((self._missed(logs) <= 1e-6 * np.array([self.mu_hat, self.mu])).any())

    @functools.cached_property
    def _terms(self) -> Reals:
        logs = self._quadrature.reshape(3, -1)
        return logs[:, np.isfinite(logs).all(axis=0)]

    @functools.cached_property
    def _resolved(self) -> bool:
        """False if both laws have mass that floating point cannot resolve, and enough to matter."""
        if self._holds_a_law(self._quadrature):
            return True
        missed = self._missed(self._quadrature)
        # By Cauchy and Schwarz, the part missed adds at most √(missed·missed) to ∫√(p̂p).
        return bool(np.log(missed).sum() + math.log(self.degree) < 2 * self._sum(0.5) - 18)

    def check_resolved(self) -> None:
        """Raise UnreliableLawError if the rounding of the weights would change the result."""
        if self.mu > 0 and self.mu_hat > 0 and not self._resolved:
            raise UnreliableLawError(
                f"{self.planted.title} and the noise are too extreme: both have weights that "
                "doubles cannot tell apart. Move them towards 0, or use milder shapes"
            )

    def _sum(self, theta: float) -> float:
        log_weight, planted, noise = self._terms
        terms = log_weight + theta * planted + (1 - theta) * (noise + math.log(self.degree))
        if not terms.size:
            return -math.inf
        return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))

    def log_overlap(self, theta: float) -> float:
        """ln ∫_Γ p̂^θ (c p)^(1−θ) dw; NaN if the laws are too extreme to integrate."""
        if self.mu == 0 or self.mu_hat == 0:
            return -math.inf
        return self._sum(theta) if self._resolved else math.nan


def _rough(log_terms: Reals) -> NDArray[np.bool_]:
    """Which panels hold a kink or a peak that could spoil the sum of these terms."""
    if not np.isfinite(log_terms).any():
        return np.zeros(len(log_terms), bool)
    terms = np.exp(log_terms - log_terms.max())
    return np.abs((terms / _WEIGHTS) @ _HIGHEST).sum(axis=1) > 1e-6 * terms.sum()


def _quarters(low: Reals, high: Reals) -> Reals:
    """Three more cuts in each panel: in even ratios if it spans magnitudes, else in even steps."""
    steps = np.array([[0.25], [0.5], [0.75]])
    with np.errstate(all="ignore"):
        ratio = np.log(high / low)
        wide = np.isfinite(ratio) & (np.abs(ratio) > 2)
        return np.where(wide, low * np.exp(steps * ratio), low + steps * (high - low))
