"""What the solvers that work on random instances share."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.interpreter import problem_of
from ..model import Model
from ..statistics.estimate import Estimate, allow_for_rarity, independent_mean, independent_stderr
from .observables import INFORMATION, checked_number
from .point import Column, Point
from .sampling import InstanceSettings as InstanceSettings
from .sampling import SamplingSolver
from .work import Arrays, Batch, Job, Summary

if TYPE_CHECKING:
    from ..graphs.instances import Instance

#: The least error bar, in alternating squares. Three erring instances go unseen in 5% of runs, and
#: near an edge each has up to 2.7 squares' worth of error: two such bars cover that.
_UNSEEN_SQUARES = 4
#: That holds up to this size. Beyond, the alternating cycles at an edge grow as its cube root.
_SMALL_GRAPH = 500


class Problem(NamedTuple):
    """All that a solver is shown of an instance."""

    n: int
    u: NDArray[np.int32]
    v: NDArray[np.int32]
    cost: NDArray[np.float64]
    k: int


class Frequencies(NamedTuple):
    """Unbiased estimates of the edges' marginals, from a solver that samples them."""

    shares: NDArray[np.float64]
    #: An unbiased estimate of the sum of their variances.
    variance: float


class Answer(NamedTuple):
    """The edges that a solver picked, and how it went."""

    chosen: NDArray[np.bool_]
    core_edges: int
    sweeps: int = 0
    converged: bool = True
    #: The values of any `columns` that the solver adds to those of `InstanceSolver`, in order.
    extra: tuple[float, ...] = ()
    #: Each edge's marginal, from a solver that has them, once any observable is asked for.
    probabilities: NDArray[np.float64] | None = None
    #: What those rest on, if they were sampled.
    frequencies: Frequencies | None = None
    #: The entropy of the whole graph's posterior in nats, if it was asked for.
    entropy: float = math.nan


