"""What every weight family provides."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]


class CostAtoms(NamedTuple):
    """The distinct finite costs of discrete laws, rising, with their masses."""

    costs: Reals
    #: The chance that a planted edge has this cost. These add up to μ̂.
    planted: Reals
    #: The mean number of a vertex's noise edges that have it. These add up to cμ.
    noise: Reals


class CostBounds(NamedTuple):
    """Costs, and where the true ones may be higher or lower. Where both, the cost is NaN."""

    costs: Reals
    may_be_higher: NDArray[np.bool_]
    may_be_lower: NDArray[np.bool_]


class Weights(ABC):
    """The planted density p̂ and the noise density p, at one (k, c, λ).

    Solvers see a weight only through its cost ω(w) = −ln[p̂(w) / (c p(w))]. The factor c shifts
    every k-factor's cost equally, and keeps ω finite in the dense limit. Γ is the common support.
    """

    #: Whether the laws depend on λ at all.
    needs_lam: ClassVar[bool] = True
    #: Whether λ = 0 is a valid signal; otherwise λ must be positive.
    allows_zero_lam: ClassVar[bool] = False

    #: Whether weights are whole numbers, so that p̂ and p are probabilities and costs tie.
    discrete: ClassVar[bool] = False
    #: For discrete laws: the width of the uniform term by which quantiles with `block` break ties.
    tie_width: float = 0.0

    #: μ and μ̂: the probabilities that a noise and a planted weight lie in Γ.
    mu: float = 1.0
    mu_hat: float = 1.0
    #: At c = inf: infinitely many noise edges look as good as any planted one in Γ, so no cavity
    #: equation is left to solve. Only the planted edges outside Γ are found.
    swamped: bool = False
    #: Beyond this λ, the costs are too large for the solvers on infinite graphs.
    largest_lam: float = math.inf

    def __init__(self, *, c: float, lam: float) -> None:
        self.c = c
        self.lam = lam

    @property
    def noise_mass(self) -> float:
        """cμ, the mean number of noise edges of a vertex that lie in Γ. It may be infinite."""
        return self.c * self.mu if self.mu > 0 else 0.0

    @abstractmethod
    def sample_planted(self, rng: np.random.Generator, size: int) -> Reals:
        """Weights drawn from p̂."""

    @abstractmethod
    def sample_noise(self, rng: np.random.Generator, size: int) -> Reals:
        """Weights drawn from p. Needs a finite c."""

    @abstractmethod
    def cost(self, w: Reals, *, block: bool = False) -> Reals:
        """ω(w): −inf where only p̂ is positive, +inf where only p is, NaN where neither is.

        Where ω is flat, many k-factors are equally likely. With `block`, such ties are broken by
        the weight itself, which there says nothing about the truth; for discrete laws, as in
        `break_ties`.
        """

    def bounded_cost(self, w: Reals, *, block: bool = False) -> CostBounds:
        """`cost` for any weights, even those at which a density underflows, which is no proof."""
        nowhere = np.zeros(np.shape(w), np.bool_)
        return CostBounds(self.cost(w, block=block), nowhere, nowhere)

    def break_ties(self, costs: Reals, rng: np.random.Generator) -> Reals:
        """For discrete laws, add to each cost an independent random term, too small to matter."""
        return costs

    def ties_matter(self, k: int) -> bool:
        """Whether many choices of the block MAP hang on tie-breaking terms far below the costs."""
        return self.discrete

    def cost_atoms(self) -> CostAtoms:
        """The law of the costs, if the weights are `discrete`."""
        raise TypeError("only discrete laws list their costs")

    @abstractmethod
    def planted_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        """The cost of a planted edge in Γ, at the quantile u of its weight; odds = u / (1 − u).

        Odds resolve both tails. Costs rise with the odds wherever ω is monotonic in w, which
        holds for every family but some custom ones.
        """

    @abstractmethod
    def noise_quantile(self, odds: Reals, *, block: bool = False) -> Reals:
        """The same for a noise edge in Γ.

        If `noise_mass` is infinite, `odds` is instead the mean number of cheaper noise edges of
        one vertex.
        """

    def ordered_noise(self, odds: Reals, *, block: bool = False) -> Reals:
        """`noise_quantile`, arranged so that the cheap edges lie in a tail, which odds resolve."""
        return self.noise_quantile(odds, block=block)

    @abstractmethod
    def log_overlap(self, theta: float) -> float:
        """ln ∫_Γ p̂^θ (c p)^(1−θ) dw, which may be infinite."""

    def check_temperature(self, temperature: float) -> None:  # noqa: B027
        """Raise InputError if these laws give no certain result at infinite size at this T."""

    def weight_quantiles(self, levels: Reals) -> Reals:
        """(2, levels) those of the planted and of the noise weight, if the laws are custom ones."""
        raise TypeError("only custom laws give the quantiles of their weights")

    def renyi_divergence(self, order: float = 0.5) -> float:
        """D(p̂ ‖ p) of the given order, between 0 and 1."""
        if math.isinf(self.c):
            return math.inf
        return math.log(self.c) + self.log_overlap(order) / (order - 1)

    def bhattacharyya(self) -> float:
        """∫ √(p̂ p) dw."""
        return math.exp(-self.renyi_divergence() / 2)
