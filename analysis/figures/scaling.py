"""The data behind each fit of errors, in the axes where its law is plain to see."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...tasks.errors import InputError
from ...tasks.threshold import Edge
from ..fits import collapse
from ..fits.curves import check_choice
from ..fits.edge_window import SIGN, edge_window, predicted
from ..fits.resampling import standard_errors
from ..tables import CURVE, POINT, Labels, Rows, finished, groups, matching, number, rows_of
from . import style


def plot_extrapolation(
    results: xr.Dataset, fit: xr.Dataset | None = None, *, ax: Axes | None = None
) -> Axes:
    """The error against 1/N. With a `fit` from `extrapolate_error`, its line and its limit too,
    and as a cross the infinite-size value to compare that with."""
    ax, rows = style.axes(ax), finished(results, "n")
    fits = _accepted(fit, "amplitude", "exponent", reader="extrapolate_error")
    curves, title = style.series(rows[np.isfinite(rows["n"] + rows["error"])], POINT[:-1])
    keys = {"limit": "limit, with its 95% interval", "reference": "infinite-size solver"}
    for index, (labels, curve, label) in enumerate(curves):
        look, undecided = style.look(index), curve["status"] == "undecided"
        colour, dots = look["color"], style.dots(look)
        bars = curve["error_stderr"].fillna(0)
        style.points(
            ax, 1 / curve["n"], curve["error"], bars, undecided=undecided, label=label, **dots
        )
        for row in _own(fits, labels):
            x = np.linspace(0, 1 / row["n_min"], 200)
            ax.plot(x, row["error"] + row["amplitude"] * x ** row["exponent"], **style.line(look))
            ends = [row["error_low"], row["error_high"]]
            band = {"linewidth": 6, "alpha": 0.4, "solid_capstyle": "butt"}
            ax.plot([0, 0], ends, color=colour, label=keys.pop("limit", None), **band)
            if np.isfinite(row["reference"]):
                ax.plot(0, row["reference"], "kx", label=keys.pop("reference", None))
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="x", scilimits=(-3, 3), useMathText=True)
    return style.finish(ax, x="1/N", y=style.ERROR, title=title, empty=not curves)


def plot_singularity(
    results: xr.Dataset,
    fit: xr.Dataset | None = None,
    *,
    edge: Edge | None = None,
    ax: Axes | None = None,
) -> Axes:
    """√δ ln E[ϱ] against δ = |λ* − λ|, which tends to −α at an essential singularity.

    λ* is that of the `fit` from `fit_singularity`, whose law is drawn too, or else the predicted
    one. The edge is the fit's, or else the upper one.
    """
    fits = _accepted(fit, "alpha", reader="fit_singularity")
    side = edge or (fit.attrs.get("edge", "upper") if fit is not None else "upper")
    check_choice("edge", side, tuple(SIGN))
    ax, drawn = style.axes(ax), 0
    curves, title = style.series(finished(results), CURVE)
    for labels, curve, label in curves:
        laws = [row for row in _own(fits, labels) if np.isfinite(row["alpha"])]
        lam_star = laws[0]["lam_star"] if laws else predicted(curve, side)
        # Undecided points are in no fit, but are shown.
        shown = curve.assign(status=curve["status"].replace("undecided", "converged"))
        curve = curve.loc[edge_window(shown, side, np.inf).index]
        curve = curve[SIGN[side] * (lam_star - curve["lam"]) > 0]
        if not len(curve):
            continue
        look, delta, drawn = style.look(drawn), np.abs(lam_star - curve["lam"]), drawn + 1
        y = np.sqrt(delta) * np.log(curve["error"])
        bars = np.sqrt(delta) * curve["error_stderr"] / curve["error"]
        dots = style.dots(look)
        style.points(
            ax, delta, y, bars, undecided=curve["status"] == "undecided", label=label, **dots
        )
        for row in laws:
            far = max(abs(lam_star - row["lam_min"]), abs(lam_star - row["lam_max"]))
            root = np.linspace(1e-6, np.sqrt(far), 300)
            rest = 2 * row["log_term"] * np.log(root) + row["constant"] + row["root_term"] * root
            ax.plot(root**2, root * rest - row["alpha"], linewidth=1.1, **style.line(look))
    x = "δ = λ*₊ − λ" if side == "upper" else "δ = λ − λ*₋"
    return style.finish(ax, x=x, y="√δ ln E[ϱ]", title=title, empty=not drawn)


def plot_collapse(results: xr.Dataset, fit: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The points of one curve's `fit` from `fit_collapse`, rescaled; one series for each size."""
    fits = _accepted(fit, "quality", reader="fit_collapse")
    form, edge, max_error = (fit.attrs[name] for name in ("form", "edge", "max_error"))
    found = [
        (collapse.window(rows, edge, max_error), row)
        for labels, rows in groups(finished(results, "n"), CURVE[:-1])
        for row in _own(fits, labels)
    ]
    if len(found) > 1:
        raise InputError(f"a collapse shows one curve, not {len(found)}: select one with sel")
    ax, title = style.axes(ax), ""
    for rows, row in found:
        curves, title = style.series(rows, CURVE)
        title += f"; S = {number(row['quality'], 2)}"
        for index, (_, curve, label) in enumerate(curves):
            lam, n, error = (curve[name].to_numpy() for name in ("lam", "n", "error"))
            sigma = standard_errors(curve) / error
            scaled = collapse.rescale(form, row, lam=lam, n=n, y=np.log(error), sigma=sigma)
            dots = style.dots(style.look(index))
            style.points(ax, *scaled, undecided=curve["status"] == "undecided", label=label, **dots)
    x, y = {
        "power": (r"$(\lambda - \lambda^*)\,N^{1/\nu}$", r"$\ln(\varrho\,N^{\beta/\nu})$"),
        "log": (
            r"$(\lambda - \lambda^*)(\ln N + b)^2$",
            r"$\ln(\varrho/\varrho_0)\,/\,(\ln N + b)$",
        ),
    }[form]
    return style.finish(ax, x=x, y=y, title=title, empty=not found)


def _accepted(fit: xr.Dataset | None, *needs: str, reader: str) -> Rows:
    if fit is None:
        return None
    rows = rows_of(fit, "ok", *needs, reader=reader)
    return rows[rows["ok"].astype(bool)]


def _own(fits: Rows, labels: Labels) -> list[dict[str, Any]]:
    """The accepted fit of the curve with these labels, if there is one."""
    return [] if fits is None else matching(fits, labels).to_dict("records")
