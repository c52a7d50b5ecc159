"""Finds the fit that belongs to a series."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from ...store.reading.frames import Labels, matching, rows_of


def accepted_fits(
    fit: xr.Dataset | None, *needs: str, reader: str
) -> Callable[[Labels], list[dict[str, Any]]]:
    """A function that gives the accepted fit of the curve with some labels, in a list, or none."""
    if fit is None:
        return lambda labels: []
    rows = rows_of(fit, "ok", *needs, reader=reader)
    # A cube from `unstack` has NaN where there is no curve.
    rows = rows[rows["ok"].eq(True)]
    return lambda labels: matching(rows, labels).to_dict("records")
