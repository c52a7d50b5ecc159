"""Which coordinate a report's curves run along, and how they are shared among its figures."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ...store.reading.frames import Labels, Rows, grouped, key_named, keys_of
from .section import MOST_SERIES, Section

#: With this many estimators, a store is about temperature.
MANY_TEMPERATURES = 3
#: The most curves in one figure.
_MOST_CURVES = 10


def by_axis(rows: Rows, searched: Sequence[str]) -> Iterator[tuple[str, Rows]]:
    """Each axis to draw along, with its rows.

    That is the usual one, unless a parameter or an axis that was `searched` gives longer curves.
    Rows whose curves are twice as long on another axis are left for that one.
    """
    axes = [_usual_axis(rows), *keys_of(rows, base=()), *(key_named(rows, x) for x in searched)]
    lengths: Rows = pd.DataFrame(
        {x: grouped(rows, _curve_keys(rows, x))[x].transform("nunique") for x in axes if x in rows}
    )
    shown = pd.Series(False, index=rows.index)
    for x in lengths.max().sort_values(ascending=False, kind="stable").index:
        suits = 2 * lengths[x] > lengths.max(axis=1)
        if (suits & ~shown).any():
            yield x, rows[suits]
        shown |= suits


def _usual_axis(rows: Rows) -> str:
    varied = [key for key in ("lam", "c", "k") if rows[key].nunique() > 1]
    if rows["estimator"].nunique() >= MANY_TEMPERATURES:
        varied.append("temperature")
    return varied[0] if varied else "lam"


def _curve_keys(rows: Rows, x: str) -> list[str]:
    return keys_of(rows, "estimator" if x == "temperature" else x)


def panels(section: Section, rows: Rows, x: str, most: int) -> Iterator[tuple[Labels, Rows]]:
    """The rows of each figure against x. Colours show the temperature, size, c or a parameter."""
    curve = _curve_keys(rows, x)
    parameters = keys_of(rows, x, base=())
    keys = [key for key in ("estimator", "k", "c", *parameters) if key in curve]
    sizes = grouped(rows, ["solver", "c", *parameters])["n"].nunique()
    by_temperature = "estimator" in keys and rows["estimator"].nunique() >= MANY_TEMPERATURES
    if by_temperature:
        keys.remove("estimator")
    elif (sizes == 1).all():
        coloured = ["c", *parameters] if len(sizes) <= _MOST_CURVES else parameters
        keys = [key for key in keys if key not in coloured]
    for labels, panel in section.some(rows, keys, most, "panels"):
        if by_temperature:
            panel = largest_sizes(section, panel)
            yield labels, section.thin(panel, ["estimator"], MOST_SERIES, "temperatures")
        else:
            yield labels, section.thin(panel, curve, _MOST_CURVES, "curves")


def largest_sizes(section: Section, rows: Rows) -> Rows:
    """Each solver's largest size alone, for a figure whose colours are taken."""
    largest = rows[rows["n"] == rows.groupby("solver")["n"].transform("max")]
    if len(largest) < len(rows):
        section.note("The figures show each solver at its largest size only.")
    return largest
