"""Refuses a table whose rows would be joined though they come from different models or runs."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...store.reading.frames import SOLVES_FACTORS, Rows, finished, grouped, keys_of, labels_of
from ...tasks.errors import InputError
from ..wording import describe

_ADVICE = "Draw each model with a call of its own, on one axes (ax=); pool runs of one with merge"
#: Predictions of one edge agree to this share, whichever release or machine made them.
_SAME_EDGE = 1e-3


def points_of(results: xr.Dataset, *needs: str) -> Rows:
    """The finished rows, each point once. Raises InputError if they are of several models."""
    rows = finished(results, *needs)
    # `xarray.concat` keeps the first table's attributes, so only the rows can tell.
    theirs = rows[rows[SOLVES_FACTORS]]
    keys = [*keys_of(rows, "lam"), SOLVES_FACTORS]
    releases = json.loads(results.attrs.get("versions", "{}")).get("kfactor-sweep", "")
    for name in theirs.columns.intersection(["lam_minus", "lam_plus"]):
        edges = grouped(theirs, keys)[name]
        most = edges.transform("max")
        differs = ~np.isclose(theirs[name], most, rtol=_SAME_EDGE, atol=0, equal_nan=True)
        if "," in releases:
            # An earlier release may not have predicted this edge.
            differs &= theirs[name].notna().to_numpy()
        if differs.any():
            curve = describe(labels_of(theirs[differs].iloc[0], keys[:-1]))
            raise InputError(
                f"the table mixes different models, or has lost a label: the points of one curve "
                f"({curve}) differ in their predicted edge {name}. {_ADVICE}"
            )
    return once_each(rows, keys_of(rows), "error")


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
