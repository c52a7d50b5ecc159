"""The user's matplotlib style, with our own choices where it leaves matplotlib's defaults."""

from typing import Any

from matplotlib import rcParams, rcParamsDefault

#: Okabe and Ito's colours, which colour-blind readers can tell apart, less yellow and black.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
#: Of the font size. Matplotlib's own markers would hide most error bars.
_MARKER_SHARE = 0.45


def preferred(key: Any, ours: Any) -> Any:
    """The value in rcParams, unless that is matplotlib's default."""
    return ours if rcParams[key] == rcParamsDefault[key] else rcParams[key]


def colours() -> list[Any]:
    """The colour cycle."""
    cycle = preferred("axes.prop_cycle", None)
    return cycle.by_key()["color"] if cycle and "color" in cycle.keys else list(_COLOURS)


def line_width(share: float = 1) -> float:
    """A multiple of a curve's width, in points."""
    return share * rcParams["lines.linewidth"]


def marker_size(share: float = 1) -> float:
    """A multiple of a dot's size, in points."""
    return share * preferred("lines.markersize", _MARKER_SHARE * rcParams["font.size"])
