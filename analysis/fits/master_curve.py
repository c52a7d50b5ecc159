"""A smooth master curve through rescaled points, to refine a data collapse."""

import numpy as np
from scipy.interpolate import BSpline

from .resampling import Reals

_DEGREE = 3


class MasterCurve:
    """A cubic spline with knots at quantiles of x, as many as Akaike's criterion asks for."""

    def __init__(self, x: Reals, y: Reals, sigma: Reals) -> None:
        def score(pieces: int) -> float:
            self._place_knots(x, pieces)
            return float(np.sum(self.misses(x, y, sigma) ** 2)) + 2 * pieces

        self._place_knots(x, min(range(1, max(len(x) // 4, 2)), key=score))

    def _place_knots(self, x: Reals, pieces: int) -> None:
        knots = np.unique(np.quantile(_standard(x), np.linspace(0, 1, pieces + 1)))
        self._knots = np.pad(knots, _DEGREE, mode="edge")

    def misses(self, x: Reals, y: Reals, sigma: Reals) -> Reals:
        """(Y − y) / σ, with Y from the best spline on these knots."""
        basis = BSpline.design_matrix(_standard(x), self._knots, _DEGREE, extrapolate=True)
        design = basis.toarray() / sigma[:, None]
        return design @ np.linalg.lstsq(design, y / sigma)[0] - y / sigma


def _standard(x: Reals) -> Reals:
    """So that the knots follow the points when a change of parameters shifts or stretches them."""
    return (x - x.mean()) / x.std()
