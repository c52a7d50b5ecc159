"""Rows and thresholds, to and from the columns of their tables."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from ...tasks.solver import COORDINATES, CURVE, POINT_COLUMNS, Column, Point, Solver, Summary
from ...tasks.solver.threshold import Threshold
from .tables import POINTS, PROBES, SEARCH_COLUMNS, Table

SolverTypes = Callable[[str], type[Solver]]


@dataclass(frozen=True, kw_only=True, slots=True)
class Row:
    """What a store says about one point."""

    summary: Summary
    #: The time spent computing it, in all.
    seconds: float
    #: Why it failed.
    reason: str = ""
    #: The predicted edges of partial recovery, where there are any.
    lam_minus: float | None = None
    lam_plus: float | None = None
    #: Names the settings under which the summary was made, so that a resume need not review it.
    settings: str = ""
    #: The solver's revision when the samples were begun. With 0, the store fills it in.
    revision: int = field(default=0, compare=False)


#: That of the planners which make thresholds from rows. Format 1 records none.
THRESHOLD_REVISION = 3
REVISION = {"revision": Column("i8", "revision of the solver when these samples were begun")}

_ROW_COLUMNS = {
    "samples": Column("i8", "number of instances, iterations or grid levels"),
    "wanted": Column("i8", "number of samples at the next review of a running point"),
    "status": Column("O", "converged, recovered, undecided, running or failed"),
    "seconds": Column("f8", "computing time in seconds"),
    "reason": Column("O", "why the point failed"),
    "lam_minus": Column("f8", "predicted lower threshold, λ*₋"),
    "lam_plus": Column("f8", "predicted upper threshold, λ*₊"),
    "settings": Column("O", "settings under which the point was last reviewed"),
    **REVISION,
    "reviewed_by": Column("i8", "revision of the solver that last reviewed the point"),
}
_VALUE_COLUMNS = {
    POINTS: {
        "error": Column("f8", "mean reconstruction error, E[ϱ]"),
        "error_stderr": Column("f8", "standard error of E[ϱ]"),
    },
    PROBES: {
        "value": Column("f8", "quantity that the probe measures"),
        "value_stderr": Column("f8", "standard error of the value"),
    },
}
_THRESHOLD_COLUMNS = {name: POINT_COLUMNS[name] for name in CURVE} | {
    "edge": Column("O", "lower or upper edge of partial recovery, or either"),
    "lam": Column("f8", "measured threshold, λ*; along another axis, the signal λ"),
    "low": Column("f8", "lower end of the 95% interval"),
    "high": Column("f8", "upper end of the 95% interval"),
    "predicted": Column("f8", "predicted threshold"),
    "status": Column("O", "converged, none, undecided or failed"),
    "note": Column("O", "reason for the status"),
}
_MADE_COLUMNS = {
    "reviewed_by": Column("i8", "revision of the search that gave the threshold"),
    "revision": Column("i8", "revision of a plugin's solver; 0 for any other"),
}


def make_table(columns: Mapping[str, Column], records: Sequence[Sequence[Any]]) -> Table:
    """A table from one sequence of values for each row. None stands for NaN."""
    arrays = {}
    for position, (name, column) in enumerate(columns.items()):
        values = [record[position] for record in records]
        if column.dtype == "O":
            # A message may quote a file name that is not valid Unicode.
            values = [text.encode(errors="backslashreplace").decode() for text in values]
        arrays[name] = np.array(values, dtype=column.dtype)
    return Table(arrays, {name: column.long_name for name, column in columns.items()})


def _with_parameters(table: Table, values: Sequence[Mapping[str, float]]) -> Table:
    """The table with a column for each parameter that any of its rows has."""
    names = tuple(sorted({name for row in values for name in row}))
    if taken := [name for name in names if name in table.columns]:
        raise ValueError(f"a parameter may not be called {taken}")
    columns = {x: np.array([row.get(x, math.nan) for row in values], np.float64) for x in names}
    labels = {name: f"parameter {name}" for name in names}
    return Table({**table.columns, **columns}, {**table.labels, **labels}, names)


def point_table(
    points: Sequence[Point],
    columns: Mapping[str, Column] = MappingProxyType({}),
    records: Sequence[Sequence[Any]] = (),
) -> Table:
    """The coordinates of these points, and beside them further columns with a record for each."""
    fixed = len(COORDINATES)
    pairs = zip(points, records or [()] * len(points), strict=True)
    table = make_table({**POINT_COLUMNS, **columns}, [(*x[:fixed], *more) for x, more in pairs])
    return _with_parameters(table, [x.parameters if len(x) > fixed else {} for x in points])


def row_table(
    name: str,
    rows: Mapping[Point, Row],
    solver_type: SolverTypes,
    observed: Mapping[str, str] = MappingProxyType({}),
) -> Table:
    """The rows as part of the named table, with a column for each detail of their solvers.

    A row may also keep details that an earlier run has `observed`, which are given by long name.
    """
    columns = _VALUE_COLUMNS[name] | _ROW_COLUMNS
    solvers = {solver: solver_type(solver) for solver in sorted({point.solver for point in rows})}
    labels = dict(observed) if name == POINTS else {}
    for solver in solvers.values():
        labels |= solver.details
    if taken := labels.keys() & {*COORDINATES, *columns}:
        raise ValueError(f"a solver's details may not be called {sorted(taken)}")
    records = []
    for point, row in rows.items():
        summary, solver = row.summary, solvers[point.solver]
        if unknown := summary.details.keys() - solver.details.keys() - observed.keys():
            raise ValueError(f"{point.solver} does not declare the details {sorted(unknown)}")
        if math.isnan(point.c) or math.isnan(point.lam) or math.isnan(point.n):
            raise ValueError(f"NaN cannot identify a point: {point}")
        review = summary.value, summary.stderr, summary.samples, summary.wanted, summary.status
        rest = row.seconds, row.reason, row.lam_minus, row.lam_plus, row.settings
        made = row.revision, solver.revision
        records.append((*review, *rest, *made, *map(summary.details.get, labels)))
    details = {detail: Column("f8", label) for detail, label in labels.items()}
    return point_table(list(rows), columns | details, records)


def read_row(name: str, table: Table, position: int, details: Iterable[str]) -> Row:
    """One row of the named table. A detail that was not given is NaN."""
    cells = {column: values.item(position) for column, values in table.columns.items()}
    value, stderr = (cells[column] for column in _VALUE_COLUMNS[name])
    return Row(
        summary=Summary(
            value=value,
            stderr=stderr,
            samples=cells["samples"],
            status=cells["status"],
            wanted=cells["wanted"],
            details={detail: cells.get(detail, math.nan) for detail in details},
        ),
        seconds=cells["seconds"],
        reason=cells["reason"],
        lam_minus=None if math.isnan(cells["lam_minus"]) else cells["lam_minus"],
        lam_plus=None if math.isnan(cells["lam_plus"]) else cells["lam_plus"],
        settings=cells["settings"],
        revision=cells.get("revision") or 1,
    )


def threshold_table(
    thresholds: Iterable[Threshold], revisions: Mapping[str, int] = MappingProxyType({})
) -> Table:
    """The thresholds as part of their table. `revisions` are those of the users' own solvers."""
    thresholds, records = list(thresholds), []
    for row in thresholds:
        search = row.along, row.observable, row.level, *(row.between or (None, None)), row.value
        made = THRESHOLD_REVISION, revisions.get(row.solver, 0)
        records.append([*(getattr(row, name) for name in _THRESHOLD_COLUMNS), *search, *made])
    table = make_table(_THRESHOLD_COLUMNS | SEARCH_COLUMNS | _MADE_COLUMNS, records)
    return _with_parameters(table, [row.parameters for row in thresholds])


def read_thresholds(table: Table) -> list[Threshold]:
    """The inverse of `threshold_table`."""
    names, thresholds = [*_THRESHOLD_COLUMNS, *SEARCH_COLUMNS, *table.parameters], []
    for values in table.tuples(names):
        cells = dict(zip(names, values, strict=True))
        level, *between = map(cells.pop, ("level", "between_low", "between_high"))
        parameters = {name: cells.pop(name) for name in table.parameters}
        own = [x for x in parameters if x == cells["along"] or not math.isnan(parameters[x])]
        cells["parameters"] = {name: parameters[name] for name in own}
        cells["level"] = None if math.isnan(level) else level
        cells["between"] = None if math.isnan(between[0]) else tuple(between)
        thresholds.append(Threshold(**cells))
    return thresholds
