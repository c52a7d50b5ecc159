"""Telling a store's readers of the rows that an earlier release made wrongly."""

import inspect
import json
import math
import operator
import warnings
from collections.abc import Sequence

import numpy as np

from ...tasks.errors import InputError
from ...tasks.families import family_names
from ...tasks.model import Model
from ...tasks.solver import Correction, Point
from ...tasks.solver.registry import solver_size
from ...tasks.solver.threshold import THRESHOLD, Threshold
from ...tasks.structures import STRUCTURES
from ..format.rows import THRESHOLD_REVISION, read_thresholds
from ..format.snapshot import Snapshot
from ..format.tables import POINTS, PROBES, Table, revisions
from .rows import corrections, listing, threshold_faults
from .solvers import CHANGED_CODE


class OutdatedRowsWarning(UserWarning):
    """Some of the rows that were read are wrong, and the store's next run will mend them."""


def marked_points(snapshot: Snapshot, points: Table) -> Table:
    """These rows of the table of points, with the column `outdated`."""
    reasons = [""] * len(points)
    if (model := installed_model(snapshot)) and (found := corrections(POINTS, points, model)):
        reasons = [found[point].reason if point in found else "" for point in points.points()]
    return with_reasons(points, _with_changed_code(snapshot, points, reasons))


def marked_thresholds(snapshot: Snapshot, thresholds: Table) -> Table:
    """The same for thresholds."""
    if not (model := installed_model(snapshot)):
        return with_reasons(thresholds, [""] * len(thresholds))
    probes = corrections(PROBES, snapshot.table(PROBES), model)
    probes |= _wrong_points(snapshot, thresholds, model)
    reasons, rows = threshold_faults(thresholds, probes, model), read_thresholds(thresholds)
    for at in np.flatnonzero(revisions(thresholds, "reviewed_by") == 1):
        reasons[at] = reasons[at] or _unsupported_limit(rows[at], rows, model)
    return with_reasons(thresholds, _with_changed_code(snapshot, thresholds, reasons))


def _with_changed_code(snapshot: Snapshot, table: Table, reasons: list[str]) -> list[str]:
    """A plugin is not at hand, but the store knows the latest revision that has written."""
    for name, plugin in snapshot.manifest.plugins.items():
        older = (table["solver"] == name) & (revisions(table) < plugin["revision"])
        for at in np.flatnonzero(older):
            reasons[at] = CHANGED_CODE
    return reasons


def _wrong_points(snapshot: Snapshot, thresholds: Table, model: Model) -> dict[Point, Correction]:
    """The points with wrong samples, of the solvers on graphs that have older thresholds."""
    older = thresholds["solver"][revisions(thresholds, "reviewed_by") < THRESHOLD_REVISION]
    names = [name for name in set(older.tolist()) if solver_size(name) == "vertices"]
    if not names:
        return {}
    points = snapshot.table(POINTS)
    found = corrections(POINTS, points.take(np.isin(points["solver"], names)), model)
    return {point: fault for point, fault in found.items() if fault.discard_samples}


def _unsupported_limit(row: Threshold, rows: Sequence[Threshold], model: Model) -> str:
    """The first release's bisection extrapolated in size even where the law did not fit."""
    if not (math.isinf(row.n) and math.isfinite(row.lam) and solver_size(row.solver) == "fields"):
        return ""
    from ...tasks.statistics.refusal import Refusal
    from ...tasks.statistics.threshold_limit import threshold_limit

    edge = operator.attrgetter(*(name for name in THRESHOLD if name != "n"))
    sizes = [x for x in rows if edge(x) == edge(row) and math.isfinite(x.n + x.lam)]
    ensemble = model, row.k, row.c
    try:
        threshold_limit(sizes, estimator=row.estimator, ensemble=ensemble, predicted=row.predicted)
    except (Refusal, InputError) as refusal:
        return f"it should not have been extrapolated, since {refusal}"
    return ""


def warn_if_outdated(marked: Table, *, command: str = "run") -> None:
    """Warn of the outdated rows of a marked table, in the name of the reader's caller."""
    rows = marked.take(marked["outdated"] != "")
    if reasons := dict(zip(rows.points(), rows["outdated"].tolist(), strict=True)):
        advice = f"Do not use them; `kfactor {command}` on this store mends them"
        warnings.warn(listing(reasons, advice), OutdatedRowsWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside the readers, which call one another."""
    level, frame = 0, inspect.currentframe()
    ours = (__package__, f"{__name__.rsplit('.', 2)[0]}.reading")
    while frame and frame.f_globals.get("__package__") in ours:
        level, frame = level + 1, frame.f_back
    return level


def installed_model(snapshot: Snapshot) -> Model | None:
    """The store's model; None if it comes from a package that is not installed here."""
    table = json.loads(snapshot.manifest.model)
    known = table["family"] in family_names() and table["structure"] in STRUCTURES
    return Model.from_dict(table) if known else None


def with_reasons(table: Table, reasons: Sequence[str]) -> Table:
    """The table with the column `outdated`."""
    label = "what an earlier release got wrong in this row; empty if nothing"
    return table.with_column("outdated", np.array(reasons, dtype=object), label)
