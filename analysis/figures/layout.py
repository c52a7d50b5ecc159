"""Fits the labels and the legend into a figure, whose size is the user's and never changes."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

from .preferences import preferred
from .text import wrapped

#: A legend's names, as matplotlib text, with their handles.
Entries = Mapping[str, Any]

#: More columns than this are hard to read across, and more lines are no label.
_MOST_COLUMNS, _MOST_LINES = 5, 4
#: Points between the axis label and the legend, and between any text and the figure's border.
_GAP = 3
#: The legend may take this share of the axes' height, so that the data keep the larger part.
_LEGEND_SHARE = 0.45
#: A crowded legend's letters shrink by this factor: from 8 points to 6, the least for print.
_SHRUNK, _LEAST_POINTS = 0.75, 6


def arrange(ax: Axes, legends: Sequence[Entries], *, upright: Sequence[Text] = ()) -> None:
    """Break long labels, and put the first of these legends that fits below the axes.

    `upright` are further labels that run along the axes' height.
    """
    taken = legend_height(ax)
    if legend := ax.get_legend():
        legend.remove()
    if _is_placed_by_hand(ax):
        _raise_bottom(ax, -taken)
    _settle(ax)
    for label in (ax.title, ax.xaxis.label):
        _wrap(label, ax.bbox.width)
    if legends[0]:
        _add_legend(ax, legends)
    height = ax.bbox.height - legend_height(ax) * ax.figure.dpi
    for label in (ax.yaxis.label, *upright):
        _wrap(label, height)
    if _is_placed_by_hand(ax):
        _raise_bottom(ax, legend_height(ax))
        _keep_on_page(ax)


def legend_height(ax: Axes) -> float:
    """The room that the legend takes below the axes, in inches."""
    legend = ax.get_legend()
    if legend is None or legend.get_gid() != "below":
        return 0.0
    return legend.get_window_extent().height / ax.figure.dpi + _GAP / 72


def _page(ax: Axes) -> Figure:
    """The axes may lie in a subfigure, whose own `figure` is the whole one."""
    return ax.figure.figure


def _is_placed_by_hand(ax: Axes) -> bool:
    """Whether nothing else will make room, so that it must be taken from the axes."""
    return _page(ax).get_layout_engine() is None and ax.get_axes_locator() is None


def _settle(ax: Axes) -> None:
    """Give the axes the size that they would be drawn at."""
    if engine := _page(ax).get_layout_engine():
        engine.execute(_page(ax))
    elif _is_placed_by_hand(ax):
        _keep_on_page(ax)


def _move(ax: Axes, pixels: Bbox) -> None:
    ax.set_position(pixels.transformed(ax.figure.transSubfigure.inverted()))
    # Setting a position hides the axes from a later `tight_layout`.
    ax.set_in_layout(True)


def _raise_bottom(ax: Axes, inches: float) -> None:
    left, bottom, right, top = ax.bbox.extents
    if inches:
        _move(ax, Bbox.from_extents(left, bottom + inches * ax.figure.dpi, right, top))


def _keep_on_page(ax: Axes) -> None:
    """Draw in each side of the axes by as much as their labels reach beyond the figure."""
    page = _page(ax).bbox.padded(-_GAP * ax.figure.dpi / 72)
    # Smaller axes may get other ticks, so look a second time.
    for _ in range(2):
        whole = ax.get_tightbbox(for_layout_only=True) or ax.bbox
        low = ax.bbox.min + np.subtract(page.min, whole.min).clip(min=0)
        high = ax.bbox.max - np.subtract(whole.max, page.max).clip(min=0)
        if (low < high).all():
            _move(ax, Bbox([low, high]))


def _wrap(label: Text, room: float) -> None:
    """Break a label into the fewest lines that are no longer than so many pixels."""
    text = label.get_text()
    for lines in range(2, _MOST_LINES + 1):
        box = label.get_window_extent()
        if (box.height if label.get_rotation() == 90 else box.width) <= room:
            return
        label.set_text(wrapped(text, lines))


def _add_legend(ax: Axes, legends: Sequence[Entries]) -> None:
    """If none fits, shrink the last one's letters, and then leave out names."""
    room = _LEGEND_SHARE * ax.bbox.height
    size = FontProperties(size=preferred("legend.fontsize", "small")).get_size_in_points()
    small = min(size, max(_SHRUNK * size, _LEAST_POINTS))

    def height_of(entries: Entries, points: float) -> float:
        return _fill_width(ax, entries, points).get_window_extent().height

    if any(height_of(entries, size) <= room for entries in legends):
        return
    names, height = list(legends[-1]), height_of(legends[-1], small)
    kept = len(names)
    while height > room and kept > 1:
        kept = max(min(int(kept * room / height), kept - 1), 1)
        entries = {name: legends[-1][name] for name in names[:kept]}
        entries[f"and {len(names) - kept} more"] = Line2D([], [], linestyle="none")
        height = height_of(entries, small)
    if kept < len(names):
        warnings.warn(
            f"the legend has room for {kept} of its {len(names)} entries: select fewer curves, or "
            "make the figure larger",
            stacklevel=5,
        )


def _fill_width(ax: Axes, entries: Entries, points: float) -> Legend:
    """The legend in as many columns as the axes are wide; in one, with long names broken."""
    labels = ax.xaxis.get_tightbbox()
    drop = (ax.bbox.y0 - labels.y0) * 72 / ax.figure.dpi if labels else 0
    below = offset_copy(ax.transAxes, _page(ax), y=-drop - _GAP, units="points")

    def draw(columns: int) -> Legend:
        legend = ax.legend(
            list(entries.values()),
            list(entries),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=columns,
            fontsize=points,
            frameon=False,
            borderaxespad=0,
            # Closer than matplotlib's, but with handles long enough to show their dashes.
            borderpad=0.1,
            columnspacing=preferred("legend.columnspacing", 1.2),
            handlelength=preferred("legend.handlelength", 2.4),
            handletextpad=preferred("legend.handletextpad", 0.6),
            labelspacing=preferred("legend.labelspacing", 0.3),
        )
        legend.set_gid("below")
        return legend

    depths = {math.ceil(len(entries) / columns) for columns in range(2, _MOST_COLUMNS + 1)}
    for depth in sorted(depths):
        legend = draw(math.ceil(len(entries) / depth))
        if legend.get_window_extent().width <= ax.bbox.width:
            return legend
    legend = draw(1)
    widest = max(text.get_window_extent().width for text in legend.get_texts())
    beside = legend.get_window_extent().width - widest
    for text in legend.get_texts():
        _wrap(text, ax.bbox.width - beside)
    return legend
