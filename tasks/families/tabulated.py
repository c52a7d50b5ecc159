"""A law's cdf and quantiles, from its density alone, with both tails to relative precision.

The law is cut in two near its middle. Each half has a coordinate t that runs from 0 there into the
tail, and in which any power law falls off exponentially. The density in t is held as a polynomial
on each of some hundred panels, and those are integrated and inverted exactly.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from .base import Reals

_ORDER = 12
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
#: Gives the Legendre coefficients of a function from its values at the nodes.
_TO_SERIES = legendre.legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * (np.arange(_ORDER) + 0.5)
#: Tails are followed down to e^−_DEPTH. The largest degree of a dense limit needs 341.
_DEPTH = 400.0
#: The first cuts in t. Beyond the last, e^t overflows.
_FIRST_CUTS = np.append(np.arange(0, 8, 0.5), np.geomspace(8, 660, 24))
#: A smooth density needs under a thousand. One that is computed with noise would never stop.
_MOST_PANELS = 3000
_SHORTEST_PANEL = 1e-9
#: An end is approached to this share of its value. Closer, too few digits of the distance are left.
_NEAREST = 1e-10


class _Half:
    """The law between its `middle` and one `end`. `width` is about that of its bulk."""

    def __init__(
        self, logpdf: Callable[[Reals], Reals], *, middle: float, end: float, width: float
    ) -> None:
        self._logpdf, self._middle, self._end = logpdf, middle, end
        self._bounded = math.isfinite(end)
        self._stride = middle - end if self._bounded else math.copysign(width, end)
        last = _FIRST_CUTS[-1]
        if self._bounded and end:
            last = max(math.log(abs(self._stride / end) / _NEAREST), 1.0)
        cuts = np.append(_FIRST_CUTS[last > _FIRST_CUTS], last)
        # Far beyond where a density has died out, SciPy's formula may overflow into nonsense.
        if (dead := (cuts > 8) & (self._log_density(cuts) < -_DEPTH)).any():
            last = cuts[dead][0]
        self._cuts, logs = self._refined(cuts[cuts <= last])
        #: (coefficients, panels) the density on each panel, and its integral up to the panel's end.
        self._density = (np.exp(logs) @ _TO_SERIES).T * np.diff(self._cuts) / 2
        self._rest = -legendre.legint(self._density, lbnd=1)
        # Beyond the last cut, a power law goes on as it did over the last unit of t.
        before, final = self._log_density(np.array([last - 1, last])).tolist()
        self._decay = before - final if -_DEPTH < final < before else 1.0
        masses = np.append(2 * self._density[0], math.exp(final) / self._decay)
        #: (cuts,) the probability beyond each cut.
        self._beyond = np.cumsum(masses[::-1])[::-1]
        self.mass = float(self._beyond[0])

    def _place(self, t: Reals) -> Reals:
        if self._bounded:
            return self._end + self._stride * np.exp(-t)
        return self._middle + self._stride * np.expm1(t)

    def _coordinate(self, x: Reals) -> Reals:
        if self._bounded:
            return -np.log(np.clip((x - self._end) / self._stride, 0, 1))
        return np.log1p(np.maximum((x - self._middle) / self._stride, 0))

    def _log_stretch(self, t: Reals) -> Reals:
        """ln |dx/dt|."""
        return math.log(abs(self._stride)) + (-t if self._bounded else t)

    def _log_density(self, t: Reals) -> Reals:
        logs = self._logpdf(self._place(t)) + self._log_stretch(t)
        return np.nan_to_num(logs, nan=-1e4, posinf=-1e4, neginf=-1e4).clip(min=-1e4)

    def _refined(self, cuts: Reals) -> tuple[Reals, Reals]:
        """Cuts between which the density is a polynomial, and its logarithm (panels, nodes)."""
        starts, stops = cuts[:-1], cuts[1:]
        kept_starts, kept_logs = [], []
        while len(starts):
            t = starts[:, None] + (stops - starts)[:, None] * (1 + _NODES) / 2
            logs = self._log_density(t)
            split = self._rough(t, logs) & (stops - starts > _SHORTEST_PANEL)
            if sum(map(len, kept_starts)) + len(starts) > _MOST_PANELS:
                split[:] = False
            kept_starts.append(starts[~split])
            kept_logs.append(logs[~split])
            middles = (starts[split] + stops[split]) / 2
            starts, stops = np.append(starts[split], middles), np.append(middles, stops[split])
        starts = np.concatenate(kept_starts)
        order = np.argsort(starts)
        return np.append(starts[order], cuts[-1]), np.concatenate(kept_logs)[order]

    def _rough(self, t: Reals, logs: Reals) -> np.ndarray:
        """Which panels are too steep for their tail's relative precision, or hold a kink."""
        top = logs.max(axis=1)
        wiggle = np.abs(np.exp(logs - top[:, None]) @ _TO_SERIES[:, -2:]).sum(axis=1)
        # Next to an end, the rounding of x is noise that no halving removes.
        rounding = np.abs(np.spacing(self._place(t)) * np.exp(-self._log_stretch(t))).max(axis=1)
        # Far tails count little, and SciPy often has fewer digits of them.
        allowed = np.where(top > -25, 1e-9, 1e-6) + 100 * rounding
        return (top > -_DEPTH) & ((np.ptp(logs, axis=1) > 3) | (wiggle > allowed))

    def tail(self, x: Reals) -> Reals:
        """The probability beyond each x."""
        t, cuts = self._coordinate(x), self._cuts
        panel = np.clip(np.searchsorted(cuts, t, side="right") - 1, 0, len(cuts) - 2)
        within = np.minimum(2 * (t - cuts[panel]) / np.diff(cuts)[panel] - 1, 1)
        inside = self._beyond[panel + 1] + legendre.legval(within, self._rest[:, panel], False)
        outside = self._beyond[-1] * np.exp(-self._decay * (t - cuts[-1]))
        return np.where(t < cuts[-1], inside.clip(min=0), outside)

    def quantile(self, tail: Reals) -> Reals:
        """The x beyond which lies each of these probabilities."""
        tail, cuts, beyond = tail.clip(math.exp(-_DEPTH), self.mass), self._cuts, self._beyond
        panel = np.clip(np.searchsorted(-beyond, -tail, side="right") - 1, 0, len(cuts) - 2)
        density, rest = self._density[:, panel], self._rest[:, panel]
        wanted = tail - beyond[panel + 1]
        within = np.nan_to_num(1 - wanted / density[0]).clip(-1, 1)
        # Newton's method. No density changes by more than e³ on a panel, so few steps will do.
        for _ in range(7):
            excess = legendre.legval(within, rest, False) - wanted
            step = np.nan_to_num(excess / legendre.legval(within, density, False))
            within = (within + step).clip(-1, 1)
        inside = cuts[panel] + np.diff(cuts)[panel] * (1 + within) / 2
        outside = cuts[-1] + np.log(beyond[-1] / tail) / self._decay
        return self._place(np.where(tail > beyond[-1], inside, outside))


