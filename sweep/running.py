"""Running a sweep or a bisection into a store."""

import logging
import os
import time
from typing import TYPE_CHECKING

from ..analysis.store_format.corrections import listing
from ..tasks.registry import solver_type
from ..tasks.solver import Job
from .cluster.session import Session
from .planners.base import Planner
from .planners.mending import Mending
from .scheduler.backlog import ACTOR_MEMORY
from .scheduler.limits import check_limits
from .scheduler.loop import Intervals, Scheduler
from .scheduler.outcome import Outcome
from .scheduler.point_state import settings_named
from .scheduler.progress import reporter
from .scheduler.stopping import OutOfTime, StopRule, deferred_signals
from .spec import Spec, SpecSource, check_memory, load_spec
from .store import Store, StoreView

if TYPE_CHECKING:
    from .scheduler.preview import Preview

Location = str | os.PathLike[str]


def run(
    spec: SpecSource,
    store: Location,
    *,
    workers: int | None = None,
    address: str | None = None,
    time_limit: float | None = None,
    progress: bool = True,
) -> Outcome:
    """Compute whatever the spec asks for that the store lacks.

    `spec` is a path, TOML text or a dict, and `store` a folder or a URL. `workers` is the most
    cores to use. The work goes to the Ray that this process has initialised, or to the cluster at
    `address`, or else to a private Ray that ends with the call. The call returns within
    `time_limit` seconds, finished or not. `progress` goes to standard error.

    Points that fail are in the outcome's `failures`. Raises InputError for a bad spec, store or
    address, KFactorError if the run cannot go on, and KeyboardInterrupt after Ctrl-C or SIGTERM.
    What was done by then is in the store, and the same call resumes.
    """
    return execute(
        spec, store, workers=workers, address=address, time_limit=time_limit, progress=progress
    )


def bisect(
    spec: SpecSource,
    store: Location,
    *,
    workers: int | None = None,
    address: str | None = None,
    time_limit: float | None = None,
    progress: bool = True,
) -> Outcome:
    """Measure the spec's thresholds, into the store and the outcome's `thresholds`. See `run`."""
    return execute(
        spec,
        store,
        bisect=True,
        workers=workers,
        address=address,
        time_limit=time_limit,
        progress=progress,
    )


def preview(spec: SpecSource, store: Location, *, bisect: bool = False) -> "Preview":
    """The work that `run` or `bisect` would start with. Starts no Ray, and writes nothing."""
    from .scheduler.preview import make_preview

    loaded = load_spec(spec, bisect=bisect)
    settings = {name: table.settings for name, table in loaded.solvers.items()}
    view = StoreView(store, model=loaded.model, seed=loaded.seed, settings=settings)
    adaptive = bisect or bool(loaded.refine and loaded.refine.points)
    return make_preview(
        _mending(_planner(loaded, bisect=bisect), loaded, view, bisect=bisect),
        view,
        adaptive=adaptive,
    )


def execute(
    source: SpecSource,
    location: Location,
    *,
    bisect: bool = False,
    workers: int | None = None,
    address: str | None = None,
    time_limit: float | None = None,
    progress: bool = True,
    began: float | None = None,
    intervals: Intervals | None = None,
) -> Outcome:
    """`run` or `bisect`, with the time limit counted from `began` on the monotonic clock."""
    check_limits(workers=workers, time_limit=time_limit)
    workers = None if workers is None else int(workers)
    stop = StopRule(time_limit=time_limit, began=time.monotonic() if began is None else began)
    session = Session(address=address, workers=workers, check=stop.check)
    with deferred_signals():
        try:
            spec = load_spec(source, bisect=bisect)
            if session.private:
                check_memory(spec)
            else:
                # A cluster that cannot be used should say so before a store is made.
                limit = session.pool().ceiling() - ACTOR_MEMORY
                check_memory(spec, limit=max(limit, 0), where="the largest node")
            planner = _planner(spec, bisect=bisect)
            stop.check_signals()
            settings = {name: table.settings for name, table in spec.solvers.items()}
            store = Store(
                location, model=spec.model, seed=spec.seed, spec=spec.text, settings=settings
            )
            adaptive = bisect or bool(spec.refine and spec.refine.points)
            planner = _mending(planner, spec, store, bisect=bisect)
            with store, reporter(show=progress, adaptive=adaptive) as report:
                return Scheduler(
                    planner,
                    store,
                    model=spec.model,
                    open_pool=session.pool,
                    workers=workers,
                    stop=stop,
                    report=report,
                    intervals=intervals,
                ).run()
        except OutOfTime:
            return Outcome(complete=False, seconds=stop.elapsed())
        finally:
            session.close()


def _mending(planner: Planner, spec: Spec, store: StoreView, *, bisect: bool) -> Planner:
    """The plan, with each outdated row taken as far as it had been before."""
    jobs, reasons = [], {}
    for point, (correction, fingerprint) in store.outdated.items():
        solver = solver_type(point.solver)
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
        logging.getLogger("kfactor").warning("%s", listing(reasons, "This run mends them"))
    return Mending(planner, jobs) if jobs else planner


def _planner(spec: Spec, *, bisect: bool) -> Planner:
    if bisect:
        from .planners.bisection import Bisection

        return Bisection(spec)
    if spec.refine is not None:
        from .planners.refine import Refinement

        return Refinement(spec)
    from .planners.grid import GridPlanner

    return GridPlanner(spec)
