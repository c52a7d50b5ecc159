"""The noise terms Ω − H of a vertex, as a Poisson process drawn from its lowest points up.

The fields H are grouped into classes by value. A pair (class, interval of Ω's quantiles) is a slot:
its terms have a known mean number and a known lower bound. With the slots laid end to end in the
order of their bounds, a unit Poisson process along them visits the terms nearly from the lowest
up, and an update can stop at the first slot that is too high to matter. Each term is still a true
draw of Ω minus a true member of the population: classes and slots affect only the speed.

Time along the slots is held as a clock 1 + t/unit, whose leading bits number the slot.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import inline, kernel
from ..kernels.machine import bits_float, float_bits, greater, lesser
from .laws import CostTables
from .quantiles import piece_of

F = np.float32
_ONE = int(F(1).view(np.int32))
#: The clock's last octave. An update that got there would have drawn millions of terms.
_OCTAVES = 23
#: The symbol MAP stops where all further terms together are, on average, below float32's rounding.
_NEGLIGIBLE = 24 * math.log(2)
_SLOT = np.dtype([("start", "f4"), ("width", "f4"), ("first", "u4"), ("count", "u4")])


class NoiseProcess(NamedTuple):
    """The classes of the fields H, and the slots built so far."""

    #: (classes + 1,) where each class begins among the fields, and (classes,) its upper bound.
    first: NDArray[np.int64]
    top: NDArray[np.float64]
    #: The slots. Ω's quantiles are counted in mean numbers of edges, from 0 to `CostTables.mass`.
    slots: Any
    #: An update whose k-th lowest term is at most this has nothing to gain from this slot on.
    bound: NDArray[np.float32]
    #: (classes,) how far the slots so far have used up Ω, and the next slot's bound.
    used: NDArray[np.float64]
    keys: NDArray[np.float64]
    #: (2·classes,) a tournament tree of the classes, by their keys.
    tree: NDArray[np.int64]
    #: (2,) how many slots are built, and how many of them hold terms.
    built: NDArray[np.int64]
    #: How many low bits of the clock lie within a slot.
    shift: int
    unit: float


def allocate(size: int, mass: float) -> NoiseProcess:
    """Room for as many classes and slots as a population of this size repays."""
    bits = min(max(size.bit_length() - 7, 5), 10)
    classes, slots = max(16, 1 << (bits - 3)), (_OCTAVES + 1) << bits
    return NoiseProcess(
        first=np.zeros(classes + 1, np.int64),
        top=np.zeros(classes),
        slots=np.empty(slots, _SLOT),
        bound=np.empty(slots, F),
        used=np.zeros(classes),
        keys=np.zeros(classes),
        tree=np.zeros(2 * classes, np.int64),
        built=np.zeros(2, np.int64),
        shift=23 - bits,
        unit=min(mass, 1.0),
    )


@inline
def slot_of(clock: np.float32, shift: int) -> np.uint32:
    """The slot in which a clock stands."""
    bits = np.uint32(float_bits(lesser(clock, F(2.0**_OCTAVES))) - _ONE)
    return np.uint32(bits >> np.uint32(shift & 31))


@inline
def time_of(slot: int, shift: int, unit: float) -> float:
    """The mean number of points before a slot."""
    return (np.float64(bits_float(np.int32(_ONE + (slot << shift)))) - 1) * unit


@inline
def _piece(laws: CostTables, used: float) -> Any:
    odds = used / (laws.mass - used) if laws.mass < np.inf else used
    return min(np.int64(piece_of(F(odds), laws.noise.shift)), len(laws.floor) - 1)


@kernel
def restart(noise: NoiseProcess, laws: CostTables) -> None:
    """Forget the slots, after the classes have changed."""
    classes, keys, tree = len(noise.top), noise.keys, noise.tree
    for j in range(classes):
        empty = noise.first[j] == noise.first[j + 1]
        noise.used[j] = laws.mass if empty else 0.0
        keys[j] = np.inf if empty else laws.floor[0] - noise.top[j]
        tree[classes + j] = j
    for node in range(classes - 1, 0, -1):
        left, right = tree[2 * node], tree[2 * node + 1]
        tree[node] = left if keys[left] <= keys[right] else right
    noise.built[0] = noise.built[1] = 0


@kernel
def extend(noise: NoiseProcess, laws: CostTables, slot: int) -> None:
    """Build the slots through the end of this one's octave. The order of calls changes nothing."""
    first, top, slots, bound, used, keys, tree, built, shift, unit = noise
    classes, size, octave = len(top), first[-1], 1 << (23 - shift)
    while built[0] <= slot:
        begin = built[0]
        if begin >= _OCTAVES * octave:
            raise OverflowError("one update needs millions of noise terms")
        mass = time_of(begin + 1, shift, unit) - time_of(begin, shift, unit)
        for m in range(begin, begin + octave):
            j = tree[1]
            bound[m] = keys[j]
            if keys[j] == np.inf:
                continue
            count = first[j + 1] - first[j]
            width = mass * size / count
            entry = slots[m]
            entry.start, entry.width, entry.first, entry.count = used[j], width, first[j], count
            used[j] += width
            keys[j] = laws.floor[_piece(laws, used[j])] - top[j] if used[j] < laws.mass else np.inf
            node = classes + j
            while node > 1:
                rival = tree[node ^ 1]
                j = rival if keys[rival] < keys[j] else j
                node >>= 1
                tree[node] = j
            built[1] = m + 1
        built[0] = begin + octave
        if laws.symbol:
            _lower_for_sums(noise, laws, begin, mass)


