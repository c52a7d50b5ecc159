"""A scipy.stats law, as a spec names it."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .expression import VARIABLES, Values, parse
from .fixed_law import FixedLaw
from .law_names import suggest_name, suggest_parameter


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
    #: The values of the formulas' `own_names`, once `Model.at` has given them.
    bound: tuple[tuple[str, float], ...] = ()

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
        allowed = [*shapes, "loc"] if _is_discrete(name) else [*shapes, "loc", "scale"]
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

    @property
    def own_names(self) -> frozenset[str]:
        """The variables that the user made up."""
        return self.variables - {*VARIABLES}

    @functools.cached_property
    def moving(self) -> tuple[str, ...]:
        """The parameters whose formulas use λ."""
        formulas = [(name, value) for name, value in self.parameters if isinstance(value, str)]
        return tuple(name for name, formula in formulas if "lam" in parse(formula)[1])

    def numbers(self, values: Values) -> dict[str, float]:
        """Each parameter at these values of the variables; NaN where its formula has no value."""
        numbers, values = {}, {**dict(self.bound), **values}
        for name, value in self.parameters:
            try:
                numbers[name] = parse(value)[0](values) if isinstance(value, str) else value
            except (ArithmeticError, ValueError):
                numbers[name] = math.nan
        return numbers

    def at(self, values: Values, *, key: str) -> FixedLaw:
        """The law at these values of the variables. Raises InputError if it cannot be had."""
        values = {**dict(self.bound), **values}
        if unset := sorted(self.variables - values.keys()):
            raise InputError(f"{key} uses {unset[0]}, which has no value")
        place = ", ".join(f"{name} = {values[name]:g}" for name in sorted(self.variables))
        place = f" at {place}" if place else ""
        numbers = self.numbers(values)
        for name, value in self.parameters:
            if not math.isfinite(numbers[name]):
                raise InputError(f"{key}.{name} = {value!r} is not a finite number{place}")
        if self.discrete:
            if numbers.get("loc", 0) % 1:
                raise InputError(f"{key}.loc must be a whole number for a discrete law{place}")
            # Some samplers refuse a count that is a float.
            numbers = {
                p: int(x) if x % 1 == 0 and abs(x) < 2**53 else x for p, x in numbers.items()
            }
        given = ", ".join(f"{name} = {number:g}" for name, number in numbers.items())
        title = f"{key}: {self.dist} with {given}{place}" if given else f"{key}: {self.dist}"
        law = FixedLaw(self.dist, numbers, title=title)
        if not (law.low < law.high or (self.discrete and law.low == law.high)):
            raise InputError(f"{key}: {self.dist} is not defined for {given}{place}")
        law.check()
        return law
