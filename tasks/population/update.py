"""New fields from old: the k-th lowest of a vertex's terms, or its softened form.

A hard planted field is a term of −inf, so every vertex has capacity k. Fields are made a block at a
time, in short passes that either draw, gather or do arithmetic; none has an unpredictable branch.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.elementary import exp32, log32
from ..kernels.jit import inline, kernel
from ..kernels.machine import choose, greater, lesser, prefetch
from ..kernels.streams import draw
from .laws import Laws
from .noise import Noise, extend, slot_of, time_of
from .quantiles import evaluate

F, U = np.float32, np.uint64
Floats = NDArray[np.float32]
BLOCK = 1024
_HALF, _LOW = U(32), U(0xFFFFFFFF)


@inline
def positive(bits: np.uint64) -> np.float32:
    """An odd number, uniform below 2^63: small ones keep their full relative precision."""
    return F(np.int64(bits >> U(1)) | 1)


@kernel
def _planted_terms(
    pool: Floats, offset: Any, soft: Any, count: int, best: Floats, size: int, counter: Any
) -> Any:
    """Fill the columns of `best` (k, BLOCK) with `count` sorted planted terms, and then +inf."""
    chances, places = np.empty(size, np.uint32), np.empty(size, np.uint32)
    for j in range(count):
        row = best[j]
        for i in range(size):
            counter, bits = draw(counter)
            places[i] = place = ((bits >> _HALF) * U(len(pool))) >> _HALF
            prefetch(pool, place)
            if j == 0:
                chances[i] = bits & _LOW
        for i in range(size):
            row[i] = pool[places[i]]
        threshold = soft[j]
        for i in range(size):
            row[i] = choose(chances[i] < threshold, row[i] + offset, F(-np.inf))
        for above in range(j, 0, -1):
            lower, upper = best[above - 1], best[above]
            for i in range(size):
                lower[i], upper[i] = lesser(lower[i], upper[i]), greater(lower[i], upper[i])
    for j in range(count, len(best)):
        for i in range(size):
            best[j, i] = np.inf
    return counter


@kernel
def _noise_terms(
    laws: Laws,
    noise: Noise,
    fields: Floats,
    offset: Any,
    horizon: float,
    best: Floats,
    active: NDArray[np.uint32],
    waiting: int,
    spill: Any,
    counter: Any,
) -> Any:
    """Insert noise terms into the first `waiting` columns that `active` lists, while they matter.

    The first point of each is conditioned to come before the time `horizon`. For the symbol MAP,
    the terms that miss the k lowest are added to `spill`: their values, columns and number.
    """
    k, (cubics, shift) = U(len(best)), laws.noise
    spilt, owners, filled = spill
    slots, bound, kth = noise.slots, noise.bound, best[len(best) - 1]
    total, finite = (F(laws.mass), F(1)) if laws.mass < np.inf else (F(1), F(0))
    clocks, values = np.ones(waiting, F), np.empty(waiting, F)
    places = np.empty(waiting, np.uint32)
    pace, beyond = F(1 / noise.unit), F(math.exp(-horizon))
    within = F(-math.expm1(-horizon) * 2.0**-63)
    while waiting:
        for a in range(waiting):
            counter, bits = draw(counter)
            values[a] = positive(bits)
        if horizon < 0.01:
            # Too near 1 for float32 to take the logarithm.
            for a in range(waiting):
                clocks[a] -= math.log1p(-np.float64(within) * values[a]) * pace
        else:
            for a in range(waiting):
                clocks[a] -= lesser(log32(beyond + within * values[a]), F(0)) * pace
        horizon, beyond, within = np.inf, F(0), F(2.0**-63)
        # Once the classes are used up, one empty slot stands for all that follow.
        furthest = np.int32(0)
        for a in range(waiting):
            furthest = max(furthest, slot_of(clocks[a], noise.shift))
        while furthest >= noise.built[0] == noise.built[1]:
            extend(noise, laws, noise.built[0])
        end, kept = np.int32(noise.built[1]), U(0)
        for a in range(waiting):
            slot, column = np.uint32(min(slot_of(clocks[a], noise.shift), end)), active[a]
            active[kept], clocks[kept], places[kept] = column, clocks[a], slot
            kept += U(bound[slot] + offset < kth[column])
        waiting = np.int64(kept)
        for a in range(waiting):
            counter, bits = draw(counter)
            entry = slots[places[a]]
            places[a] = place = entry.first + (((bits >> _HALF) * U(entry.count)) >> _HALF)
            prefetch(fields, place)
            values[a] = entry.start + entry.width * (F(np.int64(bits & _LOW)) + F(0.5)) * F(
                2.0**-32
            )
        for a in range(waiting):
            values[a] = values[a] / greater(total - finite * values[a], F(0))
        if filled + waiting > len(spilt):
            spilt, owners = np.concatenate((spilt, spilt)), np.concatenate((owners, owners))
        for a in range(waiting):
            # Infinite odds lie past the end of Ω's law, in a class's last slot: there is no term.
            term = evaluate(cubics, shift, values[a]) - fields[places[a]] + offset
            term, column = greater(term, choose(values[a] < np.inf, term, values[a])), active[a]
            for j in range(k):
                best[j, column], term = (
                    lesser(best[j, column], term),
                    greater(best[j, column], term),
                )
            spilt[U(filled + a)], owners[U(filled + a)] = term, column
        filled += waiting if laws.symbol else 0
    return counter, (spilt, owners, filled)


@kernel
def _soften(best: Floats, spill: Any, out: Floats) -> None:
    """The symbol MAP's ln(e_(k−1) / e_k) of e^−term, measured from the k-th lowest term.

    With T_j the polynomials of e^term over the k lowest, and E_j those of e^−term over the rest,
    this is ln(Σ T_(j+1) E_j / Σ T_j E_j). No factor exceeds 1, and both sums are at least 1.
    """
    k, size, (spilt, owners, filled) = len(best), len(out), spill
    kth, values = best[k - 1], np.empty(size, F)
    rest, top = np.zeros((k + 1, size)), np.zeros((k + 2, size))
    for i in range(size):
        rest[0, i] = top[0, i] = top[1, i] = 1.0
    for a in range(filled):
        spilt[a] = kth[owners[a]] - spilt[a]
    for a in range(filled):
        spilt[a] = exp32(spilt[a])
    # One pass for each order: a term times the polynomial below, as it stood before that term.
    partial = np.ones(filled)
    for j in range(1, k + 1):
        row = rest[j]
        for a in range(filled):
            before = row[owners[a]]
            row[owners[a]], partial[a] = before + spilt[a] * partial[a], before
    for m in range(k - 1):
        row = best[m]
        for i in range(size):
            values[i] = exp32(row[i] - kth[i])
        for j in range(m + 2, 0, -1):
            upper, lower = top[j], top[j - 1]
            for i in range(size):
                upper[i] += values[i] * lower[i]
    above, below = np.zeros(size), np.zeros(size)
    for j in range(k + 1):
        for i in range(size):
            above[i] += top[j + 1, i] * rest[j, i]
            below[i] += top[j, i] * rest[j, i]
    for i in range(size):
        out[i] = kth[i] + log32(F(above[i] / below[i]))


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
    k = laws.soft.shape[1]
    best, active = np.empty((k, BLOCK), F), np.empty(BLOCK, np.uint32)
    spill = np.empty(8 * BLOCK, F), np.empty(8 * BLOCK, np.uint32), np.int64(0)
    count, soft = (k - 1, laws.soft[1]) if planted else (k, laws.soft[0])
    planted_offset, noise_offset = (F(-gap), F(0)) if planted else (F(0), F(gap))
    # Ĥ is soft only if there is a noise term. Where that is rare, don't wait for it by rejection.
    horizon = np.inf
    if planted and laws.mass < 4:
        while noise.built[0] == noise.built[1]:
            extend(noise, laws, noise.built[0])
        horizon = time_of(noise.built[1], noise.shift, noise.unit)
    kth, overturned = best[k - 1], 0
    for begin in range(0, len(out), BLOCK):
        part = out[begin : begin + BLOCK]
        size = len(part)
        counter = _planted_terms(pool, planted_offset, soft, count, best, size, counter)
        for i in range(size):
            active[i], part[i] = i, kth[i]
        waiting, spill = size if noise_offset < np.inf else 0, (spill[0], spill[1], np.int64(0))
        while waiting:
            counter, spill = _noise_terms(
                laws, noise, fields, noise_offset, horizon, best, active, waiting, spill, counter
            )
            waiting = 0
            for i in range(size if planted else 0):
                if kth[i] == np.inf:
                    active[waiting] = i
                    waiting += 1
        for i in range(size):
            overturned += kth[i] < part[i]
            part[i] = kth[i]
        if laws.symbol:
            _soften(best, spill, part)
    return overturned / len(out)
