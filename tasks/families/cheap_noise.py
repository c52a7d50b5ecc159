"""Finding the few noise edges that matter, when a narrow planted law sits inside a wide noise law.

Quantiles resolve the two ends of a law, and not a narrow stretch in its middle.
"""

import functools
from collections.abc import Callable

import numpy as np

from .base import Reals
from .pair import LawPair

#: Quantiles serve if the cheapest edges are within so many edges, or planted widths, of an end.
_WITHIN_REACH = 64


class CheapNoise:
    """The noise near the weight of least `cost`. If costs are `falling`, Γ is read from the top."""

    def __init__(self, pair: LawPair, cost: Callable[[Reals], Reals], *, falling: bool) -> None:
        self._pair = pair
        w = pair.planted_weights(np.exp(np.linspace(-20, 20, 401)))
        self._centre = float(w[cost(w).argmin()])
        quartiles = pair.planted_weights(np.array([1 / 3, 3]))
        self._width = float(np.ptp(quartiles))
        way = (self._centre, pair.common[1]) if falling else (pair.common[0], self._centre)
        on_the_way, nearby = (pair.degree * pair.noise.split(*ends)[1] for ends in (way, quartiles))
        beyond = pair.degree * pair.noise.split(*pair.common)[2 if falling else 0]
        #: Whether quantiles counted from the end of Γ cannot resolve the cheapest edges.
        self.inside = bool(on_the_way > _WITHIN_REACH * max(nearby, 1) or beyond > 1e12)

    @functools.cached_property
    def lost_in_underflow(self) -> bool:
        """Whether, besides, the planted density underflows at most noise weights."""
        if not self.inside:
            return False
        w = self._pair.noise.quantile(np.exp(np.linspace(-2, 2, 9)), *self._pair.common)
        return bool(np.isposinf(self._pair.cost(w)).mean() > 0.5)

    def stand_in(self, w: Reals) -> Reals:
        """A cost for where the density underflows: too high to matter, but showing the way down."""
        with np.errstate(over="ignore"):
            return np.clip(((w - self._centre) / self._width) ** 2, 750.0, 1e100)

    def cells(self) -> tuple[Reals, Reals]:
        """Weights that crowd towards the cheapest, and a vertex's mean number of edges at each."""
        pair, steps = self._pair, self._width * np.exp(np.arange(-28, 28, 0.002))
        cuts = np.unique((self._centre + np.append(-steps, steps)).clip(*pair.common))
        w = (cuts[:-1] + cuts[1:]) / 2
        return w, pair.degree * pair.noise("pdf", w) * np.diff(cuts)
