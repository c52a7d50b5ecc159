"""The axes, points and labels that all figures share."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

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
from ..wording import FIELDS_SYMBOL, symbol_of
from .legend import legend_height, place_legend
from .palette import GREY, Look
from .series import Scheme, Series

ERROR = "error E[ϱ]"
#: What the axis of each coordinate is called.
AXES = {
    "lam": "signal λ",
    "c": "noise degree c",
    "k": "planted degree k",
    "temperature": "temperature T",
}
#: A user's text on an axis takes at most two lines of this many letters.
_LINE = 42
#: Marks the axes of a figure made for one plot, which grows to hold the legend.
_ALONE = "kfactor-plot"


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        # pyplot picks a backend and keeps its figures, which a caller with axes has no use for.
        from matplotlib import pyplot

        ax = only_axes(pyplot.figure(figsize=(6.4, 4.2), layout="constrained"))
    return ax


def only_axes(figure: Figure) -> Axes:
    """Axes that fill a figure, and may make it taller."""
    return figure.add_subplot(gid=_ALONE)


def typeset(text: str) -> str:
    """Text for matplotlib, whose default font has no script letters."""
    return text.replace(FIELDS_SYMBOL, r"$\mathcal{N}$")


def literal(text: str) -> str:
    """A user's text for an axis: short enough to fit, and never read as mathematics."""
    return textwrap.fill(text, _LINE, max_lines=2, placeholder=" …").replace("$", r"\$")


def axis_label(key: str, rows: Rows) -> str:
    """What to call a coordinate. To a user's solver, k, c and λ may mean anything."""
    return AXES[key] if key in AXES and rows[SOLVES_FACTORS].all() else symbol_of(key)


def variable_label(table: xr.Dataset, name: str, rows: Rows) -> str:
    """What to call the error, or an observable."""
    if name == "error":
        return ERROR if rows[SOLVES_FACTORS].all() else "error"
    return literal(table[name].attrs.get("long_name") or name)


def chosen_axis(rows: Rows, x: str, choices: Sequence[str]) -> str:
    """The column for the argument `x`, which is one of the choices or else a parameter."""
    check_choice("x", x, (*choices, *map(name_of, keys_of(rows, base=()))))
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
    look: Look = {"elinewidth": 0.9, "markeredgewidth": 0.9, "linewidth": 1.2} | series.look
    ax.errorbar(x, np.where(undecided, np.nan, y), bars, label=typeset(series.name), **look)
    if undecided.any():
        if look["linestyle"] != "none":
            faint = series.look | {"alpha": 0.35 * look.get("alpha", 1)}
            ax.plot(x, y, **faint)
        look = {"markersize": 4.5} | look | {"marker": look["marker"] or "o"}
        look |= {"linestyle": "none", "markerfacecolor": "white", "fillstyle": "full", "alpha": 1}
        look |= {"markeredgecolor": look["color"]}
        drawn = ax.errorbar(x[undecided], y[undecided], bars[..., undecided], **look)
        drawn.lines[0].set_gid("undecided")


def law(series: Series) -> Look:
    """The look of a law that was fitted to a series."""
    return {"color": series.look["color"], "linewidth": 1.1, "gid": "fit"}


def limit(ax: Axes, series: Series, ends: list[float]) -> Line2D:
    """A bar at x = 0 for the interval of a fitted limit. Returns the legend's sample of it."""
    look: Look = {"linewidth": 6, "alpha": 0.4, "solid_capstyle": "butt"}
    ax.plot([0, 0], ends, color=series.look["color"], **look)
    return Line2D([], [], color=GREY, **look)


def finish(
    ax: Axes,
    scheme: Scheme | None,
    *,
    x: str,
    y: str,
    title: str | None = None,
    entries: Mapping[str, Any] | None = None,
    name_each: bool = False,
) -> Axes:
    """Label the axes, and add a legend with these `entries` after those of the series."""
    ax.set(xlabel=typeset(x), ylabel=typeset(y))
    ax.set_title(typeset(scheme.title if title is None and scheme else title or ""), size="medium")
    ax.spines[["top", "right"]].set_visible(False)
    if scheme is not None and not len(scheme):
        ax.text(0.5, 0.5, "nothing to draw", ha="center", color=GREY, transform=ax.transAxes)
    # A line's key needs no error bar.
    named = {
        label: handle[0] if isinstance(handle, tuple) else handle
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if scheme and not name_each and (short := scheme.legend()):
        own = {typeset(series.name) for series in scheme}
        named = {label: handle for label, handle in named.items() if label not in own} | short
    marks: dict[str, Look] = {
        "undecided": {"marker": "o", "markersize": 4.5, "markerfacecolor": "white", "ls": ""},
        "fit": {"linewidth": 1.1},
    }
    for gid, look in marks.items():
        if any(each.get_gid() == gid for each in ax.lines):
            named[gid] = Line2D([], [], color=GREY, **look)
    if named := {typeset(name): handle for name, handle in (named | dict(entries or {})).items()}:
        had = legend_height(ax)
        place_legend(ax, named)
        if ax.get_gid() == _ALONE and isinstance(ax.figure, Figure):
            ax.figure.set_figheight(ax.figure.get_figheight() + legend_height(ax) - had)
    return ax
