"""Drawing the terms of a block of vertices, and keeping the k lowest of each.

`best` has shape (k, BLOCK), with a sorted column for each vertex. A hard planted field is a term of
−inf, so every vertex has capacity k. Each loop either draws, gathers or does arithmetic, and none
has an unpredictable branch.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.elementary import log32
from ..kernels.jit import inline, kernel
from ..kernels.machine import choose, greater, lesser, prefetch, wide_product
from ..kernels.streams import draw, positive
from .laws import CostTables
from .noise import NoiseProcess, extend, slot_of
from .quantiles import subtract_from_costs

F, U = np.float32, np.uint64
Floats = NDArray[np.float32]
_HALF, _LOW = U(32), U(0xFFFFFFFF)


@inline
def _order(lower: Floats, upper: Floats, size: int) -> None:
    for i in range(size):
        lower[i], upper[i] = lesser(lower[i], upper[i]), greater(lower[i], upper[i])


@kernel
def planted_terms(
    pool: Floats, offset: Any, soft: Any, count: int, best: Floats, size: int, counter: Any
) -> Any:
    """Start each column with `count` planted terms, and then +inf. Returns the next counter."""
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
            _order(best[above - 1], best[above], size)
    for j in range(count, len(best)):
        for i in range(size):
            best[j, i] = np.inf
    return counter


@kernel
def _next_points(
    laws: CostTables,
    noise: NoiseProcess,
    first_by: float,
    clocks: Floats,
    slots: Any,
    size: int,
    counter: Any,
) -> Any:
    """Move each clock on by an exponential time, given that it is below `first_by`."""
    uniform = np.empty(size, F)
    for a in range(size):
        counter, bits = draw(counter)
        uniform[a] = positive(bits)
    pace, beyond = F(1 / noise.unit), F(math.exp(-first_by))
    within = F(-math.expm1(-first_by) * 2.0**-63)
    if first_by < 0.01:
        # Too near 1 for float32 to take the logarithm.
        for a in range(size):
            clocks[a] -= math.log1p(-np.float64(within) * uniform[a]) * pace
    else:
        for a in range(size):
            clocks[a] -= lesser(log32(beyond + within * uniform[a]), F(0)) * pace
    furthest = np.uint32(0)
    for a in range(size):
        slots[a] = slot_of(clocks[a], noise.shift)
        furthest = max(furthest, slots[a])
    while furthest >= noise.built[0] == noise.built[1]:
        extend(noise, laws, noise.built[0])
    # Once the classes are used up, one empty slot stands for all that follow.
    end = np.uint32(noise.built[1])
    for a in range(size):
        slots[a] = min(slots[a], end)
    return counter


@kernel
def lowest_noise_terms(
    laws: CostTables,
    noise: NoiseProcess,
    fields: Floats,
    offset: Any,
    first_by: float,
    best: Floats,
    active: NDArray[np.uint32],
    waiting: Any,
    others: Any,
    counter: Any,
) -> Any:
    """Insert noise terms into the first `waiting` columns that `active` lists, while they matter.

    The first point of each is conditioned to come before the time `first_by`. For the symbol MAP,
    the terms that miss the k lowest are added to `others`: their values, columns and number.
    """
    dearer, owners, filled = others
    slots, bound, kth = noise.slots, noise.bound, best[len(best) - 1]
    total, finite = (F(laws.mass), F(1)) if laws.mass < np.inf else (F(1), F(0))
    clocks, odds, places = np.ones(waiting, F), np.empty(waiting, F), np.empty(waiting, np.uint32)
    while waiting:
        counter = _next_points(laws, noise, first_by, clocks, places, waiting, counter)
        first_by, kept = np.inf, U(0)
        for a in range(waiting):
            slot, column = places[a], active[a]
            active[kept], clocks[kept], places[kept] = column, clocks[a], slot
            kept += U(bound[slot] + offset < kth[column])
        waiting = np.int64(kept)
        for a in range(waiting):
            counter, bits = draw(counter)
            entry = slots[places[a]]
            member, fraction = wide_product(bits, U(entry.count))
            places[a] = place = entry.first + member
            prefetch(fields, place)
            odds[a] = entry.start + entry.width * (positive(fraction) * F(2.0**-63))
        # A class's last slot reaches past the end of Ω's law. There the odds are infinite, and so
        # is the term: it does not exist.
        for a in range(waiting):
            odds[a] = odds[a] / greater(total - finite * odds[a], F(0))
        if filled + waiting > len(dearer):
            dearer, owners = np.concatenate((dearer, dearer)), np.concatenate((owners, owners))
        terms, columns = dearer[filled:], owners[filled:]
        for a in range(waiting):
            terms[a], columns[a] = fields[places[a]] - offset, active[a]
        subtract_from_costs(laws.noise, odds, terms, waiting)
        for j in range(len(best)):
            row = best[j]
            for a in range(waiting):
                held, term = row[active[a]], terms[a]
                row[active[a]], terms[a] = lesser(held, term), greater(held, term)
        filled += waiting if laws.symbol else 0
    return counter, (dearer, owners, filled)


@kernel
def all_noise_terms(
    laws: CostTables,
    fields: Floats,
    offset: Any,
    tail: Floats,
    best: Floats,
    size: int,
    counter: Any,
) -> Any:
    """Insert every noise term, where `tail`[r]·2^−63 is the chance of more than r of them.

    The columns with most terms come first, so that round r works on a contiguous range. Returns
    the next counter, the terms that miss the k lowest, and where each round's begin among them.
    """
    odds, against, places = np.empty(size, F), np.empty(size, F), np.empty(size, np.uint32)
    for i in range(size):
        counter, bits = draw(counter)
        odds[i] = positive(bits)
    starts, rounds = np.zeros(len(tail) + 1, np.int64), 0
    for chance in tail:
        width = 0
        for i in range(size):
            width += odds[i] <= chance
        if not width:
            break
        starts[rounds + 1] = starts[rounds] + width
        rounds += 1
    dearer = np.empty(starts[rounds], F)
    for r in range(rounds):
        terms = dearer[starts[r] : starts[r + 1]]
        for i in range(len(terms)):
            counter, bits = draw(counter)
            places[i], fraction = wide_product(bits, U(len(fields)))
            prefetch(fields, places[i])
            odds[i], against[i] = positive(fraction), positive(~fraction)
        for i in range(len(terms)):
            odds[i] /= against[i]
        for i in range(len(terms)):
            terms[i] = fields[places[i]] - offset
        subtract_from_costs(laws.noise, odds, terms, len(terms))
        for j in range(len(best)):
            _order(best[j], terms, len(terms))
    return counter, dearer, starts[: rounds + 1]
