"""Numbers that a double cannot hold: keeps them as given, and scales them to integers."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

#: From here on, doubles skip whole numbers.
LARGE = 2**53
#: The most bits that all the costs together may need, once they are whole: 256 MB.
_MOST_BITS = 2**31

Number = int | float | Fraction


def unrounded(values: Any) -> NDArray[Any]:
    """Real numbers as an array of doubles or, if that could lose digits, of `Number` objects.

    Raises TypeError or ValueError if they are not real, and OverflowError if one is beyond the
    range of doubles, at either end.
    """
    array = np.asarray(values)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{array.dtype} is no type of real numbers")
    with np.errstate(over="ignore"):
        doubles = array.astype(np.float64, copy=False)
    if array.dtype.kind == "O" or array.dtype.itemsize > doubles.dtype.itemsize:
        doubtful = ~np.isnan(doubles)
    elif array.dtype.kind == "f" and hasattr(values, "dtype"):
        return doubles
    else:
        # Even floats may have been integers: NumPy rounds those of a list that also holds a float.
        doubtful = np.isfinite(doubles) & (np.abs(doubles) >= LARGE)
    if not doubtful.any():
        return doubles
    given = np.asarray(values, dtype=object)[doubtful]
    found = list(map(_number, given, doubles[doubtful].tolist()))
    if all(isinstance(number, float) for number in found):
        return doubles
    kept = doubles.astype(object)
    kept[doubtful] = np.array(found, dtype=object)
    return kept


def _number(value: Any, double: float) -> Number:
    """The value's nearest double, unless it is large or has more digits."""
    if isinstance(value, str):
        value = Decimal(value) if value.strip().lstrip("+-").isdecimal() else double
    if isinstance(value, numbers.Integral):
        return int(value) if abs(double) >= LARGE else double
    if isinstance(value, float) or not hasattr(value, "as_integer_ratio"):
        return double
    if double == 0 or math.isinf(double):
        if value != double:
            raise OverflowError(f"{value} is beyond the range of doubles")
        return double
    exact = Fraction(*value.as_integer_ratio())
    if abs(double) >= LARGE and exact.denominator == 1:
        return exact.numerator
    return double if exact == double else exact


def exact_costs(values: Any) -> NDArray[Any]:
    """The costs as doubles if those hold them all, or else times a factor that makes them whole."""
    try:
        costs = unrounded(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError("Costs must be real numbers, within the range of doubles.") from None
    doubles = costs.astype(np.float64, copy=False)
    if costs is doubles or costs.ndim != 1 or not np.isfinite(doubles).all():
        return doubles
    if (costs == doubles).all():
        return doubles
    ratios = [cost.as_integer_ratio() for cost in costs]
    scale = 1
    for denominator in {denominator for _, denominator in ratios}:
        scale = math.lcm(scale, denominator)
        if scale.bit_length() * len(ratios) > _MOST_BITS:
            raise InputError(
                "The weights have too many different denominators to be compared exactly; "
                "round them to floats."
            )
    return np.array([top * (scale // bottom) for top, bottom in ratios], dtype=object)
