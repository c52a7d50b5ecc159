"""A dry run: the planner is told all that the store knows, and what it then asks for is listed."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...store.format.rows import SolverTypes
from ...store.writing.view import StoreView
from ...tasks.common.formatting import ascii_number, counted, size_text, time_text
from ...tasks.common.notebooks import ShownAsText
from ..planners.base import Planner
from ..text.layout import aligned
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
class Preview(ShownAsText):
    """What a run would start with."""

    work: tuple[Work, ...]
    #: Refinement or bisection will ask for more, depending on the results.
    adaptive: bool

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self, *, workers: int | None = None) -> Iterator[str]:
        """The work as a table, and the memory that this many workers would take."""
        rows = [
            ["solver", "estimator", "n", "done", "to do", "samples", "core time", "memory each"]
        ]
        for group in self.work:
            counts = [f"{count:,}" for count in (group.done, group.to_do, group.samples)]
            needs = (
                [time_text(group.seconds), size_text(group.memory)] if group.to_do else ["-", "-"]
            )
            rows.append([group.solver, group.estimator, ascii_number(group.n, 10), *counts, *needs])
        yield from aligned(rows, left={0, 1}, keys=3)
        if not (to_do := sum(group.to_do for group in self.work)):
            yield "Nothing to compute."
            return
        seconds = time_text(sum(group.seconds for group in self.work))
        yield f"Points to compute: {to_do:,}. Core time, as a rough guess: {seconds}."
        if workers:
            memory, free = 0, workers
            for group in sorted(self.work, key=lambda group: -group.memory):
                # Instances of one point can occupy every worker, and a population only one.
                count = min(free, group.to_do if group.sequential else group.samples)
                memory, free = memory + count * group.memory, free - count
            yield f"Memory with {counted(workers, 'worker')}: {size_text(memory)}."
        if self.adaptive:
            yield "More points will follow, chosen from these results."


def make_preview(
    planner: Planner, store: StoreView, solver_type: SolverTypes, *, adaptive: bool
) -> Preview:
    groups: dict[tuple[str, str, float], Work] = {}
    while jobs := planner.ask():
        for job in jobs:
            name, estimator, n = job.point.solver, job.point.estimator, job.point.n
            solver = solver_type(name)
            if (work := groups.get((name, estimator, n))) is None:
                work = Work(solver=name, estimator=estimator, n=n, sequential=solver.sequential)
                groups[name, estimator, n] = work
            if (summary := answer(job, store.row(job.point), solver)) is None:
                state = PointState(job, solver, store)
                state.review()
                summary = state.summary
                if summary.status == "running":
                    each, missing = solver.effort(job)[0], state.samples_left()
                    work.to_do += 1
                    work.samples += missing
                    work.seconds += each * missing
                    work.memory = max(work.memory, ACTOR_MEMORY + solver.memory(job))
                    continue
            work.done += 1
            planner.tell(job, summary)
    return Preview(work=tuple(groups[key] for key in sorted(groups)), adaptive=adaptive)
