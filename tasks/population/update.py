"""One cavity update of a whole population.

A vertex has planted terms Ω̂ − Ĥ (k of them for a field H, and k − 1 for Ĥ) and a Poisson process
of noise terms Ω − H. The block MAP's new field is the k-th lowest term. The symbol MAP's is
ln(e_(k−1) / e_k), with e_j the elementary symmetric polynomials of e^−term.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import inline, kernel
from ..kernels.streams import draw_below
from .laws import CostTables
from .noise import NoiseProcess, extend, time_of
from .symbol_update import rest_from_rounds, rest_from_scattered, symbol_fields
from .terms import all_noise_terms, lowest_noise_terms, planted_terms

F = np.float32
Floats = NDArray[np.float32]
#: Fields are made this many at a time, which keeps the work in the first-level cache.
BLOCK = 1024
#: A term drawn from the lowest up costs as much as this many drawn in no order.
_ORDER_COST = 2.5


@kernel
def _poisson_tail(mass: float, some: bool) -> Floats:
    """2^63·P[Z > r], for a Poisson Z, given Z > 0 if `some`, until it is below 1."""
    more = np.empty(int(mass + 10 * math.sqrt(mass)) + 30, F)
    tail, scale = 0.0, 2.0**63 / (-math.expm1(-mass) if some else 1.0)
    for z in range(len(more), 0, -1):
        tail += math.exp(z * math.log(mass) - mass - math.lgamma(z + 1.0))
        more[z - 1] = scale * tail
    if some:
        more[0] = np.inf
    return more


@kernel
def _time_of_last_slot(laws: CostTables, noise: NoiseProcess) -> float:
    """Build every slot, and return the time at which the noise process ends."""
    while noise.built[0] == noise.built[1]:
        extend(noise, laws, noise.built[0])
    return time_of(noise.built[1], noise.shift, noise.unit)


@inline
def _list_unfilled(kth: Floats, size: int, active: NDArray[np.uint32]) -> int:
    """Put in `active` the columns that have fewer than k terms, and return their number."""
    waiting = 0
    for i in range(size):
        if kth[i] == np.inf:
            active[waiting] = i
            waiting += 1
    return waiting


@inline
def _shuffle(values: Floats, counter: Any) -> Any:
    for i in range(1, len(values)):
        counter, j = draw_below(counter, i + 1)
        values[i], values[np.uint64(j)] = values[np.uint64(j)], values[i]
    return counter


@kernel
def update(
    laws: CostTables,
    noise: NoiseProcess,
    pool: Floats,
    fields: Floats,
    planted: bool,
    gap: float,
    out: Floats,
    counter: Any,
) -> float:
    """Fill `out` (n,) with new fields Ĥ if `planted`, else H.

    `pool` (n,) holds the planted terms, and `fields` (n,) the fields H. Noise terms lie `gap`
    higher than their stored values say, relative to the pool's. Ĥ comes out on the scale of the
    noise terms, and H on that of the planted ones. `counter` names the random stream. Returns the
    share of fields in which a noise term is among the k lowest.
    """
    k, none = laws.soft.shape[1], np.int64(0)
    best, active = np.empty((k, BLOCK), F), np.empty(BLOCK, np.uint32)
    others = np.empty(8 * BLOCK, F), np.empty(8 * BLOCK, np.uint32), none
    count, soft = (k - 1, laws.soft[1]) if planted else (k, laws.soft[0])
    planted_offset, offset = (F(-gap), F(0)) if planted else (F(0), F(gap))
    # Ĥ is soft only if there is a noise term. Where that is rare, don't wait for it by rejection.
    first_by = _time_of_last_slot(laws, noise) if planted and laws.mass < 4 else np.inf
    kth, overturned, tail = best[k - 1], 0, np.empty(0, F)
    for begin in range(0, len(out), BLOCK):
        part = out[begin : begin + BLOCK]
        size = len(part)
        # Step 1: the planted terms.
        counter = planted_terms(pool, planted_offset, soft, count, best, size, counter)
        for i in range(size):
            active[i], part[i] = i, kth[i]
        # Step 2: the noise terms, either all of them, or from the lowest up while they matter.
        if len(tail):
            counter, terms, starts = all_noise_terms(
                laws, fields, offset, tail, best, size, counter
            )
            rest = rest_from_rounds(best, terms, starts, size)
        else:
            waiting, others = size if offset < np.inf else 0, (others[0], others[1], none)
            while waiting:
                counter, others = lowest_noise_terms(
                    laws, noise, fields, offset, first_by, best, active, waiting, others, counter
                )
                waiting = _list_unfilled(kth, size, active) if planted else 0
            rest = rest_from_scattered(best, others[0][: others[2]], others[1], size * laws.symbol)
        # Step 3: the new fields.
        for i in range(size):
            overturned += kth[i] < part[i]
            part[i] = kth[i]
        if laws.symbol:
            symbol_fields(best, rest, part)
        # Fields are later paired by their place, which must not tell their number of terms.
        if planted and len(tail):
            counter = _shuffle(part, counter)
        # The first block shows whether the symbol MAP needs most of the terms anyway.
        if begin == 0 and laws.mass * size < _ORDER_COST * others[2]:
            tail = _poisson_tail(laws.mass, planted)
    return overturned / len(out)
