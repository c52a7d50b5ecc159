"""Measured thresholds beside the predicted ones."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..fits.curves import check_choice
from ..fits.thresholds import bracketed
from ..tables import THRESHOLD, Rows, groups, matching, rows_of, size_axis, up_to_date
from . import style
from .accepted import accepted_fits
from .palette import GREY
from .predictions import dotted, mark_thresholds
from .series import Scheme, Series

_NEEDS = ("k", "c", "n", "lam", "low", "high", "predicted", "status")


def plot_thresholds(
    thresholds: xr.Dataset, fit: xr.Dataset | None = None, *, x: str = "n", ax: Axes | None = None
) -> Axes:
    """Draw measured thresholds with their 95% intervals, and the predicted ones dotted.

    Parameters
    ----------
    thresholds : xarray.Dataset
        From `open_thresholds`.
    fit : xarray.Dataset, default None
        From `extrapolate_threshold`. With ``x="n"``, adds each accepted law as a line.
    x : {"n", "k", "c"}, default "n"
        The coordinate along the horizontal axis. A size n is laid out as 1/ln² n, so that
        infinite size is at 0.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import kfactor
    >>> kfactor.plot_thresholds(kfactor.open_thresholds("sweep.zarr"), x="c").get_ylabel()
    'threshold λ*'
    """
    check_choice("x", x, ("n", "k", "c"))
    ax, rows = style.axes(ax), located(thresholds)
    rows = rows.assign(x=np.log(rows["n"]) ** -2.0 if x == "n" else rows[x])
    rows = rows[np.isfinite(rows["x"])].sort_values("x")
    scheme = Scheme(thresholds, rows, [key for key in THRESHOLD if key != x])
    fits = accepted_fits(fit, "offset", reader="extrapolate_threshold")
    for series in scheme:
        draw_intervals(ax, series, series.rows["x"])
        for row in fits(series.labels) if x == "n" else ():
            along = np.linspace(1e-9, series.rows["x"].max(), 300)
            log_size = along**-0.5
            shift = row["amplitude"] / (log_size + row["offset"]) ** 2
            shift += row.get("coefficient", 0) * np.exp(-log_size / 2)
            ax.plot(along, row["lam_star"] * np.exp(-shift), **style.law(series))
    if x == "n":
        # A series begins with its largest size.
        entries = mark_thresholds(ax, scheme, lambda each: each.rows["predicted"][:1], level=True)
    else:
        entries = _join_predictions(ax, scheme, rows, x)
    if x == "k":
        ax.set_xticks(rows["k"].unique())
    label = size_axis("1 / ln² {}", rows) if x == "n" else style.AXES[x]
    return style.finish(ax, scheme, x=label, y="threshold λ*", entries=entries)


def located(thresholds: xr.Dataset) -> Rows:
    """The rows of a table of thresholds that can be drawn."""
    return bracketed(up_to_date(rows_of(thresholds, *_NEEDS, reader="open_thresholds")))


def draw_intervals(ax: Axes, series: Series, x: Rows, *, unit: float = 1) -> None:
    """A series' thresholds and their intervals, in multiples of `unit`."""
    lam, low, high = (series.rows[name].to_numpy() / unit for name in ("lam", "low", "high"))
    style.points(ax, series, x, lam, np.abs([low - lam, high - lam]))


def _join_predictions(ax: Axes, scheme: Scheme, rows: Rows, x: str) -> dict[str, Any]:
    """A dotted line through the predictions of each edge. Returns the legend."""
    keys = [key for key in ("k", "c", "edge") if key != x]
    entries = {}
    for labels, _ in groups(rows, keys):
        line = matching(rows, labels).sort_values(["x", "n"]).drop_duplicates("x", keep="last")
        own = scheme.coloured in keys and scheme.coloured in scheme.differing
        colour = scheme.colour(labels) if own else GREY
        ax.plot(line["x"], line["predicted"], ":", color=colour, gid="predicted", zorder=1)
        name = scheme.name(labels, [key for key in scheme.differing if key in ("k", "c")])
        entries[f"predicted ({name})" if name and own else "predicted"] = dotted(
            colour if name else GREY
        )
    return entries
