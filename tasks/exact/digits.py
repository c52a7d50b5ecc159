"""Turns real costs into 64-bit integers, a block of leading digits at a time, losing nothing.

The search finds the optimum x for the leading digits. For any other factor x′, duality gives

    cost(x′) − cost(x) = Σ_{e flipped} slack(e) + Σ_B z_B·(a whole number ≥ 0) + rest·(x′ − x),

where `rest` is what the digits left out. If G > Σ|rest|, no optimum flips an edge of slack ≥ G, and
cutting each z down to G changes no optimum. That leaves a smaller problem with far smaller costs,
whose leading digits reach further down.

Costs are doubles or, in an array of objects, Python's integers of any size.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .balancing import GRAIN
from .duals import slacks
from .pricing import Optimum

_GRAIN_BITS = GRAIN.bit_length() - 1


class DigitCosts(NamedTuple):
    """The exact values whole·2^unit + rest."""

    whole: NDArray[np.int64]
    unit: int
    rest: NDArray[Any]

    def select(self, edges: NDArray[Any]) -> "DigitCosts":
        return DigitCosts(self.whole[edges], self.unit, self.rest[edges])


def _scaled(values: NDArray[np.float64], exponent: int) -> NDArray[np.float64]:
    """values·2^exponent. A product is much quicker than `ldexp`, where the factor exists."""
    return values * 2.0**exponent if abs(exponent) < 1000 else np.ldexp(values, exponent)


def without_digits(values: NDArray[Any]) -> DigitCosts:
    """The same values, with no digits taken yet."""
    return DigitCosts(np.zeros(len(values), np.int64), 0, values)


def with_reward(values: NDArray[Any], *, rewarded: int) -> DigitCosts:
    """The values, less a reward above Σ|values| for each of the first `rewarded` edges.

    One more of those edges then outweighs all the costs. The reward is held apart from the values,
    so it costs them no digit.
    """
    whole = np.zeros(len(values), np.int64)
    whole[:rewarded] = -1
    return DigitCosts(whole, _exponent_of_sum(values), values)


def split_digits(values: NDArray[Any], *, unit: int) -> DigitCosts:
    """The same values, which must lie within ±2^(unit + 62)."""
    if values.dtype == object:
        if unit <= 0:
            return DigitCosts((values << -unit).astype(np.int64), unit, np.zeros_like(values))
        whole = np.sign(values) * (np.abs(values) >> unit)
        return DigitCosts(whole.astype(np.int64), unit, values - (whole << unit))
    # Rounding towards zero only drops digits, so the remainder is exact and nothing overflows.
    whole = np.trunc(_scaled(values, -unit))
    return DigitCosts(whole.astype(np.int64), unit, values - _scaled(whole, unit))


def leading_digits(costs: DigitCosts, *, bits: int) -> DigitCosts:
    """The same values, with `whole` a multiple of GRAIN that has about `bits` bits."""
    unit = _exponent(costs.rest) - bits
    largest = int(max(costs.whole.max(), -costs.whole.min()))
    if largest:
        unit = min(max(unit, costs.unit + largest.bit_length() - bits), costs.unit - _GRAIN_BITS)
    grains, _, rest = split_digits(costs.rest, unit=unit + _GRAIN_BITS)
    whole = grains * GRAIN
    if largest:
        whole += costs.whole << (costs.unit - unit)
    return DigitCosts(whole, unit, rest)


def remaining_problem(
    costs: DigitCosts, optimum: Optimum, *, u: NDArray[np.int32], v: NDArray[np.int32]
) -> tuple[NDArray[np.bool_], DigitCosts]:
    """The edges that `costs.rest` could still flip, and small costs that have the same optima."""
    taken, duals, slack = optimum
    doubtful = slack < _ceiling(costs.rest, costs.unit)[1]
    exponent, ceiling = _ceiling(costs.rest[doubtful], costs.unit)
    doubtful &= slack < ceiling
    taken, slack = taken[doubtful], slack[doubtful]
    renumbered = np.where(doubtful, np.cumsum(doubtful, dtype=np.int32) - 1, -1)
    blossoms = duals._replace(
        y=np.zeros_like(duals.y),
        z=np.minimum(duals.z, ceiling),
        door=np.where(duals.door < 0, duals.door, renumbered[duals.door]),
    )
    whole = slack - slacks(
        blossoms, u=u[doubtful], v=v[doubtful], cost=np.zeros_like(slack), taken=taken
    )
    # If G is below one unit, all slacks left are 0 and each z is 0 or G, so G can be the unit.
    unit = min(costs.unit, exponent)
    return doubtful, DigitCosts(np.where(taken, -whole, whole), unit, costs.rest[doubtful])


def _exponent(values: NDArray[Any]) -> int:
    """The least e with all |values| < 2^e, counting 0 among floats as the smallest of them."""
    if values.dtype == object:
        return np.abs(values).max(initial=0).bit_length()
    return math.frexp(max(values.max(initial=math.ulp(0.0)), -values.min(initial=0.0)))[1]


def _exponent_of_sum(values: NDArray[Any]) -> int:
    """An e with Σ|values| < 2^e."""
    return _exponent(values) + len(values).bit_length()


def _ceiling(rest: NDArray[Any], unit: int) -> tuple[int, int]:
    """A power of two G > Σ|rest|: its exponent, and its value in whole units, rounded up."""
    exponent = _exponent_of_sum(rest)
    return exponent, 1 << max(exponent - unit, 0)
