"""New fields from old: the k-th lowest of a vertex's terms, or its softened form."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from ..kernels.streams import draw_below
from .laws import Laws
from .noise import Noise, extend, time_of
from .soften import layered_rest, scattered_rest, soften
from .terms import all_noise_terms, lowest_noise_terms, planted_terms

F = np.float32
Floats = NDArray[np.float32]
#: Fields are made this many at a time, which keeps the work in the first-level cache.
BLOCK = 1024
#: A term drawn from the lowest up costs as much as this many drawn in no order.
_ORDER_COST = 2.5


@kernel
def _more_than(mass: float, some: bool) -> Floats:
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
def update(
    laws: Laws,
    noise: Noise,
    pool: Floats,
    fields: Floats,
    planted: bool,
    gap: float,
    out: Floats,
    counter: Any,
) -> float:
    """Fill `out` with new fields Ĥ if `planted`, else H, from planted terms and noise fields.

    Noise terms lie `gap` higher than their stored values say, relative to the `pool`'s. Ĥ comes out
    on the scale of the noise terms, and H on that of the planted ones. Returns the share of fields
    in which a noise term is among the k lowest.
    """
    k, none = laws.soft.shape[1], np.int64(0)
    best, active = np.empty((k, BLOCK), F), np.empty(BLOCK, np.uint32)
    spill = np.empty(8 * BLOCK, F), np.empty(8 * BLOCK, np.uint32), none
    count, soft = (k - 1, laws.soft[1]) if planted else (k, laws.soft[0])
    planted_offset, offset = (F(-gap), F(0)) if planted else (F(0), F(gap))
    # Ĥ is soft only if there is a noise term. Where that is rare, don't wait for it by rejection.
    horizon = np.inf
    if planted and laws.mass < 4:
        while noise.built[0] == noise.built[1]:
            extend(noise, laws, noise.built[0])
        horizon = time_of(noise.built[1], noise.shift, noise.unit)
    kth, overturned, more = best[k - 1], 0, np.empty(0, F)
    for begin in range(0, len(out), BLOCK):
        part = out[begin : begin + BLOCK]
        size = len(part)
        counter = planted_terms(pool, planted_offset, soft, count, best, size, counter)
        for i in range(size):
            active[i], part[i] = i, kth[i]
        if len(more):
            counter, spilt, starts = all_noise_terms(
                laws, fields, offset, more, best, size, counter
            )
            rest = layered_rest(best, spilt, starts, size)
        else:
            waiting, spill = size if offset < np.inf else 0, (spill[0], spill[1], none)
            while waiting:
                counter, spill = lowest_noise_terms(
                    laws, noise, fields, offset, horizon, best, active, waiting, spill, counter
                )
                waiting = 0
                for i in range(size if planted else 0):
                    if kth[i] == np.inf:
                        active[waiting] = i
                        waiting += 1
            rest = scattered_rest(best, spill[0][: spill[2]], spill[1], size * laws.symbol)
        for i in range(size):
            overturned += kth[i] < part[i]
            part[i] = kth[i]
        if laws.symbol:
            soften(best, rest, part)
        # Fields are later paired by their place, which must not tell their number of terms.
        for i in range(1, size if planted and len(more) else 0):
            counter, j = draw_below(counter, i + 1)
            part[i], part[np.uint64(j)] = part[np.uint64(j)], part[i]
        # The first block shows whether the symbol MAP needs most of the terms anyway.
        if begin == 0 and laws.mass * size < _ORDER_COST * spill[2]:
            more = _more_than(laws.mass, planted)
    return overturned / len(out)
