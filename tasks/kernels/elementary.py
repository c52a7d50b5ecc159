"""exp and log in single precision, free of calls and branches so that their loops vectorise.

Both are good to a few units in the last place, and give the same bits on every processor.
"""

import math

import numpy as np

from .jit import inline
from .machine import bits_float, choose, float_bits, greater

F = np.float32
_ROOT_HALF = int(F(math.sqrt(0.5)).view(np.int32))
#: ln 2 in two parts; the first is short enough for its multiples to be exact.
_LN2_HIGH, _LN2_LOW = F(355 / 512), F(math.log(2) - 355 / 512)
#: Adding this rounds to an integer, and leaves it in the low bits.
_ROUNDER = F(1.5 * 2**23)


@inline
def log32(x: np.float32) -> np.float32:
    """ln x for a positive, normal x = 2^e·m, by the series of 2 artanh((m − 1)/(m + 1))."""
    exponent = np.int32(np.int32(float_bits(x) - _ROOT_HALF) >> 23)
    m = bits_float(np.int32(float_bits(x) - (exponent << 23)))
    s = (m - F(1)) / (m + F(1))
    z = s * s
    series = F(2) + z * (F(2 / 3) + z * (F(2 / 5) + z * (F(2 / 7) + z * F(2 / 9))))
    return F(exponent) * F(math.log(2)) + s * series


@inline
def exp32(x: np.float32) -> np.float32:
    """e^x for x ≤ 0, −inf included. Results that would be subnormal are 0."""
    bounded = greater(x, F(-87))
    rounded = bounded * F(1 / math.log(2)) + _ROUNDER
    whole = rounded - _ROUNDER
    r = bounded - whole * _LN2_HIGH - whole * _LN2_LOW
    tail = F(1 / 24) + r * (F(1 / 120) + r * (F(1 / 720) + r * F(1 / 5040)))
    series = F(1) + r * (F(1) + r * (F(1 / 2) + r * (F(1 / 6) + r * tail)))
    scale = bits_float(np.int32((float_bits(rounded) + 127) << 23))
    return choose(x > F(-87), series * scale, F(0))
