"""The solvers, by name. Each is imported on first use, since that loads numba."""

import functools
import importlib

from .solver import Solver

#: Those that have a table in the spec.
SWEEP_SOLVERS = {
    "population": ".population.solver:Population",
    "bp": ".bp.solver:BeliefPropagation",
    "exact": ".exact.solver:Exact",
    "density": ".density.solver:Density",
}
#: Those that only bisection asks for.
PROBES = {
    "drift": ".population.drift:Drift",
    "density_lower": ".density.edge:LowerEdge",
    "density_upper": ".density.edge:UpperEdge",
}


@functools.cache
def solver_type(name: str) -> type[Solver]:
    """The class registered under this name."""
    module, _, attribute = (SWEEP_SOLVERS | PROBES)[name].partition(":")
    return getattr(importlib.import_module(module, __package__), attribute)
