"""Which store's row stands for each point. They share a seed, so the best holds all that counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...tasks.errors import InputError
from ...tasks.solver import Point
from ...tasks.solver.point import rounded_point
from ...tasks.solver.registry import find_solver
from ..format.snapshot import Snapshot
from ..format.tables import OBSERVABLES, POINTS, THRESHOLDS, Table, combine, concatenate, revisions
from ..mending.rows import corrections
from ..mending.warning import installed_model, marked_thresholds
from .filters import Filters

#: How far a row has come, from the best down. An undecided row may well be the longest.
_STAGES = {"running": 1, "failed": 2}


class Choice(NamedTuple):
    """The merged rows, and the store that each point's samples come from."""

    rows: Table
    #: By point: the store's number, and the revision that its samples are filed under.
    sources: dict[Point, tuple[int, int]]
    #: By observable, the points that take it from another store than their row.
    donors: dict[str, dict[Point, int]]
    #: How many points were in more than one store.
    repeated: int


def choose_rows(snapshots: Sequence[Snapshot], name: str, filters: Filters) -> Choice:
    """From the stores' tables of points, or of probes."""
    tables = [snapshot.table(name) for snapshot in snapshots]
    _check_names(tables)
    rows = concatenate(tables)
    store = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    points = rows.points()
    keys = list(points)
    for at in np.flatnonzero(rows.unrounded()):
        keys[at] = rounded_point(points[at])
    kept = filters.points(rows) if name == POINTS else filters.probes(rows)
    outdated = np.concatenate([_outdated(snapshot, name) for snapshot in snapshots])
    candidates: dict[Point, list[int]] = {}
    for at in _best_first(rows, outdated).tolist():
        if kept[at]:
            candidates.setdefault(keys[at], []).append(at)
    shared = [group for group in candidates.values() if len(group) > 1]
    best = [group[0] for group in candidates.values()]
    # One store may hold two twins, from before they were one point. Its readers show both.
    best += [at for first, *rest in shared for at in rest if store[at] == store[first]]
    donors = {}
    for observable in _observables(snapshots) & rows.columns.keys():
        lent = _lend(rows, observable, shared, points)
        donors[observable] = {points[at]: int(store[donor]) for at, donor in lent.items()}
    revision = revisions(rows)
    return Choice(
        rows=combine(name, [rows.take(slice(0)), rows.take(np.array(best, np.int64))]),
        sources={points[at]: (int(store[at]), int(revision[at])) for at in best},
        donors=donors,
        repeated=sum(len({store[at] for at in group}) > 1 for group in shared),
    )


def _check_names(tables: Sequence[Table]) -> None:
    axes = {name for table in tables for name in table.parameters}
    figures = {name for table in tables for name in table.columns.keys() - {*table.parameters}}
    if both := sorted(axes & figures):
        raise InputError(
            f"cannot merge: {both[0]} is an axis in one store, and a figure in another"
        )


def _outdated(snapshot: Snapshot, name: str) -> NDArray[np.bool_]:
    table, model = snapshot.table(name), installed_model(snapshot)
    wrong = corrections(name, table, model) if model else {}
    if not wrong:
        return np.zeros(len(table), np.bool_)
    return np.array([point in wrong for point in table.points()], np.bool_)


def _best_first(rows: Table, outdated: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Right before wrong, finished before unfinished, today's law, and then the longest.

    The last keys only make the choice the same in any order of the stores.
    """
    solvers, revision = rows["solver"].tolist(), revisions(rows)
    # Each revision of a plugin, which is not at hand, has a law of its own.
    since = {x: solver.same_law_since if (solver := find_solver(x)) else 2**62 for x in {*solvers}}
    behind = (np.array([since[name] for name in solvers], np.int64) - revision).clip(min=0)
    is_plugin = np.array([since[name] == 2**62 for name in solvers], np.bool_)
    stage = np.array([_STAGES.get(status, 0) for status in rows["status"].tolist()], np.int64)
    keys = [behind * is_plugin, outdated, stage, behind, -rows["samples"], -revision]
    keys += [rows["status"] == "undecided", rows["settings"].astype(str), rows["seconds"]]
    return np.lexsort(keys[::-1])


def _observables(snapshots: Sequence[Snapshot]) -> set[str]:
    names = (name for snapshot in snapshots for name in snapshot.names)
    return {name.split("/")[-2] for name in names if name.startswith(f"{OBSERVABLES}/")}


def _lend(
    rows: Table, observable: str, shared: list[list[int]], points: list[Point]
) -> dict[int, int]:
    """Give each best row the observable of another that counts the very same samples."""
    lent, revision = {}, revisions(rows)
    for best, *others in shared:
        for other in others if np.isnan(rows[observable][best]) else ():
            same = all(x[best] == x[other] for x in (points, revision, rows["samples"]))
            if same and not np.isnan(rows[observable][other]):
                for column in (observable, f"{observable}_stderr"):
                    rows[column][best] = rows[column][other]
                lent[best] = other
                break
    return lent


def choose_thresholds(snapshots: Sequence[Snapshot], filters: Filters) -> Table:
    """Of each search's rows: a right one, then one that has ended, then the narrowest."""
    rows = concatenate([marked_thresholds(x, x.table(THRESHOLDS)) for x in snapshots])
    rows = rows.take(filters.thresholds(rows))
    stage = [{"undecided": 1, "failed": 2}.get(status, 0) for status in rows["status"].tolist()]
    keys = [-revisions(rows), rows["outdated"] != "", np.array(stage), rows["high"] - rows["low"]]
    best_last = np.lexsort([rows["note"].astype(str), *keys[::-1]])[::-1]
    columns = {name: values for name, values in rows.columns.items() if name != "outdated"}
    rows = Table(columns, rows.labels, rows.parameters)
    return combine(THRESHOLDS, [rows.take(slice(0)), rows.take(best_last)])
