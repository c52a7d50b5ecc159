"""The velocity at which a population's fields drift, from its trace."""

import math

import numpy as np
import xarray as xr
from scipy import stats

from ...tasks import theory
from ...tasks.errors import InputError
from ...tasks.estimate import correlated_mean
from ..tables import POINT, Labels, Rows, model_of, rows_of
from .curves import REJECT, Figures, Refusal, fit_each, interval, with_interval

_BLOCKS = 8
MIN_ITERATIONS = 2 * _BLOCKS

VARIABLES = {
    **with_interval("velocity", "growth of the mean of Ĥ in one iteration"),
    "predicted": "the theory's v; fields settle where it is negative",
    "drifting": "the velocity is above 0 beyond doubt",
    "p_value": "chance of this much change in the velocity if it is steady",
    "iterations": "iterations in the fit",
}


def fit_drift(traces: xr.Dataset, *, skip: float = 0.5) -> xr.Dataset:
    """Measure the drift of the mean of Ĥ for each population in `open_traces(store)`.

    The first `skip` of each trace, as a fraction, is left out as a transient. The theory's v is
    that of an infinite population; a finite one drifts faster, by an amount of order 1/ln² N.
    """
    if not (isinstance(skip, int | float) and 0 <= skip < 1):
        raise InputError(f"skip must be a fraction from 0 up to 1, not {skip!r}")
    rows = rows_of(traces, "iteration", "h_hat_mean", reader="open_traces")
    model = model_of(traces)

    def fit(labels: Labels, group: Rows) -> Figures:
        predicted = math.nan
        if model and {"k", "c", "lam"} <= labels.keys():
            k = int(labels["k"])
            predicted = theory.drift_velocity(
                model.weights(k=k, c=labels["c"], lam=labels["lam"]), k
            )
        trace = group.dropna(subset="h_hat_mean").sort_values("iteration")
        trace = trace.iloc[int(skip * len(trace)) :]
        steps = np.diff(trace["h_hat_mean"].to_numpy(dtype=float)) / np.diff(trace["iteration"])
        figures = {"predicted": predicted, "iterations": float(len(steps))}
        if len(steps) < MIN_ITERATIONS or not np.isfinite(steps).all():
            found = np.isfinite(steps).sum()
            reason = (
                f"needs {MIN_ITERATIONS} finite iterations after the transient, and has {found}"
            )
            raise Refusal(reason, **figures)
        blocks = np.array([block.mean() for block in np.array_split(steps, _BLOCKS)])
        early, late = np.split(blocks, 2)
        scatter = math.sqrt((early.var(ddof=1) + late.var(ddof=1)) / len(late)) or 1e-300
        change = abs(late.mean() - early.mean()) / scatter
        figures["p_value"] = float(2 * stats.t.sf(change, _BLOCKS - 2))
        if figures["p_value"] < REJECT and abs(late.mean() - early.mean()) > 1e-9:
            raise Refusal("the velocity is still changing: run more iterations", **figures)
        # Blocks miss correlations longer than themselves; the autocorrelation sum is noisier.
        stderr = max(blocks.std(ddof=1) / math.sqrt(_BLOCKS), correlated_mean(steps).stderr)
        velocity, reach = steps.mean(), stats.t.ppf(0.975, _BLOCKS - 1) * stderr
        figures |= interval("velocity", velocity, velocity - reach, velocity + reach)
        return figures | {"drifting": bool(velocity > 2 * reach)}

    return fit_each(rows, fit, keys=POINT, variables=VARIABLES, attrs={})
