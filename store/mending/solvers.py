"""What an earlier revision of a solver got wrong in one row."""

from collections.abc import Iterator

from ...tasks.bp.solver import BeliefPropagation
from ...tasks.density.solver import Density
from ...tasks.density.thresholds.solver import ThresholdSearch
from ...tasks.mcmc.solver import Sampler
from ...tasks.model import Model
from ...tasks.population.runner import PopulationRunner
from ...tasks.population.solver import Population
from ...tasks.solver import Correction, Point, Solver, Summary
from ...tasks.solver.instances import InstanceSolver
from . import density, instances, population

CHANGED_CODE = "it is from an earlier revision of its plugin"


def row_correction(
    solver: type[Solver], model: Model, point: Point, summary: Summary, *, revision: int
) -> Correction | None:
    """The row's worst fault, or None if it is right. Wrong samples outrank a wrong review."""
    worst = None
    for fault in _faults(solver, model, point, summary, revision):
        if fault and fault.discard_samples:
            return fault
        worst = worst or fault
    return worst


def _faults(
    solver: type[Solver], model: Model, point: Point, summary: Summary, revision: int
) -> Iterator[Correction | None]:
    """Each check that applies. A solver that builds on one of ours shares its faults."""
    if solver.code:
        yield Correction(CHANGED_CODE, discard_samples=True)
    yield solver.correction(model, point, summary, revision=revision)
    if issubclass(solver, Sampler):
        yield instances.sampler_fault(summary, revision=revision)
    if issubclass(solver, InstanceSolver):
        yield instances.shared_fault(model, point, summary)
    if issubclass(solver, BeliefPropagation):
        yield instances.bp_fault(model, point, summary)
    if issubclass(solver, PopulationRunner):
        yield population.fields_fault(solver, model, point, summary, revision=revision)
    if issubclass(solver, Population):
        yield population.error_bar_fault(model, point, summary, revision=revision)
    if issubclass(solver, Density):
        yield density.point_fault(model, point, summary, revision=revision)
    if issubclass(solver, ThresholdSearch):
        yield density.search_fault(solver, model, point, summary, revision=revision)
