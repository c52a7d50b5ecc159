"""Results as plain text, for the terminal and for notebooks."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, Context
from typing import Any

from ...tasks.common.formatting import ascii_number
from ...tasks.estimators import estimator_at, temperature_of
from ...tasks.solver import CURVE, Point, Summary
from ...tasks.solver.names import taken_names
from ...tasks.solver.threshold import RECOVERY, Threshold
from ...tasks.statistics.estimate import Estimate
from .layout import aligned, wrapped

#: With more rows than this, points give way to curves, and curves to solvers.
_MOST_ROWS = 60
_STATES = ("converged", "recovered", "undecided", "failed")


def _labels(row: Point | Threshold) -> dict[str, Any]:
    """A curve's coordinates, in the order of the columns."""
    return {name: getattr(row, name) for name in CURVE} | dict(row.parameters)


def _keys(rows: Iterable[Point | Threshold]) -> list[str]:
    return [*CURVE, *sorted({name for row in rows for name in row.parameters})]


def _cells(row: Point | Threshold, keys: Sequence[str]) -> list[str]:
    """A coordinate that the row lacks, or was searched along, is a hyphen."""
    labels, cells = _labels(row), []
    for key in keys:
        value = labels.get(key, math.nan)
        if isinstance(value, str):
            cells.append("-" if value == estimator_at(math.nan) else value)
        else:
            cells.append(ascii_number(value, 10 if key == "n" else 6))
    return cells


def _in_order(row: Point | Threshold) -> tuple[Any, ...]:
    labels = _labels(row) | {"estimator": temperature_of(row.estimator)}
    # A stable sort leaves the thresholds of one curve in order of edge and then of size.
    del labels["n"]
    return tuple(math.inf if value != value else value for value in labels.values())


def _observables(found: Iterable[Summary]) -> list[str]:
    """The figures beside the error that a user has asked for or written."""
    names = {name for summary in found for name in summary.details}
    with_bars = {name for name in names if f"{name}_stderr" in names}
    return sorted(with_bars - taken_names(by_parameters=False))


def _observable_text(summary: Summary, name: str) -> str:
    value, stderr = (summary.details.get(x, math.nan) for x in (name, f"{name}_stderr"))
    return "-" if math.isnan(value) else str(Estimate(value, stderr))


def error_text(summary: Summary) -> str:
    """A point's error with its error bar, or a bound if too little was seen to tell it from 0."""
    value, stderr = summary.value, summary.stderr
    if math.isnan(value):
        return "-"
    if summary.status == "undecided" and value < stderr < math.inf:
        bound = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{value + 3 * stderr:.9g}")
        return f"< {min(float(bound), 1):.2g}"
    return "0" if summary.status == "recovered" and not value else str(Estimate(value, stderr))


def results(
    found: Mapping[Point, Summary],
    *,
    advice: Mapping[Point, str] | None = None,
    most_rows: int = _MOST_ROWS,
) -> Iterator[str]:
    """Each point's error, or for a larger sweep, counts of points by status. Then the advice."""
    points = sorted(found, key=lambda point: (_in_order(point), point.n, point.lam))
    advice = advice or {}
    notes = list(dict.fromkeys(advice[point] for point in points if point in advice))
    if len(points) > most_rows:
        yield from _curves(points, found, most_rows=most_rows)
        for note in notes:
            yield from wrapped(f"Undecided: {note}.")
        return
    keys = _keys(points)
    observables = [
        name
        for name in _observables(found.values())
        if any(_observable_text(summary, name) != "-" for summary in found.values())
    ]
    rows = [[*keys, "lam", "error", *observables, "samples", "status"]]
    for point in points:
        one = found[point]
        mark = f" [{notes.index(advice[point]) + 1}]" if point in advice else ""
        figures = [error_text(one), *(_observable_text(one, name) for name in observables)]
        rest = [f"{one.samples:,}", one.status + mark]
        rows.append([*_cells(point, keys), ascii_number(point.lam), *figures, *rest])
    figures_at = range(len(keys) + 1, len(rows[0]) - 2)
    yield from aligned(rows, left={0, 1, *figures_at, len(rows[0]) - 1}, keys=len(keys) + 1)
    yield from _footnotes(notes)


def _footnotes(notes: Iterable[str]) -> Iterator[str]:
    for mark, note in enumerate(notes, 1):
        yield from wrapped(f"[{mark}] {note}")


def _curves(
    points: Sequence[Point], found: Mapping[Point, Summary], *, most_rows: int
) -> Iterator[str]:
    """A row for each curve, or if those are too many, for each solver and estimator."""
    few = len({point._replace(lam=0.0) for point in points}) <= most_rows
    keys = _keys(points) if few else ["solver", "estimator"]
    groups: dict[object, list[Point]] = defaultdict(list)
    for point in points:
        groups[point._replace(lam=0.0) if few else (point.solver, point.estimator)].append(point)
    present = {summary.status for summary in found.values()}
    states = [state for state in _STATES if state in present]
    rows = [[*keys, *states, "samples", "peak E[ϱ]", "at lam"]]
    for group in groups.values():
        counts = Counter(found[point].status for point in group)
        numbers = [*(counts[state] for state in states), sum(found[p].samples for p in group)]
        known = [point for point in group if not math.isnan(found[point].value)]
        top = max(known, key=lambda point: found[point].value, default=None)
        peak = [error_text(found[top]), ascii_number(top.lam)] if top else ["-", "-"]
        rows.append([*_cells(group[0], keys), *(f"{n:,}" for n in numbers), *peak])
    yield from aligned(rows, left={0, 1, len(rows[0]) - 2}, keys=len(keys))


def thresholds(found: Sequence[Threshold]) -> Iterator[str]:
    """The rows of one bisection. The column of its estimates is named after its axis."""
    if not found:
        return
    first = found[0]
    along = first.along
    if first.observable != RECOVERY:
        yield from wrapped(f"Where {first.observable} crosses {first.level:g}:")
    searched = "estimator" if along == "temperature" else along
    keys = [key for key in _keys(found) if key != searched]
    fixed = [] if along == "lam" else ["lam"]
    rows = [[*keys, *fixed, "edge", along, "low", "high", "predicted", "status"]]
    notes: dict[str, int] = {}
    for row in sorted(found, key=_in_order):
        # Enough digits to tell the ends of the interval apart.
        width = (row.high - row.low) / abs(row.value) if row.value else math.nan
        digits = min(max(2 - math.floor(math.log10(width)), 4), 9) if 0 < width < math.inf else 5
        figures = [ascii_number(x, digits) for x in (row.value, row.low, row.high, row.predicted)]
        mark = f" [{notes.setdefault(row.note, len(notes) + 1)}]" if row.note else ""
        labels = [*_cells(row, keys), *(ascii_number(row.lam) for _ in fixed), row.edge]
        rows.append([*labels, *figures, row.status + mark])
    edge_at = len(keys) + len(fixed)
    words = {0, edge_at, len(rows[0]) - 1} | ({1} if "estimator" in keys else set())
    yield from aligned(rows, left=words, keys=edge_at + 1)
    yield from _footnotes(notes)
