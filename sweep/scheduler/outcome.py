"""A run's progress while it goes on, and its outcome when it ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...tasks.solver import Point, Summary
from ...tasks.threshold import Threshold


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
class Outcome:
    """What `run` or `bisect` did. The store holds the rest; see `open_results`."""

    #: False if the time limit came first. Failed points do not make a run incomplete.
    complete: bool
    #: How many jobs were computed, answered from the store, and left for the next run.
    computed: int = 0
    reused: int = 0
    unfinished: int = 0
    #: Wall-clock time.
    seconds: float
    #: The reason for each point that failed. The next run tries them again.
    failures: Mapping[Point, str] = field(default_factory=dict)
    #: From `bisect`.
    thresholds: tuple[Threshold, ...] = ()
    #: What each finished point shows at the settings that were asked for.
    results: Mapping[Point, Summary] = field(default_factory=dict, repr=False)


def size_text(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def time_text(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds < 9.95 else f"{seconds:.0f} s"
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    if days:
        return f"{days} d {hours} h"
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min {seconds:02} s"
