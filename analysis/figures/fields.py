"""The cavity fields: their course over the iterations, and their final laws."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...tasks import theory
from ...tasks.errors import InputError
from ...tasks.model import Model
from ..fits.curves import check_choice
from ..tables import POINT, Labels, Rows, model_of, rows_of
from . import style
from .palette import with_axes
from .series import Scheme

FIELDS = {"h_hat": "Ĥ", "h": "H"}
TRACES = {"error": style.ERROR} | {
    f"{field}_{moment}": f"{words} of {symbol}"
    for field, symbol in FIELDS.items()
    for moment, words in (("mean", "mean"), ("var", "variance"))
}


def plot_trace(traces: xr.Dataset, variable: str = "h_hat_mean", *, ax: Axes | None = None) -> Axes:
    """Draw how a population changes from one iteration to the next, one line for each.

    Ĥ is the cavity field on a planted edge, and H that on a noise edge. Their means settle in
    partial recovery, and drift away in full recovery.

    Parameters
    ----------
    traces : xarray.Dataset
        From `open_traces`.
    variable : {"h_hat_mean", "h_hat_var", "h_mean", "h_var", "error"}, default "h_hat_mean"
        The mean or the variance of the finite Ĥ or H, or the reconstruction error.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import kfactor
    >>> kfactor.plot_trace(kfactor.open_traces("sweep.zarr"), "error").get_xlabel()
    'iteration'
    """
    check_choice("variable", variable, tuple(TRACES))
    ax, rows = style.axes(ax), rows_of(traces, variable, "iteration", reader="open_traces")
    scheme = _lines(traces, rows)
    for _, trace, name, look in scheme:
        ax.plot(trace["iteration"], trace[variable], label=style.typeset(name), **look)
    return style.finish(ax, scheme, x="iteration", y=TRACES[variable])


def plot_histogram(histograms: xr.Dataset, field: str = "h_hat", *, ax: Axes | None = None) -> Axes:
    """Draw the final probability density of the finite cavity fields.

    The other fields are hard: they are infinite, because pruning has decided their edge. Each
    density integrates to 1 without them, and the legend says what share of all fields they are.

    Parameters
    ----------
    histograms : xarray.Dataset
        From `open_histograms`.
    field : {"h_hat", "h"}, default "h_hat"
        Ĥ, the field on a planted edge, or H, that on a noise edge.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import kfactor
    >>> kfactor.plot_histogram(kfactor.open_histograms("sweep.zarr")).get_ylabel()
    'density of the finite fields'
    """
    check_choice("field", field, tuple(FIELDS))
    ax, model = style.axes(ax), model_of(histograms)
    names = [f"{field}_{part}" for part in ("edges_low", "edges_high", "count")]
    rows = rows_of(histograms, *names, reader="open_histograms")
    rows = rows[rows[names[1]] > rows[names[0]]]
    scheme = _lines(histograms, rows)
    for labels, bins, name, look in scheme:
        low, high, count = (bins[column].to_numpy(dtype=float) for column in names)
        # Wider bins keep the noise from hiding the dashes.
        starts = np.arange(0, len(count), 1 if count.sum() >= 1e6 else 4)
        edges, count = np.append(low[starts], high[-1]), np.add.reduceat(count, starts)
        scale = np.where(count > 0, 1 / (max(count.sum(), 1) * np.diff(edges)), np.nan)
        centre, bars = (edges[:-1] + edges[1:]) / 2, np.sqrt(count) * scale * (count > 1)
        omitted = _omitted(_hard_share(model, labels, field), field)
        label = style.typeset(f"{name}: {omitted}" if name else omitted)
        ax.errorbar(centre, count * scale, bars, label=label, elinewidth=0.7, **look)
        ax.set_yscale("log")
    x = f"cavity field {FIELDS[field]}"
    return style.finish(ax, scheme, x=x, y="density of the finite fields", name_each=True)


def _lines(table: xr.Dataset, rows: Rows) -> Scheme:
    """A line for each point. They are thin, whatever other solvers the store holds."""
    return Scheme(with_axes(table, solver=[]), rows, POINT, is_line=lambda labels, rows: True)


def _hard_share(model: Model | None, labels: Labels, field: str) -> float:
    """1 − q̂ or 1 − q, which a population takes from the theory. NaN if the labels are gone."""
    if model is None or not {"k", "c", "lam"} <= labels.keys():
        return math.nan
    k = int(labels["k"])
    try:
        q, q_hat = theory.hard_fields(model.weights(k=k, c=labels["c"], lam=labels["lam"]), k)
    except InputError:
        return math.nan
    return 1 - (q_hat if field == "h_hat" else q)


def _omitted(share: float, field: str) -> str:
    hard = "Ĥ = +∞" if field == "h_hat" else "H = −∞"
    if math.isnan(share):
        return f"omits the hard fields ({hard})"
    if share == 0:
        return "no field is hard"
    percent = f"{100 * share:.3g}%" if share >= 1e-5 else "< 0.001%"
    return f"omits the {percent} that are hard ({hard})"
