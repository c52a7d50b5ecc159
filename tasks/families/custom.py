"""Any two continuous scipy.stats laws."""

import functools
import math

import numpy as np

from ..errors import InputError
from .base import CostBounds, Reals, Weights
from .cheap_noise import CheapNoise
from .cost_bounds import bound_costs
from .dense_limit import NoDenseLimitError, dense_limit
from .discrete import Discrete
from .fixed_law import FixedLaw
from .law import Law
from .pair import LawPair

__all__ = ["Custom", "Law", "custom_weights"]

#: The width of the tie-breaking term where only part of ω is flat. It moves errors by its square.
_TIE_BREAK = 2.0**-10
#: Stands for the cost where a density underflows inside Γ, far beyond any that a field reaches.
_UNDERFLOW = 1e4
#: In the dense limit, this many noise edges a vertex are as good as infinitely many.
_COUNTLESS = 1e6
#: Tied edges form a giant cluster at 1. Below this, how a population is damped does not matter.
_MANY_TIES = 0.8
_PROBE_ODDS = np.exp(np.linspace(-6, 6, 49))


def custom_weights(planted: Law, noise: Law, *, k: int, c: float, lam: float, n: float) -> Weights:
    """The weights of two continuous or two discrete laws. Raises InputError if undefined."""
    if planted.discrete != noise.discrete:
        whole, real = ("planted", "noise") if planted.discrete else ("noise", "planted")
        raise InputError(
            f"model.{whole} is discrete and model.{real} is continuous, so every edge's weight "
            "would give away its kind. Use two discrete laws, or two continuous ones"
        )
    kind = Discrete if planted.discrete else Custom
    return kind(planted=planted, noise=noise, k=k, c=c, lam=lam, n=n)


