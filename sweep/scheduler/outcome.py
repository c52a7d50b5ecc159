"""A run's progress while it goes on, and its outcome when it ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...tasks.common.formatting import time_text
from ...tasks.common.notebooks import ShownAsText
from ...tasks.solver import Point, Summary
from ...tasks.solver.threshold import Threshold
from ..text import tables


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
    #: Those of all the workers together; a large population may have several.
    threads: int = 0
    #: What holds the work up, such as "compiling kernels".
    delay: str = ""


@dataclass(kw_only=True)
class Saved:
    """What a run has in its store as of the last commit, kept up to date for an interruption."""

    store: str
    by_command: bool = False
    #: Of the points that were asked for: those that are finished, and those that have samples.
    asked: int = 0
    finished: int = 0
    begun: int = 0
    #: The finished points that the store had before.
    reused: int = 0
    #: Some points have not been looked up yet, and the store may hold those too.
    at_least: bool = False

    def __str__(self) -> str:
        resume = f"The same {'command' if self.by_command else 'call'} resumes."
        if not (self.finished or self.begun):
            return f"Nothing new was saved in {self.store}. {resume}"
        finished = f"{self.finished:,} of {self.asked:,} points"
        if self.at_least:
            finished = f"at least {finished}"
        begun = f", and part of {self.begun:,} more" if self.begun else ""
        return f"Saved in {self.store}: {finished}{begun}. {resume}"


@dataclass(frozen=True, kw_only=True)
class Outcome(ShownAsText):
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
        From `bisect`: each estimate's `value`, its 95% interval `low` to `high`, and `predicted`.
        Along λ, `lam` is the estimate too.
    advice : mapping
        For undecided points, why they are, and which key of the spec to raise. It covers the first
        hundred of each solver.
    results : mapping
        What each finished point shows at the settings that were asked for: its `value`, `stderr`,
        `samples` and `status`. A key is a named tuple (solver, estimator, k, c, lam, n), with any
        parameters after those. Observables are in a result's `details`.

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
    advice: Mapping[Point, str] = field(default_factory=dict, repr=False)
    results: Mapping[Point, Summary] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        failed = len(self.failures)
        parts = [f"{self.computed - failed:,} computed", f"{self.reused:,} already stored"]
        parts += [f"{failed:,} failed"] if failed else []
        parts += [] if self.complete else [f"{self.unfinished:,} unfinished"]
        lines = [*tables.thresholds(self.thresholds)]
        lines = lines or tables.results(self.results, advice=self.advice)
        took = time_text(self.seconds)
        return "\n".join([*lines, f"Points: {', '.join(parts)}. Took {took}."])
