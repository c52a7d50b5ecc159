"""The look that all figures share. Series differ in shape as well as in colour, for print."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..tables import Labels, Rows, describe, groups

#: Okabe and Ito's colours, which colour-blind readers can tell apart, less their faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "<", "h", ">", "*", "X")
DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1)), (0, (8, 1.5, 1, 1.5, 1, 1.5)))
GREY = "0.4"
ERROR = "error E[ϱ]"
_BARS = {"markersize": 4.5, "linewidth": 1.3, "elinewidth": 0.9, "markeredgewidth": 0.9}


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        # pyplot picks a backend and keeps its figures, which a caller with axes has no use for.
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.4, 4.4), layout="constrained")[1]
    return ax


def look(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of a figure's index-th series."""
    cycles = {"color": COLOURS, "marker": MARKERS, "linestyle": DASHES}
    return {name: values[index % len(values)] for name, values in cycles.items()}


def line(look: dict[str, Any]) -> dict[str, Any]:
    """A look without its marker."""
    return look | {"marker": ""}


def dots(look: dict[str, Any]) -> dict[str, Any]:
    """A look without its line."""
    return look | {"linestyle": "none"}


def series(rows: Rows, keys: Sequence[str]) -> tuple[list[tuple[Labels, Rows, str]], str]:
    """The groups of rows, each named by what sets it apart, and a title from what they share."""
    found = list(groups(rows, keys))
    shared = {
        key: value
        for key, value in (found[0][0] if found else {}).items()
        if all(labels[key] == value for labels, _ in found)
    }
    named = [
        (labels, group, describe({key: x for key, x in labels.items() if key not in shared}))
        for labels, group in found
    ]
    return named, describe(shared)


def points(
    ax: Axes, x: Any, y: Any, bars: Any, *, undecided: Any, label: str, **style: Any
) -> None:
    """Points with error bars. Undecided ones are hollow, and a line is faint around them."""
    x, y, bars, undecided = (np.asarray(values) for values in (x, y, bars, undecided))
    style = _BARS | {"linestyle": "none"} | style
    ax.errorbar(x, np.where(undecided, np.nan, y), bars, label=label, **style)
    if undecided.any():
        ax.plot(x, y, color=style["color"], linestyle=style["linestyle"], linewidth=1, alpha=0.35)
        hollow = {"linestyle": "none", "marker": style["marker"] or "o", "markerfacecolor": "white"}
        drawn = ax.errorbar(x[undecided], y[undecided], bars[..., undecided], **style | hollow)
        drawn.lines[0].set_gid("undecided")


def mark_thresholds(
    ax: Axes, places: Iterable[float], *, colour: str = GREY, level: bool = False
) -> None:
    """Dotted lines at predicted thresholds; upright, or `level`."""
    drawn = [each for each in ax.lines if each.get_gid() == "predicted"]
    known = [np.asarray(each.get_xydata())[0, int(level)] for each in drawn]
    for place in places:
        # Dots drawn twice would merge into a solid line.
        if np.isfinite(place) and not np.isclose(known, place, rtol=1e-3, atol=0).any():
            known.append(place)
            draw = ax.axhline if level else ax.axvline
            draw(place, color=colour, linestyle=":", linewidth=1.1, gid="predicted", zorder=1)


def finish(ax: Axes, *, x: str, y: str, title: str = "", empty: bool = False) -> Axes:
    """Label the axes, and add a legend that also explains hollow points and dotted lines."""
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title, fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    if empty:
        ax.text(0.5, 0.5, "nothing to draw", ha="center", color=GREY, transform=ax.transAxes)
    handles, labels = ax.get_legend_handles_labels()
    # A line's key needs no error bar.
    handles = [handle[0] if isinstance(handle, tuple) else handle for handle in handles]
    keys = {
        "undecided": Line2D([], [], color=GREY, marker="o", markerfacecolor="white", linestyle=""),
        "predicted": Line2D([], [], color=GREY, linestyle=":", linewidth=1.1),
    }
    for gid, text in (("undecided", "undecided"), ("predicted", "predicted λ*")):
        if any(each.get_gid() == gid for each in ax.lines):
            handles, labels = [*handles, keys[gid]], [*labels, text]
    if handles:
        columns = 1 + (len(handles) > 12)
        ax.legend(
            handles,
            labels,
            fontsize="small",
            ncols=columns,
            edgecolor="none",
            framealpha=0.6,
            handlelength=2.6,
        )
    return ax
