"""Measured thresholds, extrapolated in size by the law that bisection uses."""

import math

import numpy as np
import xarray as xr

from ...tasks import theory
from ...tasks.errors import InputError
from ...tasks.model import Model
from ..tables import THRESHOLD, Labels, Rows, model_of, rows_of
from . import size_law
from .curves import GOODNESS, REJECT, Figures, Refusal, fit_each, goodness, interval, with_interval

VARIABLES = {
    **with_interval("lam_star", "threshold at infinite size"),
    "amplitude": "A in ln λ*(N) = ln λ* − A/(ln N + b)²",
    "offset": "b in ln λ*(N) = ln λ* − A/(ln N + b)²",
    **GOODNESS,
    "predicted": "predicted threshold",
    "size_count": "sizes in the fit",
}


def extrapolate_threshold(thresholds: xr.Dataset, *, free_amplitude: bool = False) -> xr.Dataset:
    """Extrapolate each (solver, estimator, k, c, edge) of `open_thresholds(store)` in size.

    For populations the amplitude A comes from Brunet and Derrida's formula, unless it is set free.
    On graphs it is always fitted, which takes a fourth size. The interval includes the choice of
    fit.
    """
    rows = rows_of(thresholds, "n", "lam", "low", "high", "status", reader="open_thresholds")
    model = None if free_amplitude else model_of(thresholds)

    def fit(labels: Labels, group: Rows) -> Figures:
        predicted = (
            float(group.sort_values("n")["predicted"].iloc[-1])
            if "predicted" in group
            else math.nan
        )
        sizes = bracketed(group)
        figures = {"predicted": predicted, "size_count": float(len(sizes))}
        try:
            found = size_law.extrapolate_threshold(
                n=sizes["n"],
                lam=sizes["lam"],
                stderr=threshold_stderr(sizes),
                amplitude=_amplitude(model, labels, predicted),
            )
        except InputError as error:
            raise Refusal(str(error), **figures) from None
        central = found.fits[0]
        figures |= goodness(central.chi2, central.dof)
        if all(form.p_value < REJECT for form in found.fits):
            raise Refusal("the thresholds do not follow the logarithmic law in size", **figures)
        if not found.high < 3 * found.low:
            raise Refusal("these sizes do not bound the limit within a factor of 3", **figures)
        figures |= {"amplitude": central.amplitude, "offset": central.offset}
        return figures | interval("lam_star", found.lam, found.low, found.high)

    sized = rows[np.isfinite(rows["n"])]
    return fit_each(sized, fit, keys=THRESHOLD[:-1], variables=VARIABLES, attrs={})


def bracketed(rows: Rows) -> Rows:
    """The thresholds that have an estimate and both ends of an interval."""
    found = rows["status"].isin(("converged", "undecided"))
    return rows[found & np.isfinite(rows["lam"] + rows["high"]) & (rows["low"] > 0)]


def threshold_stderr(rows: Rows) -> Rows:
    """The standard errors behind 95% intervals, which bisection lays out in ln λ."""
    return rows["lam"] * np.log(rows["high"] / rows["low"]) / (2 * 1.96)


def _amplitude(model: Model | None, labels: Labels, predicted: float) -> float | None:
    known = labels.get("solver") == "population" and {"k", "c"} <= labels.keys()
    if model is None or not known or math.isnan(predicted):
        return None
    return theory.cutoff_amplitude(model, k=int(labels["k"]), c=labels["c"], lam=predicted)
