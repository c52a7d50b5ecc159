"""What a solver measures beside the error, when a spec asks for it.

Each observable gives a column of the samples, and the details NAME and NAME_stderr. None has a say
in where a job ends, or draws on its random streams, so asking for one changes no other result.
"""

import functools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, cast

import numpy as np

from ..common.formatting import shortened, shown
from ..errors import KFactorError
from ..estimators import temperature_of
from ..model import Model
from .point import Column, Point

#: Those of the posterior, by their long names.
INFORMATION = {
    "mmse": "minimum mean squared error of the edges, per kN",
    "entropy": "entropy of the posterior in nats, per vertex",
}


@dataclass(frozen=True, kw_only=True)
class Observable:
    """A user's function of an instance and its estimate. `kfactor.observable` makes one."""

    name: str
    long_name: str
    function: Callable[[Any, Any], float]
    #: The fingerprint of earlier code whose values this code would give too.
    same_as: str = ""
    #: Its own fingerprint, once it has been given to a run.
    code: str = ""

    def __call__(self, instance: Any, estimate: Any) -> float:
        return self.function(instance, estimate)


def details_of(observables: Mapping[str, str]) -> dict[str, str]:
    """The long names of the means of these observables, and of their error bars."""
    details = {}
    for name, long_name in observables.items():
        details |= {name: long_name, f"{name}_stderr": f"standard error of {name}"}
    return details


def checked_number(value: Any, source: str) -> float:
    """What a user's code measured, as a float. In a store, NaN stands for "not measured"."""
    array = np.asarray(value) if isinstance(value, numbers.Number | np.generic) else value
    if not (isinstance(array, np.ndarray) and array.shape == () and array.dtype.kind in "biuf"):
        kind = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else shown(value)
        raise KFactorError(f"{source} must be one real number, and is {shortened(kind)}")
    if not math.isfinite(number := float(array)):
        raise KFactorError(f"{source} must be a finite number, and is {number}")
    return number


class Observing:
    """The part of `Solver` that says what its samples and its rows hold."""

    columns: ClassVar[Mapping[str, Column]]
    #: The long names of the entries of `Summary.details`.
    details: ClassVar[Mapping[str, str]] = {}
    #: The long names of the observables that it measures only if they are asked for.
    optional: ClassVar[Mapping[str, str]] = {}
    #: Whether a user's `Observable` can be measured on its samples.
    takes_functions: ClassVar[bool] = False

    #: `measuring` sets the next three: the observables asked for, the user's among them, and the
    #: columns that they have added.
    asked: ClassVar[tuple[str, ...]] = ()
    functions: ClassVar[Mapping[str, Observable]] = {}
    added_columns: ClassVar[Mapping[str, Column]] = {}

    @classmethod
    def columns_for(cls, name: str) -> Mapping[str, Column]:
        """The columns of one of `optional`. All are "f8", and their names begin with its own."""
        return {name: Column("f8", cls.optional[name])}

    @classmethod
    def why_undefined(cls, name: str, model: Model, point: Point) -> str | None:
        """Why one of `optional` does not exist on this point's curve, if so. λ may be NaN."""
        if name in INFORMATION and temperature_of(point.estimator) != 1:
            return (
                "it is a property of the posterior, which only the symbol MAP (T = 1) computes, "
                f"and not the estimator {point.estimator}"
            )
        return None

    @classmethod
    def measuring(cls, observables: Iterable[str | Observable]) -> type[Self]:
        """A subclass that also measures these: names from `optional`, or a user's functions."""
        return _measuring(cls, tuple(observables))


@functools.lru_cache(maxsize=256)
def _measuring(solver: type[Observing], observables: tuple[str | Observable, ...]) -> Any:
    if not observables:
        return solver
    names: dict[str, str] = {}
    added: dict[str, Column] = {}
    for each in observables:
        if isinstance(each, str):
            names[each] = solver.optional[each]
            added |= solver.columns_for(each)
        else:
            names[each.name] = each.long_name
            added[each.name] = Column("f8", each.long_name)
    attributes = {
        "__module__": solver.__module__,
        "asked": tuple(names),
        "functions": {each.name: each for each in observables if not isinstance(each, str)},
        "added_columns": added,
        "columns": {**solver.columns, **added},
        "details": {**solver.details, **details_of(names)},
    }
    return cast(Any, type(solver))("_".join([solver.__name__, *names]), (solver,), attributes)
