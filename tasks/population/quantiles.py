"""A cost's quantile function, in a form that kernels evaluate in a few instructions.

The argument is the odds u / (1 − u). Its floating-point exponent and leading bits number a piece,
and each piece is a cubic. Pieces thus shrink geometrically into both tails, which keep their shape
down to probabilities of 2^−64; and the cubics are refined until they are as good as float32.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..families.base import Reals
from ..kernels.jit import inline
from ..kernels.machine import float_bits, greater, lesser

F = np.float32
_LOWEST, _HIGHEST = -96, 64
_LEAST, _MOST = F(2.0**_LOWEST), np.nextafter(F(2.0**_HIGHEST), F(0))
_ORIGIN = int(_LEAST.view(np.int32))
#: Chebyshev-Lobatto nodes, which make the pieces meet, and the midpoint, which checks them.
_NODES = np.array([0, 0.25, 0.75, 1, 0.5])


class Quantiles(NamedTuple):
    #: (pieces, 4) coefficients, in the position within a piece counted in units of the last bit.
    cubics: NDArray[np.float32]
    #: How many low bits of the odds give that position.
    shift: int


def piece_edges(shift: int) -> Reals:
    """The odds at which the pieces begin and end."""
    pieces = (_HIGHEST - _LOWEST) << (23 - shift)
    return (_ORIGIN + (np.arange(pieces + 1, dtype=np.int32) << shift)).view(F).astype(float)


def tabulate(quantile: Callable[[Reals], Reals]) -> tuple[Quantiles, Reals]:
    """The table of a function of the odds, and the least value on each piece."""
    shift = 19
    while True:
        edges = piece_edges(shift)
        width = np.diff(edges)
        a, b, c, d, middle = values = quantile(edges[:-1] + width * _NODES[:, None])
        rise, early, late = d - a, b - (3 * a + d) / 4, c - (a + 3 * d) / 4
        # The chord, plus x(1 − x)(bend + twist·x).
        twist = (late - early) * 32 / 3
        bend = early * 16 / 3 - twist / 4
        miss = np.abs(a + rise / 2 + (bend + twist / 2) / 4 - middle)
        chance = width / (1 + edges[:-1]) / (1 + edges[1:])
        # Only a custom law with a kink or a jump needs more than the first round.
        if shift == 15 or (chance * miss).sum() <= 1e-7 * (chance * np.abs(middle)).sum():
            break
        shift -= 2
    # Across a jump a cubic would overshoot.
    smooth = miss <= 0.01 * np.abs(rise)
    bend, twist = bend * smooth, twist * smooth
    unit = 2.0**-shift
    cubics = np.stack([a, (rise + bend) * unit, (twist - bend) * unit**2, -twist * unit**3], axis=1)
    # Coefficients this small add nothing, and would be slow subnormals.
    cubics[np.abs(cubics) < 1e-36] = 0
    least = values.min(axis=0) - (np.abs(bend) + np.abs(twist)) / 4
    return Quantiles(cubics.astype(F), shift), least - 1e-6 * np.abs(least)


@inline
def locate(odds: np.float32, shift: int) -> tuple[np.uint64, np.float32]:
    """The piece that holds these odds, and the position within it."""
    bits = float_bits(lesser(greater(odds, _LEAST), _MOST)) - _ORIGIN
    return np.uint64(bits >> shift), F(np.int32(bits & ((1 << shift) - 1)))


@inline
def evaluate(cubics: Any, shift: int, odds: np.float32) -> np.float32:
    """The quantile at these odds."""
    piece, x = locate(odds, shift)
    low = cubics[piece, 0] + x * cubics[piece, 1]
    return low + (x * x) * (cubics[piece, 2] + x * cubics[piece, 3])
