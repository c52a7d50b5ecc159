"""One point's samples, stored or new, and the row that they make."""

import ast
import bisect
import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...store.format.rows import Row
from ...store.writing.view import StoreView
from ...tasks.solver import NOT_BEGUN, Arrays, Batch, Job, Settings, Solver, Summary
from ...tasks.solver.observables import details_of
from .cohort import Cohort


@functools.lru_cache(maxsize=1024)
def fingerprint(settings: Any) -> str:
    return settings.fingerprint()


def settings_named(text: str, kind: type[Settings]) -> Settings | None:
    """The settings that have this fingerprint; None if this version has none like them."""
    try:
        call: Any = ast.parse(text, mode="eval").body
        return kind(**{word.arg: ast.literal_eval(word.value) for word in call.keywords})
    except (SyntaxError, ValueError, TypeError, AttributeError):
        return None


def has_observables(row: Row, solver: type[Solver]) -> bool:
    """Whether the row has all that the solver was asked to measure."""
    return not any(math.isnan(row.summary.details.get(name, math.nan)) for name in solver.asked)


def answer(job: Job, row: Row | None, solver: type[Solver]) -> Summary | None:
    """The job's final review, if this row is it."""
    if row and row.settings == fingerprint(job.settings) and has_observables(row, solver):
        return row.summary
    return None


