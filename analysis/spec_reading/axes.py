"""An axis of the grid: a value, a list or a range. Its length is known before it is built."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le

from ...tasks.errors import InputError
from .values import read_options, read_values

#: The most points of one spec, over all its solvers, sizes and estimators.
MOST_POINTS = 2_000_000

Degree = Annotated[int, Ge(1), Le(1000)]
NoiseDegree = Annotated[float, Gt(0)]
Signal = Annotated[float, Ge(0)]
Size = Annotated[int, Ge(2), Le(2**53)]
Estimator = Literal["block", "symbol"]


@dataclass(frozen=True, kw_only=True)
class Range:
    """Evenly spaced values, with both ends."""

    start: float
    stop: float
    num: Annotated[int, Ge(1)]
    log: bool = False

    def __post_init__(self) -> None:
        if self.log and min(self.start, self.stop) <= 0:
            raise InputError("with log = true, start and stop must be above 0")

    def __len__(self) -> int:
        return min(self.num, 2**62)

    def __iter__(self) -> Iterator[float]:
        """Twelve digits of each value, so that 0.3 is the 0.3 of a list or of a finer range."""
        for i in range(self.num):
            # Equal fractions give equal floats, whatever their denominators.
            t = i / max(self.num - 1, 1)
            if self.log:
                value = self.start ** (1 - t) * self.stop**t
            else:
                value = self.start * (1 - t) + self.stop * t
            yield float(f"{value:.12g}")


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
            raise InputError(f"{key} is empty: give it at least one value")
        return cls(key, kind, value if isinstance(value, list) else [value])

    def __len__(self) -> int:
        return len(self.given)

    def build(self) -> tuple[Any, ...]:
        """The checked values, sorted, each once."""
        values = list(self.given)
        if isinstance(self.given, Range) and self.kind is Size:
            # An even size suits every k.
            values = [n if n.is_integer() else 2 * round(n / 2) for n in values]
        values = read_values(values, self.kind, key=self.key)
        if self.kind is Signal:
            if math.inf in values:
                raise InputError(f"{self.key} must be finite, not inf")
            values = map(abs, values)  # -0.0 would name a point of its own.
        return tuple(sorted(set(values)))
