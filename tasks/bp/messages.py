"""The messages on one core, for either estimator."""

import math

import numpy as np
from numpy.typing import NDArray

from .block import sweep_block
from .layout import Layout
from .symbol import linear_range, sweep_linear, sweep_logarithmic


class Messages:
    """Fields that start at zero. Symbol messages are held as e^h for as long as they fit."""

    def __init__(self, layout: Layout, *, estimator: str) -> None:
        self._layout = layout
        self._block = estimator == "block"
        self._chosen = np.zeros(len(layout.cost), bool)
        self._factors: NDArray[np.float64] | None = None
        if not self._block and np.abs(layout.cost).max() < (reach := linear_range(layout)):
            self._factors, self._limit = np.exp(-layout.cost), math.exp(reach)
        self._values = (layout.cost if self._factors is None else self._factors).copy()

    def sweep(self) -> int:
        """Update every vertex once. Returns how many edges entered or left the estimate."""
        layout, values, chosen = self._layout, self._values, self._chosen
        if self._block:
            return sweep_block(layout, values, chosen)
        if self._factors is None:
            return sweep_logarithmic(layout, values, chosen)
        if (flips := sweep_linear(layout, self._factors, values, chosen, self._limit)) >= 0:
            return flips
        self._factors = None
        np.negative(np.log(values, out=values), out=values)
        return sweep_logarithmic(layout, values, chosen)

    def chosen(self) -> NDArray[np.bool_]:
        """The estimate after the last sweep, for each edge."""
        return self._chosen[self._layout.last]

    def log_odds(self) -> NDArray[np.float64]:
        """h + h' − ω for each edge, from the fields that its two ends send."""
        last = self._layout.last
        here, there = self._values[last], self._values[self._layout.mate[last]]
        if self._factors is None:
            return self._layout.cost[last] - here - there
        return self._layout.cost[last] + np.log(here) + np.log(there)
