"""Each edge's probability of being in a random factor. It is given costs, and never the truth."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ..kernels.streams import stream_key
from .chains import DISAGREEMENT, sample
from .optimum import UNDERFLOW, reduced
from .problem import FactorLaw, Reals, pieces, pruned
from .sums import exact_sums

#: The worms' steps for each vertex, at an effort of 1.
_STEPS = 16_000
#: A state of an exact sum takes the time of a few steps, and 32 bytes.
_STEPS_PER_STATE, _MOST_STATES = 4, 4_000_000


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """Averages over the factors. Each `stderr` is a sampling error, and is 0 for an exact sum."""

    #: (m,) ln[P(taken) / P(left out)]. It is infinite only where that is proved.
    log_odds: Reals
    #: (m,) The standard error of each probability.
    stderr: Reals
    #: The expected number of wrong decisions, if the edges above one half are chosen.
    doubt: float
    doubt_stderr: float
    #: The mean and the variance of the sum of the taken edges' values.
    mean: float
    mean_stderr: float
    variance: float
    variance_stderr: float
    #: How many edges pruning left open, and how many of those were sampled rather than summed.
    core_edges: int
    sampled_edges: int
    #: (m,) For a sampled edge, the share of the time for which the chains held it; else NaN.
    shares: Reals
    #: The sum of the variances of those shares.
    shares_noise: float

    @property
    def converged(self) -> bool:
        """Whether the chains agree on every edge."""
        return bool(self.stderr.max(initial=0.0) <= DISAGREEMENT)


def posterior(
    n: int,
    u: ArrayLike,
    v: ArrayLike,
    cost: ArrayLike,
    capacity: ArrayLike,
    *,
    at_most: ArrayLike = False,
    values: ArrayLike = 0.0,
    seed: int = 0,
    effort: float = 1.0,
    smallest: int = 500,
    sums: bool = True,
) -> Posterior | None:
    """Average over the factors with weights e^(−their cost). None if there is no factor.

    Edge e joins u[e] and v[e] of range(n). A cost of −inf forces it, and +inf forbids it. A factor
    gives each vertex exactly its `capacity`, or no more than that where `at_most` holds; each of
    these is one value or one for each vertex. `values` is a number for each edge.

    Sampling takes time in proportion to `effort`, and to the number of vertices in doubt or
    `smallest`, whichever is larger. Without `sums`, even small pieces are sampled.
    """
    rng = np.random.default_rng(stream_key(seed, "posterior"))
    cost = np.asarray(cost, np.float64)
    values = np.broadcast_to(np.asarray(values, np.float64), cost.shape)
    # The order of the edges and of the vertices may tell the truth, so it is drawn anew.
    law = FactorLaw.of(n, u, v, cost, capacity, at_most)
    if (found := pruned(law.renumbered(rng.permutation(n), rng.permutation(len(cost))))) is None:
        return None
    core, forced = found
    best = np.zeros(len(cost), bool)
    best[forced] = True
    if (doubtful := reduced(core, best)) is None:
        return None

    log_odds, stderr = np.where(best, np.inf, -np.inf), np.zeros(len(cost))
    settled = best.copy()
    settled[doubtful.edges] = False
    moments, noise, sampled = np.array([values[settled].sum(), 0.0]), np.zeros(3), 0
    shares, shares_noise = np.full(len(cost), np.nan), 0.0
    steps_each = effort * _STEPS * max(1.0, smallest / max(doubtful.n, 1))
    for piece in pieces(doubtful):
        edges, steps = piece.edges, math.ceil(steps_each * piece.n)
        states = min(steps // _STEPS_PER_STATE, _MOST_STATES) + 8 * piece.n
        if sums and (exact := exact_sums(piece, values[edges], most_states=states)):
            log_odds[edges] = exact.log_odds
            moments += exact.mean, exact.variance
        else:
            # With the cheap edges together, a worm's memory stays in the processor's cache.
            piece = piece.renumbered(np.arange(piece.n), np.argsort(piece.cost, kind="stable"))
            edges = piece.edges
            drawn = sample(piece, best[edges], values[edges], steps=steps, rng=rng)
            log_odds[edges], stderr[edges] = drawn.log_odds, drawn.stderr
            moments += drawn.moments
            noise += drawn.doubt_noise, *drawn.moments_noise
            sampled += len(edges)
            shares[edges] = drawn.shares
            shares_noise += drawn.shares_noise
    if len(doubtful.edges) < len(core.edges):
        # Some edges were set aside as all but certain, so nothing that followed is a proof.
        log_odds[core.edges] = log_odds[core.edges].clip(-UNDERFLOW, UNDERFLOW)
    # An exact tie must not be broken by rounding.
    log_odds[np.abs(log_odds) < 1e-11] = 0.0
    errors = np.sqrt(noise).tolist()
    return Posterior(
        log_odds=log_odds,
        stderr=stderr,
        doubt=float(probabilities(-np.abs(log_odds)).sum()),
        doubt_stderr=errors[0],
        mean=float(moments[0]),
        mean_stderr=errors[1],
        variance=float(moments[1]),
        variance_stderr=errors[2],
        core_edges=len(core.edges),
        sampled_edges=sampled,
        shares=shares,
        shares_noise=shares_noise,
    )


def probabilities(log_odds: Reals) -> Reals:
    """The probabilities, rounded so that only infinite log-odds give exactly 0 or 1."""
    rounded = expit(log_odds)
    return np.where(np.isinf(log_odds), rounded, rounded.clip(1e-300, 1 - 1e-15))
