"""The noise terms Ω − H of a vertex, as a Poisson process drawn from its lowest points up.

The fields H are grouped into classes by value. A pair (class, interval of Ω's quantiles) is a slot:
its terms have a known mean number and a known lower bound. With the slots laid end to end in the
order of their bounds, a unit Poisson process along them visits the terms nearly from the lowest
up, and an update can stop at the first slot that is too high to matter. Each term is still a true
draw of Ω minus a true member of the population: classes and slots affect only the speed.

Time along the slots is held as a clock 1 + t/unit, whose leading bits number the slot. Slots are
built as they are needed, so each thread builds its own, and all get the same.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import KFactorError
from ..kernels.elementary import log32
from ..kernels.jit import inline, kernel
from ..kernels.lane_arrays import gather_fours, load, store
from ..kernels.lane_streams import below, random_words, uniform
from ..kernels.lanes import WIDTH, any_of, choose, convert, fused, reinterpret, spread
from ..kernels.machine import greater, lesser, prefetch
from .laws import NEGLIGIBLE, NoiseBounds
from .quantiles import piece_of
from .scratch import Draws, Scratch

F = np.float32
Floats = NDArray[np.float32]
_ONE = int(F(1).view(np.int32))
#: The clock's last octave. An update that got there would have drawn millions of terms.
_OCTAVES = 23
#: `start` is where the slot begins among Ω's quantiles, counted in mean numbers of edges. An update
#: whose k-th lowest term is at most `bound` has nothing to gain from this slot on. The class has
#: `count` members from `first`.
_SLOT = np.dtype([("start", "f4"), ("bound", "f4"), ("first", "u4"), ("count", "u4")])


class NoiseProcess(NamedTuple):
    """The classes of the fields H, and the slots that one thread has built so far."""

    #: (classes + 1,) where each class begins among the fields, and (classes,) its upper bound.
    first: NDArray[np.int64]
    top: NDArray[np.float64]
    #: The slots, and the same as a flat array of float32.
    slots: Any
    flat: NDArray[np.float32]
    #: (classes,) how far the slots so far have used up Ω, and the next slot's bound.
    used: NDArray[np.float64]
    keys: NDArray[np.float64]
    #: (2·classes,) a tournament tree of the classes, by their keys.
    tree: NDArray[np.int64]
    #: (3,) how many slots are built, how many of them hold terms, and the step that they are for.
    built: NDArray[np.int64]
    bounds: NoiseBounds
    #: How many low bits of the clock lie within a slot.
    shift: int
    unit: float


def _slot_bits(size: int) -> int:
    """There are as many classes and slots as a population of this size repays."""
    return min(max(size.bit_length() - 7, 5), 10)


def class_count(size: int) -> int:
    return max(16, 1 << (_slot_bits(size) - 3))


def allocate_noise(bounds: NoiseBounds, size: int, *, first: Any, top: Any) -> NoiseProcess:
    """One thread's process, over classes that all threads share."""
    if size >= 2**32:
        raise KFactorError("at a c this large, a population can have at most 4.29e9 fields")
    slots, classes = np.empty((_OCTAVES + 1) << _slot_bits(size), _SLOT), len(top)
    return NoiseProcess(
        first=first,
        top=top,
        slots=slots,
        flat=slots.view(F),
        used=np.zeros(classes),
        keys=np.zeros(classes),
        tree=np.zeros(2 * classes, np.int64),
        built=np.array([0, 0, -1]),
        bounds=bounds,
        shift=23 - _slot_bits(size),
        unit=min(bounds.mass, 1.0),
    )


@kernel
def _move_clocks(noise: NoiseProcess, draws: Draws, clocks: Floats, size: int) -> None:
    """Move each clock on by an exponential time, and put in `places` where its slot's entry is."""
    state, _, words, places, _ = draws
    fine, pace, furthest = random_words(state, words, size), -1 / noise.unit, spread(np.int32(0))
    for at in range(0, size, WIDTH):
        clock = fused(min(log32(uniform(load(words, at), fine)), 0.0), pace, load(clocks, at))
        store(clocks, at, min(clock, 2.0**_OCTAVES))
        furthest = max(furthest, reinterpret(load(clocks, at), np.int32))
    built, shift = noise.built, noise.shift
    while built[0] == built[1] and any_of((furthest - _ONE) >> shift >= built[0]):
        _extend(noise)
    # Once the classes are used up, one empty slot stands for all that follow.
    last = built[1]
    for at in range(0, size, WIDTH):
        slot = (reinterpret(load(clocks, at), np.uint32) - _ONE) >> shift
        store(places, at, min(slot, last) << 2)


