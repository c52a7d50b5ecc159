"""A search within a range for a place where a noisy function changes sign, smoothly or by a jump.

Nothing is assumed of the function's shape. The interval runs between two places whose signs are
sure, and the rounds are those of `root_search`, so a stricter search repeats a looser one.
"""

import itertools
import math
from collections.abc import Callable, Generator
from typing import Literal, NamedTuple

from .root_fit import Interval, Reading
from .root_search import Request, Search

#: The range is first read in this many equal steps, and if no sign changes, in that many.
_FIRST_STEPS, _MOST_STEPS = 8, 32

#: Two neighbouring places of sure and opposite signs.
Bracket = tuple[float, float]


class RangeResult(NamedTuple):
    """How a search ended. "above" and "below": every place has that sign.

    "elsewise": it changes sign only in the other direction. "spent": the budget ran out.
    "blurred": more samples do not help. "unreadable": a place that it needs gives no reading.
    """

    verdict: Literal["found", "above", "below", "elsewise", "spent", "blurred", "unreadable"]
    interval: Interval | None = None
    #: The other changes of sign that were seen.
    others: tuple[Bracket, ...] = ()
    #: How many places were read.
    places: int = 0


def search_range(
    *,
    rising: bool | None,
    allowance: Callable[[float], tuple[float, float]],
    first: Callable[[float], int],
    budget: int,
    noisy: bool,
) -> Generator[Request, dict[float, Reading], RangeResult]:
    """Yield requests in [0, 1] and be sent their readings, which are NaN where there is none.

    It seeks the first rise, the last fall, or with `rising=None` the last change. `allowance(x)` is
    the widest interval that will do about an estimate x. Only a `noisy` place is read twice.
    """
    search, request = Search([]), _steps(_FIRST_STEPS)
    result = RangeResult("spent")
    while request:
        request = {x: max(samples, first(x)) for x, samples in request.items()}
        spent = {x: reading.samples for x, reading in search.readings.items()}
        if sum((spent | request).values()) > budget:
            return result._replace(verdict="spent")
        search.learn((yield request))
        brackets = _brackets(search.readings)
        wanted = [x for x in brackets if rising in (None, search.readings[x[0]].sign < 0)]
        if wanted:
            bracket = wanted[0] if rising else wanted[-1]
            result, request = _narrow(search, bracket, allowance)
            result = result._replace(others=tuple(x for x in brackets if x != bracket))
        else:
            result, request = _explore(search, changes_sign=bool(brackets))
        result = result._replace(places=len(search.readings))
        if not noisy:
            request = {x: samples for x, samples in request.items() if x not in search.readings}
    return result


def _steps(count: int) -> Request:
    return {step / count: 0 for step in range(count + 1)}


def _brackets(readings: dict[float, Reading]) -> list[Bracket]:
    sure = [(x, reading.sign) for x, reading in readings.items() if reading.sign]
    return [(a, b) for (a, left), (b, right) in itertools.pairwise(sure) if left != right]


def _narrow(
    search: Search, bracket: Bracket, allowance: Callable[[float], tuple[float, float]]
) -> tuple[RangeResult, Request]:
    """What a bracket shows if the search ends here, and what to read so that it need not."""
    low, high = bracket
    middle = (low + high) / 2
    for estimate in (_interpolated(search.readings, low, high), middle):
        least, most = allowance(estimate)
        if least <= low and high <= most:
            # All rests on the signs at the two ends.
            return RangeResult("found", Interval(estimate, low, high)), search.confirm(low, high)
    interval = Interval(middle, low, high)
    if any(math.isnan(y.value) for x, y in search.readings.items() if low < x < high):
        return RangeResult("unreadable", interval), {}
    return RangeResult("blurred", interval), search.split(low, high)


def _interpolated(readings: dict[float, Reading], low: float, high: float) -> float:
    """The root of a line through both ends. At a jump it is as good as any place between them."""
    left, right = readings[low].value, readings[high].value
    share = left / (left - right) if math.isfinite(left - right) else 0.5
    return low + share * (high - low)


def _explore(search: Search, *, changes_sign: bool) -> tuple[RangeResult, Request]:
    """With no bracket: read more places, and then sample harder those of unknown sign."""
    readings = search.readings
    unsure = [x for x, y in readings.items() if not (y.sign or math.isnan(y.value))]
    if unread := {x: 0 for x in _steps(_MOST_STEPS) if x not in readings}:
        return RangeResult("blurred"), unread
    if unsure:
        return RangeResult("blurred"), search.double(*unsure)
    if any(math.isnan(reading.value) for reading in readings.values()):
        return RangeResult("unreadable"), {}
    if changes_sign:
        return RangeResult("elsewise"), {}
    return RangeResult("above" if readings[0.0].sign > 0 else "below"), {}
