"""Statistics of a population.

Sums run in fixed lanes, so that they vectorise and still give the same bits on every processor.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.elementary import exp32
from ..kernels.jit import kernel
from ..kernels.machine import greater, lesser
from ..kernels.streams import draw_below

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
def soft_error(fields: Floats, pool: Floats, gap: float, calibrated: bool) -> float:
    """The error on the planted edges whose fields are soft, from their log-odds L = Ĥ + Ĥ' − Ω̂.

    The share missed is P[L < 0]. That is the block MAP's error, since it adds as many edges as it
    misses. If `calibrated` (T = 1), the error over planted and noise edges is E[min(1, e^−L)] / 2.
    """
    sums, offset = np.zeros(min(_LANES, len(fields))), F(gap)
    for begin in range(0, len(fields), _LANES):
        part, terms = fields[begin : begin + _LANES], pool[begin : begin + _LANES]
        if calibrated:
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
def noise_taken(fields: Floats, offset: float, below: NDArray[np.float64], counter: Any) -> float:
    """The noise edges picked for each soft planted edge: the mean of M(H + H′) over random pairs.

    `fields` (n,) holds H less half the `offset`, and `below` (2, nodes) tabulates M(x), the number
    of noise edges that cost less than x.
    """
    costs, counts, total = below[0], below[1], 0.0
    for field in fields:
        counter, j = draw_below(counter, len(fields))
        x = np.float64(field) + fields[j] + offset
        if x > costs[0]:
            low, span = 0, len(costs) - 1
            while span > 1:
                half = span >> 1
                low += half * (costs[low + half] < x)
                span -= half
            gone, width = x - costs[low], costs[low + 1] - costs[low]
            share = gone / width if gone < width else 1.0
            total += counts[low] + share * (counts[low + 1] - counts[low])
    return total / len(fields)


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
