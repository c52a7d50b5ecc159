"""The phase diagram of the exponential model."""

import json

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from ...store.reading.frames import bracketed, is_edge, keys_of, of_factors, with_temperature
from ...tasks import theory
from ...tasks.errors import InputError
from ...tasks.model import Model
from ...tasks.solver.threshold import THRESHOLD
from ...tasks.theory.criteria import CRITICAL_TEMPERATURE
from . import style
from .layers import schemes_of
from .palette import GREY, Look
from .preferences import line_width
from .series import Scheme
from .text import typeset
from .thresholds import draw_intervals, threshold_rows

_TOP = 5.6


def plot_phase_diagram(
    thresholds: xr.Dataset | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw the predicted phases of the exponential model, and measured thresholds on them.

    The plane is (ck, λ/k), in which the diagram is the same for every k. It holds for
    temperatures up to 2, so thresholds at higher ones are left out, as are crossings within a
    range.

    Parameters
    ----------
    thresholds : xarray.Dataset, default None
        From `open_thresholds`, of a store with exponential weights. Each threshold at a finite c
        is drawn at its largest size. None draws the prediction alone.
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
    >>> kfactor.plot_phase_diagram().get_ylabel()
    'λ / k'
    """
    scheme, widest = None, 4.0
    beside = schemes_of(ax) if ax else []
    if thresholds is not None:
        family = json.loads(thresholds.attrs.get("model", "{}")).get("family", "exponential")
        if family != "exponential":
            raise InputError(f"the plane (ck, λ/k) is that of exponential weights, not {family}")
        rows = of_factors(threshold_rows(thresholds))
        if len(rows) and not is_edge(rows).any():
            raise InputError("the phase diagram shows edges λ*, not crossings within a range")
        rows = bracketed(rows)
        if "estimator" in rows:
            rows = with_temperature(rows).query(f"temperature <= {CRITICAL_TEMPERATURE}")
        rows = rows[np.isfinite(rows["c"])].sort_values("n")
        rows = rows.drop_duplicates(keys_of(rows, "n", base=THRESHOLD), keep="last")
        widest = float(np.max(np.array(rows["c"] * rows["k"]), initial=widest))
        keys = keys_of(rows, base=("k", "solver", "estimator", "n"))
        scheme = Scheme(thresholds, rows, keys, label=label, color=color, beside=beside) or None
    ax = style.axes(ax)
    if not beside or 1.08 * widest > ax.get_xlim()[1]:
        _shade(ax, 1.08 * widest)
        ax.set(xlim=(0, 1.08 * widest), ylim=(0, _TOP))
    for series in scheme or ():
        k = series.labels["k"]
        named = series._replace(name=series.name or ("" if label else "measured"))
        draw_intervals(ax, named, series.rows["c"] * k, unit=k)
    entries = {
        "predicted edge": Line2D([], [], color=GREY, linewidth=line_width(0.8)),
        "pruning bound": Line2D([], [], color=GREY, linewidth=line_width(0.65), linestyle="dashed"),
    }
    return style.finish(ax, scheme, x=typeset("ck"), y=typeset("λ / k"), entries=entries)


def _shade(ax: Axes, widest: float) -> None:
    """Fill and name the phases, from the theory at k = 1."""
    for earlier in ax.findobj(lambda artist: artist.get_gid() == "phase"):
        earlier.remove()
    s = np.linspace(0.02, widest, 150)
    s = np.unique(np.concatenate([s, np.linspace(0.95, 1.5, 100)]))
    t = np.unique(np.concatenate([np.geomspace(1e-4, 0.5, 60), np.linspace(0.5, _TOP, 90)]))
    weights = [[Model().weights(k=1, c=c, lam=lam) for c in s] for lam in t]
    partial = [[theory.criterion(each, 1) for each in row] for row in weights]
    pruning = [[theory.pruning_number(each, 1) for each in row] for row in weights]
    ax.contourf(s, t, partial, [0, 1e300], colors=["#DCECF7"], gid="phase")
    ax.contour(s, t, partial, [0], colors=[GREY], linewidths=line_width(0.8), gid="phase")
    ax.contourf(s, t, pruning, [0, 1], colors=["#F9E7D6"], gid="phase")
    ax.contour(
        s,
        t,
        pruning,
        [1],
        colors=[GREY],
        linewidths=line_width(0.65),
        linestyles="dashed",
        gid="phase",
    )
    middle = 0.85 * (1.3 + widest) / 2
    centred: Look = {"ha": "center", "va": "center", "gid": "phase"}
    ax.annotate("full recovery by pruning", (0.5, 2.8), rotation=90, **centred)
    ax.annotate("partial recovery", (middle, 2.2), **centred)
    ax.annotate("full recovery", (middle, 4.8), **centred)
