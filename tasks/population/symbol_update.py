"""The symbol MAP's field ln(e_(k−1) / e_k) of e^−term, measured from the k-th lowest term.

With T_j the elementary symmetric polynomials of e^term over the k lowest, and E_j those of e^−term
over the rest, this is ln(Σ T_(j+1) E_j / Σ T_j E_j). No factor exceeds 1 and both sums are at least
1, so fields of any size are safe.
"""

import numpy as np
from numpy.typing import NDArray

from ..kernels.elementary import exp32, log32
from ..kernels.jit import inline, kernel

F = np.float32
Floats, Reals = NDArray[np.float32], NDArray[np.float64]


@inline
def _ones(orders: int, size: int) -> Reals:
    polynomials = np.zeros((orders, size))
    for i in range(size):
        polynomials[0, i] = 1.0
    return polynomials


@inline
def _include(polynomials: Reals, order: int, values: Floats, size: int) -> None:
    """Add a variable to each of the first `size` columns, through this order."""
    for j in range(order, 0, -1):
        upper, lower = polynomials[j], polynomials[j - 1]
        for i in range(size):
            upper[i] += values[i] * lower[i]


@kernel
def rest_from_scattered(
    best: Floats, dearer: Floats, owners: NDArray[np.uint32], size: int
) -> Reals:
    """E, of shape (k + 1, size), from terms that each name their column."""
    k = len(best)
    kth, rest, partial = best[k - 1], _ones(k + 1, size), np.ones(len(dearer))
    for a in range(len(dearer)):
        dearer[a] = kth[owners[a]] - dearer[a]
    for a in range(len(dearer)):
        dearer[a] = exp32(dearer[a])
    # One pass for each order: a term times the polynomial below, as it stood before that term.
    for j in range(1, k + 1):
        row = rest[j]
        for a in range(len(dearer)):
            before = row[owners[a]]
            row[owners[a]], partial[a] = before + dearer[a] * partial[a], before
    return rest


@kernel
def rest_from_rounds(best: Floats, dearer: Floats, starts: NDArray[np.int64], size: int) -> Reals:
    """E, of shape (k + 1, size), from rounds that each have a term for the first few columns."""
    k = len(best)
    kth, rest = best[k - 1], _ones(k + 1, size)
    for r in range(len(starts) - 1):
        terms = dearer[starts[r] : starts[r + 1]]
        for i in range(len(terms)):
            terms[i] = exp32(kth[i] - terms[i])
        _include(rest, min(r + 1, k), terms, len(terms))
    return rest


@kernel
def symbol_fields(best: Floats, rest: Reals, out: Floats) -> None:
    """Fill `out` (size,) from the k lowest terms `best` (k, BLOCK), and E, `rest` (k + 1, size)."""
    k, size = len(best), len(out)
    kth, values, top = best[k - 1], np.empty(size, F), _ones(k + 2, size)
    for m in range(k):
        row = best[m]
        for i in range(size):
            values[i] = exp32(row[i] - kth[i])
        _include(top, m + 1, values, size)
    above, below = np.zeros(size), np.zeros(size)
    for j in range(k + 1):
        upper, lower, factor = top[j + 1], top[j], rest[j]
        for i in range(size):
            above[i] += upper[i] * factor[i]
            below[i] += lower[i] * factor[i]
    for i in range(size):
        out[i] = kth[i] + log32(F(above[i] / below[i]))
