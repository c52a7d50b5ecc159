"""The interface that all solvers share.

A solver turns a point into a sequence of samples: instances, iterations or grid levels. Sample i
depends on the model, the seed, the point and i, and on nothing else. A pure function, `review`,
reads the sequence and says what it shows and where it ends. So batches merge by concatenation,
and results cannot depend on workers, timing or stages.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from numpy.typing import NDArray

from . import theory
from .errors import InputError
from .estimators import temperature_of
from .model import Model

Status = Literal["converged", "recovered", "undecided", "running", "failed"]
SizeUnit = Literal["vertices", "fields"]
#: Named arrays. As samples, they are one-dimensional and of one length.
Arrays = Mapping[str, NDArray[Any]]


class Column(NamedTuple):
    """How an array is stored and labelled."""

    dtype: str
    long_name: str


class Point(NamedTuple):
    """The identity of one row of results. `n` is infinite for density evolution."""

    solver: str
    estimator: str
    k: int
    c: float
    lam: float
    n: float

    def label(self) -> str:
        """The point as messages name it."""
        parts = self._asdict().items()
        return " ".join(x if isinstance(x, str) else f"{name}={x:.10g}" for name, x in parts)


#: A point's coordinates, and those of a curve: the points that differ only in λ.
COORDINATES: tuple[str, ...] = Point._fields
CURVE = tuple(name for name in COORDINATES if name != "lam")
#: A search with noise takes first steps of ¼ in ln λ, and may pass over a window below this.
NARROW_WINDOW = 0.5
POINT_COLUMNS = {
    "solver": Column("O", "solver"),
    "estimator": Column("O", "estimator"),
    "k": Column("i8", "degree of the planted factor, k"),
    "c": Column("f8", "mean degree of the noise, c"),
    "lam": Column("f8", "signal, λ"),
    "n": Column("f8", "number of vertices, or of fields in the population"),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A solver's keys in the spec, apart from `n`. Subclasses add fields with defaults."""

    #: The fields that change the samples themselves. One store holds one value of each; every
    #: other field only says where the sequence ends.
    fixed: ClassVar[tuple[str, ...]] = ()


@dataclass(frozen=True, kw_only=True, slots=True)
class Job:
    """A point, and how far to take it."""

    model: Model
    seed: int
    point: Point
    settings: Any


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
    #: Other figures, by the names in `Solver.details`.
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


class Correction(NamedTuple):
    """What was wrong with a row that an earlier revision of its solver made."""

    #: A phrase for the user.
    reason: str
    #: Whether the samples themselves are wrong. Otherwise it is enough to review them again.
    discard_samples: bool


class Advice(NamedTuple):
    """Why a point is undecided, as a phrase, and the keys of its solver's table to raise."""

    reason: str
    keys: tuple[str, ...] = ()

    def sentence(self, spell: Callable[[str], str]) -> str:
        """Both together, with each key spelt as the user would write it."""
        return self.reason + "; raise " * bool(self.keys) + " and ".join(map(spell, self.keys))


def ladder(first: int, last: int) -> Iterator[int]:
    """The sample counts at which a review may stop: `first`, a quarter more each time, `last`.

    The rungs do not depend on `last`, so raising a budget passes the same ones.
    """
    while first < last:
        yield first
        first += (first + 3) // 4
    yield last


