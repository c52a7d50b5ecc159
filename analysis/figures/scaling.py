"""The data behind the fits in size, in the axes where each law is plain to see."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...store.reading.frames import groups, keys_of, of_factors
from ...tasks.common.formatting import number
from ...tasks.errors import InputError
from ..fits import collapse
from ..fits.resampling import standard_errors
from ..wording import size_axis
from . import style
from .accepted_fits import accepted_fits
from .errors import with_bars
from .layers import schemes_of
from .one_model import points_of
from .palette import BLACK
from .series import Scheme
from .text import typeset

_REFERENCE = {"marker": "x", "color": BLACK, "linestyle": "none", "zorder": 4}


def plot_extrapolation(
    results: xr.Dataset,
    fit: xr.Dataset | None = None,
    *,
    ax: Axes | None = None,
    y: str = "error",
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw the error against the inverse size, so that infinite size is at 0.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, with several sizes. Select one λ, or a few.
    fit : xarray.Dataset, default None
        From `extrapolate_error`. Adds each accepted law, its limit with the 95% interval, and a
        cross at the value of an infinite-size solver, if there is one to compare with.
    y : str, default "error"
        What to draw. An observable takes no `fit`.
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
    >>> results = kfactor.open_results("sweep.zarr").sel(solver="bp")
    >>> kfactor.plot_extrapolation(results, kfactor.extrapolate_error(results)).get_xlabel()
    '1/N (N vertices)'
    """
    style.check_variable("y", y, results)
    if fit is not None and y != "error":
        raise InputError(f"the fit is of the error, and does not apply to {y}")
    rows = with_bars(points_of(results, "n"), y)
    fits = accepted_fits(fit, "amplitude", "exponent", reader="extrapolate_error")
    ax, rows = style.axes(ax), rows[np.isfinite(rows["n"] + rows[y])]
    scheme = Scheme(
        results, rows, keys_of(rows, "n"), label=label, color=color, beside=schemes_of(ax)
    )
    entries: dict[str, Any] = {}
    for series in scheme:
        curve = series.rows
        style.points(ax, series, 1 / curve["n"], curve[y], curve[f"{y}_stderr"].fillna(0))
        for row in fits(series.labels):
            x = np.linspace(0, 1 / row["n_min"], 200)
            ax.plot(x, row["error"] + row["amplitude"] * x ** row["exponent"], **style.law(series))
            ends = [row["error_low"], row["error_high"]]
            entries["limit, with its 95% interval"] = style.limit(ax, series, ends)
            if np.isfinite(row["reference"]):
                (cross,) = ax.plot(0, row["reference"], **_REFERENCE)
                entries[f"{row['reference_solver']}, for comparison"] = cross
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="x", scilimits=(-3, 3), useMathText=True)
    y = style.variable_label(results, y, rows)
    return style.finish(ax, scheme, x=typeset(size_axis("1/{}", rows)), y=y, entries=entries)


def plot_collapse(
    results: xr.Dataset,
    fit: xr.Dataset,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw the errors at several sizes, rescaled so that they should fall on one curve.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, selected down to one solver, estimator, k, c and value of any
        parameter.
    fit : xarray.Dataset
        From `fit_collapse`. It gives the rescaling, and the points that it used. If it was
        refused, the axes stay empty.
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
    >>> results = kfactor.open_results("sweep.zarr").sel(solver="bp", estimator="block")
    >>> ax = kfactor.plot_collapse(results, kfactor.fit_collapse(results))
    >>> ax.figure.savefig("collapse.pdf")
    """
    fits = accepted_fits(fit, "quality", reader="fit_collapse")
    form, edge, max_error = (fit.attrs[name] for name in ("form", "edge", "max_error"))
    every = of_factors(points_of(results, "n"))
    found = [
        (collapse.window(rows, edge, max_error), row)
        for labels, rows in groups(every, keys_of(every, "lam", "n"))
        for row in fits(labels)
    ]
    if len(found) > 1:
        raise InputError(f"a collapse shows one curve, not {len(found)}: select one with sel")
    rows, row = found[0] if found else (every.iloc[:0], {})
    ax = style.axes(ax)
    scheme = Scheme(
        results, rows, keys_of(rows, "lam"), label=label, color=color, beside=schemes_of(ax)
    )
    for series in scheme:
        lam, n, error = (series.rows[name].to_numpy() for name in ("lam", "n", "error"))
        sigma = standard_errors(series.rows) / error
        scaled = collapse.rescale(form, row, lam=lam, n=n, y=np.log(error), sigma=sigma)
        style.points(ax, series, *scaled)
    x, y = {
        "power": (r"(λ − λ*) {}$^{{1/\nu}}$", r"ln(ϱ {}$^{{\beta/\nu}}$)"),
        "log": ("(λ − λ*) (ln {} + b)²", "ln(ϱ/ϱ₀) / (ln {} + b)"),
    }[form]
    quality = f"quality S = {number(row['quality'], 2)}" if found else ""
    x, y = _around_formulas(size_axis(x, rows)), _around_formulas(size_axis(y, rows, explain=False))
    return style.finish(ax, scheme, x=x, y=y, remark=quality)


def _around_formulas(label: str) -> str:
    """Typeset a label, but for what stands between dollar signs."""
    parts = label.split("$")
    parts[::2] = map(typeset, parts[::2])
    return "$".join(parts)
