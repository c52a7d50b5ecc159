"""Turning what a scheduler commits into new rows of a store's tables."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import DTypeLike

from ...tasks.solver import Arrays, Batch, Column, Point, Solver
from ..format.rows import Row, SolverTypes, row_table
from ..format.series import Owner, Range, SampleIndex, batch_table, gaps, sample_table
from ..format.tables import FINALS, POINTS, PROBES, Table, observable_group

#: The columns of some samples, and the name of their index.
_Schema = tuple[Mapping[str, Column], str]


def groups_of(solver: type[Solver]) -> Mapping[str, Mapping[str, Column]]:
    """The columns of a solver's samples, by the group that keeps them.

    Each that was asked for has a group to itself, and so can be filled in after the others.
    """
    if not (added := solver.added_columns):
        return {solver.group: solver.columns}
    groups = {solver.group: {x: column for x, column in solver.columns.items() if x not in added}}
    return groups | {observable_group(solver.group, x): {x: added[x]} for x in added}


class Changes:
    """One commit, without the samples that the store already holds."""

    def __init__(
        self,
        series: Mapping[str, SampleIndex],
        solver_type: SolverTypes,
        revision_of: Callable[[Point], int],
    ) -> None:
        self._revision_of = revision_of
        self._series = series
        self._solver_type = solver_type
        self._schemas: dict[str, _Schema] = {}
        self._parts: dict[str, list[tuple[Owner, int, int, Arrays]]] = {}
        self._added: dict[tuple[str, Owner], list[Range]] = {}

    def tables(
        self, batches: Iterable[Batch], rows: Mapping[Point, Row], observed: Mapping[str, str]
    ) -> dict[str, Table]:
        """The new rows, by table. Raises ValueError if the arguments contradict the store."""
        for batch in batches:
            solver = self._solver_type(batch.point.solver)
            owner = batch.point, self._revision_of(batch.point)
            for group, columns in groups_of(solver).items():
                schema = columns, solver.index
                self._add(group, schema, owner, batch.start, batch.stop, batch.samples)
            if batch.finals:
                group = f"{FINALS}/{batch.point.solver}"
                taken_at = batch.summary.samples if batch.summary else batch.stop
                bins = len(next(iter(batch.finals.values())))
                self._add(group, (solver.finals, "bin"), (*owner, taken_at), 0, bins, batch.finals)
        tables = {}
        for group, parts in self._parts.items():
            tables[f"{group}/batch"] = batch_table([part[:3] for part in parts])
            samples = sample_table(*self._schemas[group], [part[1:] for part in parts])
            types = {name: values.dtype for name, values in samples.columns.items()}
            if group in self._series and (other := clashes(self._series[group].schema, types)):
                raise ValueError(f"the store's {group} have other columns called {other}")
            tables[f"{group}/sample"] = samples
        by_table: dict[str, dict[Point, Row]] = {}
        for point, row in rows.items():
            solver = self._solver_type(point.solver)
            if gaps(self._held(solver.group, (point, row.revision)), 0, row.summary.samples):
                raise ValueError(f"the row of {point} counts samples that the store lacks")
            by_table.setdefault(PROBES if solver.probe else POINTS, {})[point] = row
        for name, part in by_table.items():
            tables[name] = row_table(name, part, self._solver_type, observed)
        return tables

    def _held(self, group: str, owner: Owner) -> list[Range]:
        stored = self._series[group].ranges.get(owner, ()) if group in self._series else ()
        return [*stored, *self._added.get((group, owner), ())]

    def _add(
        self, group: str, schema: _Schema, owner: Owner, start: int, stop: int, arrays: Arrays
    ) -> None:
        if start == stop:
            return
        columns, index = schema
        self._schemas[group] = {**self._schemas.get(group, schema)[0], **columns}, index
        if start < 0 or any(np.shape(arrays.get(name, 0)) != (stop - start,) for name in columns):
            raise ValueError(f"the batch {start}:{stop} of {owner} needs arrays {list(columns)}")
        for first, last in gaps(self._held(group, owner), start, stop):
            part = {name: arrays[name][first - start : last - start] for name in columns}
            self._parts.setdefault(group, []).append((owner, first, last, part))
            self._added.setdefault((group, owner), []).append((first, last))


def clashes(held: Table, types: Mapping[str, DTypeLike]) -> list[str]:
    """The columns that a table holds under another type."""
    return [x for x, dtype in types.items() if x in held.columns and held[x].dtype != dtype]
