"""A mean with an honest error bar."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: Standard errors on each side of a 95% interval. Stored thresholds were made with this rounding.
Z95 = 1.96

#: From this many independent values on, two plain standard errors cover 94.5%.
_MANY_VALUES = 30
#: The relative error of a hundred equal events. With more, two plain standard errors cover 94%.
_RARE = 0.1
#: So many events, on average, fail to show in one run of twenty.
_UNSEEN = 3


@dataclass(frozen=True)
class Estimate:
    """A mean, its standard error, and the integrated autocorrelation time (1 if independent)."""

    mean: float
    stderr: float
    tau: float = 1.0

    def __str__(self) -> str:
        """Only the digits that the error supports: 0.01512(4), 8.7(12)e-06, or 0 ± 1e-05."""
        if not (math.isfinite(self.mean) and 0 < self.stderr < math.inf):
            return f"{self.mean:.6g}"
        # An error that begins with a 1 keeps two digits.
        last = math.floor(math.log10(self.stderr / 1.95))
        scale = math.floor(math.log10(max(abs(self.mean), self.stderr)))
        exponent = scale if scale < -4 or last > 0 else 0
        digits = f"{self.mean / 10.0**exponent:.{max(exponent - last, 0)}f}"
        error = round(self.stderr / 10.0**last)
        if exponent and not float(digits):
            return f"0 ± {error * 10.0**last:.2g}"
        if not float(digits):
            digits = digits.removeprefix("-")
        return f"{digits}({error})" + (f"e{exponent:+03d}" if exponent else "")


def student_factor(freedom: float) -> float:
    """What widens two standard errors to cover 95%, if they rest on so few independent values."""
    return 1 + 1.25 / freedom + 1.53 / freedom**2


def independent_stderr(deviation: float, count: int) -> float:
    """The error bar of a mean of `count` independent values with this standard deviation."""
    if count < 2:
        return math.nan
    stderr = deviation / math.sqrt(count)
    return stderr if count >= _MANY_VALUES else stderr * student_factor(count - 1)


def allow_for_rarity(mean: float, stderr: float) -> float:
    """Widen the error bar of a mean of positive values that a few large ones dominate.

    A sample that missed the large ones has both too low a mean and too low an error bar. A count
    of x events has the relative error 1/√x, and the upper end of its interval lies further out, by
    a share of about 1/√x. Events of unequal sizes need twice that, as measured on graphs.
    """
    if not (mean > 0 and stderr > _RARE * mean):
        return stderr
    return stderr * (1 + 2 * (min(stderr / mean, 1.0) - _RARE))


def distance_to_extreme(values: NDArray[np.float64]) -> float:
    """From the mean to the nearer extreme: for `allow_for_rarity`, at any sign or offset."""
    mean = float(values.mean())
    return min(mean - float(values.min()), float(values.max()) - mean)


def constant_stderr(value: float, count: float, *, jump: float | None = None) -> float:
    """The error bar of `count` equal values, whose other outcome may not have been seen.

    Three such outcomes go unseen in 5% of runs, and two error bars cover that. Unless the `jump` to
    it is known, 0 and 1 are taken for a share, and any other value may change its sign, as a spin.
    """
    if jump is None:
        jump = 1.0 if value in (0, 1) else 2 * abs(value)
    return _UNSEEN / 2 * jump / count


def unit_of(values: NDArray[np.float64]) -> float:
    """A power of 2 in whose units the squares of these values stay within floating point."""
    return math.ldexp(1.0, math.frexp(float(np.abs(values).max()))[1] - 1)


def independent_mean(values: NDArray[np.float64]) -> Estimate:
    """The mean of independent values of which nothing else is known."""
    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if count else math.nan, math.nan)
    if values.min() == values.max():
        return Estimate(float(values[0]), constant_stderr(values[0], count))
    unit = unit_of(values)
    stderr = independent_stderr(unit * float((values / unit).std(ddof=1)), count)
    return Estimate(float(values.mean()), allow_for_rarity(distance_to_extreme(values), stderr))


def correlated_mean(series: ArrayLike) -> Estimate:
    """The mean of a stationary series, with Geyer's initial monotone sequence for its error.

    Sums of two neighbouring autocovariances are added while they are positive and falling, which
    also suits a series that alternates. Such a series is not credited with τ below 1.
    """
    values = np.asarray(series, dtype=np.float64)
    size = len(values)
    if size < 2:
        return Estimate(float(values[0]) if size else math.nan, math.nan, math.nan)
    mean = float(values.mean())
    spectrum = np.fft.rfft(values - mean, 2 * size)
    covariance = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: size - size % 2] / size
    if not covariance[0] > 0:
        return Estimate(mean, 0.0)
    pairs = np.minimum.accumulate(covariance[0::2] + covariance[1::2])
    pairs = pairs[pairs > 0]
    tau = max(2 * float(pairs.sum()) / float(covariance[0]) - 1, 1.0)
    # Subtracting the sample mean lowers each of the lags summed by the variance of that mean.
    lags = min(max(4 * len(pairs) - 1, 1), size // 2)
    tau *= size / (size - lags)
    return Estimate(mean, math.sqrt(float(covariance[0]) * tau / size), tau)
