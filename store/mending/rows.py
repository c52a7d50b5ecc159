"""Which of a store's rows are outdated: an earlier release made them, and made them wrongly."""

import math
from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from ...tasks.model import Model
from ...tasks.solver import COORDINATES, Correction, Point, Solver
from ...tasks.solver.registry import find_solver
from ...tasks.solver.threshold import THRESHOLD
from ..format.rows import THRESHOLD_REVISION, read_row
from ..format.tables import Table, revisions
from .solvers import row_correction

_PREDICTION = "its predicted thresholds were wrong"


def corrections(
    name: str,
    table: Table,
    model: Model,
    solver_type: Callable[[str], type[Solver] | None] = find_solver,
) -> dict[Point, Correction]:
    """The outdated rows of the named table of points or probes."""
    found = {}
    reviewers = revisions(table, "reviewed_by")
    for solver_name in set(table["solver"].tolist()):
        if (solver := solver_type(solver_name)) is None:
            continue
        older = reviewers < solver.revision
        doubtful = _doubtful_predictions(table, model, older)
        positions = np.flatnonzero((table["solver"] == solver_name) & (older | doubtful))
        for at, point in zip(positions.tolist(), table.take(positions).points(), strict=True):
            row = read_row(name, table, at, solver.details)
            correction = None
            if reviewers[at] < solver.revision:
                correction = row_correction(
                    solver, model.at(point.parameters), point, row.summary, revision=reviewers[at]
                )
            if not (correction or solver.probe) and doubtful[at]:
                right = solver.predicted_edges(model, point)
                if not all(map(_agree, (row.lam_minus, row.lam_plus), right)):
                    correction = Correction(_PREDICTION, discard_samples=False)
            if correction:
                found[point] = correction
    return found


def threshold_faults(table: Table, probes: Mapping[Point, Correction], model: Model) -> list[str]:
    """For each threshold, why it is outdated, or nothing. `probes` are wrong rows behind them."""
    wrong = {point._replace(lam=0.0): correction.reason for point, correction in probes.items()}
    sizes = {point.n for point in wrong}
    reasons = [""] * len(table)
    for at in np.flatnonzero(revisions(table, "reviewed_by") < THRESHOLD_REVISION):
        row = {name: table[name].item(at) for name in (*THRESHOLD, "predicted")}
        curve = Point(*(row.get(name, 0.0) for name in COORDINATES))
        if (solver := find_solver(curve.solver)) is None:
            continue
        # A row at infinite size rests on the probes of every size.
        for n in sizes if math.isinf(curve.n) else [curve.n]:
            for probe in solver.probes.values() or [curve.solver]:
                reasons[at] = reasons[at] or wrong.get(curve._replace(solver=probe, n=n), "")
        if model.family == "custom" and not reasons[at]:
            lower, upper = solver.predicted_edges(model, curve)
            right = upper if row["edge"] == "upper" else lower
            stored = None if math.isnan(row["predicted"]) else row["predicted"]
            reasons[at] = "" if _agree(stored, right) else _PREDICTION
    return reasons


def listing(reasons: Mapping[Point, str], advice: str) -> str:
    """A message about outdated rows, with an example of each of the commonest reasons."""
    count = len(reasons)
    lines = [f"Outdated rows, which an earlier release made wrongly: {count:,}. {advice}."]
    examples = {reason: point for point, reason in sorted(reasons.items(), reverse=True)}
    for reason, alike in Counter(reasons.values()).most_common(3):
        more = f" and {alike - 1:,} more" if alike > 1 else ""
        lines.append(f"  {examples[reason].label()}{more}: {reason}")
    return "\n".join(lines)


def _doubtful_predictions(table: Table, model: Model, older: np.ndarray) -> np.ndarray:
    """The rows whose predicted edges are worth the time that it takes to find them again.

    The writers of format 1 could predict edges that custom laws do not have. The scan of `older`
    revisions could step over a window narrower than 1 in ln λ.
    """
    if model.family != "custom":
        return np.zeros(len(table), np.bool_)
    unrecorded = table.columns.get("reviewed_by", np.zeros(len(table))) == 0
    if "lam_plus" not in table.columns:
        return unrecorded
    low, high = table["lam_minus"], table["lam_plus"]
    narrow_or_none = (high < math.e * low) | (np.isnan(low) & np.isnan(high))
    return unrecorded | (older & narrow_or_none)


def _agree(stored: float | None, right: float | None) -> bool:
    if stored is None or right is None:
        return stored is right
    return math.isclose(stored, right, rel_tol=1e-6)
