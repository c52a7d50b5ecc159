"""The tables that `run` and `bisect` print."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ...tasks.estimate import Estimate
from ...tasks.solver import CURVE, Point, Summary
from ...tasks.threshold import Threshold
from ..scheduler.outcome import Outcome, size_text, time_text
from ..scheduler.preview import Preview

#: With more rows than this, points give way to curves, and curves to solvers.
_MOST_ROWS = 60
_FAILURES_SHOWN = 5
_STATES = ("converged", "recovered", "undecided", "failed")


def _aligned(rows: Sequence[Sequence[str]], *, left: set[int]) -> Iterator[str]:
    if len(rows) < 2:
        return
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = enumerate(zip(row, widths, strict=True))
        yield "  ".join(x.ljust(w) if i in left else x.rjust(w) for i, (x, w) in cells).rstrip()
    yield ""


def _number(value: float, digits: int = 6) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def _curve(row: Point | Threshold) -> list[str]:
    return [row.solver, row.estimator, str(row.k), _number(row.c), _number(row.n, 10)]


def results(outcome: Outcome) -> Iterator[str]:
    """Each point's error, or for a larger sweep, counts of points by status."""
    points = sorted(outcome.results, key=lambda point: (*point[:4], point.n, point.lam))
    heading = list(CURVE)
    if len(points) <= _MOST_ROWS:
        rows = [[*heading, "lam", "error", "samples", "status"]]
        for point in points:
            found = outcome.results[point]
            error = "-" if math.isnan(found.value) else str(Estimate(found.value, found.stderr))
            lam = _number(point.lam)
            rows.append([*_curve(point), lam, error, f"{found.samples:,}", found.status])
        yield from _aligned(rows, left={0, 1, 6, 8})
        return
    curves = {(*point[:4], point.n) for point in points}
    width = len(heading) if len(curves) <= _MOST_ROWS else 2
    groups: dict[tuple[object, ...], list[Point]] = defaultdict(list)
    for point in points:
        groups[(*point[:4], point.n)[:width]].append(point)
    rows = [[*heading[:width], *_STATES, "samples", "largest error"]]
    for group in groups.values():
        rows.append(_curve(group[0])[:width] + _tally([outcome.results[p] for p in group]))
    yield from _aligned(rows, left={0, 1, len(rows[0]) - 1})


def _tally(summaries: list[Summary]) -> list[str]:
    counts = Counter(summary.status for summary in summaries)
    numbers = [*(counts[state] for state in _STATES), sum(s.samples for s in summaries)]
    known = [summary for summary in summaries if not math.isnan(summary.value)]
    top = max(known, key=lambda summary: summary.value, default=None)
    return [*(f"{n:,}" for n in numbers), str(Estimate(top.value, top.stderr)) if top else "-"]


def thresholds(found: Sequence[Threshold]) -> Iterator[str]:
    rows = [[*CURVE, "edge", "lam", "low", "high", "predicted", "status"]]
    notes: dict[str, int] = {}
    for row in found:
        # Enough digits to tell the ends of the interval apart.
        width = (row.high - row.low) / row.lam if row.lam else math.nan
        digits = min(max(2 - math.floor(math.log10(width)), 4), 9) if 0 < width < math.inf else 5
        figures = [_number(x, digits) for x in (row.lam, row.low, row.high, row.predicted)]
        mark = f" [{notes.setdefault(row.note, len(notes) + 1)}]" if row.note else ""
        rows.append([*_curve(row), row.edge, *figures, row.status + mark])
    yield from _aligned(rows, left={0, 1, 5, 10})
    yield from (f"[{number}] {note}" for note, number in notes.items())


def verdict(outcome: Outcome, store: str) -> str:
    failed = len(outcome.failures)
    parts = [f"{outcome.computed - failed:,} computed", f"{outcome.reused:,} already stored"]
    parts += [f"{failed:,} failed"] if failed else []
    parts += [] if outcome.complete else [f"{outcome.unfinished:,} unfinished"]
    return f"Points: {', '.join(parts)}. Took {time_text(outcome.seconds)}. Results: {store}"


def failures(outcome: Outcome) -> str:
    count = len(outcome.failures)
    lines = [f"{count:,} point{'s' if count > 1 else ''} failed; the same command tries again"]
    for point in sorted(outcome.failures)[:_FAILURES_SHOWN]:
        lines.append(f"  {point.label()}: {outcome.failures[point]}")
    if count > _FAILURES_SHOWN:
        lines.append(f"  and {count - _FAILURES_SHOWN:,} more, which `kfactor status` lists")
    return "\n".join(lines)


def work(preview: Preview, *, workers: int | None) -> Iterator[str]:
    rows = [["solver", "estimator", "n", "done", "to do", "samples", "core time", "memory each"]]
    for group in preview.work:
        counts = [f"{count:,}" for count in (group.done, group.to_do, group.samples)]
        needs = [time_text(group.seconds), size_text(group.memory)] if group.to_do else ["-", "-"]
        rows.append([group.solver, group.estimator, _number(group.n, 10), *counts, *needs])
    yield from _aligned(rows, left={0, 1})
    if not (to_do := sum(group.to_do for group in preview.work)):
        yield "Nothing to compute."
        return
    seconds = time_text(sum(group.seconds for group in preview.work))
    yield f"Points to compute: {to_do:,}. Core time, as a rough guess: {seconds}."
    if workers:
        memory, free = 0, workers
        for group in sorted(preview.work, key=lambda group: -group.memory):
            # Instances of one point can occupy every worker, and a population only one.
            count = min(free, group.to_do if group.sequential else group.samples)
            memory, free = memory + count * group.memory, free - count
        yield f"Memory with {workers:,} worker{'s' if workers > 1 else ''}: {size_text(memory)}."
    if preview.adaptive:
        yield "More points will follow, chosen from these results."
