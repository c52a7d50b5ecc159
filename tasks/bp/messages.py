"""The messages on one core, for either estimator."""

import math

import numpy as np
from numpy.typing import NDArray

from .block import sweep_block
from .entropy import bethe_entropy
from .layout import Layout, no_choices
from .symbol import linear_range, sweep_linear, sweep_logarithmic

Flags = NDArray[np.bool_]


class Messages:
    """The fields on every edge, from zero. The symbol MAP holds e^h, for as long as that fits."""

    def __init__(self, layout: Layout, *, estimator: str) -> None:
        self._layout = layout
        self._block = estimator == "block"
        self._choices = no_choices(layout)
        degree, self._largest = int(np.diff(layout.first).max()), int(layout.capacity[-1])
        self._room = np.empty(degree + 1), np.empty(degree + 1)
        self._table = np.empty((0 if self._block else degree + 1, max(self._largest + 1, 4)))
        self._factors: NDArray[np.float64] | None = None
        if not self._block and np.abs(layout.cost).max() < (reach := linear_range(layout, degree)):
            self._factors, self._limit = np.exp(-layout.cost), math.exp(reach)
        self._values = (layout.cost if self._factors is None else self._factors).copy()

    def sweep(self, count: int = 1) -> list[int]:
        """Update every vertex `count` times. Returns how many edges each sweep moved in or out."""
        layout, values, choices, room = self._layout, self._values, self._choices, self._room
        flips, done = np.empty(count, np.int64), 0
        if self._block:
            sweep_block(layout, values, choices, room[0], flips)
            return flips.tolist()
        if self._factors is not None:
            work = choices, room, self._table if self._largest > 2 else None, flips
            done = sweep_linear(layout, self._factors, values, self._limit, *work)
            if done < count:
                self._factors = None
                np.negative(np.log(values, out=values), out=values)
        for sweep in range(done, count):
            flips[sweep] = sweep_logarithmic(layout, values, choices, room, self._table)
        return flips.tolist()

    def chosen(self) -> Flags:
        """The estimate after the last sweep, for each edge."""
        return self._choices.now.take(self._layout.last).view(bool)

    def log_odds(self) -> NDArray[np.float64]:
        """h + h' − ω for each edge, from the fields that its two ends send: eq. (15)."""
        last = self._layout.last
        here, there = self._values[last], self._values[self._layout.mate[last]]
        if self._factors is None:
            return self._layout.cost[last] - here - there
        return self._layout.cost[last] + np.log(here) + np.log(there)

    def entropy(self) -> float:
        """The symbol MAP's Bethe entropy, in nats."""
        terms = self._values if self._factors is None else -np.log(self._values)
        return bethe_entropy(self._layout, terms)
