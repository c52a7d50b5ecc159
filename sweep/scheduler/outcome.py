"""A run's progress while it goes on, and its outcome when it ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...tasks.solver import Point, Summary
from ...tasks.threshold import Threshold
from .. import text_tables


class RunProgress(NamedTuple):
    """A run's progress over the jobs that its planner has asked for so far."""

    done: int
    asked: int
    failed: int
    workers: int
    #: By estimated time, of the work that this run has to do.
    fraction: float
    seconds_left: float | None
    #: If nothing can run: the memory of the worker that has no node.
    waiting_for: int


@dataclass(frozen=True, kw_only=True)
class Outcome(text_tables.ShownAsText):
    """What `run` or `bisect` did. The store holds the rest; see `open_results`.

    Attributes
    ----------
    complete : bool
        False if the time limit came first. Failed points do not make a run incomplete.
    computed, reused, unfinished : int
        How many points were computed, were answered from the store, and are left for the next run.
    seconds : float
        The time that the run took, by the clock.
    failures : mapping
        The reason for each point that failed. The next run tries them again.
    thresholds : tuple
        From `bisect`: each edge, with `lam`, its 95% interval `low` to `high`, and `predicted`.
    results : mapping
        What each finished point shows at the settings that were asked for: its `value`, `stderr`,
        `samples` and `status`. A key is a named tuple (solver, estimator, k, c, lam, n).

    Examples
    --------
    >>> import kfactor
    >>> spec = {"grid": {"k": 2, "c": 2, "lam": 5}, "density": {}}
    >>> outcome = kfactor.run(spec, "outcome.zarr", progress=False)
    >>> outcome.complete, outcome.computed, outcome.failures
    (True, 1, {})
    """

    complete: bool
    computed: int = 0
    reused: int = 0
    unfinished: int = 0
    seconds: float
    failures: Mapping[Point, str] = field(default_factory=dict)
    thresholds: tuple[Threshold, ...] = ()
    results: Mapping[Point, Summary] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        failed = len(self.failures)
        parts = [f"{self.computed - failed:,} computed", f"{self.reused:,} already stored"]
        parts += [f"{failed:,} failed"] if failed else []
        parts += [] if self.complete else [f"{self.unfinished:,} unfinished"]
        lines = [*text_tables.thresholds(self.thresholds)] or text_tables.results(self.results)
        took = text_tables.time_text(self.seconds)
        return "\n".join([*lines, f"Points: {', '.join(parts)}. Took {took}."])
