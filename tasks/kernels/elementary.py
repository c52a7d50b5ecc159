"""exp and log of lanes in single precision.

Both are good to a few units in the last place, whether `fused` rounds once or twice.
"""

import math
from typing import Any

import numpy as np

from .jit import inline
from .lanes import choose, convert, fused, reinterpret

_ROOT_HALF = int(np.float32(math.sqrt(0.5)).view(np.int32))
_LN2 = math.log(2)
#: ln 2 in two parts; the first is short enough for its multiples to be exact.
_LN2_HIGH, _LN2_LOW = 355 / 512, _LN2 - 355 / 512
#: Adding this rounds to an integer, and leaves it in the low bits.
_ROUNDER = 1.5 * 2**23


@inline
def log32(x: Any) -> Any:
    """ln x for a positive, normal x = 2^e·m, by the series of 2 artanh((m − 1)/(m + 1))."""
    bits = reinterpret(x, np.int32)
    exponent = (bits - _ROOT_HALF) >> 23
    m = reinterpret(bits - (exponent << 23), np.float32)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    series = fused(z, fused(z, fused(z, fused(z, 2 / 9, 2 / 7), 2 / 5), 2 / 3), 2.0)
    return fused(convert(exponent, np.float32), _LN2, s * series)


@inline
def exp32(x: Any) -> Any:
    """e^x for x ≤ 0, −inf included. NaN gives 0, as do results that would be subnormal."""
    bounded = max(x, -87.0)
    rounded = fused(bounded, 1 / _LN2, _ROUNDER)
    whole = _ROUNDER - rounded
    r = fused(whole, _LN2_LOW, fused(whole, _LN2_HIGH, bounded))
    tail = fused(r, fused(r, fused(r, 1 / 5040, 1 / 720), 1 / 120), 1 / 24)
    series = fused(r, fused(r, fused(r, fused(r, tail, 1 / 6), 0.5), 1.0), 1.0)
    scale = reinterpret((reinterpret(rounded, np.int32) + 127) << 23, np.float32)
    return choose(x > -87.0, series * scale, 0.0)
