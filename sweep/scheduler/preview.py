"""A dry run: the planner is told all that the store knows, and what it then asks for is listed."""

from dataclasses import dataclass

from ...tasks.registry import solver_type
from ..planners.base import Planner
from ..store import StoreView
from .backlog import ACTOR_MEMORY
from .point_state import PointState, answer


@dataclass(kw_only=True)
class Work:
    """The jobs of one solver, estimator and size."""

    solver: str
    estimator: str
    n: float
    #: Each job runs on one worker at a time.
    sequential: bool
    #: Jobs that need no computing, and those that do.
    done: int = 0
    to_do: int = 0
    #: For the jobs to do: the samples that they may still take, a rough guess at their seconds of
    #: one core, and the most bytes that one worker needs.
    samples: int = 0
    seconds: float = 0.0
    memory: int = 0


@dataclass(frozen=True, kw_only=True)
class Preview:
    """What a run would start with."""

    work: tuple[Work, ...]
    #: Refinement or bisection will ask for more, depending on the results.
    adaptive: bool


def make_preview(planner: Planner, store: StoreView, *, adaptive: bool) -> Preview:
    groups: dict[tuple[str, str, float], Work] = {}
    while jobs := planner.ask():
        for job in jobs:
            name, estimator, *_, n = job.point
            solver = solver_type(name)
            if (work := groups.get((name, estimator, n))) is None:
                work = Work(solver=name, estimator=estimator, n=n, sequential=solver.sequential)
                groups[name, estimator, n] = work
            if (summary := answer(job, store.row(job.point))) is None:
                state = PointState(job, solver, store)
                state.review()
                summary = state.summary
                if summary.status == "running":
                    each, total = solver.effort(job)
                    missing = max(max(total, summary.wanted) - state.count, 1)
                    work.to_do += 1
                    work.samples += missing
                    work.seconds += each * missing
                    work.memory = max(work.memory, ACTOR_MEMORY + solver.memory(job))
                    continue
            work.done += 1
            planner.tell(job, summary)
    return Preview(work=tuple(groups[key] for key in sorted(groups)), adaptive=adaptive)
