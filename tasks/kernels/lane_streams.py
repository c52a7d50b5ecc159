"""Random numbers for lanes: each lane has its own generator, Blackman and Vigna's xoshiro128++.

The `state` of all of them is an array of STATE_WORDS uint32.
"""

from typing import Any

import numpy as np

from .jit import inline, kernel
from .lane_arrays import load, store
from .lanes import WIDTH, convert, reinterpret
from .streams import draw

STATE_WORDS = 4 * WIDTH


@kernel
def seed_lanes(state: Any, counter: Any) -> Any:
    """Start the generators from a stream, and return its next counter."""
    for i in range(STATE_WORDS):
        counter, state[i] = draw(counter)
    return counter


@kernel
def random_words(state: Any, words: Any, size: int) -> Any:
    """Put 32 random bits in each of the first `size` words, and up to 2·WIDTH beyond them.

    Returns lanes of further digits for `uniform`. All the words share them, which would show only
    if two words in one lane were both within about 2^−24 of an end.
    """
    a, b, c, d = load(state, 0), load(state, WIDTH), load(state, 2 * WIDTH), load(state, 3 * WIDTH)
    bits = a
    for at in range(0, size + WIDTH, WIDTH):
        bits, c, d = a + d, c ^ a, d ^ b
        bits = ((bits << 7) | (bits >> 25)) + a
        a, b, c, d = a ^ d, b ^ c, c ^ (b << 9), (d << 11) | (d >> 21)
        store(words, at, bits)
    store(state, 0, a)
    store(state, WIDTH, b)
    store(state, 2 * WIDTH, c)
    store(state, 3 * WIDTH, d)
    return uniform(bits, np.float32(0.5))


@inline
def below(words: Any, bound: Any) -> Any:
    """Lanes of integers uniform in [0, bound), for lanes of uint32."""
    return convert((convert(words, np.uint64) * convert(bound, np.uint64)) >> 32, np.uint32)


@inline
def uniform(words: Any, fine: Any) -> Any:
    """Lanes uniform in (0, 1]. With the digits of `fine`, they keep their precision to 2^−62."""
    return (convert(reinterpret(words >> 1, np.int32), np.float32) + fine) * 2.0**-31
