"""The cavity fields of populations: their traces, and their final laws."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..fits.curves import check_choice
from ..tables import POINT, rows_of
from . import style

FIELDS = {"h_hat": "Ĥ", "h": "H"}
TRACES = {"error": style.ERROR} | {
    f"{field}_{moment}": f"{words} of {symbol}"
    for field, symbol in FIELDS.items()
    for moment, words in (("mean", "mean"), ("var", "variance"))
}


def plot_trace(traces: xr.Dataset, variable: str = "h_hat_mean", *, ax: Axes | None = None) -> Axes:
    """A variable of `open_traces(store)` against the iteration, one line for each population."""
    check_choice("variable", variable, tuple(TRACES))
    ax = style.axes(ax)
    curves, title = style.series(
        rows_of(traces, variable, "iteration", reader="open_traces"), POINT
    )
    for index, (_, curve, label) in enumerate(curves):
        look = style.look(index) | {"marker": "", "linewidth": 1.2}
        ax.plot(curve["iteration"], curve[variable], label=label, **look)
    return style.finish(ax, x="iteration", y=TRACES[variable], title=title, empty=not curves)


def plot_histogram(histograms: xr.Dataset, field: str = "h_hat", *, ax: Axes | None = None) -> Axes:
    """The final density of the finite fields "h_hat" or "h", from `open_histograms(store)`."""
    check_choice("field", field, tuple(FIELDS))
    ax = style.axes(ax)
    names = [f"{field}_{part}" for part in ("edges_low", "edges_high", "count")]
    rows = rows_of(histograms, *names, reader="open_histograms")
    curves, title = style.series(
        rows[(rows[names[2]] > 0) & (rows[names[1]] > rows[names[0]])], POINT
    )
    for index, (_, curve, label) in enumerate(curves):
        low, high, count = (curve[name].to_numpy(dtype=float) for name in names)
        scale, centre = 1 / (count.sum() * (high - low)), (low + high) / 2
        look = style.look(index)
        ax.plot(centre, count * scale, label=label, linewidth=1.2, **look | {"marker": ""})
        below, above = (np.maximum(count + sign * np.sqrt(count), 0.5) * scale for sign in (-1, 1))
        ax.fill_between(centre, below, above, color=look["color"], alpha=0.2, linewidth=0)
        ax.set_yscale("log")
    return style.finish(ax, x=FIELDS[field], y="probability density", title=title, empty=not curves)
