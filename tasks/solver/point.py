"""A point's coordinates. This is the one place that lists them."""

# A named tuple's own methods know nothing of the parameters, and so are replaced.
# pyright: reportIncompatibleMethodOverride=false

import math
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from ..common.rounding import rounded
from ..estimators import estimator_at, temperature_of

#: A further coordinate, by name: one of a custom law's formulas, or one that a solver declares.
Parameter = tuple[str, float]


class Column(NamedTuple):
    """How an array is stored and labelled."""

    dtype: str
    long_name: str


class _Coordinates(NamedTuple):
    solver: str
    estimator: str
    k: int
    c: float
    lam: float
    n: float


#: The coordinates that every point has, and those of a curve: the points that differ only in λ.
COORDINATES: tuple[str, ...] = _Coordinates._fields
CURVE = tuple(name for name in COORDINATES if name != "lam")
POINT_COLUMNS = {
    "solver": Column("O", "solver"),
    "estimator": Column("O", "estimator"),
    "k": Column("i8", "degree of the planted factor, k"),
    "c": Column("f8", "mean degree of the noise, c"),
    "lam": Column("f8", "signal, λ"),
    "n": Column("f8", "number of vertices, or of fields in the population"),
}
_FIXED = len(COORDINATES)


class Point(_Coordinates):
    """The identity of one row of results. `n` is infinite for density evolution.

    It is a named tuple of six coordinates, followed by a (name, value) pair for each parameter, in
    order of name. A parameter is an attribute like the others: `point.shape`.
    """

    __slots__ = ()

    def __new__(
        cls, solver: str, estimator: str, k: int, c: float, lam: float, n: float, *more: Parameter
    ) -> Self:
        return tuple.__new__(cls, (solver, estimator, k, c, lam, n, *more))

    @classmethod
    def of(cls, labels: Mapping[str, Any], parameters: Iterable[str] = ()) -> Self:
        """The point with these labels. A parameter that is NaN belongs to other points."""
        more = [(name, labels[name]) for name in sorted(parameters)]
        own = [(name, float(value)) for name, value in more if not math.isnan(value)]
        return cls._make([*(labels[name] for name in COORDINATES), *own])

    @classmethod
    def _make(cls, iterable: Iterable[Any]) -> Self:
        return tuple.__new__(cls, iterable)

    @property
    def parameters(self) -> dict[str, float]:
        """The coordinates beyond the six."""
        pairs: Any = self[_FIXED:]
        return dict(pairs)

    def __getattr__(self, name: str) -> float:
        try:
            return self.parameters[name]
        except KeyError:
            known = ", ".join(self._asdict())
            raise AttributeError(f"the point has no {name!r}; it has {known}") from None

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(COORDINATES, self, strict=False)) | self.parameters

    def _replace(self, **changes: Any) -> Self:
        fixed = [changes.pop(name, old) for name, old in zip(COORDINATES, self, strict=False)]
        more = [(name, changes.pop(name, old)) for name, old in self.parameters.items()]
        if changes:
            raise ValueError(f"the point has no {', '.join(changes)}")
        return self._make([*fixed, *more])

    def __repr__(self) -> str:
        return f"Point({', '.join(f'{name}={x!r}' for name, x in self._asdict().items())})"

    def label(self) -> str:
        """The point as messages name it."""
        parts = self._asdict().items()
        return " ".join(x if isinstance(x, str) else f"{name}={x:.10g}" for name, x in parts)

    def identity(self, defaults: Mapping[str, float] = MappingProxyType({})) -> list[Any]:
        """What names its random streams. A parameter at its default is no part of that."""
        words: list[Any] = list(self[:_FIXED])
        for name, value in self.parameters.items():
            if value != defaults.get(name):
                words += [name, value]
        return words


def rounded_point(point: Point) -> Point:
    """What is the same for all the points that differ from this one only by rounding."""
    estimator = estimator_at(rounded(temperature_of(point.estimator)))
    reals = {"c": point.c, "lam": point.lam, **point.parameters}
    return point._replace(estimator=estimator, **{x: rounded(y) for x, y in reals.items()})
