"""How the error vanishes at an edge."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...store.reading.frames import Rows, groups, keys_of, of_factors
from ...tasks.common.arguments import check_choice
from ...tasks.solver.threshold import Edge
from ..fits.edge_window import SIGN, edge_window, predicted
from . import style
from .accepted_fits import accepted_fits
from .layers import schemes_of
from .one_model import points_of
from .series import Scheme
from .text import typeset


def plot_singularity(
    results: xr.Dataset,
    fit: xr.Dataset | None = None,
    *,
    edge: Edge | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw √δ ln E[ϱ] against the distance δ = abs(λ* − λ) from an edge of partial recovery.

    At a transition of infinite order, ln E[ϱ] ≈ −α/√δ, and the curve ends at −α. At one of finite
    order it ends at 0.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, `evaluate` or `merge`; whole, or after a selection.
    fit : xarray.Dataset, default None
        From `fit_singularity`. A curve with an accepted fit takes its λ* from there, and gets the
        fitted law as a line. Any other takes the predicted λ*.
    edge : {"upper", "lower"}, default None
        None takes the edge of the fit, or else the upper one.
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
    >>> kfactor.plot_singularity(kfactor.open_results("sweep.zarr")).get_xlabel()
    'δ = λ*₊ − λ'
    """
    fits = accepted_fits(fit, "alpha", reader="fit_singularity")
    side = edge or (fit.attrs.get("edge", "upper") if fit is not None else "upper")
    check_choice("edge", side, tuple(SIGN))
    rows = of_factors(points_of(results))
    ax, keys = style.axes(ax), keys_of(rows, "lam")
    parts = [rows.iloc[:0].assign(delta=0.0)]
    for labels, curve in groups(rows, keys):
        laws = [row for row in fits(labels) if np.isfinite(row["alpha"])]
        parts.append(
            _approach(curve, side, laws[0]["lam_star"] if laws else predicted(curve, side))
        )
    scheme = Scheme(
        results, pd.concat(parts), keys, label=label, color=color, beside=schemes_of(ax)
    )
    entries = {}
    for series in scheme:
        delta, error, stderr = (series.rows[name] for name in ("delta", "error", "error_stderr"))
        root = np.sqrt(delta)
        style.points(ax, series, delta, root * np.log(error), root * stderr / error)
        for row in fits(series.labels):
            if np.isfinite(row["alpha"]):
                far = max(abs(row["lam_star"] - row[end]) for end in ("lam_min", "lam_max"))
                root = np.linspace(1e-6, np.sqrt(far), 300)
                rest = 2 * row["log_term"] * np.log(root) + row["constant"]
                rest += row["root_term"] * root
                ax.plot(root**2, root * rest - row["alpha"], **style.law(series))
                ends = [-row["alpha_low"], -row["alpha_high"]]
                entries["−α, with its 95% interval"] = style.limit(ax, series, ends)
    x = "δ = λ*₊ − λ" if side == "upper" else "δ = λ − λ*₋"
    return style.finish(ax, scheme, x=typeset(x), y=typeset("√δ ln E[ϱ]"), entries=entries)


def _approach(curve: Rows, edge: str, lam_star: float) -> Rows:
    """The points from a curve's peak up to λ*, with their distance `delta` from it."""
    # Undecided points are in no fit, but are shown.
    shown = curve.assign(status=curve["status"].replace("undecided", "converged"))
    curve = curve.loc[edge_window(shown, edge, np.inf).index]
    curve = curve.assign(delta=SIGN[edge] * (lam_star - curve["lam"]))
    return curve[curve["delta"] > 0]
