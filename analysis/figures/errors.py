"""Errors, observables and shares of instances, against a coordinate."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import stats

from ...store.reading.frames import Labels, Rows, counts, finished, keys_of
from ...tasks.common.arguments import check_choice
from ..wording import problem_first
from . import style
from .predictions import mark_edges
from .series import Scheme

FRACTIONS = {
    "recovered": "share of instances recovered exactly",
    "converged": "share of instances that converged",
    "factor": "share of estimates that are a k-factor",
    "cycle": "share of estimates that are one cycle",
}


def plot_error(
    results: xr.Dataset, *, ax: Axes | None = None, log: bool = False, x: str = "lam"
) -> Axes:
    """Draw the reconstruction error against the signal λ, or against another coordinate.

    Finite graphs are dots, and solvers of the infinite graph are lines. Bars are one standard
    error. Undecided points are hollow, and the predicted thresholds are dotted lines.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, `evaluate` or `merge`; whole, or after a selection.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.
    log : bool, default False
        Put the error on a logarithmic axis, leaving out those within a standard error of zero.
    x : str, default "lam"
        The coordinate along the horizontal axis: "lam", "c", "k", "temperature" or a parameter.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the picture with ``ax.figure.savefig("errors.pdf")``.

    Examples
    --------
    >>> import kfactor
    >>> ax = kfactor.plot_error(kfactor.open_results("sweep.zarr"), log=True)
    >>> ax.get_ylabel()
    'error E[ϱ]'
    """
    return plot_mean(results, "error", ax=ax, log=log, x=x)


def plot_mean(
    results: xr.Dataset, name: str, *, ax: Axes | None = None, log: bool = False, x: str = "lam"
) -> Axes:
    """As `plot_error`, for any variable whose error bars are in NAME_stderr."""
    rows = finished(results, name, f"{name}_stderr")
    x = style.chosen_axis(rows, x, tuple(style.AXES))
    rows, keys = style.along(rows, problem_first(keys_of(rows)), x)
    ax = style.axes(ax)
    drawn = rows[np.isfinite(rows[name]) & np.isfinite(rows[x])].sort_values(x)
    scheme = Scheme(results, drawn, keys, is_line=_is_line)
    style.choose_scale(ax, drawn[x])
    if log:
        scheme.keep(above_zero(drawn, name))
    for series in scheme:
        curve = series.rows
        style.points(ax, series, curve[x], curve[name], curve[f"{name}_stderr"].fillna(0))
    if log and len(scheme):
        ax.set_yscale("log")
    edges = mark_edges(ax, scheme, drawn["lam"]) if x == "lam" else {}
    named = drawn if len(drawn) else rows
    x, y = style.axis_label(x, named), style.variable_label(results, name, named)
    return style.finish(ax, scheme, x=x, y=y, entries=edges)


def plot_fraction(results: xr.Dataset, which: str = "recovered", *, ax: Axes | None = None) -> Axes:
    """Draw the share of instances that were recovered exactly, or another share, against λ.

    Only solvers of finite graphs have these shares. Bars are Wilson intervals of one standard
    error, so a share of 0 or 1 has one too.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, `evaluate` or `merge`; whole, or after a selection.
    which : {"recovered", "converged", "factor", "cycle"}, default "recovered"
        Count the instances whose estimate has no wrong edge, on which the solver converged,
        whose estimate is a k-factor, or whose estimate is one Hamiltonian cycle.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import kfactor
    >>> kfactor.plot_fraction(kfactor.open_results("sweep.zarr")).get_ylabel()
    'share of instances recovered exactly'
    """
    check_choice("which", which, tuple(FRACTIONS))
    ax, name = style.axes(ax), f"{which}_fraction"
    rows = finished(results, name, "samples").dropna(subset=name).query("samples > 0")
    scheme = Scheme(results, rows, keys_of(rows, "lam"))
    style.choose_scale(ax, rows["lam"])
    for series in scheme:
        share, samples = series.rows[name].to_numpy(), series.rows["samples"].astype(int)
        ends = [
            stats.binomtest(round(p * count), count).proportion_ci(0.6827, "wilson")
            for p, count in zip(share, samples, strict=True)
        ]
        style.points(ax, series, series.rows["lam"], share, np.abs(np.transpose(ends) - share))
        ax.plot(series.rows["lam"], share, color=series.look["color"], linewidth=0.7, alpha=0.5)
    ax.set_ylim(-0.03, 1.03)
    edges = mark_edges(ax, scheme, rows["lam"])
    return style.finish(ax, scheme, x=style.AXES["lam"], y=FRACTIONS[which], entries=edges)


def above_zero(rows: Rows, name: str = "error") -> Rows:
    """The rows whose error bar can be drawn on a logarithmic axis."""
    # With one wrong instance the two are equal but for rounding, and the bar would have no end.
    return rows[rows[name] > 1.001 * rows[f"{name}_stderr"]]


def _is_line(labels: Labels, rows: Rows) -> bool:
    sampled = (counts(rows, "vertices") | counts(rows, "members")).any()
    return len(rows) > 1 and (not sampled or math.isinf(labels.get("n", 0)))
