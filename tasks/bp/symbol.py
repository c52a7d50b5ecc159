"""Symbol MAP: a vertex sends e^h = e_(κ−1) / e_κ, of the values y = e^(h−ω) on its other edges.

e_j is the elementary symmetric polynomial. Products over the edges before and after each edge give
all messages in O(degree·κ), with no subtraction.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import inline, kernel
from ..kernels.machine import greater, lesser, prefetch
from .block import boundary
from .layout import LOOKAHEAD, Layout

Reals = NDArray[np.float64]
#: Terms further apart than this do not feel each other: e^−100 is far below rounding.
_WIDEST_GAP = 100.0


def linear_range(layout: Layout) -> float:
    """The largest |ln y| at which no polynomial can overflow. It may be negative."""
    degree = int(np.diff(layout.first).max())
    return 640 / max(int(layout.capacity[-1]), 2) - math.log(degree)


@inline
def _widest(first: NDArray[np.uint32]) -> int:
    widest = 0
    for i in range(len(first) - 1):
        widest = max(widest, np.int64(first[i + 1]) - np.int64(first[i]))
    return int(widest)


@kernel
def _ratios(absent: Reals, present: Reals, degree: int, capacity: int, table: Reals) -> None:
    """Replace present[a] by [z^(κ−1)] / [z^κ] of the product over b ≠ a of (absent + present·z).

    `table` is room for (degree + 1, κ + 1) coefficients; its last row holds the running suffix.
    """
    suffix = degree
    for j in range(capacity + 1):
        table[0, j] = table[suffix, j] = 0.0 if j else 1.0
    for a in range(degree - 1):
        table[a + 1, 0] = absent[a] * table[a, 0]
        for j in range(1, capacity + 1):
            table[a + 1, j] = absent[a] * table[a, j] + present[a] * table[a, j - 1]
    for a in range(degree - 1, -1, -1):
        below, full = 0.0, table[a, 0] * table[suffix, capacity]
        for j in range(capacity, 0, -1):
            lower = table[suffix, j - 1]
            below += table[a, capacity - j] * lower
            full += table[a, capacity - j + 1] * lower
            table[suffix, j] = absent[a] * table[suffix, j] + present[a] * lower
        table[suffix, 0] *= absent[a]
        present[a] = below / full


@inline
def _short_ratios(values: Reals, degree: Any, capacity: int, before: Reals) -> None:
    """`_ratios` with every `absent` at 1 and κ ≤ 4, whose polynomials fit in registers."""
    e1 = e2 = e3 = e4 = 0.0
    for a in range(degree):
        x = values[a]
        before[a, 0], before[a, 1], before[a, 2], before[a, 3] = e1, e2, e3, e4
        e1, e2, e3, e4 = e1 + x, e2 + e1 * x, e3 + e2 * x, e4 + e3 * x
    e1 = e2 = e3 = e4 = 0.0
    for b in range(degree):
        a = degree - np.uint64(1) - b
        x, p1, p2, p3, p4 = values[a], before[a, 0], before[a, 1], before[a, 2], before[a, 3]
        below, full = 1.0, p1 + e1
        if capacity > 1:
            below, full = full, p2 + p1 * e1 + e2
        if capacity > 2:
            below, full = full, p3 + p2 * e1 + p1 * e2 + e3
        if capacity > 3:
            below, full = full, p4 + p3 * e1 + p2 * e2 + p1 * e3 + e4
        values[a] = below / full
        e1, e2, e3, e4 = e1 + x, e2 + e1 * x, e3 + e2 * x, e4 + e3 * x


@kernel
def sweep_linear(
    layout: Layout, factors: Reals, y: Reals, chosen: NDArray[np.bool_], limit: float
) -> bool:
    """A sweep with no exp or log. `factors` and `y` (slots,) hold e^−ω and the arriving e^(h−ω).

    Gives up, and returns False, as soon as a y leaves [1/limit, limit].
    """
    first, capacity, mate, _, _ = layout
    widest = _widest(first)
    table, ones = np.empty((widest + 1, max(capacity[-1] + 1, 4))), np.ones(widest)
    sums, pairs = np.empty(widest), np.empty(widest)
    one = np.uint64(1)
    for i in range(len(capacity)):
        start, degree = np.uint64(first[i]), np.uint64(first[i + 1]) - np.uint64(first[i])
        kappa, spare = np.int64(capacity[i]), np.int64(degree) - capacity[i]
        least = most = 1.0
        if kappa <= 2:
            # Forwards: e_1 and e_2 of the edges before each edge.
            e1 = e2 = 0.0
            for a in range(degree):
                prefetch(y, mate[start + a + np.uint64(LOOKAHEAD)])
                x = y[start + a]
                sums[a], pairs[a] = e1, e2
                e1, e2 = e1 + x, e2 + e1 * x
            # Backwards: with those of the edges after it, each edge's e_(κ−1) / e_κ.
            e1 = e2 = 0.0
            for b in range(degree):
                a = degree - one - b
                slot = start + a
                x = y[slot]
                if kappa == 2:
                    ratio = (sums[a] + e1) / (pairs[a] + sums[a] * e1 + e2)
                else:
                    ratio = 1 / (sums[a] + e1)
                e1, e2 = e1 + x, e2 + e1 * x
                y[mate[slot]] = sent = factors[slot] * ratio
                least, most = lesser(least, sent), greater(most, sent)
                chosen[slot] = x * ratio > 1
        else:
            # Taking κ edges at odds y is leaving the others out at odds 1/y, and they may be fewer.
            inverted, order = spare < kappa, min(spare, kappa)
            for a in range(degree):
                prefetch(y, mate[start + a + np.uint64(LOOKAHEAD)])
                sums[a] = 1 / y[start + a] if inverted else y[start + a]
            if order <= 4:
                _short_ratios(sums, degree, order, table)
            else:
                _ratios(ones, sums, np.int64(degree), order, table)
            for a in range(degree):
                slot, ratio = start + a, 1 / sums[a] if inverted else sums[a]
                y[mate[slot]] = sent = factors[slot] * ratio
                least, most = lesser(least, sent), greater(most, sent)
                chosen[slot] = y[slot] * ratio > 1
        if most > limit or least * limit < 1:
            return False
    return True


@kernel
def _crowding(terms: Reals, outer: float, gap: float, kappa: int) -> float:
    """ln(Σ e^(outer − gap − term) / κ) over the terms from `outer` up, and at least 0.

    Moving the origin down by this keeps a great many such terms from underflowing their product.
    """
    crowd = 0.0
    for term in terms:
        crowd += math.exp(outer - gap - term) if term >= outer else 0.0
    return math.log(max(crowd / kappa, 1.0))


@kernel
def sweep_logarithmic(layout: Layout, terms: Reals, chosen: NDArray[np.bool_]) -> None:
    """The same sweep for fields of any size. `terms` (slots,) holds the arriving ω − h.

    Each vertex measures its terms from the boundary between its κ best and the rest, and turns
    them into probabilities, whose products cannot overflow.
    """
    first, capacity, mate, cost, _ = layout
    widest = _widest(first)
    table, lowest = np.empty((widest + 1, capacity[-1] + 1)), np.empty(capacity[-1] + 1)
    absent, present = np.empty(widest), np.empty(widest)
    for i in range(len(capacity)):
        start, stop, kappa = np.int64(first[i]), np.int64(first[i + 1]), np.int64(capacity[i])
        inner, outer = boundary(terms, start, stop, kappa, lowest)
        # A wider gap is closed to the widest, by measuring each side from its own origin.
        half = min(outer - inner, _WIDEST_GAP) / 2
        crowded = stop - start > 4 * kappa + 256
        lift = _crowding(terms[start:stop], outer, 2 * half, kappa) if crowded else 0.0
        low, high = inner + half - lift, outer - half - lift
        for slot in range(start, stop):
            x = terms[slot] - (low if terms[slot] <= inner else high)
            odds = math.exp(-abs(x))
            likely, unlikely = 1 / (1 + odds), odds / (1 + odds)
            present[slot - start] = likely if x < 0 else unlikely
            absent[slot - start] = unlikely if x < 0 else likely
        _ratios(absent, present, stop - start, kappa, table)
        for slot in range(start, stop):
            field = (high if terms[slot] <= inner else low) + math.log(present[slot - start])
            terms[mate[slot]] = cost[slot] - field
            chosen[slot] = field > terms[slot]
