"""The laws of the costs, as quadrature rules over the quantiles of the weights.

Quantiles need no density, so singular, flat and non-monotonic costs are all alike here. The
variable is t = ln(odds), which resolves both tails.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..families.base import Reals, Weights

_NODES, _WEIGHTS = legendre.leggauss(8)
#: Gives the two highest Legendre coefficients of a function from its values at the nodes.
_HIGHEST = (legendre.legvander(_NODES, 7) * _WEIGHTS[:, None] * (np.arange(8) + 0.5)).T[-2:]
#: Tails are followed down to a probability of exp(−_TAIL). Near a threshold they count by about
#: the square root of that.
_TAIL = 120.0
_MOST_PANELS = 4000


class CostLaw:
    """A measure on costs, of total `mass`. Its panels in t are short enough for a smooth cost."""

    def __init__(self, quantile: Callable[..., Reals], mass: float) -> None:
        self._quantile = quantile
        self.mass = mass
        deeper = math.log(mass) if 1 < mass < math.inf else 0.0
        cuts = np.arange(-_TAIL - 2 * math.ceil(deeper / 2), _TAIL + 1, 2.0)
        panels = np.column_stack([cuts[:-1], cuts[1:]])
        self._panels = self._refine(panels, self._evaluate(panels), self._kinked)

    def _evaluate(self, panels: Reals) -> Reals:
        with np.errstate(all="ignore"):
            costs = self._quantile(np.exp(_abscissae(panels)).ravel(), block=True)
        return np.clip(costs, -1e100, 1e100).reshape(-1, len(_NODES))

    def _masses(self, panels: Reals) -> Reals:
        t = _abscissae(panels)
        density = np.exp(t) if math.isinf(self.mass) else self.mass / (2 * np.cosh(t / 2)) ** 2
        return density * np.diff(panels) / 2 * _WEIGHTS

    def _kinked(self, panels: Reals, costs: Reals) -> Reals:
        wiggle = np.abs((costs[:, None] * _HIGHEST).sum(axis=2)).sum(axis=1)
        # The rule is exact to twice the degree that this tests, hence the mild limit.
        rough = wiggle > 1e-4 * np.ptp(costs, axis=1) + 1e-12 * (1 + np.abs(costs).max(axis=1))
        matters = self._masses(panels).sum(axis=1) > 1e-24 * min(self.mass, 1)
        return np.where(rough & matters & (np.diff(panels)[:, 0] > 1e-7), 4, 1)

    def _refine(
        self, panels: Reals, costs: Reals, pieces: Callable[[Reals, Reals], Reals]
    ) -> tuple[Reals, Reals]:
        """Cut each panel into as many equal `pieces` as it asks for, until none asks."""
        for _ in range(16):
            counts = pieces(panels, costs).astype(np.intp)
            cut = counts > 1
            if not cut.any() or len(panels) > _MOST_PANELS:
                break
            new = _cut(panels[cut], counts[cut])
            panels = np.vstack([panels[~cut], new])
            costs = np.vstack([costs[~cut], self._evaluate(new)])
        return panels, costs

    def rule(self, *, low: float, high: float, step: float) -> tuple[Reals, Reals]:
        """Costs and their masses, fine enough for functions that vary over `step` in a window."""

        def pieces(panels: Reals, costs: Reals) -> Reals:
            least, most = costs.min(axis=1), costs.max(axis=1)
            span = most - least
            inside = (most + span / 8 > low) & (least - span / 8 < high)
            wide = inside & (np.diff(panels)[:, 0] > 1e-7)
            return np.where(wide, np.clip(np.ceil(span / (4 * step)), 1, 16), 1)

        panels, costs = self._refine(*self._panels, pieces)
        masses = self._masses(panels).ravel()
        if math.isfinite(self.mass):
            # Next to the pruning bound, everything hangs on the last digits of the mass.
            masses *= self.mass / masses.sum()
        return costs.ravel(), masses


class Costs:
    """All that the cavity equations know about a point."""

    def __init__(self, weights: Weights, k: int) -> None:
        self.k = k
        self.planted = CostLaw(weights.planted_quantile, weights.mu_hat)
        self.noise = CostLaw(weights.noise_quantile, weights.noise_mass)

    def balance(self, gain: float) -> tuple[float, float]:
        """The cut-off on costs that picks as many edges as were planted, and its width.

        `gain` multiplies the noise. Fields start at half the cut-off, and the width is the first
        guess of their scale.
        """
        (planted, missed), (noise, taken) = (
            law.rule(low=math.inf, high=-math.inf, step=1.0) for law in (self.planted, self.noise)
        )
        costs = np.concatenate([planted, noise])
        order = np.argsort(costs, kind="stable")
        below = np.cumsum(np.concatenate([0 * missed, gain * taken])[order])
        above = np.cumsum(np.concatenate([self.k * missed, 0 * taken])[order][::-1])[::-1]
        ratio = np.log(below + 1e-300) - np.log(above + 1e-300)
        low, middle, high = np.interp([-1.0, 0.0, 1.0], ratio, costs[order])
        return float(middle), float(high - low) / 2


def _abscissae(panels: Reals) -> Reals:
    return panels[:, :1] + np.diff(panels) * (1 + _NODES) / 2


def _cut(panels: Reals, counts: NDArray[np.intp]) -> Reals:
    place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    start = np.repeat(panels[:, 0], counts)
    width = np.repeat(np.diff(panels)[:, 0] / counts, counts)
    return np.column_stack([start + place * width, start + (place + 1) * width])