@kernel
def next_points(
    noise: NoiseProcess, fields: Floats, offset: Any, scratch: Scratch, size: int, k: int
) -> int:
    """Draw the next point of the first `size` vertices, and keep the groups that it matters to.

    Returns the size of those. Their clocks are in `spare`. The odds of each point's cost go in
    `costs`, and the place of its field in `members`. Infinite odds mean that there is no term.
    """
    draws, best, _, _, groups, _, odds, clocks = scratch
    state, _, words, places, members = draws
    _move_clocks(noise, draws, clocks, size)
    total, finite = (F(noise.bounds.mass), F(1)) if noise.bounds.mass < np.inf else (F(1), F(0))
    # A slot is this many of Ω's edges wide, times its octave and over its class's members.
    scale = F(noise.unit * len(fields) / (1 << (23 - noise.shift)))
    fine, kept = random_words(state, words, 2 * size + WIDTH), 0
    for at in range(0, size, WIDTH):
        start, bound, first, held = gather_fours(noise.flat, places, at)
        group, clock, count = groups[at // WIDTH], load(clocks, at), reinterpret(held, np.uint32)
        kth = load(best, group + (k - 1) * WIDTH)
        matters = bound + offset < kth
        member = reinterpret(first, np.uint32) + below(load(words, 2 * at), count)
        octave = reinterpret(reinterpret(clock, np.int32) & 0x7F800000, F)
        width = octave * scale / convert(count, F)
        place = fused(width, uniform(load(words, 2 * at + WIDTH), fine), start)
        # A class's last slot reaches past the end of Ω's law, where the odds are infinite.
        store(odds, kept, choose(matters, place / max(total - finite * place, 0.0), np.inf))
        store(members, kept, choose(matters, member, 0))
        for lane in range(WIDTH):
            prefetch(fields, members[kept + lane])
        # Ĥ is soft only if there is a noise term. A vertex that ends without one starts again.
        store(clocks, kept, choose((kth == np.inf) & (bound == np.inf), 1.0, clock))
        groups[kept // WIDTH] = group
        kept += WIDTH * any_of(matters | (kth == np.inf))
    return kept


@inline
def _piece(bounds: NoiseBounds, used: float) -> Any:
    odds = used / (bounds.mass - used) if bounds.mass < np.inf else used
    return min(np.int64(piece_of(F(odds), bounds.shift)), len(bounds.floor) - 1)


@kernel
def restart(noise: NoiseProcess, version: int) -> None:
    """Forget the slots, unless they were built for this version of the classes."""
    classes, keys, tree, built = len(noise.top), noise.keys, noise.tree, noise.built
    if built[2] == version:
        return
    built[0], built[1], built[2] = 0, 0, version
    for j in range(classes):
        empty = noise.first[j] == noise.first[j + 1]
        noise.used[j] = noise.bounds.mass if empty else 0.0
        keys[j] = np.inf if empty else noise.bounds.floor[0] - noise.top[j]
        tree[classes + j] = j
    for node in range(classes - 1, 0, -1):
        left, right = tree[2 * node], tree[2 * node + 1]
        tree[node] = left if keys[left] <= keys[right] else right


@kernel
def _extend(noise: NoiseProcess) -> None:
    """Build the slots of the clock's next octave."""
    first, top, slots, _, used, keys, tree, built, bounds, shift, unit = noise
    begin, octave = built[0], 1 << (23 - shift)
    if begin >= _OCTAVES * octave:
        raise OverflowError("one update needs millions of noise terms")
    mass = unit * (1 << (begin >> (23 - shift))) / octave
    for m in range(begin, begin + octave):
        j, entry = tree[1], slots[m]
        entry.bound = keys[j]
        if keys[j] == np.inf:
            entry.start, entry.first, entry.count = np.inf, 0, 1
            continue
        entry.start, entry.first, entry.count = used[j], first[j], first[j + 1] - first[j]
        used[j] += mass * first[-1] / entry.count
        left = used[j] < bounds.mass
        keys[j] = bounds.floor[_piece(bounds, used[j])] - top[j] if left else np.inf
        node = len(top) + j
        while node > 1:
            rival = tree[node ^ 1]
            j = rival if keys[rival] < keys[j] else j
            node >>= 1
            tree[node] = j
        built[1] = m + 1
    built[0] = begin + octave
    if len(bounds.remainder):
        _lower_for_sums(noise, begin, mass)


@kernel
def _lower_for_sums(noise: NoiseProcess, begin: int, mass: float) -> None:
    """Lower the newest octave's bounds to where the sum of e^−term beyond them is negligible."""
    first, top, slots, used, bounds = noise.first, noise.top, noise.slots, noise.used, noise.bounds
    # The sum is held as total·e^−level, with the level at its lowest term.
    level, total = np.inf, 0.0
    for j in range(len(top)):
        if used[j] < bounds.mass:
            term = bounds.remainder[_piece(bounds, used[j])] - top[j]
            lowest = lesser(level, term)
            share = (first[j + 1] - first[j]) / first[-1]
            total = total * math.exp(lowest - level) + share * math.exp(lowest - term)
            level = lowest
    # Bounds rise along the slots, so a group's first bound serves for all its members.
    for group in range(noise.built[0] - 4, begin - 1, -4):
        term = np.float64(slots[group].bound)
        if term < np.inf:
            lowest = lesser(level, term)
            total = total * math.exp(lowest - level) + 4 * mass * math.exp(lowest - term)
            level = lowest
            limit = F(level - math.log(greater(total, 1e-300)) - NEGLIGIBLE)
            for m in range(group, group + 4):
                if slots[m].bound < np.inf:
                    slots[m].bound = lesser(slots[m].bound, limit)
