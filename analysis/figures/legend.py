"""Legends, which stand below the axes so that they cover nothing."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.transforms import offset_copy

_MOST_COLUMNS = 5
#: Points between the axis label and the legend.
_GAP = 3


def place_legend(ax: Axes, entries: Mapping[str, Any]) -> None:
    """Add a legend of these names and handles, in as many columns as the axes are wide."""
    # The axes may lie in a subfigure, whose own `figure` is the whole one.
    figure = ax.figure.figure
    had = legend_height(ax)
    labels = ax.xaxis.get_tightbbox()
    drop = (ax.bbox.y0 - labels.y0) * 72 / figure.dpi if labels else 0
    below = offset_copy(ax.transAxes, figure, y=-drop - _GAP, units="points")

    def draw(columns: int) -> Legend:
        return ax.legend(
            list(entries.values()),
            list(entries),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=columns,
            fontsize="small",
            frameon=False,
            borderaxespad=0,
            columnspacing=1.2,
            handlelength=2.4,
            handletextpad=0.6,
            labelspacing=0.35,
        )

    depths = {math.ceil(len(entries) / columns) for columns in range(1, _MOST_COLUMNS + 1)}
    for depth in sorted(depths):
        # A layout has yet to widen the axes, by about a tenth.
        if draw(math.ceil(len(entries) / depth)).get_window_extent().width <= 1.1 * ax.bbox.width:
            break
    if figure.get_layout_engine() is None and ax.get_axes_locator() is None:
        # Nothing else will make room, so take it from the axes, as a colour bar does.
        box = ax.get_position()
        taken = min((legend_height(ax) - had) * figure.dpi / ax.bbox.height, 0.6) * box.height
        ax.set_position((box.x0, box.y0 + taken, box.width, box.height - taken))
        ax.set_in_layout(True)


def legend_height(ax: Axes) -> float:
    """The room that the legend takes, in inches."""
    legend = ax.get_legend()
    return legend.get_window_extent().height / ax.figure.dpi + _GAP / 72 if legend else 0.0
