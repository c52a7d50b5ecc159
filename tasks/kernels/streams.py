"""Random streams that depend on the seed and on the identity of the work, and on nothing else.

Kernels use Wang Yi's wyrand: a 64-bit counter, scrambled by one wide multiplication. The counter
is an ordinary variable, so it stays in a register, and it is all the state there is.
"""

import hashlib

import numpy as np

from .jit import inline
from .machine import opaque, wide_product

_STEP = np.uint64(0xA0761D6478BD642F)
_MASK = np.uint64(0xE7037ED1A0B428DB)


def stream_key(seed: int, *identity: str | float) -> int:
    """128 bits that name a stream. Numbers count by value, so 2 and 2.0 give the same."""
    words = [part if isinstance(part, str) else (float(part) + 0.0).hex() for part in identity]
    text = " ".join([str(int(seed)), *words])
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=16).digest(), "little")


@inline
def draw(counter: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The next counter, and 64 random bits."""
    counter = opaque(counter + _STEP)
    high, low = wide_product(counter, counter ^ _MASK)
    return counter, high ^ low


@inline
def draw_below(counter: np.uint64, bound: int) -> tuple[np.uint64, np.int64]:
    """The next counter, and an integer uniform in [0, bound)."""
    counter, bits = draw(counter)
    return counter, np.int64(wide_product(bits, np.uint64(bound))[0])


@inline
def draw_uniform(counter: np.uint64) -> tuple[np.uint64, np.float64]:
    """The next counter, and a number uniform in (0, 1)."""
    counter, bits = draw(counter)
    return counter, (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def skip(counter: np.uint64, draws: int) -> np.uint64:
    """The counter as it will be after this many draws."""
    return counter + np.uint64(draws) * _STEP


@inline
def substream(key: np.uint64, number: int) -> np.uint64:
    """A counter for the numbered part of a stream, at an unrelated place of the period."""
    return draw(draw(skip(key, number))[1])[1]
