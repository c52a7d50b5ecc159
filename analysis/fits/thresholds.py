"""Measured thresholds, extrapolated in size by the law that bisection uses."""

import math

import numpy as np
import xarray as xr

from ...store.reading.frames import (
    Labels,
    Rows,
    bracketed,
    counts,
    is_edge,
    keys_of,
    model_at,
    model_of,
    rows_of,
    up_to_date,
)
from ...tasks.solver.threshold import THRESHOLD
from ...tasks.statistics.refusal import Refusal
from ...tasks.statistics.threshold_limit import threshold_limit
from .curves import GOODNESS, Figures, fit_each, goodness, interval, with_interval

VARIABLES = {
    **with_interval("lam_star", "threshold at infinite size"),
    "amplitude": "A in ln λ*(N) = ln λ* − A/(ln N + b)²",
    "offset": "b in ln λ*(N) = ln λ* − A/(ln N + b)²",
    "coefficient": "C, where ln λ*(N) = ln λ* − C/√N fits better, and otherwise 0",
    **GOODNESS,
    "predicted": "predicted threshold",
    "size_count": "sizes in the fit",
}


def extrapolate_threshold(thresholds: xr.Dataset, *, free_amplitude: bool = False) -> xr.Dataset:
    """Extrapolate thresholds that were measured at several sizes to infinite size.

    There is one fit of ln λ*(N) = ln λ* − A / (ln N + b)² for each solver, estimator, k, c, edge
    and value of any parameter. It is the fit behind bisection's own rows at infinite size. The law
    is that of the edges along all of λ, so crossings within a range are not fitted.

    Parameters
    ----------
    thresholds : xarray.Dataset
        From `open_thresholds` or `merge`, whole or after `sel`.
    free_amplitude : bool, default False
        Fit A too, which takes a fourth size. By default populations take it from Brunet and
        Derrida's formula. On graphs it is always fitted.

    Returns
    -------
    xarray.Dataset
        One row for each fit, along `curve`. The 95% interval of `lam_star`, `lam_star_low` to
        `lam_star_high`, spans several forms of the law. Where `ok` is false, `reason` says why, and
        which sizes to add.

    Examples
    --------
    Any Dataset with the columns of `open_thresholds` will do.

    >>> import kfactor
    >>> import xarray as xr
    >>> lam = xr.DataArray([6.03, 6.50, 6.87, 7.12, 7.34, 7.45], dims="n")
    >>> thresholds = xr.Dataset(
    ...     {"lam": lam, "low": lam - 0.04, "high": lam + 0.04, "status": "converged"},
    ...     coords={"n": [100, 300, 1000, 3000, 10_000, 30_000]},
    ... )
    >>> fit = kfactor.extrapolate_threshold(thresholds, free_amplitude=True)
    >>> fit.lam_star_low.item() < 7.9946 < fit.lam_star_high.item()
    True
    """
    rows = rows_of(thresholds, "n", "lam", "low", "high", "status", reader="open_thresholds")
    unbound = None if free_amplitude else model_of(thresholds)

    def fit(labels: Labels, group: Rows) -> Figures:
        group, model = group[is_edge(group)].sort_values("n"), model_at(unbound, labels)
        if not len(group):
            raise Refusal("the law in size is that of an edge λ*, not of a crossing within a range")
        predicted = float(group["predicted"].iloc[-1]) if "predicted" in group else math.nan
        sizes = bracketed(group)
        figures = {"predicted": predicted, "size_count": float(len(sizes))}
        known = counts(group, "fields").all() and {"k", "c"} <= labels.keys()
        try:
            _check_crossovers(sizes)
            found = threshold_limit(
                list(sizes.itertuples()),
                estimator=labels.get("estimator", "block"),
                ensemble=(model, int(labels["k"]), labels["c"]) if model and known else None,
                predicted=predicted,
            )
        except Refusal as refusal:
            refusal.figures |= figures
            raise
        central = found.fits[0]
        figures |= goodness(central.chi2, central.dof)
        figures |= {name: getattr(central, name) for name in ("amplitude", "offset", "coefficient")}
        return figures | interval("lam_star", found.lam, found.low, found.high)

    sized = up_to_date(rows[np.isfinite(rows["n"])])
    keys = keys_of(rows, "n", base=THRESHOLD)
    return fit_each(thresholds, sized, fit, keys=keys, variables=VARIABLES, attrs={})


def _check_crossovers(rows: Rows) -> None:
    """Refuse crossovers on graphs that lie in full recovery, and so do not tend to the edge."""
    if {"edge", "predicted"} <= set(rows):
        upper = rows["edge"] == "upper"
        beyond = np.where(upper, rows["low"] > rows["predicted"], rows["high"] < rows["predicted"])
        if (beyond & counts(rows, "vertices")).any():
            raise Refusal(
                "the crossovers lie beyond the predicted edge, where short cycles set them: "
                "bisect with a lower level"
            )
