"""The section of a report on searches within a range, along any axis."""

from functools import partial

import numpy as np

from ...store.reading.frames import SIZE_UNIT, Labels, Rows, groups, name_of
from ...tasks.common.formatting import number
from ..figures.thresholds import fixed_keys, plot_thresholds
from ..wording import SOUGHT, describe, describe_crossing, problem_first, symbol_of
from .cells import cell
from .section import MOST_CHARTS, MOST_SERIES, Section
from .store_data import StoreData

_FOUND = ("value", "low", "high")


def crossings(stored: StoreData) -> Section | None:
    """A table for each search, and a figure if it was repeated along another axis."""
    if not len(stored.crossings):
        return None
    section = Section(
        "Crossings",
        "Each search followed one figure along one axis, within a range. In “x [low, high]”, x is "
        "the estimate, and low and high are places that lie surely on either side of the crossing. "
        "They are a bracket, and not a multiple of a standard error.",
    )
    for place, (search, rows) in enumerate(groups(stored.crossings, SOUGHT), start=1):
        axis, keys = symbol_of(search["along"]), fixed_keys(rows, search["along"])
        caption = f"Where {describe_crossing(search)}, along {axis}"
        if search["between_low"] is not None:
            caption += f" from {number(search['between_low'])} to {number(search['between_high'])}"
        columns = {f"{axis} found": _FOUND, "predicted": "predicted"}
        section.table(caption, rows, keys, columns | {"status": "status", "note": "note"})
        found = rows[np.isfinite(rows["value"])]
        section.findings += [_finding(search, row, keys) for row in rows.to_dict("records")]
        x = max(problem_first(keys), key=lambda key: _spread(found, key))
        if _spread(found, x) > 1 and len(section.charts) < MOST_CHARTS:
            others = [key for key in keys if key != x]
            shown = stored.select_thresholds(section.thin(found, others, MOST_SERIES, "curves"))
            name = "temperature" if x == "estimator" else name_of(x)
            section.chart(f"crossing-{place}", {}, caption, partial(plot_thresholds, shown, x=name))
    if (more := len(section.findings) - MOST_SERIES) > 1:
        section.findings[MOST_SERIES:] = [f"Another {more} searches are listed below."]
    return section


def _spread(rows: Rows, key: str) -> int:
    """How many places the rows take on this axis."""
    return 0 if key == "solver" else rows[key].replace(np.inf, np.nan).nunique()


def _finding(search: Labels, row: Labels, keys: list[str]) -> str:
    line = describe({key: row[key] for key in keys}, [row[SIZE_UNIT]])
    axis, crosses = symbol_of(search["along"]), describe_crossing(search)
    doubt = "" if row["status"] in ("converged", "none") else f" ({row['status']})"
    if np.isnan(row["value"]):
        return f"For {line}: no {axis} was found at which {crosses}{doubt}."
    return f"For {line}: {crosses} at {axis} = {cell(row, _FOUND)}{doubt}."
