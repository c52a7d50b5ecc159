"""The solvers, by name: our own, and those of the entry-point group `kfactor.solvers`."""

import functools
import importlib
from collections.abc import Mapping
from importlib.metadata import EntryPoint

from ..common import entry_points
from ..errors import InputError
from .base import Solver
from .work import SizeUnit

#: Those that have a table in the spec.
SWEEP_SOLVERS = {
    "population": "..population.solver:Population",
    "bp": "..bp.solver:BeliefPropagation",
    "exact": "..exact.solver:Exact",
    "density": "..density.solver:Density",
    "mcmc": "..mcmc.solver:Sampler",
}
#: Those that only bisection asks for.
PROBES = {
    "drift": "..population.drift:Drift",
    "density_lower": "..density.thresholds.solver:LowerEdge",
    "density_upper": "..density.thresholds.solver:UpperEdge",
    "density_gain": "..density.thresholds.gain:Gain",
}
#: What a spec may hold beside its solvers' tables.
SPEC_KEYS = ("seed", "model", "grid", "refine", "bisect")


def _installed() -> Mapping[str, EntryPoint]:
    return entry_points.installed("kfactor.solvers", taken=(*SWEEP_SOLVERS, *PROBES, *SPEC_KEYS))


def solver_names() -> list[str]:
    """The names that a spec may have tables for."""
    return [*SWEEP_SOLVERS, *_installed()]


@functools.cache
def solver_type(name: str) -> type[Solver]:
    """The class registered under this name. It is imported on first use."""
    if place := (SWEEP_SOLVERS | PROBES).get(name):
        module, _, attribute = place.partition(":")
        return getattr(importlib.import_module(module, __package__), attribute)
    if name not in _installed():
        raise InputError(f"no solver {name!r} is installed; there are {', '.join(solver_names())}")
    return entry_points.load(_installed()[name], Solver)


def find_solver(name: str) -> type[Solver] | None:
    """The same, or None: a store can be read without the packages that wrote it."""
    try:
        return solver_type(name)
    except InputError:
        return None


def solver_size(name: str) -> SizeUnit | None:
    """What a solver's `n` counts. One that is not installed is taken to work on graphs."""
    return solver.size if (solver := find_solver(name)) else "vertices"


def solver_title(name: str) -> str:
    """What to call a solver in a sentence."""
    return (solver.title if (solver := find_solver(name)) else "") or name
