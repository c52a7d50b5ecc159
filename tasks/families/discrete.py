"""Any two discrete scipy.stats laws, such as counts."""

import functools
import hashlib
import math

import numpy as np

from .atoms import cells, support
from .base import CostAtoms, CostBounds, Reals, Weights
from .cost_bounds import bound_costs
from .dense_limit import NoDenseLimitError
from .fixed_law import FixedLaw
from .law import Law
from .law_checks import UnreliableLawError

#: Stands for the cost where a probability underflows inside Γ, far beyond any that a field reaches.
_UNDERFLOW = 1e4
#: Costs closer than this are one cost, computed in two ways.
_SAME = 1e-11
#: On a graph, doubles allow a tie-breaking term this much narrower than `tie_width`.
_FINER_ON_GRAPHS = 2.0**-10


class Discrete(Weights):
    """Costs from the two log-probabilities, and sums in place of integrals."""

    allows_zero_lam = True
    discrete = True

    def __init__(
        self, *, planted: Law, noise: Law, k: int, c: float, lam: float, n: float = math.inf
    ) -> None:
        super().__init__(c=c, lam=lam)
        if math.isinf(c) and "c" in planted.variables | noise.variables:
            raise NoDenseLimitError(
                "c = inf: no dense limit can be established for discrete laws that use c. "
                "Use finite values of c"
            )
        values = {"lam": lam, "c": c, "k": k, "n": n}
        self._planted = planted.at(values, key="model.planted")
        self._noise = noise.at(values, key="model.noise")
        self._log_degree = math.log(c) if math.isfinite(c) else 0.0
        laws = self._planted, self._noise
        (low, high), (other_low, other_high) = map(support, laws)
        self._common = max(low, other_low), min(high, other_high)
        self.swamped = math.isinf(c) and self._common[0] <= self._common[1]

        w, logs = cells(laws, depth=130 + 2 * max(self._log_degree, 0.0))
        masses = np.exp(logs)
        for law, total in zip(laws, masses.sum(axis=1), strict=True):
            if not abs(total - 1) < 1e-6:
                raise UnreliableLawError(
                    f"{law.title} is too wide for its terms to be summed: they give {total:.7g}"
                )
        #: Rising values, and (2, values) the probability of at most each.
        self._values, self._below = w, np.cumsum(masses, axis=1)
        inside = (w >= self._common[0]) & (w <= self._common[1])
        within, outside = masses[:, inside].sum(axis=1), masses[:, ~inside].sum(axis=1)
        self.mu_hat, self.mu = (within / (within + outside)).tolist()
        #: (2, values in Γ) ln of the planted and of the noise probability.
        self._logs = logs[:, inside] - np.log(within + outside)[:, None]

    @property
    def noise_mass(self) -> float:
        return math.inf if self.swamped else super().noise_mass

    def sample_planted(self, rng: np.random.Generator, size: int) -> Reals:
        return self._drawn_laws[0].draw(rng, size)

    def sample_noise(self, rng: np.random.Generator, size: int) -> Reals:
        return self._drawn_laws[1].draw(rng, size)

    @functools.cached_property
    def _drawn_laws(self) -> tuple[FixedLaw, FixedLaw]:
        """Both laws, once their samplers have been checked."""
        for law, below in zip((self._planted, self._noise), self._below, strict=True):
            law.check_draws(functools.partial(np.interp, xp=self._values, fp=below))
        return self._planted, self._noise

    def weight_quantiles(self, levels: Reals) -> Reals:
        """Each value is spread over the unit below it, so that they do not jump as λ moves."""
        values = np.append(self._values[0] - 1, self._values)
        return np.array([np.interp(levels, np.append(0, below), values) for below in self._below])

    def bounded_cost(self, w: Reals, *, block: bool = False) -> CostBounds:
        costs = self.cost(w, block=block)
        # SciPy overstates the support of a law with one value, whose other values are impossible.
        common = (self._common[0] <= w) & (w <= self._common[1])
        bounds, higher, lower = bound_costs(self._planted, self._noise, w, costs, self._log_degree)
        return CostBounds(np.where(common, bounds, costs), higher & common, lower & common)

    def cost(self, w: Reals, *, block: bool = False) -> Reals:
        values, places = np.unique(w, return_inverse=True)
        with np.errstate(invalid="ignore"):
            costs = self._noise("logpmf", values) - self._planted("logpmf", values)
        costs = (costs + self._log_degree)[places].reshape(np.shape(w))
        if not block:
            return costs
        # The stream is named by the weights, which are all that a solver may know.
        digest = hashlib.blake2b(np.ascontiguousarray(w, np.float64).tobytes(), digest_size=16)
        return self.break_ties(costs, np.random.default_rng(list(digest.digest())))

    def break_ties(self, costs: Reals, rng: np.random.Generator) -> Reals:
        return costs + _FINER_ON_GRAPHS * self.tie_width * (rng.random(np.shape(costs)) - 0.5)

    @functools.cached_property
    def _atoms(self) -> CostAtoms:
        logs = self._logs[:, (self._logs > -745).any(axis=0)]
        costs = (logs[1] - logs[0] + self._log_degree).clip(-_UNDERFLOW, _UNDERFLOW)
        order = np.argsort(costs, kind="stable")
        costs, masses = costs[order], np.exp(logs[:, order])
        starts = np.flatnonzero(np.diff(costs, prepend=-np.inf) > _SAME)
        planted, noise = np.add.reduceat(masses, starts, axis=1) if len(starts) else masses
        return CostAtoms(costs[starts], planted, noise * math.exp(self._log_degree))

    def cost_atoms(self) -> CostAtoms:
        return self._atoms

    @functools.cached_property
    def tie_width(self) -> float:  # pyright: ignore[reportIncompatibleVariableOverride]
        """2⁻¹⁰ of the typical gap between two costs that planted edges have."""
        costs, planted, _ = self._atoms
        shares = np.minimum(planted[:-1], planted[1:])
        if not shares.any():
            return 1.0
        return 2.0**-10 * math.exp(np.average(np.log(np.diff(costs)), weights=shares))

    def _quantile(self, masses: Reals, odds: Reals, block: bool) -> Reals:
        """Each tail is summed from its own end, so that both keep their relative precision."""
        costs, masses = self._atoms.costs[masses > 0], masses[masses > 0] / masses.sum()
        below, above = np.cumsum(masses), np.cumsum(masses[::-1])[::-1]
        odds = np.clip(odds, 1e-300, 1e300)
        with np.errstate(over="ignore"):
            atom = np.searchsorted(below[:-1] / above[1:], odds, side="right")
        if not block:
            return costs[atom]
        rest = np.where(
            odds < 1,
            below[atom] - odds / (1 + odds),
            1 / (1 + odds) - np.append(above, 0)[atom + 1],
        )
        return costs[atom] + self.tie_width * (0.5 - (rest / masses[atom]).clip(0, 1))

    def planted_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        return self._quantile(self._atoms.planted, odds, block)

    def noise_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        return self._quantile(self._atoms.noise, odds, block)

    def _log_sum(self, theta: float) -> float:
        """ln Σ_Γ p̂^θ p^(1−θ)."""
        planted, noise = self._logs[:, np.isfinite(self._logs).all(axis=0)]
        return float(np.logaddexp.reduce(theta * planted + (1 - theta) * noise))

    def log_overlap(self, theta: float) -> float:
        return math.inf if self.swamped else self._log_sum(theta) + (1 - theta) * self._log_degree

    def check_temperature(self, temperature: float) -> None:
        if self.swamped and 0 < temperature < 1:
            raise NoDenseLimitError.at_temperature(temperature)

    def renyi_divergence(self, order: float = 0.5) -> float:
        return self._log_sum(order) / (order - 1)
