"""Statistics of a population.

Sums run in fixed lanes, so that they vectorise and still give the same bits on every processor.
"""

import numpy as np
from numpy.typing import NDArray

from ..kernels.elementary import exp32
from ..kernels.jit import kernel
from ..kernels.machine import greater, lesser

F = np.float32
Floats = NDArray[np.float32]
_LANES = 128


@kernel
def describe(fields: Floats) -> tuple[float, float, float, float, float]:
    """The centre, mean, variance and maximum, and a value below which few fields lie.

    The centre is a mean that far outliers cannot move, since a custom law may have no moments.
    """
    few = np.empty(min(len(fields), 31), F)
    for i in range(len(few)):
        few[i] = fields[i]
        while i and few[i] < few[i - 1]:
            few[i], few[i - 1] = few[i - 1], few[i]
            i -= 1
    median, reach = few[len(few) // 2], F(10) * (few[len(few) * 7 // 8] - few[len(few) // 8])
    lanes = min(_LANES, len(fields))
    bounded, sums, squares = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    highs = np.full(lanes, median, F)
    for begin in range(0, len(fields), _LANES):
        part = fields[begin : begin + _LANES]
        for i in range(len(part)):
            x = part[i] - median
            bounded[i] += lesser(greater(x, -reach), reach)
            sums[i] += x
            squares[i] += np.float64(x) * x
            highs[i] = greater(highs[i], part[i])
    centre = mean = square = 0.0
    highest = median
    for i in range(lanes):
        centre, mean, square = centre + bounded[i], mean + sums[i], square + squares[i]
        highest = greater(highest, highs[i])
    size = len(fields)
    variance = max(square / size - (mean / size) ** 2, 0.0)
    lowish = max(np.float64(few[0]), np.float64(median - reach))
    return median + centre / size, median + mean / size, variance, np.float64(highest), lowish


@kernel
def soft_error(fields: Floats, pool: Floats, gap: float, symbol: bool) -> float:
    """The error on the planted edges whose fields are soft, from their log-odds L = Ĥ + Ĥ' − Ω̂.

    The block MAP adds as many edges as it misses, so its error is P[L < 0]. The symbol MAP's
    posterior is calibrated, so its error over planted and noise edges is E[min(1, e^−L)] / 2.
    """
    sums, offset = np.zeros(min(_LANES, len(fields))), F(gap)
    for begin in range(0, len(fields), _LANES):
        part, terms = fields[begin : begin + _LANES], pool[begin : begin + _LANES]
        if symbol:
            for i in range(len(part)):
                sums[i] += exp32(lesser(terms[i] - part[i] - offset, F(0)))
        else:
            for i in range(len(part)):
                against = terms[i] - part[i] - offset
                sums[i] += F(against > 0) + F(against >= 0)
    total = 0.0
    for value in sums:
        total += value
    return total / (2 * len(fields))


@kernel
def histogram(fields: Floats, counts: NDArray[np.int64]) -> tuple[float, float]:
    """Count the fields in equal bins that cover them all, and return the range."""
    low = high = fields[0]
    for x in fields:
        low, high = lesser(low, x), greater(high, x)
    start, span = np.float64(low), np.float64(high) - low if high > low else 1.0
    scale = len(counts) / span
    for x in fields:
        counts[min(int((x - start) * scale), len(counts) - 1)] += 1
    return start, start + span
