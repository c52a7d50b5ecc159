"""Thresholds extrapolated to infinite size, for bisection and analysis alike.

A finite size N cuts off the tail that pulls the front, which moves the threshold to

    ln λ*(N) = ln λ* − A / L²,        L = ln N + a ln ln N + b.

Brunet and Derrida give A. The weight a is 0 for a sharp cutoff, and tends to 3 once rare
fluctuations ahead of the front count. Sizes within reach cannot tell these forms apart, and the
choice moves λ* by more than the noise does, so the interval spans all of them.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from ...tasks.errors import InputError

Reals = NDArray[np.float64]

MIN_SIZES = 3
#: The rise of χ² that bounds a 95% interval on one parameter.
_RISE = 1.96**2
#: The values of L at the smallest size that are tried. Beyond the last, the law is flat.
_LENGTHS = np.geomspace(0.5, 200, 6000)


@dataclass(frozen=True, kw_only=True, slots=True)
class SizeFit:
    """One form of the law, fitted. `low` and `high` hold its statistical error alone (95%)."""

    form: str
    lam: float
    low: float
    high: float
    #: A, a and b.
    amplitude: float
    loglog: float
    offset: float
    chi2: float
    dof: int

    @property
    def p_value(self) -> float:
        """The chance of a fit this bad if the form is right; NaN with no degree of freedom."""
        return float(stats.chi2.sf(self.chi2, self.dof)) if self.dof else math.nan

    def at(self, n: ArrayLike) -> Reals:
        """The fitted threshold at these sizes."""
        length = _length(np.asarray(n, dtype=float), self.loglog) + self.offset
        return self.lam * np.exp(-self.amplitude / length**2)


@dataclass(frozen=True, kw_only=True, slots=True)
class Extrapolation:
    """λ* at infinite size. The 95% interval includes the choice of fit."""

    lam: float
    low: float
    high: float
    #: Every form that was fitted. The first one gives `lam`.
    fits: tuple[SizeFit, ...]


def extrapolate_threshold(
    *, n: ArrayLike, lam: ArrayLike, stderr: ArrayLike, amplitude: float | None = None
) -> Extrapolation:
    """Extrapolate thresholds `lam`, with standard errors `stderr`, measured at the sizes `n`.

    `amplitude` is the signed Brunet-Derrida A. Without it A is fitted too, which takes a fourth
    size and gives a much wider interval. Raises InputError if the data cannot support a fit.
    """
    sizes, lams, errors = (np.asarray(x, dtype=float).ravel() for x in (n, lam, stderr))
    if not len(sizes) == len(lams) == len(errors):
        raise InputError("n, lam and stderr must have one length")
    values = np.concatenate([sizes - 2, lams, errors])
    if not np.all(np.isfinite(values) & (values > 0)):
        raise InputError("thresholds and their errors must be finite and positive, and n above 2")
    if amplitude is not None and not math.isfinite(amplitude):
        amplitude = None
    needed, found = MIN_SIZES + (amplitude is None), len(np.unique(sizes))
    if found < needed:
        raise InputError(f"an extrapolation in size needs {needed} sizes or more, not {found}")
    fits = tuple(
        _fit(sizes, np.log(lams), errors / lams, amplitude, loglog) for loglog in (0.0, 3.0)
    )
    low, high = min(fit.low for fit in fits), max(fit.high for fit in fits)
    return Extrapolation(lam=fits[0].lam, low=low, high=high, fits=fits)


def _length(n: Reals, loglog: float) -> Reals:
    return np.log(n) + loglog * np.log(np.log(n))


def _fit(n: Reals, y: Reals, sigma: Reals, amplitude: float | None, loglog: float) -> SizeFit:
    """Profile χ² over b. At each b the law is linear, so no minimiser can lose its way."""
    base = _length(n, loglog)
    offsets = _LENGTHS - base.min()
    x = -1 / (base + offsets[:, None]) ** 2
    weight = sigma**-2
    total = weight.sum()
    x_mean, y_mean = x @ weight / total, y @ weight / total
    dx, dy = x - x_mean[:, None], y - y_mean
    if amplitude is None:
        spread = dx**2 @ weight
        slope = dx @ (weight * dy) / spread
        variance = 1 / total + x_mean**2 / spread
    else:
        slope = np.full(len(offsets), amplitude)
        variance = np.full(len(offsets), 1 / total)
    limit = y_mean - slope * x_mean
    chi2 = (dy - slope[:, None] * dx) ** 2 @ weight
    best = int(np.argmin(chi2))
    dof = len(n) - 2 - (amplitude is None)
    # A form that misses the data by more than their errors is trusted that much less.
    room = _RISE * max(1.0, chi2[best] / max(dof, 1)) - (chi2 - chi2[best])
    allowed = room >= 0
    reach = np.sqrt(room[allowed] * variance[allowed])
    return SizeFit(
        form=f"A {'free' if amplitude is None else 'fixed'}, a = {loglog:g}",
        lam=math.exp(limit[best]),
        low=math.exp(np.min(limit[allowed] - reach)),
        high=math.exp(np.max(limit[allowed] + reach)),
        amplitude=float(slope[best]),
        loglog=loglog,
        offset=float(offsets[best]),
        chi2=float(chi2[best]),
        dof=dof,
    )
