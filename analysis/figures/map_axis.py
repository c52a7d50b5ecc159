"""One axis of a map: its scale, the places of its values, and the borders of their cells."""

import math
import re

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from ...tasks.common.formatting import number
from ..fits.resampling import Reals
from .text import typeset

#: An axis is logarithmic if that shrinks its widest gap to this share. So 1, 2, 5, 10 is, and
#: 1, 2, 3, 5 is not.
_EVENER = 0.75
#: Values get a tick each if none are closer than this share of the axis: room for four digits.
_TICK_GAP = 0.11
#: A cell that lies off the scale takes at least this share of it, so that its tick stands clear.
_OFF_SCALE = 0.14


class MapAxis:
    """Infinity, and zero on a logarithmic axis, get a cell each beyond the ends of the scale."""

    def __init__(self, values: ArrayLike) -> None:
        self.values: Reals = np.unique(np.asarray(values, dtype=float))
        finite = self.values[np.isfinite(self.values)]
        self.is_log = _is_geometric(finite)
        self._on_scale = finite[finite > 0] if self.is_log else finite
        borders = self._scale_borders()
        width = max(_OFF_SCALE, 1 / len(self.values)) * (borders[-1] - borders[0])
        if self.is_log and self.values[0] == 0:
            borders = np.insert(borders, 0, borders[0] - width)
        if self.values[-1] == math.inf and len(finite):
            borders = np.append(borders, borders[-1] + width)
        #: The borders of the cells of `values`, and the place of each value in its cell.
        self.borders: Reals = self._unscaled(borders)
        centres = self._unscaled((borders[:-1] + borders[1:]) / 2)
        self._places = np.where(self.is_on_scale(self.values), self.values, centres)

    def _scaled(self, values: Reals) -> Reals:
        return np.log(values) if self.is_log else values

    def _unscaled(self, values: Reals) -> Reals:
        return np.exp(values) if self.is_log else values

    def _scale_borders(self) -> Reals:
        """Halfway between the values on the scale, and as far beyond the first and the last."""
        at = self._scaled(self._on_scale)
        if len(at) < 2:
            return at.sum() + np.array([-0.5, 0.5])
        padded = np.concatenate([[2 * at[0] - at[1]], at, [2 * at[-1] - at[-2]]])
        return (padded[:-1] + padded[1:]) / 2

    def is_on_scale(self, values: ArrayLike) -> np.ndarray:
        """Which of these values stand where the scale says."""
        return np.isin(np.asarray(values), self._on_scale)

    def places(self, values: ArrayLike) -> Reals:
        """Where these of the axis' values are drawn."""
        return self._places[np.searchsorted(self.values, np.asarray(values))]

    def borders_of(self, own: Reals) -> Reals:
        """The borders of the cells of some of the values, in order. They close any gaps between."""
        ranks = np.searchsorted(self.values, own)
        at = self._scaled(self._places[ranks])
        between = self._unscaled((at[:-1] + at[1:]) / 2)
        # Neighbours keep their common border, and a cell off the scale keeps its size.
        keeps_top = (np.diff(ranks) == 1) | ~self.is_on_scale(own[:-1])
        between = np.where(keeps_top, self.borders[ranks[:-1] + 1], between)
        between = np.where(self.is_on_scale(own[1:]), between, self.borders[ranks[1:]])
        return np.concatenate([[self.borders[ranks[0]]], between, [self.borders[ranks[-1] + 1]]])

    def set_ticks(self, axis: Axis) -> None:
        """At the values if they are short and there is room for all; else at round numbers."""
        at, ends = self._scaled(self._places), self._scaled(self.borders[[0, -1]])
        ticks = self._on_scale
        is_crowded = (np.diff(at) < _TICK_GAP * np.ptp(ends)).any()
        if is_crowded or any(number(x) != number(x, 3) for x in ticks):
            ticks = self._round_numbers()
        apart = self.values[~self.is_on_scale(self.values)]
        names = [typeset(re.sub("^-", "−", number(x))) for x in (*ticks, *apart)]
        axis.set_ticks([*ticks, *self.places(apart)], names)
        axis.set_minor_locator(NullLocator())

    def _round_numbers(self) -> Reals:
        low, high = self._on_scale[[0, -1]]
        if low == high:
            return self._on_scale
        whole = bool((self._on_scale % 1 == 0).all())
        locator = MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole)
        if self.is_log and high >= 10 * low:
            locator = LogLocator(subs=(1, 2, 5) if high <= 100 * low else (1,), numticks=7)
        ticks = np.asarray(locator.tick_values(low, high))
        within = (low <= ticks) & (ticks <= high)
        return ticks[within | np.isclose(ticks, low, atol=0) | np.isclose(ticks, high, atol=0)]


def _is_geometric(values: Reals) -> bool:
    """Whether the positive values are spread more evenly in their logarithms."""
    positive = values[values > 0]
    if len(positive) < 3 or values[0] < 0:
        return False
    return _widest_gap(np.log(positive)) < _EVENER * _widest_gap(positive)


def _widest_gap(values: Reals) -> float:
    return float(np.diff(values).max() / np.ptp(values))
