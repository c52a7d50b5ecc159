"""Probabilities and their errors from independent chains of worms, on one connected piece."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .network import Network, lay_out
from .problem import FactorLaw, Mask, Reals
from .starts import SCALES, start
from .worm import Walker

CHAINS = len(SCALES)
#: Chains disagree if they leave some probability a standard error above this.
DISAGREEMENT = 0.04
#: A chain runs this many legs of equal length, after one that is not counted.
_LEGS = 4
#: An edge is stuck if the variance between the chains is this many times what their legs would
#: lead one to expect. By Fisher's law, chance alone does that to one edge in 10⁸.
_STUCK = 8.0
#: The networks that a chain follows in turn. The first suits a posterior that is spread wide. The
#: second stays close to the optimum's duals, for the long cycles of a strong signal.
_GUIDES = ({"temperature": 1.0, "most_odd": 2.0}, {"temperature": 0.1, "most_odd": 0.5})


class Samples(NamedTuple):
    """What the chains show. Variances named `noise` are those of the sampling error."""

    log_odds: Reals
    stderr: Reals
    #: Of the expected number of wrong decisions, Σ min(p, 1 − p).
    doubt_noise: float
    #: The mean and variance of the sum of the values taken, and the noise of each.
    moments: Reals
    moments_noise: Reals
    #: The share of the time for which each edge was held, and the sum of those shares' variances.
    #: Unlike `log_odds` and `stderr`, neither errs on the side of doubt.
    shares: Reals
    shares_noise: float


class _Chain(NamedTuple):
    """The share of time for which one chain held each edge, and the moments that it saw."""

    shares: Reals
    #: The variance of `shares`, as judged from the scatter of the legs.
    within: Reals
    moments: tuple[float, float]


def sample(
    law: FactorLaw, best: Mask, values: Reals, *, steps: int, rng: np.random.Generator
) -> Samples:
    """Run the chains for about `steps` steps in all, on reduced costs whose optimum is `best`."""
    networks = [lay_out(law, best=best, **guide) for guide in _GUIDES]
    leg = max(steps // (CHAINS * (_LEGS + 1)), 2 * len(networks))
    shares, moments = np.empty((CHAINS, len(best)), np.float32), np.empty((CHAINS, 2))
    least, most, within = best.astype(float), best.astype(float), np.zeros(len(best))
    walker = Walker(values, paths=bool(law.at_most.any()))
    for number in range(CHAINS):
        walker.taken[:] = start(law, number, held=least + most - 1, rng=rng)
        chain = _run(walker, networks, leg=leg, rng=rng)
        least, most = np.minimum(least, chain.shares), np.maximum(most, chain.shares)
        within += chain.within / CHAINS
        # Counted from the optimum, small chances keep their digits in single precision.
        shares[number], moments[number] = np.abs(chain.shares - best), chain.moments
    moments[:, 1] += (moments[:, 0] - moments[:, 0].mean()) ** 2 * CHAINS / (CHAINS - 1)

    edges = networks[0].edges
    prior = np.where(best, edges["drop"], edges["add"])
    log_odds, stderr, doubt_noise = _estimates(shares, prior, finest=10 * law.n / steps)
    noise = moments.var(axis=0, ddof=1) / CHAINS

    # Chains that stay apart are no sample of the modes: their starts decide how many are in each.
    reach, scatter = _reach(shares), shares.var(axis=0, ddof=1)
    stuck = scatter > _STUCK * within
    stderr = np.where(stuck, np.maximum(stderr, reach), stderr)
    if stderr.max() > DISAGREEMENT:
        # A mode shows plainly in some edges, and shifts others by less than a chain's noise.
        stderr, noise = np.maximum(stderr, reach), np.maximum(noise, _reach(moments) ** 2)
        doubt_noise += float(max(reach[stuck].sum(), _reach(shares.sum(axis=1)))) ** 2
    return Samples(
        log_odds=np.where(best, -log_odds, log_odds),
        stderr=stderr,
        doubt_noise=doubt_noise,
        moments=moments.mean(0),
        moments_noise=noise,
        shares=np.abs(shares.mean(axis=0, dtype=float) - best),
        shares_noise=float(scatter.sum(dtype=float)) / CHAINS,
    )


def _run(walker: Walker, networks: list[Network], *, leg: int, rng: np.random.Generator) -> _Chain:
    """One chain, from the walker's factor, with `leg` steps in each leg."""
    keys = iter(rng.bit_generator.random_raw(_LEGS + len(networks)).tolist())
    trials = [walker.walk(x, key=next(keys), steps=leg // len(networks)) for x in networks]
    # Short worms get about a quarter of the steps.
    plans = [(each, int(1 + x.stretch / 3)) for each, x in zip(networks, trials, strict=True)]
    legs, total, squares = [], np.zeros(len(walker.taken)), np.zeros(len(walker.taken))
    for network, period in plans * (_LEGS // len(plans)):
        walker.shares[:] = 0
        legs.append(walker.walk(network, key=next(keys), steps=leg, period=period))
        total += walker.shares
        squares += walker.shares**2
    shares = total / _LEGS
    means = [each.mean for each in legs]
    variance = np.mean([each.variance for each in legs]) + np.var(means)
    within = (squares / _LEGS - shares**2) / (_LEGS - 1)
    return _Chain(shares, within, (float(np.mean(means)), float(variance)))


def _reach(figures: NDArray[np.floating]) -> Reals:
    """The error that puts every chain's figure, (chains, ...), within two errors of their mean."""
    mean = figures.mean(axis=0, dtype=float)
    return np.maximum(figures.max(axis=0) - mean, mean - figures.min(axis=0)) / 2


def _estimates(
    shares: NDArray[np.float32], prior: Reals, *, finest: float
) -> tuple[Reals, Reals, float]:
    """Log-odds of differing from the optimum, the errors of those chances, and the doubt's noise.

    `shares` (chains, m) is how often each edge differed, and `prior` (m,) a generous guess at that.
    `finest` is about the smallest chance that the chains could see.
    """
    mean = shares.mean(axis=0, dtype=float)
    flipped = mean > 0.5
    rare = np.where(flipped, 1 - mean, mean)
    seen = np.flatnonzero(rare)
    shares = np.abs(shares[:, seen] - flipped[seen].astype(float))
    stderr = np.zeros(len(mean))
    stderr[seen] = shares.std(axis=0, ddof=1) / np.sqrt(CHAINS)
    # Near one half, the same noise makes the decision and flatters it. Other chains' would not.
    overruled = (shares.sum(axis=0) - shares) > (CHAINS - 1) / 2
    flattery = (overruled * (1 - 2 * shares)).sum() / CHAINS
    noise = shares.sum(axis=1).var(ddof=1) / CHAINS + flattery**2

    # Good and Turing's rule: what the chains missed is about as likely as what just one of them
    # saw. Twice that errs on the side of doubt. It goes to the edges that they saw least.
    once = rare[seen][np.count_nonzero(shares, axis=0) == 1]
    sighting = min((once.sum() + finest) / (len(once) + 1), 0.25)
    missed, faint = 2 * once.sum() + 4 * sighting, rare < sighting
    prior = np.where(flipped, 1.0, prior)
    floor = _shared_out(missed, prior[faint].clip(1e-300, sighting))
    rare[faint] = np.maximum(rare[faint], floor)

    # A few visits say little about their own scatter, so each error allows for one visit more.
    # That goes for a costly edge too, which entropy may make far likelier than its `prior`.
    visits = stderr[seen] ** 2 / (rare[seen] * (1 - rare[seen]))
    visit = max(np.quantile(visits, 0.9), sighting) if len(seen) else sighting
    stderr = np.hypot(stderr, visit)
    log_odds = np.log(rare) - np.log1p(-rare)
    return np.where(flipped, -log_odds, log_odds), stderr, noise + floor.sum() ** 2


def _shared_out(total: float, ceilings: Reals) -> Reals:
    """Equal shares of a total, except that none is above its ceiling."""
    rising = np.sort(ceilings)
    levels = (total - (np.cumsum(rising) - rising)) / np.arange(len(rising), 0, -1)
    return np.minimum(ceilings, levels.max(initial=0.0))
