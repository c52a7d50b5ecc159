"""A search for the place where a noisy function rises through zero.

The function may be a valley, positive on both sides, or have no root at all. Every round is chosen
from the latest readings, so a sign that more samples overturn is simply forgotten. The tolerance
and the budget only say when to stop: a stricter search repeats a looser one, and then goes on.
"""

import itertools
import math
from collections.abc import Callable, Generator
from typing import Literal, NamedTuple

from .root_fit import Interval, Reading, fit_root

#: The number of samples that each place should have; 0 stands for the least allowed.
Request = dict[float, int]

#: The places tried while there is no bracket. The search starts at 0.
_RUNGS = (0.125, 0.375, 0.625, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 11.0, 14.0)
_LADDER = sorted(side * rung for rung in _RUNGS for side in (-1, 1))
#: A valley is traced in steps down to this before it is said to stay above zero.
_VALLEY_STEP = 1 / 16


class SearchResult(NamedTuple):
    """How a search ended. "above" and "below": the function never rises through zero."""

    verdict: Literal["found", "above", "below", "spent"]
    interval: Interval | None
    #: The least and the greatest place that was read.
    span: tuple[float, float]


def search_root(
    *,
    tolerance: float,
    first: Callable[[float], int],
    budget: int,
    allowed: Callable[[float], bool] = lambda x: True,
    hint: float | None = None,
) -> Generator[Request, dict[float, Reading], SearchResult]:
    """Yield requests and be sent their readings, until the interval reaches `tolerance`.

    A place x gets `first(x)` samples or more, and all together at most `budget`. A reading covers
    all the samples of its place. The function need only be defined on the interval `allowed`.
    A `hint` is one more place to try, where a valley may be too narrow for the usual ones.
    """
    ladder = _LADDER if hint is None else sorted({*_LADDER, hint})
    search = Search([x for x in ladder if allowed(x)])
    while True:
        interval = None
        if bracket := search.bracket():
            fitted = fit_root(search.readings, *bracket)
            interval = fitted or Interval(sum(bracket) / 2, *bracket)
            if interval.reach > tolerance:
                request = search.straddle(fitted, *bracket) if fitted else search.split(*bracket)
            else:
                # Without a fit, all rests on the signs at the two ends.
                request = {} if fitted else search.confirm(*bracket)
            verdict = "found"
        elif any(reading.sign < 0 for reading in search.readings.values()):
            request, verdict = search.climb(), "below"
        else:
            request, verdict = search.descend(), "above"
        request = {x: max(samples, first(x)) for x, samples in request.items()}
        spent = {x: reading.samples for x, reading in search.readings.items()}
        if not request or sum((spent | request).values()) > budget:
            span = (min(spent, default=0.0), max(spent, default=0.0))
            return SearchResult("spent" if request else verdict, interval, span)
        search.learn((yield request))


class Search:
    """The readings so far, and the kinds of round that can follow them."""

    def __init__(self, ladder: list[float]) -> None:
        self.readings: dict[float, Reading] = {}
        self._ladder = ladder
        self._confirmed: set[float] = set()

    def learn(self, readings: dict[float, Reading]) -> None:
        for x, new in readings.items():
            old = self.readings.get(x)
            if math.isinf(new.value) or (old and abs(new.value - old.value) <= 2 * old.stderr):
                self._confirmed.add(x)
            else:
                self._confirmed.discard(x)
        self.readings = dict(sorted((self.readings | readings).items()))

    def bracket(self) -> tuple[float, float] | None:
        """The last place that is surely negative and has a surely positive one next after it."""
        sure = [(x, reading.sign) for x, reading in self.readings.items() if reading.sign]
        rises = [(a, b) for (a, left), (b, right) in itertools.pairwise(sure) if left < right]
        return rises[-1] if rises else None

    def confirm(self, *places: float) -> Request:
        """Read again those places whose last two readings are not known to agree."""
        return self.double(*(x for x in places if x not in self._confirmed))

    def split(self, low: float, high: float) -> Request:
        """Halve a bracket in which the function is far from straight."""
        inside = [x for x in self.readings if low < x < high]
        if not inside:
            return {(low + high) / 2: 0}
        # The root is among places of unknown sign. Close in on them, then sample them harder.
        samples = max(self.readings[x].samples for x in inside)
        gaps = [
            (a, b) for a, b in ((low, inside[0]), (inside[-1], high)) if b - a > (high - low) / 3
        ]
        return {(a + b) / 2: samples for a, b in gaps} or self.double(low, *inside, high)

    def straddle(self, interval: Interval, low: float, high: float) -> Request:
        """Double the samples at the root, and read on each side of it where the sign will show."""
        root, reach = interval.root, interval.reach
        inside = [x for x in self.readings if low <= x <= high]
        near = [self.readings[x].samples for x in inside if abs(x - root) <= reach]
        samples = 2 * max(near, default=0)
        distance = min(2 * reach, (high - low) / 3)
        step = 2.0 ** math.floor(math.log2(distance / 4))
        request = {}
        for target, slack, wanted in (
            (max(root - distance, low), distance / 2, samples // 2),
            (min(root + distance, high), distance / 2, samples // 2),
            (root, distance / 4, samples),
        ):
            # Samples are added to an old place if possible. New ones lie on a binary lattice,
            # so that the last bits of a fit, which vary between machines, do not move them.
            x = min(inside, key=lambda x: abs(x - target))
            if abs(x - target) > slack:
                request[round(target / step) * step] = wanted
            elif wanted > self.readings[x].samples:
                request[x] = wanted
        return request or self.double(min(inside, key=lambda x: abs(x - root)))

    def climb(self) -> Request:
        """Look further up for a positive value."""
        last = max(x for x, reading in self.readings.items() if reading.sign < 0)
        if rungs := [x for x in self._ladder if x > last and x not in self.readings]:
            return {rungs[0]: 0}
        return self.double(*(x for x in self.readings if x > last)) or self.confirm(last)

    def descend(self) -> Request:
        """Look for a negative value: downhill, then everywhere, then hard at the lowest place."""
        unread = [x for x in self._ladder if x not in self.readings]
        if not self.readings:
            return dict.fromkeys(sorted(unread, key=abs)[:2], 0)
        places = list(self.readings)
        lowest = min(places, key=lambda x: self.readings[x].value)
        if lowest == places[0] and (rungs := [x for x in unread if x < lowest]):
            return {rungs[-1]: 0}
        if lowest == places[-1] and (rungs := [x for x in unread if x > lowest]):
            return {rungs[0]: 0}
        reading = self.readings[lowest]
        if math.isfinite(reading.value):
            gaps = [gap for gap in itertools.pairwise(places) if lowest in gap]
            if middles := [(a + b) / 2 for a, b in gaps if b - a > _VALLEY_STEP]:
                return dict.fromkeys(middles, 0)
        if reading.sign == 0 and lowest not in self._confirmed:
            return self.double(lowest)
        if unread:
            return dict.fromkeys(unread, 0)
        unsure = [x for x in places if self.readings[x].sign == 0]
        return self.double(*unsure) or self.confirm(lowest)

    def double(self, *places: float) -> Request:
        """Read these places again, with twice the samples."""
        return {x: 2 * self.readings[x].samples for x in places}
