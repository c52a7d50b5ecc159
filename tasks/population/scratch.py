"""One thread's work space, which holds a block of vertices, WIDTH in each group."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from ..kernels.lane_streams import STATE_WORDS, seed_lanes
from ..kernels.lanes import WIDTH
from ..kernels.streams import substream

Floats, Words = NDArray[np.float32], NDArray[np.uint32]
#: Fields are made this many at a time, which keeps the work in the first-level cache.
BLOCK = 512


class Draws(NamedTuple):
    """The random streams, and room for what is drawn from them."""

    #: (STATE_WORDS,) the lanes' stream, and (2,) those of the runs in the pool and in the fields.
    state: Words
    runs: NDArray[np.uint64]
    #: (3·BLOCK,) random bits, and (BLOCK,) places in a table, and among the fields.
    words: Words
    places: Words
    members: Words


class Scratch(NamedTuple):
    draws: Draws
    #: (k·BLOCK,) group after group, the k lowest terms so far, rising.
    best: Floats
    #: For the symbol MAP: E, (k·BLOCK,) and laid out like `best`, and T, ((k + 2)·WIDTH,).
    rest: NDArray[np.float64]
    top: NDArray[np.float64]
    #: (BLOCK / WIDTH,) for each group that gets a term in this round, where it begins in `best`.
    groups: NDArray[np.int64]
    #: (BLOCK,) each, for those groups: the terms, the costs in them, and one more number each.
    terms: Floats
    costs: Floats
    spare: Floats


def allocate_scratch(k: int) -> Scratch:
    words = (aligned(size, np.uint32) for size in (3 * BLOCK, BLOCK, BLOCK))
    return Scratch(
        Draws(aligned(STATE_WORDS, np.uint32), aligned(2, np.uint64), *words),
        aligned(k * BLOCK, np.float32),
        aligned(k * BLOCK, np.float64),
        aligned((k + 2) * WIDTH, np.float64),
        aligned(BLOCK // WIDTH, np.int64),
        *(aligned(BLOCK, np.float32) for _ in range(3)),
    )


def aligned(size: int, dtype: Any) -> Any:
    """Zeros that begin a line of the cache, share none, and have room for lanes to overhang."""
    room = np.zeros(size + 2 * WIDTH, dtype)
    return room[-room.ctypes.data % 64 // room.itemsize :][:size]


@kernel
def start_streams(draws: Draws, counter: Any) -> None:
    """Make all that is drawn next depend on this counter alone."""
    counter = seed_lanes(draws.state, counter)
    for which in range(len(draws.runs)):
        draws.runs[which] = substream(counter, which)
