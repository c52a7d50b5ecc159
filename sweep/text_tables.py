"""Results as plain text, for the terminal and for notebooks."""

import html
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..tasks.estimate import Estimate
from ..tasks.estimators import temperature_of
from ..tasks.solver import CURVE, Point, Summary
from ..tasks.threshold import Threshold

#: With more rows than this, points give way to curves, and curves to solvers.
_MOST_ROWS = 60
_STATES = ("converged", "recovered", "undecided", "failed")


class ShownAsText:
    """Makes a notebook show an object as `print` does."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))


def aligned(rows: Sequence[Sequence[str]], *, left: set[int]) -> Iterator[str]:
    """A heading and its rows, then a blank line. Columns not in `left` align to the right."""
    if len(rows) < 2:
        return
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = enumerate(zip(row, widths, strict=True))
        yield "  ".join(x.ljust(w) if i in left else x.rjust(w) for i, (x, w) in cells).rstrip()
    yield ""


def number(value: float, digits: int = 6) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def _curve(row: Point | Threshold) -> list[str]:
    return [row.solver, row.estimator, str(row.k), number(row.c), number(row.n, 10)]


def _in_order(row: Point | Threshold) -> tuple[Any, ...]:
    return row.solver, temperature_of(row.estimator), row.k, row.c


def results(found: Mapping[Point, Summary], *, most_rows: int = _MOST_ROWS) -> Iterator[str]:
    """Each point's error, or for a larger sweep, counts of points by status."""
    points = sorted(found, key=lambda point: (_in_order(point), point.n, point.lam))
    heading = list(CURVE)
    if len(points) <= most_rows:
        rows = [[*heading, "lam", "error", "samples", "status"]]
        for point in points:
            one = found[point]
            error = "-" if math.isnan(one.value) else str(Estimate(one.value, one.stderr))
            lam = number(point.lam)
            rows.append([*_curve(point), lam, error, f"{one.samples:,}", one.status])
        yield from aligned(rows, left={0, 1, 6, 8})
        return
    curves = {(*point[:4], point.n) for point in points}
    width = len(heading) if len(curves) <= most_rows else 2
    groups: dict[tuple[object, ...], list[Point]] = defaultdict(list)
    for point in points:
        groups[(*point[:4], point.n)[:width]].append(point)
    rows = [[*heading[:width], *_STATES, "samples", "largest error"]]
    for group in groups.values():
        rows.append(_curve(group[0])[:width] + _tally([found[p] for p in group]))
    yield from aligned(rows, left={0, 1, len(rows[0]) - 1})


def _tally(summaries: list[Summary]) -> list[str]:
    counts = Counter(summary.status for summary in summaries)
    numbers = [*(counts[state] for state in _STATES), sum(s.samples for s in summaries)]
    known = [summary for summary in summaries if not math.isnan(summary.value)]
    top = max(known, key=lambda summary: summary.value, default=None)
    return [*(f"{n:,}" for n in numbers), str(Estimate(top.value, top.stderr)) if top else "-"]


def thresholds(found: Sequence[Threshold]) -> Iterator[str]:
    rows = [[*CURVE, "edge", "lam", "low", "high", "predicted", "status"]]
    notes: dict[str, int] = {}
    for row in sorted(found, key=_in_order):
        # Enough digits to tell the ends of the interval apart.
        width = (row.high - row.low) / row.lam if row.lam else math.nan
        digits = min(max(2 - math.floor(math.log10(width)), 4), 9) if 0 < width < math.inf else 5
        figures = [number(x, digits) for x in (row.lam, row.low, row.high, row.predicted)]
        mark = f" [{notes.setdefault(row.note, len(notes) + 1)}]" if row.note else ""
        rows.append([*_curve(row), row.edge, *figures, row.status + mark])
    yield from aligned(rows, left={0, 1, 5, 10})
    yield from (f"[{mark}] {note}" for note, mark in notes.items())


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
