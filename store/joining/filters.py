"""Which rows `only` and `without` leave."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...tasks.common.formatting import shortened, shown
from ...tasks.common.options import option
from ...tasks.errors import InputError
from ...tasks.solver.registry import find_solver, solver_names, solver_size
from ..format.tables import Table
from ..reading.matching import Mask, matches
from ..reading.samples import selected, temperatures


class Filters:
    """A row stays if it matches all of `only`, unless it also matches all of `without`."""

    def __init__(self, only: Any, without: Any) -> None:
        self._only, self._without = _checked(only, "only"), _checked(without, "without")

    def __bool__(self) -> bool:
        return bool(self._only or self._without)

    def check(self, *tables: Table) -> None:
        """A value that no row has is a slip, which would keep or drop the wrong curves."""
        for keyword, filters in (("only", self._only), ("without", self._without)):
            name = option(keyword).removesuffix("=")
            for key, label in filters.items():
                having = [x for x in tables if key in (*x.coordinates, "temperature")] or tables
                for value in [label] if isinstance(label, slice) else np.ravel(label).tolist():
                    if not any(selected(table, {key: value}).any() for table in having):
                        raise InputError(f"{name}: no row has {key} = {shown(value)}")
            if filters and not any(_matching(table, filters).any() for table in tables):
                raise InputError(f"{name}: no row has all of {shortened(str(filters))}")

    def points(self, table: Table) -> Mask:
        """For rows of results, or of samples."""
        dropped = _matching(table, self._without) if self._without else False
        return _matching(table, self._only) & ~np.asarray(dropped)

    def probes(self, table: Table) -> Mask:
        """A probe goes with the solver that it serves, and has values of λ of its own."""
        solvers = [(name, solver) for name in solver_names() if (solver := find_solver(name))]
        served = {probe: name for name, solver in solvers[::-1] for probe in solver.probes.values()}
        names = np.array([served.get(name, name) for name in table["solver"].tolist()], object)
        along = np.full(len(table), "lam", object)
        return self._searches(table.with_column("solver", names, ""), along)

    def thresholds(self, table: Table) -> Mask:
        """One that was extrapolated goes with any of its sizes."""
        keep = self._searches(table, table["along"])
        if "n" in self._without:
            has_sizes = np.array([solver_size(x) is not None for x in table["solver"]], np.bool_)
            others = {key: label for key, label in self._without.items() if key != "n"}
            sizes = table.take(~Filters(None, self._without)._searches(table, table["along"]))
            for at in np.flatnonzero(has_sizes & np.isinf(table["n"]) & _matching(table, others)):
                keep[at] &= table["solver"][at] not in sizes["solver"]
        return keep

    def _searches(self, table: Table, along: np.ndarray) -> Mask:
        """A search has no one value on its own axis, so filters on that leave it alone."""
        keep = np.ones(len(table), np.bool_)
        for axis in set(along.tolist()):
            keys = {"estimator", "temperature"} if axis == "temperature" else {axis}
            only = {key: label for key, label in self._only.items() if key not in keys}
            own = Filters(only, None if keys & self._without.keys() else self._without)
            keep[along == axis] = own.points(table.take(along == axis))
        return keep


def _checked(filters: Any, keyword: str) -> dict[str, Any]:
    if not isinstance(filters, Mapping | None):
        raise InputError(f'{keyword} must be a dict, as in {{"c": [2, 5]}}, not {shown(filters)}')
    return {"lam" if key == "lambda" else key: x for key, x in (filters or {}).items()}


def _matching(table: Table, filters: Mapping[str, Any]) -> Mask:
    """No row matches a parameter that the table lacks."""
    keep = np.ones(len(table), np.bool_)
    for key, label in filters.items():
        if key == "temperature":
            keep &= matches(key, temperatures(table["estimator"]), label)
        else:
            keep &= matches(key, table[key], label) if key in table.coordinates else False
    return keep
