"""The axes, points and labels that all figures share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from ...store.reading.frames import (
    SOLVES_FACTORS,
    Rows,
    key_named,
    keys_of,
    name_of,
    with_temperature,
)
from ...tasks.common.arguments import check_choice
from ...tasks.errors import InputError
from ..wording import size_axis, symbol_of
from .layers import Layer, common_words, layers_of, name_curves
from .layout import arrange
from .palette import GREY, Look
from .preferences import line_width, marker_size, preferred
from .series import Scheme, Series
from .text import literal, shows, typeset

ERROR = "error E[ϱ]"
#: What the axis of each coordinate is called.
AXES = {
    "lam": "signal λ",
    "c": "noise degree c",
    "k": "planted degree k",
    "temperature": "temperature T",
}
#: A user's text on an axis is cut to this many letters, which fill three lines in a column.
_LONGEST = 84


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure of the size in rcParams."""
    if ax is None:
        # pyplot picks a backend and keeps its figures, which a caller with axes has no use for.
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    return ax


def own_label(text: str) -> str:
    """A user's text, for an axis."""
    return literal(text if len(text) <= _LONGEST else f"{text[:_LONGEST].rstrip()} …")


def axis_label(key: str, rows: Rows) -> str:
    """What to call a coordinate. To a user's solver, k, c and λ may mean anything."""
    if key == "n":
        return typeset(size_axis("size {}", rows, explain=False))
    return typeset(AXES[key] if key in AXES and rows[SOLVES_FACTORS].all() else symbol_of(key))


def variable_label(table: xr.Dataset, name: str, rows: Rows) -> str:
    """What to call the error, or an observable."""
    if name == "error":
        return typeset(ERROR) if rows[SOLVES_FACTORS].all() else "error"
    return own_label(table[name].attrs.get("long_name") or name)


def check_variable(argument: str, name: str, table: xr.Dataset) -> None:
    """Refuse a name that is not that of a number in the table."""
    if isinstance(table, xr.Dataset):
        numbers = [str(key) for key, x in table.data_vars.items() if x.dtype.kind in "fiub"]
        check_choice(argument, name, numbers)


def chosen_axis(rows: Rows, x: str, choices: Sequence[str], argument: str = "x") -> str:
    """The column for an argument that names one of the choices, or else a parameter."""
    check_choice(argument, x, (*choices, *map(name_of, keys_of(rows, base=()))))
    return key_named(rows, x)


def along(rows: Rows, keys: Sequence[str], x: str) -> tuple[Rows, list[str]]:
    """The rows, sure to have the column `x`, and the keys that tell apart the curves along it."""
    if x == "temperature":
        rows, x = with_temperature(rows), "estimator"
    elif x not in rows:
        raise InputError(f"the dataset has no {x}: keep its labels")
    return rows, [key for key in keys if key != x]


def choose_scale(ax: Axes, x: Rows) -> None:
    """A logarithmic axis, if a linear one would crowd half of the values into its first tenth."""
    values = np.unique(x)
    if len(values) and values[0] > 0 and np.median(values) < values[-1] / 10:
        ax.set_xscale("log")


def points(ax: Axes, series: Series, x: Any, y: Any, bars: Any) -> None:
    """A series with error bars. Undecided points are hollow, and a line is faint around them."""
    x, y, bars = (np.asarray(values) for values in (x, y, bars))
    undecided = (series.rows["status"] == "undecided").to_numpy()
    look: Look = {"elinewidth": line_width(0.6), "markeredgewidth": line_width(0.6)} | series.look
    drawn = ax.errorbar(x, np.where(undecided, np.nan, y), bars, **look)
    series.drawn.append((drawn, series.name))
    if undecided.any():
        if look["linestyle"] != "none":
            faint = series.look | {"alpha": 0.35 * look.get("alpha", 1)}
            ax.plot(x, y, **faint)
        look = {"markersize": marker_size()} | look | {"marker": look["marker"] or "o"}
        look |= {"linestyle": "none", "markerfacecolor": "white", "fillstyle": "full", "alpha": 1}
        look |= {"markeredgecolor": look["color"]}
        drawn = ax.errorbar(x[undecided], y[undecided], bars[..., undecided], **look)
        drawn.lines[0].set_gid("undecided")


def law(series: Series) -> Look:
    """The look of a law that was fitted to a series."""
    return {"color": series.look["color"], "linewidth": line_width(0.75), "gid": "fit"}


def limit(ax: Axes, series: Series, ends: list[float]) -> Line2D:
    """A bar at x = 0 for the interval of a fitted limit. Returns the legend's sample of it."""
    look: Look = {"linewidth": line_width(4), "alpha": 0.4, "solid_capstyle": "butt"}
    ax.plot([0, 0], ends, color=series.look["color"], **look)
    return Line2D([], [], color=GREY, **look)


def finish(
    ax: Axes,
    scheme: Scheme | None,
    *,
    x: str,
    y: str,
    remark: str = "",
    entries: Mapping[str, Line2D] | None = None,
    upright: Sequence[Text] = (),
) -> Axes:
    """Label the axes with this matplotlib text, and add a legend of all that they hold.

    The `remark` follows the title, and the `entries` follow the series. Both are plain text.
    """
    ax.add_artist(Layer(scheme or Scheme.of_nothing(), y, entries or {}))
    layers = layers_of(ax)
    ax.set(xlabel=x, ylabel=", ".join(dict.fromkeys(layer.y for layer in layers)))
    title = "; ".join(filter(None, [", ".join(common_words(layers)), remark]))
    ax.set_title(typeset(title), size=preferred("axes.titlesize", "medium"))
    for side, ticked in (("top", rcParams["xtick.top"]), ("right", rcParams["ytick.right"])):
        if not ticked:
            ax.spines[side].set_visible(False)
    for note in [text for text in ax.texts if text.get_gid() == "empty"]:
        note.remove()
    if scheme is not None and not any(len(layer.scheme) for layer in layers):
        place = {"ha": "center", "transform": ax.transAxes}
        ax.text(0.5, 0.5, "nothing to draw", color=GREY, gid="empty", **place)
    _mend_minus_signs(ax)
    arrange(ax, name_curves(ax), upright=upright)
    return ax


def _mend_minus_signs(ax: Axes) -> None:
    """Ticks are set as formulas if the font has no minus sign, as Computer Modern has none."""
    for each in () if shows("−") else (ax, *ax.child_axes):
        for formatter in (each.xaxis.get_major_formatter(), each.yaxis.get_major_formatter()):
            if isinstance(formatter, ScalarFormatter):
                formatter.set_useMathText(True)
