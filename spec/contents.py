"""A spec that has been read."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..tasks.common.notebooks import ShownAsText
from ..tasks.estimators import estimator_at, temperature_of
from ..tasks.model import Model
from ..tasks.plugins.loading import NO_PLUGINS, Plugins
from ..tasks.solver import Job, Point, Solver
from ..tasks.solver.registry import solver_type
from .searches import BisectOptions, RefineOptions


@dataclass(frozen=True, kw_only=True)
class Axes:
    """The [grid] table. Each axis is sorted, and has no value twice."""

    k: tuple[int, ...]
    c: tuple[float, ...]
    #: (0.0,) if the model has no λ. Empty if a spec for bisection gives none.
    lam: tuple[float, ...]
    #: Those of `grid.estimator` and of `grid.temperature` together, from the coldest up.
    estimator: tuple[str, ...]
    #: The further axes: names in the laws' formulas, and those that the solvers declare.
    parameters: Mapping[str, tuple[float, ...]] = field(default_factory=dict, hash=False)

    def values(self, axis: str) -> tuple[float, ...]:
        """The values on a real axis; none if it is not given."""
        if axis == "temperature":
            return tuple(map(temperature_of, self.estimator))
        return getattr(self, axis) if axis in ("c", "lam") else self.parameters.get(axis, ())

    def with_values(self, axis: str, values: tuple[float, ...]) -> "Axes":
        """The grid with other values on a real axis."""
        if axis == "temperature":
            return replace(self, estimator=tuple(map(estimator_at, values)))
        if axis in ("c", "lam"):
            return replace(self, **{axis: values})
        return replace(self, parameters={**self.parameters, axis: values})


@dataclass(frozen=True, kw_only=True)
class SolverTable:
    """One solver's table. `n` is (inf,) for a solver that takes no size."""

    n: tuple[float, ...]
    settings: Any
    #: Its own estimators, in place of the grid's; or else those of the grid that it leaves out.
    estimator: tuple[str, ...] = ()
    passes_over: tuple[str, ...] = ()
    #: What it is asked to measure beyond its usual figures, and the class that does all that.
    observables: tuple[str, ...] = ()
    kind: type[Solver] | None = field(default=None, compare=False, repr=False)

    def chosen(self, solver: str, offered: tuple[str, ...]) -> tuple[str, ...]:
        """The estimators to compute, given the solver's name and those of the grid."""
        able = filter((self.kind or solver_type(solver)).computes, offered)
        return self.estimator or tuple(e for e in able if e not in self.passes_over)


@dataclass(frozen=True, kw_only=True)
class Spec(ShownAsText):
    """What to compute. Make one with `load_spec`.

    Attributes
    ----------
    seed : int
        With the model, it fixes every random number.
    model : Model
        The `family` of weights, the planted `structure`, and any custom laws.
    grid : Axes
        The sorted values of `k`, `c`, `lam` and `estimator`, and of any further `parameters`.
    solvers : mapping
        For each solver's name, its sizes `n`, its `settings` and its `observables`.
    refine : RefineOptions or None
        The [refine] table, if there is one.
    bisect : BisectOptions
        The [bisect] table, or its defaults.
    text : str
        TOML that loads to this spec: the file as it was written, if there was one.
    plugins : Plugins
        The solvers and observables that it was loaded with.

    Examples
    --------
    >>> import kfactor
    >>> spec = kfactor.load_spec({"grid": {"k": 2, "c": [5, 2], "lam": 3}, "bp": {"n": 100}})
    >>> spec.grid.c, spec.solvers["bp"].settings.instances
    ((2.0, 5.0), 1000)
    """

    seed: int
    model: Model
    grid: Axes
    solvers: Mapping[str, SolverTable]
    refine: RefineOptions | None
    bisect: BisectOptions
    text: str = field(compare=False, repr=False)
    plugins: Plugins = field(default=NO_PLUGINS, compare=False, repr=False)

    def __str__(self) -> str:
        return self.text

    def solver_type(self, name: str) -> type[Solver]:
        """The class that computes this solver's points, with the observables of its table."""
        table = self.solvers.get(name)
        return table.kind if table and table.kind else self.plugins.solver_type(name)

    def estimators(self, solver: str) -> tuple[str, ...]:
        """The estimators that this solver computes."""
        table = self.solvers.get(solver) or SolverTable(n=(), settings=None)
        return table.chosen(solver, self.grid.estimator)

    def parameters(self, solver: str) -> dict[str, tuple[float, ...]]:
        """The values of each parameter that this solver's points have, in order of name."""
        values = {x: (float(y),) for x, y in self.solver_type(solver).parameters.items()}
        values |= {name: values.get(name, ()) for name in self.model.parameters}
        return {name: self.grid.parameters.get(name) or values[name] for name in sorted(values)}

    def curves(self, along: str = "lam") -> list[Point]:
        """One point for each line of the grid along an axis, with NaN on that axis."""
        spec, curves = self.with_values(along, (math.nan,)), []
        for solver, table in spec.solvers.items():
            grid, parameters = spec.grid, spec.parameters(solver).items()
            more = ([(name, value) for value in values] for name, values in parameters)
            axes = [solver], spec.estimators(solver), grid.k, grid.c, grid.lam, table.n, *more
            curves += map(Point._make, itertools.product(*axes))
        return curves

    def with_values(self, axis: str, values: tuple[float, ...]) -> "Spec":
        """The spec with other values on a real axis, for every solver."""
        solvers = self.solvers
        if axis == "temperature":
            solvers = {x: replace(y, estimator=(), passes_over=()) for x, y in solvers.items()}
        return replace(self, grid=self.grid.with_values(axis, values), solvers=solvers)

    @property
    def search_range(self) -> tuple[float, ...]:
        """Where a bisection within a range looks: `between`, or else the ends of its axis."""
        values = [x for x in self.grid.values(self.bisect.along) if math.isfinite(x)]
        return self.bisect.between or ((values[0], values[-1]) if len(values) > 1 else ())

    def as_searched(self) -> "Spec":
        """The spec whose grid reaches just as far as its bisection may."""
        if not self.bisect.within_range:
            return self
        return self.with_values(self.bisect.along, self.search_range)

    def job(self, point: Point) -> Job:
        """The job that takes a point as far as its solver's table asks."""
        settings = self.solvers[point.solver].settings
        return Job(model=self.model, seed=self.seed, point=point, settings=settings)
