"""An axis of the grid: a value, a list or a range. Its length is known before it is built."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le

from ..tasks.common.rounding import rounded
from ..tasks.errors import InputError
from ..tasks.estimators import estimator_at, temperature_of
from .errors import SpecError
from .values import read_options, read_values

Degree = Annotated[int, Ge(1), Le(1000)]
NoiseDegree = Annotated[float, Gt(0)]
Signal = Annotated[float, Ge(0)]
Parameter = Annotated[float, "a name in a formula, or one that a solver declares"]
Size = Annotated[int, Ge(2), Le(2**53)]
Estimator = Literal["block", "symbol"]
Temperature = Annotated[float, Ge(0), Le(1000)]
#: The lowest temperature above 0 that the solvers are tested at.
_COLDEST = 1e-3
_BY_TEMPERATURE = re.compile(r"T *= *(-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)", re.ASCII)


@dataclass(frozen=True, kw_only=True)
class Range:
    """Evenly spaced values: `num` with both ends, or a `step` apart as far as `stop`."""

    start: float
    stop: float
    num: Annotated[int, Ge(1)] | None = None
    step: float | None = None
    log: bool = False

    def __post_init__(self) -> None:
        if self.num is None and self.step is None:
            raise InputError("num is missing: give the number of values, or else a step")
        if self.num is not None and self.step is not None:
            raise InputError("give num or step, not both")
        if self.log and min(self.start, self.stop) <= 0:
            raise InputError("with log = true, start and stop must be above 0")
        if self.log and self.step is not None:
            raise InputError("with log = true, give num, the number of values, and no step")
        if self.step is not None and self.step <= 0 and not (self.step and self.stop < self.start):
            raise InputError(f"step must be above 0, not {self.step:g}")

    def _stride(self) -> tuple[Fraction, Fraction, int]:
        """The start and the signed step as they were typed, and the number of values."""
        start, stop, step = (Fraction(str(x)) for x in (self.start, self.stop, self.step))
        step = abs(step) if start <= stop else -abs(step)
        # A step such as 1/3 was rounded, and is still meant to reach the end.
        return start, step, math.floor((stop - start) / step + Fraction(1, 10**9)) + 1

    def __len__(self) -> int:
        return min(self.num or self._stride()[2], 2**62)

    def __iter__(self) -> Iterator[float]:
        """Twelve digits of each value, so that 0.3 is the 0.3 of a list or of a finer range."""
        if self.num is None:
            start, step, count = self._stride()
            yield from (rounded(float(start + i * step)) for i in range(count))
            return
        for i in range(self.num):
            # Equal fractions give equal floats, whatever their denominators.
            t = i / max(self.num - 1, 1)
            if self.log:
                value = self.start ** (1 - t) * self.stop**t
            else:
                value = self.start * (1 - t) + self.stop * t
            yield rounded(value)


@dataclass(frozen=True)
class Axis:
    """An axis as the spec gives it."""

    key: str
    kind: Any
    given: list[Any] | Range

    @classmethod
    def read(cls, value: Any, kind: Any, *, key: str) -> "Axis":
        if isinstance(value, dict) and kind is not Estimator:
            return cls(key, kind, read_options(value, Range, key=key))
        if value == []:
            raise SpecError(f"{key} is empty: give it at least one value", key)
        return cls(key, kind, value if isinstance(value, list) else [value])

    def __len__(self) -> int:
        return len(self.given)

    def build(self) -> tuple[Any, ...]:
        """The checked values, sorted, each once."""
        values = list(self.given)
        if isinstance(self.given, Range) and self.kind is Size:
            # An even size suits every k.
            values = [n if n.is_integer() else 2 * round(n / 2) for n in values]
        if self.kind is Estimator:
            return in_order({_estimator(name, key=self.key) for name in values})
        values = read_values(values, self.kind, key=self.key, several=True)
        if self.kind is Temperature:
            values = [check_temperature(value, key=self.key) for value in values]
        if self.kind is Signal or self.kind is Parameter:
            if endless := [value for value in values if math.isinf(value)]:
                raise SpecError(f"{self.key} must be finite, not {endless[0]}", self.key)
            values = [value + 0.0 for value in values]  # -0.0 would name a point of its own.
        if self.kind is Degree or self.kind is Size or isinstance(self.given, Range):
            return tuple(sorted(set(values)))
        # Of values that differ only by rounding, the one that needs none is kept.
        ordered = sorted(values, key=lambda x: (x == rounded(x), x))
        return tuple(sorted({rounded(value): value for value in ordered}.values()))


def check_temperature(value: float, *, key: str) -> float:
    """The temperature, unless it is too low for any solver to tell it from 0."""
    if 0 < value < _COLDEST:
        raise SpecError(
            f"{key} must be 0, for the block MAP, or at least {_COLDEST}, not {value}", key
        )
    return abs(value)


def in_order(estimators: Iterable[str]) -> tuple[str, ...]:
    """The estimators, each once, from the coldest up."""
    return tuple(sorted(set(estimators), key=temperature_of))


def _estimator(name: Any, *, key: str) -> str:
    """The one name of an estimator, which may be given by its temperature, as in "T=0.5"."""
    if isinstance(name, str) and (found := _BY_TEMPERATURE.fullmatch(name)):
        [temperature] = read_values([float(found[1])], Temperature, key=f"{key}: T")
        return estimator_at(check_temperature(temperature, key=f"{key}: T"))
    return read_values([name], Estimator, key=key, several=True)[0]
