"""The cavity fields: their course over the iterations, and their final laws."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...store.reading.frames import (
    SOLVES_FACTORS,
    Labels,
    Rows,
    keys_of,
    model_at,
    model_of,
    rows_of,
)
from ...tasks import theory
from ...tasks.common.arguments import check_choice
from ...tasks.errors import InputError
from ...tasks.model import Model
from ..fits.resampling import Reals
from . import style
from .layers import schemes_of
from .one_model import once_each
from .palette import with_axes
from .preferences import line_width
from .series import Scheme
from .text import typeset

FIELDS = {"h_hat": "Ĥ", "h": "H"}
MOMENTS = {
    f"{field}_{moment}": f"{words} of {symbol}"
    for field, symbol in FIELDS.items()
    for moment, words in (("mean", "mean"), ("var", "variance"))
}


def plot_trace(
    traces: xr.Dataset,
    variable: str = "h_hat_mean",
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw how a population changes from one iteration to the next, one line for each.

    Ĥ is the cavity field on a planted edge, and H that on a noise edge. Their means settle in
    partial recovery, and drift away in full recovery.

    Parameters
    ----------
    traces : xarray.Dataset
        From `open_traces`.
    variable : str, default "h_hat_mean"
        The mean or the variance of the finite Ĥ or H ("h_hat_mean", "h_hat_var", "h_mean",
        "h_var"), the "error", or an observable.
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
    >>> kfactor.plot_trace(kfactor.open_traces("sweep.zarr"), "error").get_xlabel()
    'iteration'
    """
    rows = rows_of(traces, "iteration", reader="open_traces")
    check_choice("variable", variable, tuple(map(str, traces.data_vars)))
    has_value = rows[variable].notna()
    # A population whose fields are all hard keeps its place in the legend.
    rows = rows[rows[SOLVES_FACTORS] if variable in MOMENTS else has_value]
    rows, ax = once_each(rows, [*keys_of(rows), "iteration"], variable), style.axes(ax)
    scheme = _lines(traces, rows, label=label, color=color, beside=schemes_of(ax))
    for _, trace, name, look, drawn in scheme:
        (line,) = ax.plot(trace["iteration"], trace[variable], **look)
        drawn.append((line, name))
    y = typeset(MOMENTS.get(variable, "")) or style.variable_label(traces, variable, rows)
    return style.finish(ax, scheme, x="iteration", y=y)


def plot_histogram(
    histograms: xr.Dataset,
    field: str = "h_hat",
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw the final probability density of the finite cavity fields.

    The other fields are hard: they are infinite, because pruning has decided their edge. Each
    density integrates to 1 without them, and the legend says what share of all fields they are.

    Parameters
    ----------
    histograms : xarray.Dataset
        From `open_histograms`: the laws that population dynamics or density evolution ended with.
    field : {"h_hat", "h"}, default "h_hat"
        Ĥ, the field on a planted edge, or H, that on a noise edge.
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
    >>> kfactor.plot_histogram(kfactor.open_histograms("sweep.zarr", lam=[2, 5])).get_ylabel()
    'density of the finite fields'
    """
    check_choice("field", field, tuple(FIELDS))
    ax, model = style.axes(ax), model_of(histograms)
    low, high = f"{field}_edges_low", f"{field}_edges_high"
    rows = rows_of(histograms, low, high, reader="open_histograms")
    rows = rows[rows[high] > rows[low]]
    scheme = _lines(
        histograms, rows, name_each=True, label=label, color=color, beside=schemes_of(ax)
    )
    for labels, bins, name, look, drawn in scheme:
        edges = np.append(bins[low], bins[high].iloc[-1])
        # A law that was solved for has shares, and one that was sampled has counts.
        if f"{field}_share" in bins and bins[f"{field}_share"].notna().all():
            centre, density, bars = _solved(edges, bins[f"{field}_share"].to_numpy())
            hard = bins[f"{field}_hard"].iloc[0]
        else:
            centre, density, bars = _sampled(edges, bins[f"{field}_count"].to_numpy(dtype=float))
            hard = _hard_share(model_at(model, labels), labels, field)
        omitted = _omitted(hard, field)
        curve = ax.errorbar(centre, density, bars, elinewidth=line_width(0.5), **look)
        drawn.append((curve, f"{name}: {omitted}" if name else omitted))
        ax.set_yscale("log")
    x = typeset(f"cavity field {FIELDS[field]}")
    return style.finish(ax, scheme, x=x, y="density of the finite fields")


def _lines(table: xr.Dataset, rows: Rows, **options: Any) -> Scheme:
    """A line for each point. They are thin, whatever other solvers the store holds."""
    table = with_axes(table, solver=[])
    return Scheme(table, rows, keys_of(rows), is_line=lambda labels, rows: True, **options)


def _solved(edges: Reals, shares: Reals) -> tuple[Reals, Reals, None]:
    """The centres of the bins, and the density there. It has no noise."""
    density = shares / (shares.sum() * np.diff(edges))
    return (edges[:-1] + edges[1:]) / 2, np.where(density > 0, density, np.nan), None


def _sampled(edges: Reals, counts: Reals) -> tuple[Reals, Reals, Reals]:
    """The centres of the bins, the density there, and its standard error."""
    # Wider bins keep the noise from hiding the dashes.
    starts = np.arange(0, len(counts), 1 if counts.sum() >= 1e6 else 4)
    edges, counts = np.append(edges[starts], edges[-1]), np.add.reduceat(counts, starts)
    scale = np.where(counts > 0, 1 / (max(counts.sum(), 1) * np.diff(edges)), np.nan)
    # A single count's bar would reach zero, which a logarithmic axis cannot show.
    bars = np.where(counts > 1, np.sqrt(counts), 0.0)
    return (edges[:-1] + edges[1:]) / 2, counts * scale, bars * scale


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
