"""Errors, and shares of instances, against λ."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import stats

from ..fits.curves import check_choice
from ..tables import CURVE, ON_INSTANCES, Rows, finished
from . import style

FRACTIONS = {
    "recovered": "share of instances recovered exactly",
    "converged": "share of instances that converged",
    "factor": "share of estimates that are a k-factor",
    "cycle": "share of estimates that are one cycle",
}


def plot_error(
    results: xr.Dataset, *, ax: Axes | None = None, log: bool = False, x: str = "lam"
) -> Axes:
    """The error against λ, or against `x` = "c" or "k": lines for populations and density
    evolution, dots for graphs.

    Undecided points are hollow, and predicted thresholds dotted. With `log`, errors that do not
    exceed their standard error are left out.
    """
    check_choice("x", x, ("lam", "c", "k"))
    ax, rows = style.axes(ax), finished(results, x)
    rows = rows[np.isfinite(rows["error"]) & np.isfinite(rows[x])].sort_values(x)
    keys = [key for key in ("k", "c", "lam", "estimator", "solver", "n") if key != x]
    # With one wrong instance the two are equal but for rounding, and the bar would have no end.
    shown = rows[rows["error"] > 1.001 * rows["error_stderr"]] if log else rows
    curves, title = style.series(shown, keys)
    _choose_scale(ax, rows[x])
    ensembles = [tuple(labels.get(key) for key in keys[:2]) for labels, _, _ in curves]
    hues = _hues([labels for labels, _, _ in curves], ensembles)
    drawn: Counter[bool] = Counter()
    for (labels, curve, name), hue in zip(curves, hues, strict=True):
        dots = labels.get("solver") in ON_INSTANCES or len(curve) == 1
        look = style.look(drawn[dots]) | {"color": style.look(hue)["color"]}
        look |= {"linestyle": "none"} if dots else {"marker": ""}
        drawn[dots] += 1
        bars, undecided = curve["error_stderr"].fillna(0), curve["status"] == "undecided"
        style.points(ax, curve[x], curve["error"], bars, undecided=undecided, label=name, **look)
    if x == "lam" and len(set(ensembles)) > 1:
        for (_, curve, _), hue in zip(curves, hues, strict=True):
            _mark(ax, curve, rows["lam"], colour=style.look(hue)["color"])
    elif x == "lam":
        _mark(ax, rows, rows["lam"])
    if log and curves:
        ax.set_yscale("log")
    label = "λ" if x == "lam" else x
    return style.finish(ax, x=label, y=style.ERROR, title=title, empty=not curves)


def plot_fraction(results: xr.Dataset, which: str = "recovered", *, ax: Axes | None = None) -> Axes:
    """The share of instances "recovered", "converged", with a "factor" or with one "cycle".

    The bars are Wilson intervals of one standard error.
    """
    check_choice("which", which, tuple(FRACTIONS))
    ax, name = style.axes(ax), f"{which}_fraction"
    rows = finished(results, name, "samples").dropna(subset=name).query("samples > 0")
    curves, title = style.series(rows, CURVE)
    _choose_scale(ax, rows["lam"])
    for index, (_, curve, label) in enumerate(curves):
        share, counts = curve[name].to_numpy(), curve["samples"].astype(int)
        ends = [
            stats.binomtest(round(p * count), count).proportion_ci(0.6827, "wilson")
            for p, count in zip(share, counts, strict=True)
        ]
        bars, undecided = np.abs(np.transpose(ends) - share), curve["status"] == "undecided"
        look = style.look(index)
        style.points(ax, curve["lam"], share, bars, undecided=undecided, label=label, **look)
    _mark(ax, rows, rows["lam"])
    ax.set_ylim(-0.03, 1.03)
    return style.finish(ax, x="λ", y=FRACTIONS[which], title=title, empty=not curves)


def _choose_scale(ax: Axes, x: Rows) -> None:
    """A logarithmic axis, if a linear one would crowd half of the values into its first tenth."""
    values = np.unique(x)
    if len(values) and values[0] > 0 and np.median(values) < values[-1] / 10:
        ax.set_xscale("log")


def _hues(curves: list[dict[str, Any]], ensembles: list[Any]) -> list[int]:
    """Colour by ensemble, or within one by estimator, so that dots match the line they test."""
    estimators = [labels.get("estimator") for labels in curves]
    for keys in (ensembles, estimators):
        if len(distinct := list(dict.fromkeys(keys))) > 1:
            return [distinct.index(key) for key in keys]
    return list(range(len(curves)))


def _mark(ax: Axes, rows: Rows, lams: Rows, colour: str = style.GREY) -> None:
    """Mark the predicted thresholds that lie within the range of λ, or just outside it."""
    if len(rows) and "lam_minus" in rows and "lam_plus" in rows:
        places = np.unique(rows[["lam_minus", "lam_plus"]].to_numpy(dtype=float))
        scaled = np.log if ax.get_xscale() == "log" else np.asarray
        low, high, at = scaled(lams.min()), scaled(lams.max()), scaled(places)
        margin = 0.15 * (high - low)
        style.mark_thresholds(ax, places[(at > low - margin) & (at < high + margin)], colour=colour)
