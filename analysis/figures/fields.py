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
        look = style.line(style.look(index))
        ax.plot(curve["iteration"], curve[variable], label=label, linewidth=1.2, **look)
    return style.finish(ax, x="iteration", y=TRACES[variable], title=title, empty=not curves)


def plot_histogram(histograms: xr.Dataset, field: str = "h_hat", *, ax: Axes | None = None) -> Axes:
    """The final density of the finite fields "h_hat" or "h", from `open_histograms(store)`."""
    check_choice("field", field, tuple(FIELDS))
    ax = style.axes(ax)
    names = [f"{field}_{part}" for part in ("edges_low", "edges_high", "count")]
    rows = rows_of(histograms, *names, reader="open_histograms")
    curves, title = style.series(rows[rows[names[1]] > rows[names[0]]], POINT)
    for index, (_, curve, label) in enumerate(curves):
        low, high, count = (curve[name].to_numpy(dtype=float) for name in names)
        # Wider bins keep the noise from hiding the dashes.
        starts = np.arange(0, len(count), 1 if count.sum() >= 1e6 else 4)
        edges, count = np.append(low[starts], high[-1]), np.add.reduceat(count, starts)
        scale = np.where(count > 0, 1 / (max(count.sum(), 1) * np.diff(edges)), np.nan)
        look, centre = style.line(style.look(index)), (edges[:-1] + edges[1:]) / 2
        ax.errorbar(
            centre,
            count * scale,
            np.sqrt(count) * scale * (count > 1),
            label=label,
            elinewidth=0.7,
            **look,
        )
        ax.set_yscale("log")
    return style.finish(ax, x=FIELDS[field], y="probability density", title=title, empty=not curves)
