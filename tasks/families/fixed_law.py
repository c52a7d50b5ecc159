"""A scipy.stats law with numbers for parameters, mended where SciPy gets it wrong."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import Reals
from .law_checks import UnreliableLawError, draws_follow, replacement, standard_support
from .log_densities import LOG_DENSITIES
from .tabulated import Tabulated

#: On an interval with less than this share of the mass on either side, a density counts as flat.
_NARROW = 1e-8
#: A density below e to this power is close to underflow, and has few digits left.
_UNDERFLOWING = -725.0
#: SciPy draws these by its slow quantiles of uniform numbers. A table gives the same, at once.
_SLOW_DRAWS = frozenset({"gausshyper", "ksone", "kstwo", "rel_breitwigner"})


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        yield


class FixedLaw:
    """Freezing a law in SciPy would cost a millisecond. `title` names this one in messages."""

    def __init__(self, dist: str, numbers: Mapping[str, float], *, title: str) -> None:
        from scipy import stats

        self.title = title
        self._name, self._dist, self._numbers = dist, getattr(stats, dist), numbers
        self._discrete = hasattr(self._dist, "pmf")
        self._shapes = dict(numbers)
        self._scale = self._shapes.pop("scale", 1.0)
        # An angle's loc turns its density round the circle, which stays where it is.
        self._loc = 0.0 if dist == "vonmises" else self._shapes.pop("loc", 0.0)
        with _quietly():
            ends = standard_support(dist, self._shapes) if self._scale > 0 else (math.nan, math.nan)
        self.low, self.high = (end * self._scale + self._loc for end in ends)
        self._table: Tabulated | None = None

    def check(self) -> None:
        """Replace what SciPy gets wrong of a law that is defined, or raise UnreliableLawError."""
        if self._name == "vonmises" and self._scale != 1:
            raise UnreliableLawError(
                f"{self.title} is a law of angles, and takes no scale; use vonmises_line"
            )
        if not self._discrete:
            try:
                with _quietly():
                    self._table = replacement(self._name, tuple(self._shapes.items()))
            except UnreliableLawError as error:
                raise UnreliableLawError(f"{self.title} cannot be used: {error}") from None

    def __call__(self, method: str, *arguments: Any) -> Any:
        """Call a method of the distribution. Callers deal with what its far tails give.

        "logpdf" also serves for a discrete law.
        """
        with _quietly():
            if method in ("logpdf", "logpmf"):
                return self._log_density(np.asarray(arguments[0], np.float64))
            if self._table and method in ("cdf", "sf"):
                return getattr(self._table, method)(self._standard(arguments[0]))
            if self._table and method in ("ppf", "isf"):
                x = getattr(self._table, method)(np.asarray(arguments[0], np.float64))
                return x * self._scale + self._loc
            return self.from_scipy(method, *arguments)

    def from_scipy(self, method: str, *arguments: Any) -> Any:
        """What SciPy itself gives."""
        with _quietly():
            return getattr(self._dist, method)(*arguments, **self._numbers)

    def draw(self, rng: np.random.Generator, size: int) -> Reals:
        """Random values."""
        if self._name in _SLOW_DRAWS:
            return self("ppf", rng.uniform(size=size))
        # Given a loc, SciPy would wrap the values of vonmises_line and wrapcauchy round the circle.
        with _quietly():
            return (
                self._dist.rvs(**self._shapes, size=size, random_state=rng) * self._scale
                + self._loc
            )

    def check_draws(self, below: Callable[[Reals], Reals]) -> None:
        """Raise UnreliableLawError unless the values that are drawn follow this cdf."""
        try:
            good = draws_follow(self.draw, below)
        except (ArithmeticError, ValueError, TypeError, RuntimeError) as error:
            raise UnreliableLawError(f"{self.title} cannot be drawn by SciPy: {error}") from None
        if not good:
            raise UnreliableLawError(
                f"{self.title} cannot be drawn: the values that SciPy gives, rounded to doubles, "
                "do not follow its density"
            )

    def _standard(self, w: Any) -> Reals:
        return (np.asarray(w, np.float64) - self._loc) / self._scale

    def _possible(self, w: Reals) -> NDArray[np.bool_]:
        if self._discrete:
            return (self.low <= w) & (w <= self.high) & (w % 1 == 0)
        return (self.low < w) & (w < self.high)

    def _log_density(self, w: Reals) -> Reals:
        logs = self.from_scipy("logpmf" if self._discrete else "logpdf", w)
        if self._name == "vonmises":
            return np.where(np.abs(w) <= math.pi, logs, -np.inf)
        if formula := LOG_DENSITIES.get(self._name):
            # Some of SciPy's densities give way well before they underflow: skellam's near e^−250.
            doubtful = self._possible(w) & ~(logs > -100)
            if doubtful.any():
                exact = formula(self._standard(w), **self._shapes) - math.log(self._scale)
                return np.where(doubtful, exact, logs)
        return logs

    def underflows(self, w: Reals, logs: Reals) -> NDArray[np.bool_]:
        """Where the density is not 0, but its `logs` tell only that it is below `ceiling`."""
        lost = ~(logs > -np.inf)
        if self._name not in LOG_DENSITIES and (faint := ~lost & (logs < self.ceiling)).any():
            # A logarithm that was taken of the density itself has lost its digits with it.
            with _quietly():
                density = self.from_scipy("pmf" if self._discrete else "pdf", w) * self._scale
                blurred = np.abs(np.log(density) - math.log(self._scale) - logs) < 1e-12
            lost |= faint & blurred
        return lost & self._possible(w)

    @property
    def ceiling(self) -> float:
        """The logarithm of a density that none that `underflows` reaches."""
        return _UNDERFLOWING - math.log(self._scale)

    def split(self, low: float, high: float) -> tuple[float, float, float]:
        """The probabilities below, within and above an interval, each to relative precision."""
        below, above = self("cdf", [low, high]), self("sf", [low, high])
        within = below[1] - below[0] if below[0] < 0.5 else above[0] - above[1]
        if within < _NARROW * min(below[0], above[1]):
            within = self("pdf", (low + high) / 2) * (high - low) if low < high else 0.0
        return float(below[0]), max(float(within), 0.0), float(above[1])

    def is_narrow(self, low: float, high: float) -> bool:
        """Whether an interval holds too little of the law for a difference of its cdf to tell."""
        below, within, above = self.split(low, high)
        return within < _NARROW * min(below, above)

    def quantile(self, odds: Reals, low: float, high: float) -> Reals:
        """Quantiles of the law given that it lies strictly within an interval."""
        below, within, above = self.split(low, high)
        if within < _NARROW * min(below, above):
            w = low + (high - low) * odds / (1 + odds)
            return np.clip(w, np.nextafter(low, high), np.nextafter(high, low))
        lower = below + within * odds / (1 + odds)
        left = lower < 0.5
        w = np.empty_like(lower)
        w[left] = self("ppf", lower[left])
        w[~left] = self("isf", above + within / (1 + odds[~left]))
        # Some laws cannot resolve their far tails: these then stay at the last value resolved.
        good = np.isfinite(w)
        if good.any() and not good.all():
            w = np.where(good, w, np.where(left, w[good].min(), w[good].max()))
        return np.clip(w, np.nextafter(low, high), np.nextafter(high, low))
