"""What the two kinds of a user's solver share."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..common.formatting import shortened, shown
from ..errors import KFactorError
from ..model import Model
from ..solver import Column, Job, Point, Solver, Summary
from ..solver.observables import checked_number, details_of
from ..statistics.estimate import Estimate


class OwnSolver(Solver):
    """Derives the columns and details from `observables`, and gives each sample its stream."""

    #: Names its table in a spec.
    name: ClassVar[str]
    #: What it measures, with the long names. The stop rule goes by "error", or else by the first.
    observables: ClassVar[Mapping[str, str]] = {}
    #: A guess, by which a node is given only as many points as it can hold.
    bytes_per_member: ClassVar[float] = 64
    #: The columns and details that its kind gives beside the observables.
    _kinds_columns: ClassVar[Mapping[str, Column]] = {}
    _kinds_details: ClassVar[Mapping[str, str]] = {}

    #: Each instance is given these. They are declared so that a subclass cannot take their names.
    model: Model
    point: Point
    job: Job
    threads: int

    size, solves_factors, any_temperature = "members", False, True

    @classmethod
    def derived_attributes(cls) -> dict[str, Any]:
        """The `columns` and `details` that its observables give."""
        columns = {name: Column("f8", label) for name, label in cls.observables.items()}
        others = {name: label for name, label in cls.observables.items() if name != "error"}
        return {
            "columns": {**columns, **cls._kinds_columns},
            "details": {**cls._kinds_details, **details_of(others)},
        }

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.model = job.model
        whole = {
            name: int(value)
            for name, value in job.point.parameters.items()
            if isinstance(self.parameters.get(name), int) and value == int(value)
        }
        self.point = job.point._replace(**whole)
        self._identity = job.point.identity(self.parameters)

    def _generator(self, sample: int | str) -> np.random.Generator:
        from ..kernels.streams import stream_key

        key = stream_key(self.job.seed, *self._identity, sample)
        return np.random.Generator(np.random.PCG64(key))

    def _checked(self, values: Any, method: str) -> dict[str, float]:
        """What the user's method returned, if it is a number for each observable."""
        source = f"{self.name}: {method}()"
        if not (isinstance(values, Mapping) and values.keys() == self.observables.keys()):
            given = list(values) if isinstance(values, Mapping) else values
            raise KFactorError(
                f"{source} must return a dict with the keys {list(self.observables)}, "
                f"not {shortened(shown(given))}"
            )
        return {x: checked_number(value, f"{source}'s {x}") for x, value in values.items()}

    @classmethod
    def _leading(cls) -> str:
        return "error" if "error" in cls.observables else next(iter(cls.observables))

    @classmethod
    def _with_estimates(cls, summary: Summary, estimates: Mapping[str, Estimate]) -> Summary:
        details = dict(summary.details)
        for name, estimate in estimates.items():
            if name != "error":
                details |= {name: estimate.mean, f"{name}_stderr": estimate.stderr}
        error = estimates.get("error", Estimate(math.nan, math.nan))
        return replace(summary, value=error.mean, stderr=error.stderr, details=details)

    @classmethod
    def memory(cls, job: Job) -> int:
        return int(cls.bytes_per_member * job.point.n)

    @classmethod
    def _seconds_each(cls, job: Job) -> float:
        """A few passes of NumPy. The scheduler soon measures the true pace."""
        return 3e-5 + 5e-8 * job.point.n
