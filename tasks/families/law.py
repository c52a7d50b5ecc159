"""A scipy.stats law, as a spec names it."""

import functools
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .base import Reals
from .expression import Values, parse
from .law_names import suggest_name, suggest_parameter

#: On an interval with less than this share of the mass on either side, a density counts as flat.
_NARROW = 1e-8


@functools.cache
def _distributions() -> dict[str, Any]:
    """SciPy's laws of one number, but for poisson_binom, whose parameter is a list."""
    from scipy import stats

    kinds = stats.rv_continuous, stats.rv_discrete
    laws = {name: law for name, law in vars(stats).items() if isinstance(law, kinds)}
    return {name: law for name, law in laws.items() if name != "poisson_binom"}


def _is_discrete(dist: str) -> bool:
    return hasattr(_distributions()[dist], "pmf")


def _parameter(value: object, *, key: str) -> float | str:
    if isinstance(value, str):
        try:
            parse(value)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise InputError(f"{key} must be a finite number or a formula in quotes, not {value!r}")
    return float(value)


@dataclass(frozen=True)
class Law:
    """A distribution's name, and its parameters: numbers, or formulas."""

    dist: str
    parameters: tuple[tuple[str, float | str], ...] = ()

    @classmethod
    def from_dict(cls, table: object, *, key: str) -> "Law":
        """Read a table such as {dist = "expon", scale = "1/lam"}. Errors name it as `key`."""
        if not isinstance(table, Mapping) or not isinstance(table.get("dist"), str):
            raise InputError(f'{key} needs a dist, as in {{ dist = "expon", scale = "1/lam" }}')
        name, known = table["dist"], _distributions()
        if name not in known:
            raise InputError(
                f"{key}.dist: {name!r} is not a law of scipy.stats that can be used"
                + suggest_name(name, known)
            )
        shapes = (known[name].shapes or "").replace(",", " ").split()
        allowed = [*shapes, "loc"] + ["scale"] * (not _is_discrete(name))
        given = sorted(set(table) - {"dist"}, key=str)
        for parameter in given:
            if parameter not in allowed:
                raise InputError(
                    f"{key}.{parameter}: {name} takes only {', '.join(allowed)}"
                    + suggest_parameter(str(parameter), allowed)
                )
        for shape in shapes:
            if shape not in given:
                raise InputError(f"{key}.{shape} is missing: {name} needs it")
        return cls(name, tuple((p, _parameter(table[p], key=f"{key}.{p}")) for p in given))

    def to_dict(self) -> dict[str, float | str]:
        return {"dist": self.dist, **dict(self.parameters)}

    @property
    def discrete(self) -> bool:
        """Whether its values are whole numbers."""
        return _is_discrete(self.dist)

    @property
    def variables(self) -> frozenset[str]:
        """The variables that the formulas use."""
        formulas = [value for _, value in self.parameters if isinstance(value, str)]
        return frozenset().union(*(parse(formula)[1] for formula in formulas))

    def at(self, values: Values, *, key: str) -> "FixedLaw":
        """The law at these values of the variables. Raises InputError where it is undefined."""
        place = ", ".join(f"{name} = {values[name]:g}" for name in sorted(self.variables))
        place = f" at {place}" if place else ""
        numbers: dict[str, float] = {}
        for name, value in self.parameters:
            try:
                numbers[name] = parse(value)[0](values) if isinstance(value, str) else value
            except (ArithmeticError, ValueError):
                numbers[name] = math.nan
            if not math.isfinite(numbers[name]):
                raise InputError(f"{key}.{name} = {value!r} is not a finite number{place}")
        if self.discrete:
            if numbers.get("loc", 0) % 1:
                raise InputError(f"{key}.loc must be a whole number for a discrete law{place}")
            # Some samplers refuse a count that is a float.
            numbers = {
                p: int(x) if x % 1 == 0 and abs(x) < 2**53 else x for p, x in numbers.items()
            }
        law = FixedLaw(self.dist, numbers)
        if not (law.low < law.high or (self.discrete and law.low == law.high)):
            given = ", ".join(f"{name} = {number:g}" for name, number in numbers.items())
            raise InputError(f"{key}: {self.dist} is not defined for {given}{place}")
        return law


class FixedLaw:
    """A law with numbers for parameters. Freezing it in SciPy would cost a millisecond."""

    def __init__(self, dist: str, numbers: Mapping[str, float]) -> None:
        from scipy import stats

        self._dist, self._numbers = getattr(stats, dist), numbers
        self.low, self.high = map(float, self("support"))
        if dist == "pearson3" and abs(skew := numbers["skew"]) > 1e-4 and self.low < self.high:
            # SciPy gives this law the whole line, though it is a shifted gamma law.
            end = numbers.get("loc", 0.0) - 2 * numbers.get("scale", 1.0) / skew
            self.low, self.high = (end, math.inf) if skew > 0 else (-math.inf, end)

    def __call__(self, method: str, *arguments: Any, **options: Any) -> Any:
        """Call a method of the SciPy distribution. Callers deal with what its far tails give."""
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return getattr(self._dist, method)(*arguments, **self._numbers, **options)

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