class Tabulated:
    """Has the methods of a SciPy law. `mass` is the integral of the density, which should be 1.

    NumPy's warnings about the far tails are left to the caller to silence.
    """

    def __init__(
        self,
        logpdf: Callable[[Reals], Reals],
        *,
        support: tuple[float, float],
        middle: float,
        width: float,
    ) -> None:
        self._middle = middle
        self._lower, self._upper = (
            _Half(logpdf, middle=middle, end=end, width=width) for end in support
        )
        self.mass = self._lower.mass + self._upper.mass

    def cdf(self, x: Reals) -> Reals:
        return self._share(x, x <= self._middle, self._lower, self._upper)

    def sf(self, x: Reals) -> Reals:
        return self._share(x, x >= self._middle, self._upper, self._lower)

    def ppf(self, share: Reals) -> Reals:
        return self._quantile(share, self._lower, self._upper)

    def isf(self, share: Reals) -> Reals:
        return self._quantile(share, self._upper, self._lower)

    def _share(self, x: Reals, own: np.ndarray, near: _Half, far: _Half) -> Reals:
        return np.where(own, near.tail(x), self.mass - far.tail(x)) / self.mass

    def _quantile(self, share: Reals, near: _Half, far: _Half) -> Reals:
        mass, x = share * self.mass, np.empty(np.shape(share))
        own = mass <= near.mass
        x[own], x[~own] = near.quantile(mass[own]), far.quantile(self.mass - mass[~own])
        return x
