"""The symbol MAP's field ln(e_(k−1) / e_k) of e^−term, measured from the k-th lowest term.

With T_j the elementary symmetric polynomials of e^term over the k lowest, and E_j those of e^−term
over the rest, this is ln(Σ T_(j+1) E_j / Σ T_j E_j). No factor exceeds 1 and both sums are at least
1, so fields of any size are safe. A group's `rest` holds E_1 to E_k, and `top` T_0 to T_(k+1).
"""

from typing import Any

import numpy as np

from ..kernels.elementary import exp32, log32
from ..kernels.jit import kernel
from ..kernels.lane_arrays import load, store
from ..kernels.lanes import WIDTH, choose, convert, fused, spread
from .scratch import Scratch


@kernel
def add_to_rest(rest: Any, k: int, groups: Any, gaps: Any, falls: Any, size: int) -> None:
    """E_j ← E_j + e^gap·E_(j−1), for a term that lies −gap above the k-th lowest of its vertex.

    If the k-th lowest has just fallen, the term is the one that held its place. Then E_j also takes
    j factors of e^gap, to be measured from the new one. The gaps are overwritten.
    """
    for at in range(0, size, WIDTH):
        store(gaps, at, exp32(load(gaps, at)))
    for at in range(0, size, WIDTH):
        start, share = groups[at // WIDTH], convert(load(gaps, at), np.float64)
        fall = choose(load(falls, at) < 0.0, share, 1.0)
        lower, power = spread(1.0), fall
        for j in range(k):
            held = load(rest, start + j * WIDTH) * power
            store(rest, start + j * WIDTH, fused(share, lower, held))
            lower, power = held, power * fall


@kernel
def symbol_fields(scratch: Scratch, k: int, size: int) -> None:
    """Add to each of the first `size` terms, which are the k-th lowest, what makes it the field."""
    _, best, rest, top, _, terms, ratios, _ = scratch
    for at in range(0, size, WIDTH):
        for place in range(at * k, (at + WIDTH) * k, WIDTH):
            store(best, place, exp32(load(best, place) - load(terms, at)))
    for at in range(0, size, WIDTH):
        store(top, 0, 1.0)
        store(top, WIDTH, 0.0)
        for m in range(k):
            share = convert(load(best, at * k + m * WIDTH), np.float64)
            store(top, (m + 2) * WIDTH, 0.0)
            for place in range(m * WIDTH, -1, -WIDTH):
                store(top, place + WIDTH, fused(share, load(top, place), load(top, place + WIDTH)))
        above, below = load(top, WIDTH), spread(1.0)
        for j in range(1, k + 1):
            factor = load(rest, at * k + (j - 1) * WIDTH)
            above = fused(factor, load(top, (j + 1) * WIDTH), above)
            below = fused(factor, load(top, j * WIDTH), below)
        store(ratios, at, convert(above / below, np.float32))
    for at in range(0, size, WIDTH):
        store(terms, at, load(terms, at) + log32(load(ratios, at)))