@kernel
def _lower_for_sums(noise: NoiseProcess, laws: CostTables, begin: int, mass: float) -> None:
    """Lower the newest octave's bounds to where the sum of e^−term beyond them is negligible."""
    first, top, bound, used = noise.first, noise.top, noise.bound, noise.used
    # The sum is held as total·e^−level, with the level at its lowest term.
    level, total = np.inf, 0.0
    for j in range(len(top)):
        if used[j] < laws.mass:
            term = laws.remainder[_piece(laws, used[j])] - top[j]
            lowest = lesser(level, term)
            share = (first[j + 1] - first[j]) / first[-1]
            total = total * math.exp(lowest - level) + share * math.exp(lowest - term)
            level = lowest
    # Bounds rise along the slots, so a group's first bound serves for all its members.
    for group in range(noise.built[0] - 4, begin - 1, -4):
        term = np.float64(bound[group])
        if term < np.inf:
            lowest = lesser(level, term)
            total = total * math.exp(lowest - level) + 4 * mass * math.exp(lowest - term)
            level = lowest
            limit = F(level - math.log(greater(total, 1e-300)) - _NEGLIGIBLE)
            for m in range(group, group + 4):
                bound[m] = lesser(bound[m], limit) if bound[m] < np.inf else bound[m]


@kernel
def classify(
    fresh: NDArray[np.float32],
    centre: float,
    highest: float,
    span: float,
    noise: NoiseProcess,
    fields: NDArray[np.float32],
) -> None:
    """Copy `fresh − centre` to `fields`, by class. The classes divide `span` below `highest`."""
    classes, first = len(noise.top), noise.first
    scale, last = F(classes / span if span > 1e-30 else 0.0), F(classes - 1)
    origin, ceiling, size = F(centre), F(highest), len(fresh)
    labels, cursor = np.empty(1024, np.uint32), np.zeros(classes, np.uint32)
    for placing in range(2):
        for begin in range(0, size, 1024):
            part = fresh[begin : begin + 1024]
            for i in range(len(part)):
                labels[i] = np.int32(lesser((ceiling - part[i]) * scale, last))
            if placing:
                for i in range(len(part)):
                    place = cursor[labels[i]]
                    cursor[labels[i]], fields[place] = place + 1, part[i] - origin
            else:
                for i in range(len(part)):
                    cursor[labels[i]] += 1
        if not placing:
            for j in range(classes):
                first[j + 1], cursor[j] = first[j] + cursor[j], first[j]
    rounding = 1e-6 * (abs(highest) + abs(centre) + span)
    for j in range(classes):
        noise.top[j] = highest - centre - j * span / classes + rounding
