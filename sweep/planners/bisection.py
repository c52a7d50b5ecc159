"""Both edges of the partial-recovery phase, for every curve of a spec."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...spec.contents import Spec
from ...tasks.estimators import temperature_of
from ...tasks.solver import CURVE, Point
from ...tasks.solver.registry import solver_title
from ...tasks.solver.threshold import Edge, Threshold
from ...tasks.statistics.refusal import Refusal
from ...tasks.statistics.size_law import MIN_SIZES
from ...tasks.statistics.threshold_limit import threshold_limit
from ...tasks.theory.criteria import CRITICAL_TEMPERATURE
from .crossing import Crossing, probe
from .rounds import Plan, Rounds


class Bisection(Rounds):
    """Gives one row for each curve and edge, and one more where populations can be extrapolated."""

    def __init__(self, spec: Spec, curves: Sequence[Point] | None = None) -> None:
        curves = spec.curves() if curves is None else curves
        self._spec = spec
        self._by_size: dict[tuple[Point, Edge], list[Threshold]] = defaultdict(list)
        edges: dict[Edge, None] = dict.fromkeys(spec.bisect.edge)
        super().__init__(self._plan(curve, edge) for curve in curves for edge in edges)

    def _plan(self, curve: Point, edge: Edge) -> Plan[None]:
        spec, solver = self._spec, self._spec.solver_type(curve.solver)
        row = _blank_row(spec, curve, edge)
        if not spec.model.needs_lam:
            row = replace(row, status="none", note="The weights do not depend on λ.")
        elif edge in solver.probes:
            row = yield from _probed(spec, row, curve._replace(solver=solver.probes[edge], lam=0.0))
        else:
            row = yield from Crossing(spec, curve, row).plan()
        self._settled.append(row)
        if solver.size == "fields":
            rows = self._by_size[curve._replace(lam=0.0, n=0.0), edge]
            rows.append(row)
            if len(rows) == len(spec.solvers[curve.solver].n) >= MIN_SIZES:
                self._settled.append(_extrapolated(spec, sorted(rows, key=lambda row: row.n)))


def _blank_row(spec: Spec, curve: Point, edge: Edge) -> Threshold:
    lower, upper = spec.solver_type(curve.solver).predicted_edges(spec.model, curve)
    predicted = upper if edge == "upper" else lower
    return Threshold(
        **{name: getattr(curve, name) for name in CURVE},
        edge=edge,
        lam=math.nan,
        low=math.nan,
        high=math.nan,
        predicted=math.nan if predicted is None else predicted,
        status="undecided",
        parameters=curve.parameters,
    )


def _probed(spec: Spec, row: Threshold, point: Point) -> Plan[Threshold]:
    """A solver that has no noise leaves the whole search to one probe."""
    title = solver_title(row.solver).capitalize()
    (summary,) = yield [probe(spec, point, rtol=spec.bisect.rtol)]
    if summary.status == "failed":
        return replace(row, status="failed", note=f"{title} failed.")
    if summary.status == "recovered":
        return replace(row, status="none", note=f"{title} finds no {row.edge} edge.")
    low, high = (summary.details.get(end, math.nan) for end in ("low", "high"))
    row = replace(row, lam=summary.value, low=low, high=high)
    if summary.status == "converged":
        return replace(row, status="converged")
    return replace(row, note=f"{title} could not reach rtol.")


def _extrapolated(spec: Spec, rows: list[Threshold]) -> Threshold:
    """The row at infinite size, from those of one edge in order of size."""
    largest = rows[-1]
    row = replace(largest, n=math.inf, lam=math.nan, low=math.nan, high=math.nan, note="")
    if any(row.status == "failed" for row in rows):
        return replace(row, status="failed", note="The search failed at one of the sizes.")
    if all(row.status == "none" for row in rows):
        return replace(row, note="No size shows a transition.")
    # A narrow partial phase may be absent from the smallest populations.
    found = [row for row in rows if math.isfinite(row.lam)]
    if len(found) < MIN_SIZES:
        note = f"Only {len(found)} of the sizes gave a threshold, and {MIN_SIZES} are needed."
        return replace(row, status="undecided", note=note)
    if temperature_of(row.estimator) > CRITICAL_TEMPERATURE:
        note = "No extrapolation: above T = 2 the law of the size's effect is not known."
        return replace(row, status="undecided", note=note)
    try:
        limit = threshold_limit(
            found,
            estimator=row.estimator,
            ensemble=(spec.model.at(row.parameters), row.k, row.c),
            predicted=row.predicted,
        )
    except Refusal as refusal:
        return replace(row, status="undecided", note=f"No extrapolation: {refusal}.")
    row = replace(row, lam=limit.lam, low=limit.low, high=limit.high, status="converged")
    if any(row.status == "undecided" for row in rows):
        return replace(row, status="undecided", note="Some sizes did not reach rtol.")
    return row
