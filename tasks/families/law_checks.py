"""What of a SciPy law can be trusted. Its density is the law; all else is checked against that.

Laws here have loc = 0 and scale = 1, so that one check serves a whole family of shifts and scales.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ..errors import InputError
from .base import Reals
from .tabulated import Tabulated

#: SciPy finds each quantile of these by a search of its own, a thousand times slower than a table.
SLOW_QUANTILES = frozenset(
    {"argus", "dpareto_lognorm", "exponnorm", "foldcauchy", "foldnorm", "gausshyper"}
    | {"genhyperbolic", "geninvgauss", "irwinhall", "ksone", "kstwo", "norminvgauss"}
    | {"recipinvgauss", "rel_breitwigner", "vonmises", "vonmises_line"}
)
#: Its densities of these are numerical integrals, which take milliseconds and lose the tails.
_INEXACT = frozenset({"levy_stable", "studentized_range"})
#: Each tail's quantiles are checked at these probabilities. At a large c, the far ones decide.
_TAILS = np.array([1e-40, 1e-20, 1e-12, 1e-6, 1e-3, 0.05, 0.3])
#: How far two figures may differ, relatively. This is density evolution's default tolerance.
_AGREEMENT = 1e-6
_NODES, _WEIGHTS = legendre.leggauss(8)
#: A right sampler strays this far from its cdf, with this many draws, once in 10⁸ seeds.
_DRAWS, _STRAY = 4000, 0.05


class UnreliableLawError(InputError):
    """The law is defined, but SciPy or floating point cannot give it."""


@functools.lru_cache(maxsize=64)
def replacement(dist: str, shapes: tuple[tuple[str, float], ...]) -> Tabulated | None:
    """A table to use for a continuous law's cdf and quantiles; None if SciPy's own are good.

    Raises UnreliableLawError, with a phrase, if its density is not good either.
    """
    from scipy import stats

    if dist in _INEXACT:
        raise UnreliableLawError("SciPy's density of it is too slow, and inexact in the tails")

    def law(method: str, *arguments: Any) -> Any:
        return getattr(getattr(stats, dist), method)(*arguments, **dict(shapes))

    ends = standard_support(dist, dict(shapes))
    if dist not in SLOW_QUANTILES and _quantiles_are_good(law, ends):
        return None
    middle, width = _bulk(law, ends)
    if dist == "vonmises":
        middle = math.remainder(dict(shapes).get("loc", 0.0), 2 * math.pi) * (1 - 1e-6)
    table = Tabulated(lambda x: law("logpdf", x), support=ends, middle=middle, width=width)
    if not abs(table.mass - 1) <= _AGREEMENT:
        raise UnreliableLawError(f"SciPy's density of it adds up to {table.mass:.7g}, and not to 1")
    return table


def standard_support(dist: str, shapes: dict[str, float]) -> tuple[float, float]:
    """The least and the greatest value, which are NaN if the shapes are not valid."""
    from scipy import stats

    low, high = map(float, getattr(stats, dist).support(**shapes))
    if not low < high:
        return low, high
    if dist == "vonmises":
        # SciPy repeats its density along the whole line, but draws angles from one turn.
        return -math.pi, math.pi
    if dist == "pearson3" and abs(skew := shapes["skew"]) > 1e-4:
        # SciPy gives it the whole line, though it is a shifted gamma law.
        return (-2 / skew, math.inf) if skew > 0 else (-math.inf, -2 / skew)
    return low, high


def _quantiles_are_good(law: Callable[..., Any], ends: tuple[float, float]) -> bool:
    """Whether the density has 1% more mass up to the quantile at 1.01 p, and the cdf gives p."""
    for end, inward, quantile, share in ((ends[0], 1, "ppf", "cdf"), (ends[1], -1, "isf", "sf")):
        tails = _TAILS[_lost_at(law, end, inward) < _TAILS]
        try:
            outer, inner = law(quantile, np.array([tails, 1.01 * tails]))
        except (ArithmeticError, ValueError, RuntimeError):
            return False
        half = (inner - outer)[:, None] / 2
        density = np.exp(law("logpdf", outer[:, None] + half * (1 + _NODES)))
        between = (inward * half * density) @ _WEIGHTS
        # The difference of two quantiles so close has two digits fewer than either.
        misses = np.abs([(100 * between / tails - 1) / 100, law(share, outer) / tails - 1])
        if not (misses <= _AGREEMENT).all():
            return False
    return True


def _lost_at(law: Callable[..., Any], end: float, inward: int) -> float:
    """A generous guess at the probability so near to an end that doubles blur its quantiles."""
    if math.isinf(end):
        place, distance = -inward * 1e150, 1e150
    else:
        distance = max(1e-8 * abs(end), 1e-150)
        place = end + inward * distance
    return 100 * distance * float(np.nan_to_num(np.exp(law("logpdf", place))))


def _bulk(law: Callable[..., Any], ends: tuple[float, float]) -> tuple[float, float]:
    """A place well inside the law, and a width. They need only be roughly right."""
    try:
        low, middle, high = map(float, law("ppf", [0.25, 0.5, 0.75]))
    except (ArithmeticError, ValueError, RuntimeError):
        low = middle = high = math.nan
    if ends[0] < middle < ends[1] and 0 < high - low < math.inf:
        return middle, high - low
    if math.isfinite(ends[1] - ends[0]):
        return sum(ends) / 2, 1.0
    return min(max(0.0, ends[0] + 1), ends[1] - 1), 1.0


def draws_follow(draw: Callable[..., Reals], below: Callable[[Reals], Reals]) -> bool:
    """Whether the values of `draw(rng, size)` follow the cdf `below`, by Kolmogorov's test."""
    values, counts = np.unique(draw(np.random.default_rng(0), _DRAWS), return_counts=True)
    return bool(np.abs(np.cumsum(counts) / _DRAWS - below(values)).max() <= _STRAY)