class Custom(Weights):
    """Costs from the two log-densities. At c = inf, raises InputError if they have no limit."""

    allows_zero_lam = True

    def __init__(
        self, *, planted: Law, noise: Law, k: int, c: float, lam: float, n: float = math.inf
    ) -> None:
        super().__init__(c=c, lam=lam)
        self.limit = dense_limit(planted, noise, k=k, lam=lam, n=n) if math.isinf(c) else None
        values = {"lam": lam, "c": c, "k": k, "n": n}
        self.pair = self.limit.pairs[0] if self.limit else LawPair(planted, noise, values)
        self.swamped = self.limit is not None and self.limit.fate == "swamped"
        self.mu_hat = self.pair.mu_hat
        self.mu = self.pair.mu if math.isfinite(c) or math.isinf(self.noise_mass) else 0.0

    @property
    def noise_mass(self) -> float:
        mass = self.pair.degree * self.pair.mu
        return math.inf if self.swamped or (self.limit and mass > _COUNTLESS) else mass

    def sample_planted(self, rng: np.random.Generator, size: int) -> Reals:
        return self._drawn_laws[0].draw(rng, size)

    def sample_noise(self, rng: np.random.Generator, size: int) -> Reals:
        return self._drawn_laws[1].draw(rng, size)

    @functools.cached_property
    def _drawn_laws(self) -> tuple[FixedLaw, FixedLaw]:
        """Both laws, once it has been checked that doubles drawn from them are true to them."""
        self.pair.check_resolved()
        for law in (self.pair.planted, self.pair.noise):
            law.check_draws(functools.partial(law, "cdf"))
        return self.pair.planted, self.pair.noise

    def weight_quantiles(self, levels: Reals) -> Reals:
        return np.array([law("ppf", levels) for law in (self.pair.planted, self.pair.noise)])

    def cost(self, w: Reals, *, block: bool = False) -> Reals:
        cost = self.pair.cost(w)
        if block and self._tie_break:
            cost = cost + self._tie_break * (self.pair.planted("cdf", w) - 0.5)
        return cost

    def bounded_cost(self, w: Reals, *, block: bool = False) -> CostBounds:
        pair, costs = self.pair, self.cost(w, block=block)
        return bound_costs(pair.planted, pair.noise, w, costs, math.log(pair.degree))

    def _finite_cost(self, w: Reals, block: bool) -> Reals:
        costs = self.cost(w, block=block)
        return np.nan_to_num(costs, nan=_UNDERFLOW, posinf=_UNDERFLOW, neginf=-_UNDERFLOW)

    @functools.cached_property
    def _probes(self) -> Reals:
        return self.cost(self.pair.planted_weights(_PROBE_ODDS))

    @property
    def _falling(self) -> bool:
        """Whether large weights are the cheaper ones."""
        return bool(self._probes[-1] < self._probes[0] - 1e-9)

    @functools.cached_property
    def _tie_break(self) -> float:
        costs = self._probes[np.isfinite(self._probes)]
        flat = np.abs(np.diff(costs)) < 1e-13 * (1 + np.abs(costs[1:]))
        if not flat.any():
            return 0.0
        # The tie-break follows the trend of ω, so that a monotonic cost stays so.
        return 1.0 if flat.all() else math.copysign(_TIE_BREAK, costs[-1] - costs[0])

    def ties_matter(self, k: int) -> bool:
        if abs(self._tie_break) != _TIE_BREAK:
            return False
        u = (np.arange(1000) + 0.5) / 1000
        costs, counts = np.unique(self.planted_quantile(u / (1 - u)).round(10), return_counts=True)
        shares = self.mu_hat * (counts - 1) / len(u)
        # The mean number of ways to go on along a path of planted and noise edges of equal costs.
        return bool(k * np.max(shares**2 * np.exp(costs.clip(max=600))) > _MANY_TIES)

    def _weights(self, law: FixedLaw, odds: Reals) -> Reals:
        odds = np.clip(odds, 1e-300, 1e300)
        return law.quantile(np.atleast_1d(1 / odds if self._falling else odds), *self.pair.common)

    def planted_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        w = self._weights(self.pair.planted, odds)
        return self._finite_cost(w, block).reshape(np.shape(odds))

    def noise_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        if math.isinf(self.noise_mass):
            share = np.minimum(odds / (self.pair.degree * self.mu), 1 - 1e-12)
            odds = share / (1 - share)
        w = self._weights(self.pair.noise, odds)
        costs = self._finite_cost(w, block)
        if self.cheap.lost_in_underflow:
            costs = np.where(costs == _UNDERFLOW, self.cheap.stand_in(w), costs)
        return costs.reshape(np.shape(odds))

    @functools.cached_property
    def cheap(self) -> CheapNoise:
        """Where in the noise law the cheapest edges lie."""
        return CheapNoise(self.pair, lambda w: self._finite_cost(w, True), falling=self._falling)

    def ordered_noise(self, odds: Reals, *, block: bool = False) -> Reals:
        if not self.cheap.inside:
            return self.noise_quantile(odds, block=block)
        count = odds if math.isinf(self.noise_mass) else self.noise_mass * odds / (1 + odds)
        w, edges = self.cheap.cells()
        costs = self._finite_cost(w, block)
        order = np.argsort(costs, kind="stable")
        counts = np.cumsum(edges[order]) - edges[order] / 2
        return np.interp(count, counts, costs[order], right=max(costs.max(), _UNDERFLOW))

    def log_overlap(self, theta: float) -> float:
        return (self.limit or self.pair).log_overlap(theta)

    def check_temperature(self, temperature: float) -> None:
        if not self.limit:
            self.pair.check_resolved()
        # Below T = 1 the far tails decide whether any swamped edge is picked. Above T = 2 they
        # may keep an error alive though the overlap vanishes.
        clear = self.limit and self.limit.fate == "clear" and not self.pair.disjoint
        if (self.swamped and 0 < temperature < 1) or (clear and temperature > 2):
            raise NoDenseLimitError.at_temperature(temperature)
        # An underflowed density has a cost of at least 745, which counts by e^(−745/T).
        if temperature > 30 and self.mu * self.mu_hat > 0 and not self.swamped:
            w = self.pair.noise.quantile(np.exp([-15.0, 15.0]), *self.pair.common)
            if np.isposinf(self.pair.cost(w)).any():
                raise InputError(
                    f"model.planted: SciPy's density underflows at weights that still count at "
                    f"T = {temperature:g}. Use a temperature of at most 30"
                )

    def renyi_divergence(self, order: float = 0.5) -> float:
        if self.limit and not self.swamped:
            return math.inf
        pairs = self.limit.pairs[:2] if self.limit else (self.pair,)
        values = [math.log(p.degree) + p.log_overlap(order) / (order - 1) for p in pairs]
        # Unless it has stopped changing, it grows like ln c.
        return math.inf if abs(values[0] - values[-1]) > 1e-6 else values[0]
