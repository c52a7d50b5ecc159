"""Measured thresholds beside the predicted ones."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...store.reading.frames import (
    Labels,
    Rows,
    bracketed,
    grouped,
    groups,
    is_edge,
    key_named,
    keys_of,
    model_at,
    model_of,
    rows_of,
    up_to_date,
    with_searches,
)
from ...tasks import theory
from ...tasks.errors import InputError
from ...tasks.model import Model
from ...tasks.solver.threshold import THRESHOLD
from ..wording import SOUGHT, describe_crossing, size_axis, symbol_of
from . import style
from .accepted_fits import accepted_fits
from .layers import schemes_of
from .one_model import once_each
from .palette import GREY
from .predictions import dotted, mark_thresholds
from .preferences import line_width
from .series import Scheme, Series
from .text import typeset

_NEEDS = ("k", "c", "n", "lam", "low", "high", "predicted", "status")
#: The predicted threshold is computed at this many temperatures.
_TEMPERATURES = 41


def plot_thresholds(
    thresholds: xr.Dataset,
    fit: xr.Dataset | None = None,
    *,
    x: str = "n",
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw measured thresholds with their 95% intervals, and the predicted ones dotted.

    The edges λ* are drawn. A table without any may hold the crossings of one search within a
    range, and then those are drawn, on the axis that was searched.

    Parameters
    ----------
    thresholds : xarray.Dataset
        From `open_thresholds`.
    fit : xarray.Dataset, default None
        From `extrapolate_threshold`. With ``x="n"``, adds each accepted law as a line.
    x : str, default "n"
        The coordinate along the horizontal axis: "n", "k", "c", "temperature", a parameter, or
        for crossings "lam". For edges, n is laid out as 1/ln² n, so that infinite size is at 0,
        and against the temperature the prediction is a whole curve.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.
    label : str, default None
        The curves' name in the legend, as matplotlib text. What sets each apart follows it.
    color : matplotlib colour, default None
        One colour for all the curves, which then differ in their markers and dashes.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import kfactor
    >>> kfactor.plot_thresholds(kfactor.open_thresholds("sweep.zarr"), x="c").get_ylabel()
    'threshold λ*'
    """
    rows = threshold_rows(thresholds)
    if len(rows) and not is_edge(rows).any():
        return _plot_crossings(thresholds, rows, x, ax, label=label, color=color)
    x = style.chosen_axis(rows, x, ("n", "k", "c", "temperature"))
    keys = keys_of(rows, base=THRESHOLD)
    rows, keys = style.along(once_each(bracketed(rows), keys, "lam"), keys, x)
    ax = style.axes(ax)
    rows = rows.assign(x=np.log(rows["n"]) ** -2.0 if x == "n" else rows[x])
    rows = rows[np.isfinite(rows["x"])].sort_values("x")
    scheme = Scheme(thresholds, rows, keys, label=label, color=color, beside=schemes_of(ax))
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
        entries = _join_predictions(ax, scheme, rows, x, model_of(thresholds))
    if x == "k":
        ax.set_xticks(rows["k"].unique())
    x = typeset(size_axis("1 / ln² {}", rows)) if x == "n" else style.axis_label(x, rows)
    return style.finish(ax, scheme, x=x, y=typeset("threshold λ*"), entries=entries)


def threshold_rows(thresholds: xr.Dataset) -> Rows:
    """The rows of a table of thresholds, less the outdated."""
    return with_searches(up_to_date(rows_of(thresholds, *_NEEDS, reader="open_thresholds")))


def draw_intervals(ax: Axes, series: Series, x: Rows, *, unit: float = 1) -> None:
    """A series' thresholds and their intervals, in multiples of `unit`."""
    estimate = series.rows["lam"].where(series.rows["along"] == "lam", series.rows["value"])
    value, low, high = np.array([estimate, series.rows["low"], series.rows["high"]]) / unit
    style.points(ax, series, x, value, np.abs([low - value, high - value]))


def fixed_keys(crossings: Rows, along: str) -> list[str]:
    """The coordinates that the searches along one axis held fixed."""
    searched = "estimator" if along == "temperature" else key_named(crossings, along)
    return keys_of(crossings, searched)


def _plot_crossings(
    thresholds: xr.Dataset, rows: Rows, x: str, ax: Axes | None, **pen: Any
) -> Axes:
    """The crossings of one search. No law is known for their course with the size."""
    searches = [labels for labels, _ in groups(rows, SOUGHT)]
    if len(searches) > 1:
        raise InputError(
            f"a figure shows the crossings of one search, not {len(searches)}: select by "
            f"{', '.join(key for key in searches[0] if rows[key].nunique(dropna=False) > 1)}"
        )
    along = searches[0]["along"]
    if x == along:
        raise InputError(f"these crossings were sought along {x}: choose another x")
    x = style.chosen_axis(rows, x, ("n", *style.AXES))
    rows, keys = style.along(rows, fixed_keys(rows, along), x)
    label = style.axis_label(x, rows)
    rows = rows[np.isfinite(rows[x] + rows["value"])].sort_values(x)
    ax, entries = style.axes(ax), {}
    scheme = Scheme(thresholds, rows, keys, beside=schemes_of(ax), **pen)
    style.choose_scale(ax, rows[x])
    for series in scheme:
        draw_intervals(ax, series, series.rows[x])
        if series.rows["predicted"].notna().any():
            look = {"color": series.look["color"], "marker": "_", "gid": "predicted"}
            ax.plot(series.rows[x], series.rows["predicted"], linestyle=":", **look)
            entries["predicted"] = dotted(GREY)
    y = style.own_label(f"{symbol_of(along)} at which {describe_crossing(searches[0])}")
    return style.finish(ax, scheme, x=label, y=y, entries=entries)


def _join_predictions(
    ax: Axes, scheme: Scheme, rows: Rows, x: str, model: Model | None
) -> dict[str, Any]:
    """A dotted line through the predictions of each edge. Returns the legend."""
    keys = keys_of(rows, x, base=("k", "c", "edge"))
    if x != "temperature" and "estimator" in rows:
        predictions = grouped(rows, [*keys, "x"])["predicted"].nunique()
        if (predictions > 1).any():
            keys.append("estimator")
    entries = {}
    for labels, own in groups(rows, keys):
        line = own.sort_values(["x", "n"]).drop_duplicates("x", keep="last")
        places, predicted = line["x"], line["predicted"]
        if x == "temperature" and (bound := model_at(model, labels)) and "edge" in labels:
            places = np.union1d(places, np.linspace(places.min(), places.max(), _TEMPERATURES))
            predicted = [_predicted(bound, labels, each) for each in places]
        coloured = scheme.coloured in keys and scheme.coloured in scheme.differing
        colour = scheme.colour(labels) if coloured else scheme.sole_colour or GREY
        ax.plot(
            places, predicted, ":", color=colour, lw=line_width(0.85), gid="predicted", zorder=1
        )
        name = f" ({scheme.name(labels, [scheme.coloured])})" if coloured else ""
        entries[f"predicted{name}"] = dotted(colour)
    return entries


def _predicted(model: Model, labels: Labels, temperature: float) -> float:
    edges = theory.thresholds(model, k=int(labels["k"]), c=labels["c"], temperature=temperature)
    return edges[labels["edge"] == "upper"] or np.nan
