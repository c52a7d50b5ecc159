"""The messages on one core, for either estimator."""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from .block import sweep_block
from .layout import Layout
from .symbol import linear_range, sweep_linear, sweep_logarithmic

Flags = NDArray[np.bool_]


class Messages:
    """The fields on every edge, from zero. The symbol MAP holds e^h, for as long as that fits."""

    def __init__(self, layout: Layout, *, estimator: str) -> None:
        self._layout = layout
        self._block = estimator == "block"
        self._before, self._chosen, self._deciding = np.zeros((3, len(layout.cost)), bool)
        # At the end that a sweep reaches last, both fields of an edge are new.
        self._deciding[layout.last] = True
        self._factors: NDArray[np.float64] | None = None
        if not self._block and np.abs(layout.cost).max() < (reach := linear_range(layout)):
            self._factors, self._limit = np.exp(-layout.cost), math.exp(reach)
        self._values = (layout.cost if self._factors is None else self._factors).copy()

    def sweep(self) -> int:
        """Update every vertex once. Returns how many edges entered or left the estimate."""
        self._before, self._chosen = self._chosen, self._before
        layout, values, chosen = self._layout, self._values, self._chosen
        if self._block:
            sweep_block(layout, values, chosen)
        elif self._factors is None:
            sweep_logarithmic(layout, values, chosen)
        elif not sweep_linear(layout, self._factors, values, chosen, self._limit):
            self._factors = None
            np.negative(np.log(values, out=values), out=values)
            sweep_logarithmic(layout, values, chosen)
        return _count_flips(self._before, chosen, self._deciding)

    def chosen(self) -> Flags:
        """The estimate after the last sweep, for each edge."""
        return self._chosen[self._layout.last]

    def log_odds(self) -> NDArray[np.float64]:
        """h + h' − ω for each edge, from the fields that its two ends send."""
        last = self._layout.last
        here, there = self._values[last], self._values[self._layout.mate[last]]
        if self._factors is None:
            return self._layout.cost[last] - here - there
        return self._layout.cost[last] + np.log(here) + np.log(there)


@kernel
def _count_flips(before: Flags, after: Flags, deciding: Flags) -> int:
    flips = 0
    for slot in range(len(after)):
        flips += (before[slot] != after[slot]) & deciding[slot]
    return int(flips)