class Solver(ABC):
    """Computes the samples of one job."""

    #: What to call it in a sentence; by default, its registered name.
    title: ClassVar[str] = ""
    settings_type: ClassVar[type[Settings]]
    #: The store's group for the samples, and the name of their index. Solvers may share a group:
    #: a column that one of them lacks is NaN, or 0, in its samples.
    group: ClassVar[str]
    index: ClassVar[str]
    columns: ClassVar[Mapping[str, Column]]
    #: The long names of the entries of `Summary.details`.
    details: ClassVar[Mapping[str, str]] = {}
    #: The arrays of `Batch.finals`, all of one fixed length.
    finals: ClassVar[Mapping[str, Column]] = {}
    #: The named estimators that it computes, its default first.
    estimators: ClassVar[tuple[str, ...]] = ("block", "symbol")
    #: Whether it also computes those at every other temperature, such as "T=0.5".
    any_temperature: ClassVar[bool] = False
    #: Estimators that it lacked in a release. It passes over them where `grid.estimator` also names
    #: its default, so that the specs of that release keep their rows.
    on_request: ClassVar[tuple[str, ...]] = ()
    #: Each sample needs the state left by the one before. Otherwise any range can run anywhere.
    sequential: ClassVar[bool]
    #: What `n` counts. With None, the solver takes no size and n is infinite.
    size: ClassVar[SizeUnit | None]
    #: The largest finite c that it can tell from larger ones.
    largest_c: ClassVar[float] = math.inf
    #: A probe serves bisection: it has no table in a spec, and no row in the table of errors.
    probe: ClassVar[bool] = False
    #: The names of the probes that bisect for this solver. Under "lower" and "upper", each finds
    #: that edge by itself; under "drift", it measures a velocity whose root is the edge. With none,
    #: bisection follows the solver's own `recovered_fraction`.
    probes: ClassVar[Mapping[str, str]] = {}
    #: Raise this whenever the samples, or their review, change at any point. Stores record it.
    revision: ClassVar[int] = 1
    #: The oldest revision whose samples follow the same law as today's, where they were right.
    #: A row with older samples is kept as it is, but starts again if it needs more of them.
    same_law_since: ClassVar[int] = 1

    def __init__(self, job: Job) -> None:
        self.job = job
        #: How many threads `advance` may use. Its samples do not depend on that.
        self.threads = 1

    @abstractmethod
    def advance(self, *, start: int, stop: int, seconds: float) -> Batch:
        """Compute samples from `start` on, until `stop`, or until about `seconds` have passed.

        An independent solver computes at least one. A sequential one must be given the `start`
        that it has reached; it reviews as it goes, and also returns when the job is finished,
        which may be before its first sample.
        """

    def state(self) -> Arrays:
        """All that a sequential solver needs to go on, its samples included. No copy is made."""
        return {}

    def restore(self, state: Arrays) -> None:  # noqa: B027
        """Go on from a `state` of the same point, whatever its settings were."""

    @classmethod
    @abstractmethod
    def review(cls, job: Job, samples: Arrays) -> Summary:
        """Judge the first samples of a point; there may be none, given as empty columns.

        Samples beyond the place where this job ends are ignored, so the answer is the same
        however many a store holds.
        """

    @classmethod
    @abstractmethod
    def memory(cls, job: Job) -> int:
        """About how many bytes the solver needs."""

    @classmethod
    @abstractmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        """Rough guesses for packing and progress: seconds for one sample, and samples in all."""

    @classmethod
    def most_threads(cls, job: Job) -> int:
        """How many threads a sequential solver could put to good use."""
        return 1

    @classmethod
    def likely_samples(cls, job: Job, summary: Summary) -> int:
        """A better guess at the samples in all, given what those so far show."""
        return cls.effort(job)[1]

    @classmethod
    def advice(cls, job: Job, summary: Summary) -> Advice | None:
        """Why a point ended as "undecided", and what would decide it."""
        return None

    @classmethod
    def computes(cls, estimator: str) -> bool:
        """Whether it has this estimator."""
        return estimator in cls.estimators or (cls.any_temperature and estimator.startswith("T="))

    @classmethod
    def correction(
        cls, model: Model, point: Point, summary: Summary, *, revision: int
    ) -> Correction | None:
        """What is wrong with a row that this earlier `revision` made; None if it is right."""
        return None

    @classmethod
    def vertices(cls, point: Point) -> float:
        """The size of the graph that a point describes, which is infinite for a population."""
        return point.n if cls.size == "vertices" else math.inf

    @classmethod
    def predicted_edges(cls, model: Model, point: Point) -> tuple[float | None, float | None]:
        """The theory's λ*₋ and λ*₊ for a point's curve."""
        try:
            return theory.thresholds(model, **cls._curve(model, point))
        except InputError:
            return None, None

    @classmethod
    def predicted_window(cls, model: Model, point: Point, *, upper: bool) -> float:
        """How far in ln λ the theory's partial recovery reaches in from an edge, if it may be
        narrow enough for a search to step over it; otherwise infinity.
        """
        # The built-in families' windows are narrow only where a search can follow a smooth valley.
        if model.family != "custom":
            return math.inf
        return theory.outermost_window(model, **cls._curve(model, point), upper=upper)

    @classmethod
    def _curve(cls, model: Model, point: Point) -> dict[str, Any]:
        # Where the size makes no difference, all sizes share one cached answer.
        n = cls.vertices(point) if math.isinf(point.c) or model.uses("n") else math.inf
        return {"k": point.k, "c": point.c, "n": n, "temperature": temperature_of(point.estimator)}

    @classmethod  # noqa: B027
    def warm(cls, job: Job) -> None:
        """Import what this job needs, and compile or load its kernels, on some tiny problem."""
