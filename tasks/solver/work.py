"""The work that a solver is given, and what it hands back: jobs, batches and summaries."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

from numpy.typing import NDArray

from ..model import Model
from .point import Point

Status = Literal["converged", "recovered", "undecided", "running", "failed"]
SizeUnit = Literal["vertices", "fields", "members"]
#: Named arrays. As samples, they are one-dimensional and of one length.
Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A solver's keys in the spec, apart from `n`. Subclasses add fields with defaults."""

    #: The fields that change the samples themselves. One store holds one value of each; every
    #: other field only says where the sequence ends.
    fixed: ClassVar[tuple[str, ...]] = ()
    #: The fewest samples whose error bar a search may go by.
    first_samples: ClassVar[int] = 1

    def with_samples(self, count: int) -> Self:
        """The settings that take just this many samples. Without noise, there is no such choice."""
        if hasattr(self, "instances"):
            return replace(self, instances=count, stderr=None)
        return self

    def fingerprint(self) -> str:
        """Kept with a finished row, so that the same job is answered without reading its samples.

        A field that is left out of the `repr` counts only where it is set, so that adding one
        leaves the rows of earlier releases finished.
        """
        later = [x for x in fields(self) if not x.repr and getattr(self, x.name) != x.default]
        added = "".join(f", {x.name}={getattr(self, x.name)!r}" for x in later)
        return f"{repr(self)[:-1]}{added})"


def target_stderr(settings: Any, value: float) -> float:
    """The error bar at which a Monte Carlo estimate ends: by `stderr` or `rtol`, the looser one."""
    relative = settings.rtol * abs(value) if settings.rtol and math.isfinite(value) else 0.0
    return max(settings.stderr or 0.0, relative)


@dataclass(frozen=True, kw_only=True, slots=True)
class Job:
    """A point, and how far to take it. Its model has the values of the point's parameters."""

    model: Model
    seed: int
    point: Point
    settings: Any

    def __post_init__(self) -> None:
        if self.model.parameters:
            object.__setattr__(self, "model", self.model.at(self.point.parameters))


@dataclass(frozen=True, kw_only=True, slots=True)
class Summary:
    """What the first `samples` samples of a point show."""

    #: E[ϱ], or for a probe the quantity that it measures. NaN while there is no estimate.
    value: float
    stderr: float
    samples: int
    status: Status
    #: While the status is "running": the number of samples to reach before the next review.
    wanted: int = 0
    #: Other figures, by the names in `Solver.details`; observables are among them.
    details: Mapping[str, float] = field(default_factory=dict)


NOT_BEGUN = Summary(value=math.nan, stderr=math.nan, samples=0, status="running")


@dataclass(frozen=True, kw_only=True, slots=True)
class Batch:
    """The samples of a point numbered from `start` up to, but not including, `stop`."""

    point: Point
    start: int
    stop: int
    samples: Arrays
    #: The time spent computing, without compilation.
    seconds: float
    #: From a sequential solver: the review of all its samples so far.
    summary: Summary | None = None
    #: From a population that has just finished: one-dimensional arrays, by `Solver.finals`.
    finals: Arrays | None = None


class Advice(NamedTuple):
    """Why a point is undecided, as a phrase, and the keys of its solver's table to raise."""

    reason: str
    keys: tuple[str, ...] = ()

    def sentence(self, spell: Callable[[str], str]) -> str:
        """Both together, with each key spelt as the user would write it."""
        if not self.keys:
            return self.reason
        return f"{self.reason}; raise {' and '.join(map(spell, self.keys))}"


def ladder(first: int, last: int) -> Iterator[int]:
    """The sample counts at which a review may stop: `first`, a quarter more each time, `last`.

    The rungs do not depend on `last`, so raising a budget passes the same ones.
    """
    while first < last:
        yield first
        first += (first + 3) // 4
    yield last
