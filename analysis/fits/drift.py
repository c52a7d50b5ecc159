"""The velocity at which a population's fields drift, and its limit for an infinite population.

A tail e^(θx) of the fields' law moves at v(θ) = −Λ(θ)/θ, with Λ(θ) = ln[I(θ) I(1−θ)], and the front
takes the θ of the largest v. By Brunet and Derrida, a population of 𝒩 is faster by

    π² θ Λ″(θ) / (2 L²),        L = ln 𝒩 + b.
"""

import functools
import math

import numpy as np
import xarray as xr
from scipy import stats

from ...store.reading.frames import (
    Labels,
    Rows,
    keys_of,
    model_at,
    model_of,
    rows_of,
    up_to_date,
    why_no_theory,
)
from ...tasks import theory
from ...tasks.errors import InputError
from ...tasks.estimators import temperature_of
from ...tasks.families import Weights
from ...tasks.statistics.estimate import correlated_mean
from ...tasks.statistics.refusal import REJECT, Refusal
from ...tasks.theory import criteria
from .curves import Figures, fit_each, interval, with_interval
from .resampling import Reals

_BLOCKS = 8
MIN_ITERATIONS = 2 * _BLOCKS
#: A front of 𝒩 fields is now and then thrown back by about this many times ln 𝒩.
_JUMP = 0.4

VARIABLES = {
    **with_interval("velocity", "growth of the mean of Ĥ in one iteration, in this population"),
    **with_interval("limit", "velocity of an infinite population, to set beside the theory's"),
    "predicted": "the theory's v; fields settle where it is negative",
    "drifting": "the velocity is above 0 beyond doubt",
    "p_value": "chance of this much change in the velocity if it is steady",
    "iterations": "iterations in the fit",
}

#: b for the estimate, and the least that real populations show.
_OFFSET, _LEAST_OFFSET = 1.0, -2.0
#: Below this size, or this ckμμ̂, too few fields act on the front for the formula to hold.
_LEAST_SIZE, _LEAST_PRUNING_NUMBER = 100, 1.2
_THETAS = np.geomspace(0.01, 1, 60).tolist()


def fit_drift(traces: xr.Dataset, *, skip: float = 0.5) -> xr.Dataset:
    """Measure how fast each population's fields drift away, as they do in full recovery.

    Parameters
    ----------
    traces : xarray.Dataset
        From `open_traces`, whole or in part.
    skip : float, default 0.5
        The fraction at the start of each trace that is left out as a transient.

    Returns
    -------
    xarray.Dataset
        One row for each population, along `curve`. `velocity` is the growth of the mean of Ĥ in one
        iteration, and `drifting` says that it is surely above 0. A finite population drifts faster
        than the theory's `predicted`; `limit` corrects for that. Both have 95% intervals, such as
        `limit_low` to `limit_high`. `p_value` tests that the velocity is steady, not that it agrees
        with the theory. Where `ok` is false, `reason` says why.

    Examples
    --------
    In partial recovery, the fields settle.

    >>> import kfactor
    >>> fit = kfactor.fit_drift(kfactor.open_traces("sweep.zarr"))
    >>> fit.drifting.sel(lam=2).item()
    False
    """
    if not (isinstance(skip, int | float) and 0 <= skip < 1):
        raise InputError(f"skip must be a fraction from 0 up to 1, not {skip!r}")
    rows = up_to_date(rows_of(traces, "iteration", reader="open_traces"))
    if "h_hat_mean" not in rows and not why_no_theory(rows):
        raise InputError("the dataset has no h_hat_mean: expected one from open_traces")
    unbound = model_of(traces)

    def fit(labels: Labels, group: Rows) -> Figures:
        trace = group.dropna(subset="h_hat_mean").sort_values("iteration")
        trace = trace.iloc[int(skip * len(trace)) :]
        steps = np.diff(trace["h_hat_mean"].to_numpy(dtype=float)) / np.diff(trace["iteration"])
        figures: Figures = {"iterations": float(len(steps))}
        weights, k, n = None, int(labels.get("k", 0)), labels.get("n", 1e6)
        temperature = temperature_of(labels.get("estimator", "block"))
        if (model := model_at(unbound, labels)) and {"k", "c", "lam"} <= labels.keys():
            weights = model.weights(k=k, c=labels["c"], lam=labels["lam"])
            figures["predicted"] = theory.drift_velocity(weights, k, temperature)
        if len(steps) < MIN_ITERATIONS or not np.isfinite(steps).all():
            raise Refusal(
                f"needs {MIN_ITERATIONS} finite iterations after the transient, and has "
                f"{np.isfinite(steps).sum()}: raise min_iterations",
                **figures,
            )
        figures |= _velocity(steps, n, figures)
        if weights and figures["drifting"] and "n" in labels:
            figures |= _infinite_population(figures, weights, k=k, n=n, temperature=temperature)
        return figures

    return fit_each(traces, rows, fit, keys=keys_of(rows), variables=VARIABLES, attrs={})


def _velocity(steps: Reals, n: float, shown: Figures) -> Figures:
    """The mean step of a population of n, if it is steady. A refusal carries `shown`."""
    blocks = np.array([block.mean() for block in np.array_split(steps, _BLOCKS)])
    early, late = np.split(blocks, 2)
    scatter = math.sqrt((early.var(ddof=1) + late.var(ddof=1)) / len(late)) or 1e-300
    change = abs(late.mean() - early.mean())
    steady = {"p_value": float(2 * stats.t.sf(change / scatter, _BLOCKS - 2))}
    if steady["p_value"] < REJECT and change > 1e-9:
        raise Refusal("the velocity is still changing: raise min_iterations", **shown | steady)
    # Blocks miss correlations longer than themselves; the autocorrelation sum is noisier.
    stderr = max(blocks.std(ddof=1) / math.sqrt(_BLOCKS), correlated_mean(steps).stderr)
    velocity, reach = steps.mean(), stats.t.ppf(0.975, _BLOCKS - 1) * stderr
    # A short trace may hold none of the jumps that a long one would, and then runs too fast.
    unseen = _JUMP * math.log(n) / len(steps)
    figures = interval("velocity", velocity, velocity - reach - unseen, velocity + reach)
    return figures | steady | {"drifting": bool(velocity > max(2 * reach, reach + unseen))}


def _infinite_population(
    figures: Figures, weights: Weights, *, k: int, n: float, temperature: float
) -> Figures:
    """The interval `limit`, from that of `velocity`; nothing where the formula does not hold.

    The interval reaches from the largest plausible shift up to none at all.
    """
    if n < _LEAST_SIZE or theory.pruning_number(weights, k) < _LEAST_PRUNING_NUMBER:
        return {}

    growth = functools.partial(criteria.growth, weights, k)
    theta = min(_THETAS, key=lambda x: growth(x) / x)
    step = theta / 100
    curvature = (growth(theta + step) - 2 * growth(theta) + growth(theta - step)) / step**2
    # At a high temperature θ is held at 1/T, and the front is no longer pulled by its tail.
    pulled = _THETAS[0] < theta < _THETAS[-1] and theta * temperature <= 1
    if not (pulled and 0 < curvature < math.inf):
        return {}
    usual, most = (
        math.pi**2 * theta * curvature / (2 * (math.log(n) + offset) ** 2)
        for offset in (_OFFSET, _LEAST_OFFSET)
    )
    low, high = figures["velocity_low"] - most, figures["velocity_high"]
    return interval("limit", figures["velocity"] - usual, low, high)
