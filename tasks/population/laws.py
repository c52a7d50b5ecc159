"""Everything that the soft-field equations need to know of the ensemble."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import theory
from ..estimators import temperature_of
from ..families import Weights
from ..families.base import Reals
from .extremes import cost_floor, has_outliers
from .quantiles import Quantiles, median_cost, piece_edges, tabulate, tabulate_steps
from .ties import ties_decide

#: The symbol MAP stops where all further terms together are, on average, below float32's rounding.
NEGLIGIBLE = 24 * math.log(2)
#: A term that is drawn from the lowest up takes as long as this many that are drawn in no order.
_ORDER_COST = 3.0
_MOST_UNORDERED = 2**22


class NoiseBounds(NamedTuple):
    """What it takes to draw the noise terms from the lowest up."""

    #: (noise pieces,) no noise cost from this piece on is lower.
    floor: NDArray[np.float32]
    #: (noise pieces,) −ln of a bound on the mean sum of e^−ω, over noise edges from this piece on.
    #: Empty for the block MAP.
    remainder: NDArray[np.float32]
    #: That of the table of noise costs.
    shift: int
    #: γq, the mean number of soft noise edges of a vertex. It may be infinite.
    mass: float


class CostTables(NamedTuple):
    """The laws of the costs and of the soft fields' number, in the form that kernels read.

    Costs are measured from the planted median, so that float32 resolves narrow laws too.
    """

    planted: Quantiles
    noise: Quantiles
    #: (2, terms) the chance of more than r soft noise terms: for H, and for Ĥ, which has at least
    #: one. Empty if the noise terms are drawn from the lowest up.
    more_noise: NDArray[np.float32]
    #: (2, k) the chance of more than j soft planted terms: for H, and for Ĥ.
    soft: NDArray[np.float32]
    #: Whether the temperature is above 0. Costs and fields are then held in units of it.
    symbol: bool
    unit: float
    #: Whether ringing is damped by keeping some old fields, since a shift of all would do harm.
    keep_old: bool
    #: The planted median.
    origin: float
    #: μ̂q̂², the share of planted edges whose two fields are soft.
    soft_share: float
    #: (2, nodes) rising costs, and the soft noise edges below each for every soft planted edge.
    #: Empty at T = 0 and 1, where the planted edges alone tell the error.
    noise_below: NDArray[np.float64]


def _more_than(count: int, chance: float) -> NDArray[np.float64]:
    """P[Binomial(count, chance) > j] for j = 0 … count."""
    law = np.ones(1)
    for _ in range(count):
        law = np.append(law * (1 - chance), 0) + np.append(0, law * chance)
    return np.append(np.cumsum(law[:0:-1])[::-1], 0)


def soft_counts(k: int, chance: float) -> NDArray[np.float32]:
    """`CostTables.soft`, for k planted terms that are each soft with this chance."""
    everyone = _more_than(k, chance)
    return np.array([everyone[:k] / everyone[0], _more_than(k - 1, chance)], np.float32)


def _masses(edges: Reals, mass: float) -> Reals:
    """The mean number of a vertex's noise edges between neighbouring odds."""
    masses = np.diff(edges)
    return masses * (mass / (1 + edges[:-1]) / (1 + edges[1:])) if math.isfinite(mass) else masses


def _count_below(cost: Callable[[Reals], Reals], mass: float) -> Reals:
    """Rising costs, and the mean number of a vertex's noise edges below each: (2, nodes)."""
    edges = piece_edges(16)
    costs = cost((edges[:-1] + edges[1:]) / 2)
    order = np.argsort(costs, kind="stable")
    masses = _masses(edges, mass)[order]
    return np.array([costs[order], np.cumsum(masses) - masses / 2])


def _poisson_tails(mass: float) -> Reals:
    """P[Z > r] for a Poisson Z, and the same given Z > 0, until they are 0: (2, terms)."""
    counts = np.arange(1, int(mass + 10 * math.sqrt(mass)) + 30)
    law = np.exp(counts * math.log(mass) - mass - np.cumsum(np.log(counts)))
    tail = np.append(np.cumsum(law[::-1])[::-1], 0)
    return np.array([tail, tail / tail[0]])


def _bounds(least: Reals, shift: int, mass: float, *, k: int, block: bool) -> NoiseBounds | None:
    """None if most noise terms matter anyway. `least` holds the least noise cost on each piece."""
    floor = np.minimum.accumulate(least[::-1])[::-1]
    masses = _masses(piece_edges(shift), mass)
    # A guess, on which only the speed depends: about k terms matter, and those not far dearer.
    kth = floor[min(np.searchsorted(np.cumsum(masses), k), len(floor) - 1)]
    needed = k if block else masses[floor < kth + NEGLIGIBLE].sum()
    if mass < min(_ORDER_COST * (needed + 1), _MOST_UNORDERED):
        return None
    sums = [] if block else -np.logaddexp.accumulate((np.log(masses) - least)[::-1])[::-1]
    return NoiseBounds(floor.astype(np.float32), np.array(sums, np.float32), shift, mass)


def soft_laws(weights: Weights, k: int, estimator: str) -> tuple[CostTables, NoiseBounds | None]:
    """The laws at a point where pruning does not suffice."""
    temperature = temperature_of(estimator)
    block, unit = not temperature, temperature or 1.0
    q, q_hat = theory.hard_fields(weights, k)
    mass = weights.noise_mass * theory.at_least_one(weights.mu_hat, k) * q
    soft_share, counted = weights.mu_hat * q_hat**2, temperature not in (0, 1)
    floor = cost_floor(weights, temperature)
    if weights.discrete:
        costs, planted_masses, masses = weights.cost_atoms()
        # The origin is a cost that edges have, as `starting_fields` takes it to be.
        origin = max(float(weights.planted_quantile(np.ones(1))[0]), floor)
        costs, tie_width = (costs.clip(min=floor) - origin) / unit, weights.tie_width * block
        planted, _ = tabulate_steps(costs, planted_masses, tie_width)
        noise, least = tabulate_steps(costs, masses, tie_width)
        counts = np.append(0, np.cumsum(masses)) * (mass / masses.sum())
        below = np.array([np.repeat(costs, 2), np.repeat(counts, 2)[1:-1]])
    else:
        origin = max(median_cost(functools.partial(weights.planted_quantile, block=block)), floor)
        thinning = theory.dense_thinning(weights, k)

        def planted_cost(odds: Reals) -> Reals:
            return (weights.planted_quantile(odds, block=block).clip(min=floor) - origin) / unit

        def noise_cost(odds: Reals) -> Reals:
            return (weights.ordered_noise(odds / thinning, block=block) - origin) / unit

        # In units of a low T, a cost far in a tail may be infinite. The table cuts it down.
        with np.errstate(over="ignore"):
            (planted, _), (noise, least) = tabulate(planted_cost), tabulate(noise_cost)
            below = _count_below(noise_cost, mass) if counted else np.empty((2, 0))
    below[1] *= theory.at_least_one(weights.mu_hat, k) * q / (k * soft_share)
    bounds = _bounds(least, noise.shift, mass, k=k, block=block)
    tables = CostTables(
        planted=planted,
        noise=noise,
        more_noise=(np.empty((2, 0)) if bounds else _poisson_tails(mass)).astype(np.float32),
        soft=soft_counts(k, weights.mu_hat * q_hat),
        symbol=not block,
        unit=unit,
        keep_old=ties_decide(weights, k, temperature) or has_outliers(weights),
        origin=origin / unit,
        soft_share=soft_share,
        noise_below=below if counted else np.empty((2, 0)),
    )
    return tables, bounds