class PointState:
    """Merges a point's batches, which come in any order. It is kept until they are committed."""

    __slots__ = (
        "_parts",
        "_store",
        "alone",
        "cohort",
        "cost",
        "count",
        "expected",
        "failed_attempts",
        "gaps",
        "job",
        "left",
        "memory",
        "opened",
        "pace",
        "queued",
        "revision",
        "row",
        "seconds",
        "solver",
        "summary",
        "untried",
    )

    def __init__(self, job: Job, solver: type[Solver], store: StoreView) -> None:
        self.solver, self._store = solver, store
        self.row = store.row(job.point)
        self.seconds = self.row.seconds if self.row else 0.0
        self.revision = self.row.revision if self.row else solver.revision
        #: By first sample: where the part stops, and its samples unless they are left on disk.
        self._parts: dict[int, tuple[int, Arrays | None]] = {
            start: (stop, None) for start, stop in store.ranges(job.point)
        }
        #: The number of samples held without a gap.
        self.count = 0
        self._join()
        self.begin(job)

    def begin(self, job: Job) -> None:
        """Take up a job. Call `review` next."""
        self.job = job
        self.summary = NOT_BEGUN
        #: Ranges that are wanted, and neither held nor given out. They all lie below `opened`.
        self.gaps: list[tuple[int, int]] = []
        self.opened = self.count
        #: Failed attempts, by the sample at which they began.
        self.failed_attempts: dict[int, int] = {}
        #: It was on a worker that crashed, so it shares no more calls.
        self.alone = False
        # The backlog's accounts. The solver guesses `memory`, the `cost` of a sample, and the time
        # `left`, which counts as `untried` until work comes back. From then on, `pace` is the
        # measured time for a sample, and `expected` the time left at that pace.
        self.cohort: Cohort[PointState] | None = None
        self.cost = self.left = self.untried = self.pace = self.expected = 0.0
        self.memory = self.queued = 0

    def samples_left(self) -> int:
        """How many more samples a running job is likely to take."""
        likely = self.solver.likely_samples(self.job, self.summary)
        return max(max(likely, self.summary.wanted) - self.count, 1)

    def add(self, batch: Batch) -> None:
        if batch.stop > batch.start:
            self._parts[batch.start] = (batch.stop, batch.samples)
            self._join()
        # Samples that are computed again, for an observable, have been timed already.
        new = batch.stop - max(batch.start, self.row.summary.samples if self.row else 0)
        if not self.solver.asked or batch.stop == batch.start:
            self.seconds += batch.seconds
        elif new > 0:
            self.seconds += batch.seconds * new / (batch.stop - batch.start)
        if batch.summary is not None and self.solver.sequential:
            self.summary = batch.summary

    def _join(self) -> None:
        while self.count in self._parts:
            self.count = self._parts[self.count][0]

    def review(self) -> None:
        """Judge the samples held without a gap."""
        read = functools.partial(self._store.samples, self.job.point)
        pieces, start = [], 0
        while start < self.count:
            stop, samples = self._parts[start]
            pieces.append(read(start=start, stop=stop) if samples is None else samples)
            start = stop
        if len(pieces) > 1:
            pieces = [{name: np.concatenate([p[name] for p in pieces]) for name in pieces[0]}]
        samples = pieces[0] if pieces else _no_samples(self.solver)
        if pieces:
            self._parts = {at: part for at, part in self._parts.items() if at > self.count}
            self._parts[0] = (self.count, samples)
        self.summary = self.solver.review(self.job, samples)
        if self.summary.status == "running" and self.revision < self.solver.same_law_since:
            # More samples are needed, and today's would not be of one kind with these.
            self.row, self.seconds, self.revision = None, 0.0, self.solver.revision
            self._parts, self.count, self.opened = {}, 0, 0
            self.review()

    def unload(self) -> None:
        """Leave the samples on disk while the job waits. They must all have been committed."""
        self._parts = {start: (stop, None) for start, (stop, _) in self._parts.items()}

    def open(self) -> None:
        """Add to the gaps what the last review wants."""
        wanted = self.summary.wanted
        for start in sorted(at for at in self._parts if at < wanted):
            if start > self.opened:
                self.reopen(self.opened, start)
            self.opened = max(self.opened, self._parts[start][0])
        if wanted > self.opened:
            self.reopen(self.opened, wanted)
            self.opened = wanted

    def reopen(self, start: int, stop: int) -> None:
        """Put a range among the gaps."""
        place = bisect.bisect(self.gaps, (start, stop))
        if place < len(self.gaps) and self.gaps[place][0] == stop:
            stop = self.gaps.pop(place)[1]
        if place and self.gaps[place - 1][1] == start:
            place -= 1
            start = self.gaps.pop(place)[0]
        self.gaps.insert(place, (start, stop))

    def claim(self, most: int) -> tuple[int, int]:
        """Take the start of the first gap."""
        start, stop = self.gaps.pop(0)
        if stop - start > most:
            self.gaps.insert(0, (start + most, stop))
        return start, min(stop, start + most)

    def next_row(self, *, reason: str = "") -> Row | None:
        """The row for the latest summary, or None if the last row stands."""
        summary, last = self.summary, self.row
        settled = summary.status not in ("running", "failed")
        settings = fingerprint(self.job.settings) if settled else ""
        if last and self.solver.asked and last.settings == fingerprint(self.job.settings):
            # The row was finished, and only gains observables once they are whole.
            return self._with_observables(last) if settled else None
        if last and last.summary.samples > summary.samples:
            # A looser job never takes precision away from a row; it can only settle it.
            # Nor does one that is still catching up with its observables.
            was_settled = last.summary.status not in ("running", "failed")
            if was_settled and (settled or self.solver.asked):
                return None
            summary, settings = replace(last.summary, status=summary.status, wanted=0), ""
        elif last and last.summary.samples == summary.samples:
            # What earlier runs have measured on these very samples still holds.
            kept = {x: y for x, y in last.summary.details.items() if x not in self.solver.details}
            summary = replace(summary, details={**summary.details, **kept})
        self.row = Row(
            summary=summary,
            seconds=self.seconds,
            reason=reason,
            settings=settings,
            revision=self.revision,
        )
        return self.row

    def _with_observables(self, last: Row) -> Row:
        names = details_of(dict.fromkeys(self.solver.asked, ""))
        added = {name: self.summary.details.get(name, math.nan) for name in names}
        summary = replace(last.summary, details={**last.summary.details, **added})
        self.row = replace(last, summary=summary)
        return self.row


@functools.cache
def _no_samples(solver: type[Solver]) -> Arrays:
    return {name: np.empty(0, column.dtype) for name, column in solver.columns.items()}
