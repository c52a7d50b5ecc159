"""Refuses a table whose rows would be joined though they come from different models or runs."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...store.reading.frames import (
    SOLVES_FACTORS,
    Rows,
    finished,
    grouped,
    keys_of,
    labels_of,
    model_of,
)
from ...tasks.common.provenance import own_versions
from ...tasks.errors import InputError
from ...tasks.solver import COORDINATES, Point
from ...tasks.solver.registry import find_solver
from ..wording import describe

#: The columns of the predicted edges.
EDGES = ["lam_minus", "lam_plus"]
_ADVICE = "Draw each model with a call of its own, on one axes (ax=); pool runs of one with merge"
#: Predictions of one edge agree to this share, whichever release or machine made them.
_SAME_EDGE = 1e-3


def points_of(results: xr.Dataset, *needs: str) -> Rows:
    """The finished rows, each point once. Raises InputError if they are of several models."""
    rows = finished(results, *needs)
    # `xarray.concat` keeps the first table's attributes, so only the rows can tell.
    theirs = rows[rows[SOLVES_FACTORS]]
    keys = [*keys_of(rows, "lam"), SOLVES_FACTORS]
    for name in theirs.columns.intersection(EDGES):
        edges = grouped(theirs, keys)[name]
        most = edges.transform("max")
        differs = ~np.isclose(theirs[name], most, rtol=_SAME_EDGE, atol=0, equal_nan=True)
        if "," in _releases(results):
            # An earlier release may not have predicted this edge.
            differs &= theirs[name].notna().to_numpy()
        if differs.any():
            curve = describe(labels_of(theirs[differs].iloc[0], keys[:-1]))
            raise InputError(
                f"the table mixes different models, or has lost a label: the points of one curve "
                f"({curve}) differ in their predicted edge {name}. {_ADVICE}"
            )
    return once_each(rows, keys_of(rows), "error")


def check_across_curves(results: xr.Dataset, rows: Rows) -> None:
    """For a figure that joins curves in λ: refuse if only some have the edges of the table's model.

    Custom laws are passed over, since their edges are slow to find; so are the predictions of
    other releases.
    """
    model = model_of(results)
    if model is None or model.family == "custom" or not {*COORDINATES, *EDGES} <= set(rows):
        return
    if _releases(results) != own_versions()["kfactor-sweep"]:
        return
    predicted = rows[rows[SOLVES_FACTORS]].dropna(subset=EDGES, how="all")
    curves, strangers = predicted.drop_duplicates(keys_of(rows, "lam")), []
    for row in curves.to_dict("records"):
        if solver := find_solver(row["solver"]):
            point = Point(*(row[key] for key in COORDINATES))._replace(k=int(row["k"]))
            expected = np.array(solver.predicted_edges(model, point), dtype=float)
            if not np.allclose([row[x] for x in EDGES], expected, _SAME_EDGE, 0, equal_nan=True):
                strangers.append(labels_of(row, keys_of(rows, "lam")))
    # If all differ, the user has changed the unit of λ.
    if 0 < len(strangers) < len(curves):
        raise InputError(
            f"the table mixes different models: the predicted edges of {describe(strangers[0])} "
            f"are not those of {model.family} weights. {_ADVICE}"
        )


def _releases(results: xr.Dataset) -> str:
    """Those that wrote the table, with commas between."""
    return json.loads(results.attrs.get("versions", "{}")).get("kfactor-sweep", "")


def once_each(rows: Rows, keys: Sequence[str], value: str) -> Rows:
    """The rows without exact repeats. Raises InputError if one place has two values."""
    rows = rows.drop_duplicates([*keys, value])
    if (twice := rows.duplicated(list(keys))).any():
        place = describe(labels_of(rows[twice].iloc[0], keys))
        raise InputError(
            f"the table holds a point twice ({place}): it mixes different models or runs, or has "
            f"lost a label. {_ADVICE}"
        )
    return rows
