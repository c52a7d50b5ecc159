"""A series of correlated values that starts away from where it settles."""

import numpy as np
from numpy.typing import NDArray

from .estimate import allow_for_rarity, student_factor

#: An error bar is trusted once the run after burn-in is this many autocorrelation times long.
TIMES_NEEDED = 30
#: The error bar is as uncertain as if it came from one value in this many autocorrelation times.
_TIMES_PER_VALUE = 4


def burn_in(series: NDArray[np.float64]) -> int:
    """Where a series settles: the cut that minimises the naive error of the rest (MSER)."""
    backwards = series[::-1] - series[-1]
    count = np.arange(1, len(series) + 1)
    scatter = np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / count
    return int(np.argmin((scatter / count**2)[::-1][: len(series) // 2 + 1]))


def widened(value: float, stderr: float, *, times: float) -> float:
    """Allow for the doubt in an error bar from a run of so many autocorrelation times."""
    return allow_for_rarity(value, stderr) * student_factor(max(times / _TIMES_PER_VALUE, 1))