class InstanceSolver(SamplingSolver):
    """Sample i is the result on instance i, which is the same for every solver and estimator."""

    size, takes_functions = "vertices", True
    revision = 2
    columns: ClassVar = {
        "error": Column("f8", "reconstruction error ϱ"),
        "core_edges": Column("i4", "edges left open by pruning"),
        "sweeps": Column("i4", "sweeps of belief propagation"),
        "converged": Column("bool", "whether the solver converged"),
        "is_factor": Column("bool", "whether the estimate is a k-factor"),
        "single_cycle": Column("bool", "whether the estimate is one Hamiltonian cycle"),
        "weight": Column("f8", "total weight of the estimate's edges"),
    }
    details: ClassVar = {
        "error_std": "standard deviation of the error from one instance to the next",
        "recovered_fraction": "share of instances recovered exactly",
        "converged_fraction": "share of instances on which the solver converged",
        "factor_fraction": "share of estimates that are k-factors",
        "cycle_fraction": "share of estimates that are one Hamiltonian cycle",
        "weight": "mean total weight of the estimate's edges",
        "weight_stderr": "standard error of the mean total weight",
    }
    #: Peak memory, and seconds for an instance, for each edge.
    bytes_per_edge: ClassVar[int]
    seconds_per_edge: ClassVar[float]
    #: Whether Python can run its kernels itself, on a small job.
    interpretable: ClassVar[bool] = False

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        point = job.point
        self._laws = job.model.weights(k=point.k, c=point.c, lam=point.lam, n=point.n)

    @abstractmethod
    def solve(self, problem: Problem) -> Answer:
        """Estimate the planted edges."""

    @classmethod
    def why_undefined(cls, name: str, model: Model, point: Point) -> str | None:
        reason = super().why_undefined(name, model, point)
        if not reason and name in INFORMATION and model.structure == "cycle":
            return (
                "on a graph the solvers weigh all 2-factors, which is not the posterior of a "
                'hidden cycle. Use structure = "factor", or infinite size, where the two agree'
            )
        return reason

    def _sample(self, index: int) -> dict[str, float]:
        from ..graphs.instances import plant
        from ..graphs.structure import count_cycles, is_factor

        job, laws = self.job, self._laws
        k, c, lam, n = job.point.k, job.point.c, job.point.lam, int(job.point.n)
        instance = plant(job.model, k=k, c=c, lam=lam, n=n, seed=job.seed, index=index, laws=laws)
        u, v, weights, planted = instance.u, instance.v, instance.weights, instance.planted
        cost = laws.cost(weights, block=job.point.estimator == "block")
        # Rounding can put a weight on the very end of a support, where it says nothing.
        cost[np.isnan(cost)] = 0.0
        answer = self.solve(Problem(n, u, v, cost, k))
        picked = np.flatnonzero(answer.chosen)
        u, v = u[picked], v[picked]
        factor = is_factor(n, u, v, k)
        cycle = k == 2 and factor and count_cycles(n, u, v) == 1
        error = np.count_nonzero(answer.chosen != planted) / (k * n)
        shared = error, answer.core_edges, answer.sweeps, answer.converged, factor, cycle
        own = [name for name in self.columns if name not in self.added_columns]
        values = *shared, float(weights[picked].sum()), *answer.extra
        return dict(zip(own, values, strict=True)) | self._observe(instance, answer)

    def _observe(self, instance: "Instance", answer: Answer) -> dict[str, float]:
        """The observables that were asked for. Unlike the solver, they see the planted edges."""
        if not self.asked:
            return {}
        values, k, n = {}, self.job.point.k, instance.n
        if "mmse" in self.asked and "mmse" in self.optional:
            values["mmse"] = _squared_error(answer, instance.planted) / (k * n)
        if "entropy" in self.asked and "entropy" in self.optional:
            values["entropy"] = answer.entropy / n
        # One function must not change what the next one sees.
        for array in (*vars(instance).values(), *answer):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        return values | {
            name: checked_number(function(instance, answer), f"the observable {name}")
            for name, function in self.functions.items()
        }

    @classmethod
    def _interpreted_size(cls, job: Job) -> float:
        """The edges of all of a job's instances, if so few of them would spare it the compiler."""
        k, c, n = job.point.k, job.point.c, job.point.n
        edges = job.settings.instances * job.model.hidden.expected_edges(k=k, c=c, n=n)
        return edges if cls.interpretable else math.inf

    def advance(self, *, start: int, stop: int, seconds: float) -> Batch:
        with problem_of(size=self._interpreted_size(self.job)):
            return super().advance(start=start, stop=stop, seconds=seconds)

    @classmethod
    def _estimate(cls, job: Job, samples: Arrays) -> Estimate:
        errors, k, n = samples["error"], job.point.k, job.point.n
        mean, spread, count = float(errors.mean()), _deviation(errors), len(errors)
        return Estimate(mean, error_stderr(mean=mean, deviation=spread, count=count, k=k, n=n))

    @classmethod
    def _summarise(cls, job: Job, samples: Arrays, summary: Summary) -> Summary:
        errors, count, status = samples["error"], summary.samples, summary.status
        if status == "converged" and not samples["core_edges"].any():
            status = "recovered"
        shares = {
            "recovered_fraction": errors == 0,
            "converged_fraction": samples["converged"],
            "factor_fraction": samples["is_factor"],
            "cycle_fraction": samples["single_cycle"],
        }
        details = {name: np.count_nonzero(flags) / count for name, flags in shares.items()}
        # Instances from before weights were kept have NaN, and so has any mean that counts them.
        details |= {
            "error_std": _deviation(errors),
            "weight": float(samples["weight"].mean()),
            "weight_stderr": independent_stderr(_deviation(samples["weight"]), count),
        }
        for name in cls.asked:
            observed = cls._observed(job, name, samples[name])
            details |= {name: observed.mean, f"{name}_stderr": observed.stderr}
        error = cls._estimate(job, samples)
        return replace(
            summary, value=error.mean, stderr=error.stderr, status=status, details=details
        )

    @classmethod
    def _observed(cls, job: Job, name: str, values: NDArray[np.float64]) -> Estimate:
        """An observable's mean. Those of the posterior come in rare events, as the error does."""
        if name not in INFORMATION or name not in cls.optional:
            return independent_mean(values)
        mean, k, n = float(values.mean()), job.point.k, job.point.n
        # An alternating square adds up to 4/(kN) to the error or the mmse, and up to ln 2/N to the
        # entropy. So this much of the observable counts as an error of 1.
        unit = k * math.log(2) / 4 if name == "entropy" else 1.0
        spread, count = _deviation(values) / unit, len(values)
        stderr = error_stderr(mean=mean / unit, deviation=spread, count=count, k=k, n=n)
        return Estimate(mean, unit * stderr)

    @classmethod
    def memory(cls, job: Job) -> int:
        point = job.point
        edges = job.model.hidden.expected_edges(k=point.k, c=point.c, n=point.n)
        return int((cls.bytes_per_edge + 8) * edges + 64 * point.n)

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        edges = job.model.hidden.expected_edges(k=job.point.k, c=job.point.c, n=job.point.n)
        # Drawing the planted graph compares each edge with up to k others.
        each = cls.seconds_per_edge + 2.5e-9 * job.point.k
        return 2e-4 + each * edges, job.settings.instances

    @classmethod
    def warm(cls, job: Job) -> None:
        from ..graphs.structure import count_cycles

        point = job.point._replace(k=min(job.point.k, 3), c=4.0, lam=1.0, n=20.0)
        tiny = Job(model=Model(), seed=0, point=point, settings=cls.settings_type())
        with problem_of(size=cls._interpreted_size(job)):
            solver = cls(tiny)
            # A user's function is written for the user's graphs, and may fail on this one.
            vars(solver)["functions"] = {}
            solver._sample(0)
            if point.k == 2:
                count_cycles(2, [0], [1])


def error_stderr(*, mean: float, deviation: float, count: int, k: int, n: float) -> float:
    """The error bar of the mean error of `count` instances, from their standard deviation."""
    if count < 2:
        return math.nan
    stderr = allow_for_rarity(mean, independent_stderr(deviation, count))
    # An alternating square is the least that an instance can get wrong.
    squares = _UNSEEN_SQUARES * max(n / _SMALL_GRAPH, 1) ** (1 / 3)
    return max(stderr, squares * 4 / (k * n * count))


def _squared_error(answer: Answer, planted: NDArray[np.bool_]) -> float:
    """Σ (marginal − truth)² over the edges, less what the noise of sampled marginals adds."""
    shares, variance = answer.frequencies or (answer.probabilities, 0.0)
    assert shares is not None, "a solver that offers the mmse gives its marginals"
    return float(np.square(shares - planted).sum()) - variance


def _deviation(values: NDArray[np.float64]) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan
