"""Choosing the planner for a spec, and adding the rows of a store that need mending."""

import functools
import json
import logging
from dataclasses import replace

from ...spec.contents import Spec
from ...store.mending.rows import listing
from ...store.writing.view import StoreView
from ...tasks.common.rounding import rounded
from ...tasks.solver import Job, Summary
from ..planners.base import Planner
from ..planners.filling import Filling
from ..planners.mending import Mending
from ..planners.shards import Share
from ..planners.stored_values import StoredValues
from ..scheduler.point_state import has_observables, settings_named

_log = logging.getLogger("kfactor")


def with_mending(planner: Planner, spec: Spec, store: StoreView, *, bisect: bool) -> Planner:
    """The plan, with each row that is outdated, or lacks an observable, taken as far as before."""
    jobs, reasons = [], {}
    for point, (correction, fingerprint) in store.outdated.items():
        solver = spec.solver_type(point.solver)
        # A plugin's new code cannot compute a point of other parameters.
        if point.parameters.keys() != {*solver.parameters, *spec.model.parameters}:
            continue
        # A probe means nothing by itself, so it waits until a bisection asks for it.
        if solver.probe and not bisect:
            continue
        reasons[point] = correction.reason
        if not solver.probe:
            table = spec.solvers.get(point.solver)
            settings = settings_named(fingerprint, solver.settings_type)
            settings = settings or (table.settings if table else solver.settings_type())
            jobs.append(Job(model=spec.model, seed=spec.seed, point=point, settings=settings))
    if reasons:
        _log.warning("%s", listing(reasons, "This run mends them"))
    axes = [spec.grid.values(x) for x in ("c", "lam", "temperature", *spec.grid.parameters)]
    if store.has_unrounded() or any(x != rounded(x) for axis in axes for x in axis):
        planner = StoredValues(planner, store.stored_points())
    if any(table.observables for table in spec.solvers.values()):
        planner = Filling(planner, functools.partial(_whole_row, spec, store))
    return Mending(planner, jobs) if jobs else planner


def _whole_row(spec: Spec, store: StoreView, job: Job, summary: Summary) -> Job | None:
    """The job that made a point's row, if that is longer and lacks an observable."""
    solver, row = spec.solver_type(job.point.solver), store.row(job.point)
    if row is None or summary.status == "failed" or row.summary.samples <= summary.samples:
        return None
    settings = settings_named(row.settings, solver.settings_type)
    if settings is None or has_observables(row, solver):
        return None
    return replace(job, settings=settings)


def planner_for(spec: Spec, *, bisect: bool, share: Share | None = None) -> Planner:
    """Bisection, refinement or the plain grid, or a share of it. It says what is passed over."""
    own = share.points if share else None
    for name, table in spec.solvers.items():
        if table.passes_over:
            passed, both = table.passes_over, [*spec.estimators(name), *table.passes_over]
            message = "[%s] passes over %s; to get that too, write estimator = %s in [%s]"
            _log.warning(message, name, " and ".join(passed), json.dumps(both), name)
    if bisect and spec.bisect.within_range:
        from ..planners.levels import LevelCrossings

        return LevelCrossings(spec, own)
    if bisect:
        from ..planners.bisection import Bisection

        return Bisection(spec, own)
    if spec.refine is not None:
        from ..planners.refine import Refinement

        return Refinement(spec, own)
    from ..planners.grid import GridPlanner

    return GridPlanner(spec, own)
