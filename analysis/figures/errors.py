"""Errors, observables and shares of instances, against a coordinate."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from scipy import stats

from ...store.reading.frames import Labels, Rows, counts, keys_of
from ...tasks.common.arguments import check_choice
from ...tasks.errors import InputError
from ..wording import problem_first
from . import style
from .layers import schemes_of
from .one_model import check_across_curves, points_of
from .predictions import mark_edges
from .preferences import line_width
from .series import Scheme
from .text import typeset

FRACTIONS = {
    "recovered": "share of instances recovered exactly",
    "converged": "share of instances that converged",
    "factor": "share of estimates that are a k-factor",
    "cycle": "share of estimates that are one cycle",
}
#: A value is negative beyond doubt if it is so by this many standard errors, and beyond rounding.
_CLEARLY, _ROUNDING = 3, 1e-9


def plot_error(
    results: xr.Dataset,
    *,
    ax: Axes | None = None,
    log: bool = False,
    x: str = "lam",
    y: str = "error",
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw the reconstruction error, or an observable, against the signal λ or another coordinate.

    Finite graphs are dots, and solvers of the infinite graph are lines. Bars are one standard
    error. Undecided points are hollow, and the predicted thresholds are dotted lines.

    To compare models, call it for each with the same `ax`. A table that mixes them is refused.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, `evaluate` or `merge`; whole, or after a selection.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.
    label : str, default None
        The curves' name in the legend, as matplotlib text. What sets each apart follows it.
    color : matplotlib colour, default None
        One colour for all the curves, which then differ in their markers and dashes.
    log : bool, default False
        Put `y` on a logarithmic axis, leaving out values within a standard error of zero. Values
        that are clearly negative are refused.
    x : str, default "lam"
        The coordinate along the horizontal axis: "lam", "c", "k", "temperature" or a parameter.
    y : str, default "error"
        What to draw: the error, an observable such as "mmse", or any other number in the table.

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
    style.check_variable("y", y, results)
    rows = with_bars(points_of(results), y)
    x = style.chosen_axis(rows, x, tuple(style.AXES))
    rows, keys = style.along(rows, problem_first(keys_of(rows)), x)
    if x != "lam":
        check_across_curves(results, rows)
    drawn = rows[np.isfinite(rows[y]) & np.isfinite(rows[x])].sort_values(x)
    if (
        log
        and y != "error"
        and (drawn[y] < -_CLEARLY * drawn[f"{y}_stderr"].fillna(0) - _ROUNDING).any()
    ):
        raise InputError(f"{y} has negative values, which a logarithmic axis would hide")
    ax = style.axes(ax)
    scheme = Scheme(
        results, drawn, keys, is_line=_is_line, label=label, color=color, beside=schemes_of(ax)
    )
    style.choose_scale(ax, drawn[x])
    if log:
        scheme.keep(above_zero(drawn, y))
    for series in scheme:
        curve = series.rows
        style.points(ax, series, curve[x], curve[y], curve[f"{y}_stderr"].fillna(0))
    if log and len(scheme):
        ax.set_yscale("log")
    edges = mark_edges(ax, scheme, drawn["lam"]) if x == "lam" else {}
    named = drawn if len(drawn) else rows
    x, y = style.axis_label(x, named), style.variable_label(results, y, named)
    return style.finish(ax, scheme, x=x, y=y, entries=edges)


def plot_fraction(
    results: xr.Dataset,
    which: str = "recovered",
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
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
    >>> kfactor.plot_fraction(kfactor.open_results("sweep.zarr")).get_ylabel()
    'share of instances recovered exactly'
    """
    check_choice("which", which, tuple(FRACTIONS))
    name = f"{which}_fraction"
    rows = points_of(results, name, "samples").dropna(subset=name).query("samples > 0")
    ax = style.axes(ax)
    scheme = Scheme(
        results, rows, keys_of(rows, "lam"), label=label, color=color, beside=schemes_of(ax)
    )
    style.choose_scale(ax, rows["lam"])
    for series in scheme:
        share, samples = series.rows[name].to_numpy(), series.rows["samples"].astype(int)
        ends = [
            stats.binomtest(round(p * count), count).proportion_ci(0.6827, "wilson")
            for p, count in zip(share, samples, strict=True)
        ]
        style.points(ax, series, series.rows["lam"], share, np.abs(np.transpose(ends) - share))
        ax.plot(
            series.rows["lam"], share, color=series.look["color"], lw=line_width(0.5), alpha=0.5
        )
    ax.set_ylim(-0.03, 1.03)
    edges = mark_edges(ax, scheme, rows["lam"])
    return style.finish(
        ax, scheme, x=typeset(style.AXES["lam"]), y=typeset(FRACTIONS[which]), entries=edges
    )


def with_bars(rows: Rows, name: str) -> Rows:
    """The rows, with standard errors of zero for a variable that has none."""
    return rows if f"{name}_stderr" in rows else rows.assign(**{f"{name}_stderr": 0.0})


def above_zero(rows: Rows, name: str = "error") -> Rows:
    """The rows whose error bar can be drawn on a logarithmic axis."""
    # With one wrong instance the two are equal but for rounding, and the bar would have no end.
    return rows[rows[name] > 1.001 * rows[f"{name}_stderr"]]


def _is_line(labels: Labels, rows: Rows) -> bool:
    sampled = (counts(rows, "vertices") | counts(rows, "members")).any()
    return len(rows) > 1 and (not sampled or math.isinf(labels.get("n", 0)))
