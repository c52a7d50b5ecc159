"""The data behind the fits in size, in the axes where each law is plain to see."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...store.reading.frames import finished, groups, keys_of, of_factors
from ...tasks.common.formatting import number
from ...tasks.errors import InputError
from ..fits import collapse
from ..fits.resampling import standard_errors
from ..wording import size_axis
from . import style
from .accepted_fits import accepted_fits
from .palette import BLACK
from .series import Scheme

_REFERENCE = {"marker": "x", "color": BLACK, "linestyle": "none", "zorder": 4}


def plot_extrapolation(
    results: xr.Dataset, fit: xr.Dataset | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the error against the inverse size, so that infinite size is at 0.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, with several sizes. Select one λ, or a few.
    fit : xarray.Dataset, default None
        From `extrapolate_error`. Adds each accepted law, its limit with the 95% interval, and a
        cross at the value of an infinite-size solver, if there is one to compare with.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.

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
    ax, rows = style.axes(ax), finished(results, "n")
    fits = accepted_fits(fit, "amplitude", "exponent", reader="extrapolate_error")
    rows = rows[np.isfinite(rows["n"] + rows["error"])]
    scheme = Scheme(results, rows, keys_of(rows, "n"))
    entries: dict[str, Any] = {}
    for series in scheme:
        curve = series.rows
        style.points(ax, series, 1 / curve["n"], curve["error"], curve["error_stderr"].fillna(0))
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
    y = style.variable_label(results, "error", rows)
    return style.finish(ax, scheme, x=size_axis("1/{}", rows), y=y, entries=entries)


def plot_collapse(results: xr.Dataset, fit: xr.Dataset, *, ax: Axes | None = None) -> Axes:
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
    every = of_factors(finished(results, "n"))
    found = [
        (collapse.window(rows, edge, max_error), row)
        for labels, rows in groups(every, keys_of(every, "lam", "n"))
        for row in fits(labels)
    ]
    if len(found) > 1:
        raise InputError(f"a collapse shows one curve, not {len(found)}: select one with sel")
    rows, row = found[0] if found else (every.iloc[:0], {})
    ax, scheme = style.axes(ax), Scheme(results, rows, keys_of(rows, "lam"))
    for series in scheme:
        lam, n, error = (series.rows[name].to_numpy() for name in ("lam", "n", "error"))
        sigma = standard_errors(series.rows) / error
        scaled = collapse.rescale(form, row, lam=lam, n=n, y=np.log(error), sigma=sigma)
        style.points(ax, series, *scaled)
    x, y = {
        "power": (r"(λ − λ*) {}$^{{1/\nu}}$", r"ln(ϱ {}$^{{\beta/\nu}}$)"),
        "log": ("(λ − λ*) (ln {} + b)²", "ln(ϱ/ϱ₀) / (ln {} + b)"),
    }[form]
    title = f"{scheme.title}; quality S = {number(row['quality'], 2)}" if found else ""
    x, y = size_axis(x, rows), size_axis(y, rows, explain=False)
    return style.finish(ax, scheme, x=x, y=y, title=title)
