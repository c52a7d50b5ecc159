"""Measured thresholds beside the criterion's: against size, k or c, and in the phase diagram."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...tasks import theory
from ...tasks.errors import InputError
from ...tasks.model import Model
from ..fits.curves import check_choice
from ..fits.thresholds import bracketed
from ..tables import THRESHOLD, Rows, groups, matching, model_of, rows_of
from . import style

_NEEDS = ("k", "c", "n", "lam", "low", "high", "predicted", "status")


def plot_thresholds(
    thresholds: xr.Dataset, fit: xr.Dataset | None = None, *, x: str = "n", ax: Axes | None = None
) -> Axes:
    """The rows of `open_thresholds(store)`, with 95% intervals, against "n", "k" or "c".

    Sizes are laid out as 1/ln² N, so that infinite size is at 0. A `fit` from
    `extrapolate_threshold` adds its law.
    """
    check_choice("x", x, ("n", "k", "c"))
    ax, rows = style.axes(ax), bracketed(rows_of(thresholds, *_NEEDS, reader="open_thresholds"))
    rows = rows.assign(x=np.log(rows["n"]) ** -2.0 if x == "n" else rows[x])
    rows = rows[np.isfinite(rows["x"])].sort_values("x")
    curves, title = style.series(rows, [key for key in THRESHOLD if key != x])
    fits = None if fit is None else rows_of(fit, "offset", reader="extrapolate_threshold")
    for index, (labels, curve, label) in enumerate(curves):
        look = style.look(index)
        _points(ax, curve["x"], curve, label, look)
        if x == "n" and fits is not None:
            for row in matching(fits[fits["ok"]], labels).to_dict("records"):
                along = np.linspace(1e-9, curve["x"].max(), 300)
                law = row["lam_star"] * np.exp(
                    -row["amplitude"] / (along**-0.5 + row["offset"]) ** 2
                )
                ax.plot(along, law, linewidth=1.1, **style.line(look))
    if x == "n":
        limits = rows.sort_values("n").drop_duplicates(
            [k for k in ("k", "c", "edge") if k in rows], keep="last"
        )
        style.mark_thresholds(ax, limits["predicted"].unique(), level=True)
    else:
        for _, line in groups(rows, [key for key in ("k", "c", "edge") if key != x]):
            ax.plot(line["x"], line["predicted"], ":", color=style.GREY, gid="predicted", zorder=1)
    if x == "k":
        ax.set_xticks(rows["k"].unique())
    label = "1 / ln² N" if x == "n" else x
    return style.finish(ax, x=label, y="threshold λ*", title=title, empty=not curves)


def plot_phase_diagram(thresholds: xr.Dataset | None = None, *, ax: Axes | None = None) -> Axes:
    """The exponential model's phases in the plane (ck, λ/k), which is the same for every k.

    The rows of `open_thresholds(store)` are drawn on it, each at its largest size.
    """
    rows = None
    if thresholds is not None:
        if (family := (model_of(thresholds) or Model()).family) != "exponential":
            raise InputError(f"the plane (ck, λ/k) is that of exponential weights, not {family}")
        rows = bracketed(rows_of(thresholds, *_NEEDS, reader="open_thresholds"))
        rows = rows[np.isfinite(rows["c"])].sort_values("n")
        rows = rows.drop_duplicates([key for key in THRESHOLD[:-1] if key in rows], keep="last")
    ax = style.axes(ax)
    widest = 1.08 * float(
        np.max([] if rows is None else np.array(rows["c"] * rows["k"]), initial=4)
    )
    regions = _shade(ax, widest)
    curves, title = ([], "") if rows is None else style.series(rows, ("k", "solver", "estimator"))
    for index, (labels, curve, label) in enumerate(curves):
        scaled = curve.assign(**{key: curve[key] / labels["k"] for key in ("lam", "low", "high")})
        look = style.look(index) | ({} if index else {"color": "k"})
        _points(ax, curve["c"] * curve["k"], scaled, label or "measured", look)
    ax.set(xlim=(0, widest), ylim=(0, 5.6))
    style.finish(ax, x="ck", y="λ / k", title=title)
    for text, place in regions:
        ax.annotate(text, place, ha="center", va="center", rotation=90 * (place[0] < 1))
    if legend := ax.get_legend():
        legend.set_loc("upper right")
    return ax


def _points(ax: Axes, x: Rows, rows: Rows, label: str, look: dict[str, Any]) -> None:
    bars = np.abs(rows[["low", "high"]].to_numpy().T - rows["lam"].to_numpy())
    dots = style.dots(look)
    style.points(
        ax, x, rows["lam"], bars, undecided=rows["status"] == "undecided", label=label, **dots
    )


def _shade(ax: Axes, widest: float) -> list[tuple[str, tuple[float, float]]]:
    """Fill the phases from the theory at k = 1, and say where their names go."""
    s = np.linspace(0.02, widest, 150)
    s = np.unique(np.concatenate([s, np.linspace(0.95, 1.5, 100)]))
    t = np.unique(np.concatenate([np.geomspace(1e-4, 0.5, 60), np.linspace(0.5, 5.6, 90)]))
    weights = [[Model().weights(k=1, c=c, lam=lam) for c in s] for lam in t]
    partial = [[theory.criterion(each, 1) for each in row] for row in weights]
    pruning = [[theory.pruning_number(each, 1) for each in row] for row in weights]
    ax.contourf(s, t, partial, [0, 1e300], colors=["#CDE5F5"])
    ax.contour(s, t, partial, [0], colors=[style.COLOURS[0]], linewidths=1.2)
    ax.contourf(s, t, pruning, [0, 1], colors=["#F8DFC8"])
    ax.contour(s, t, pruning, [1], colors=[style.COLOURS[1]], linewidths=1, linestyles="dashed")
    middle = (1.3 + widest) / 2
    return [
        ("full recovery by pruning", (0.5, 2.8)),
        ("partial recovery", (0.85 * middle, 2.2)),
        ("full recovery", (0.85 * middle, 4.8)),
    ]
