"""The error at infinite size, from ϱ(N) = ϱ∞ + a N^(−ω), where the sizes can be trusted.

What makes a size large is W = N ϱ, about the number of wrong edges. Below W ≈ 4, short cycles make
most of the error. Near W ≈ 10 the error passes through a minimum, some 10% below its limit, since a
finite graph cuts off the tails that sustain it. There the curve is flat, and looks converged.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...store.reading.frames import (
    SOLVES_FACTORS,
    Labels,
    Rows,
    counts,
    distinct,
    held,
    keys_of,
    matching,
    measured,
)
from ...tasks.common.arguments import check_positive
from ...tasks.solver import COORDINATES
from ...tasks.statistics.estimate import Z95
from ...tasks.statistics.least_squares import weighted_fit
from ...tasks.statistics.refusal import REJECT, Refusal, round_size
from .curves import GOODNESS, Figures, fit_each, goodness, interval, with_interval
from .resampling import RESAMPLED, Reals, Resampler, standard_errors

#: Short cycles give ω = 1. The others are tried too, the nearest to 1 first.
_EXPONENTS = 2.0 ** np.array(sorted(np.arange(-20, 21) / 20, key=abs))
#: The coordinates that a fit shares with its reference.
ENSEMBLE = tuple(key for key in COORDINATES if key not in ("solver", "n"))

VARIABLES = {
    **with_interval("error", "error at infinite size"),
    "amplitude": "a in ϱ(N) = ϱ∞ + a N^(−ω)",
    "exponent": "ω in ϱ(N) = ϱ∞ + a N^(−ω)",
    **GOODNESS,
    "size_count": "sizes in the fit",
    "n_min": "smallest size in the fit",
    "reference": "error from density evolution, or else from the largest population",
    "reference_stderr": "standard error of the reference",
    "reference_solver": "solver of the reference",
    "tension": "distance from the reference, in joint 95% intervals; up to 1, they agree",
    **RESAMPLED,
}

MIN_SIZES = 3
#: The least W of a size in the fit, and of the largest size.
_LEAST_WRONG, _WRONG_TO_REACH = 4.0, 25.0
#: The law's own error, relative to ϱ, is (this / W)^(3/2) at the largest size's W.
_FORM_SCALE = 7.5
#: Until W is the second of these, a graph's error may lie below its limit by the first over W.
_DIP, _END_OF_DIP = 4.0, 150.0
#: No graph's error was found to lie further below its limit than by this factor.
_DEEPEST_DIP = 1.6


def extrapolate_error(
    results: xr.Dataset,
    *,
    instances: xr.Dataset | None = None,
    exponent: float | None = None,
    resamples: int = 1000,
    seed: int = 0,
) -> xr.Dataset:
    """Extrapolate the error to infinite size, from graphs or populations of several sizes.

    There is one fit of ϱ(N) = ϱ∞ + a N^(−ω) for each solver, estimator, k, c, λ and value of any
    parameter. The law sets in only once N ϱ is well above 1, so a smaller error needs larger sizes.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, `evaluate` or `merge`, whole or after `sel`.
    instances : xarray.Dataset, optional
        From `open_instances`, for a bootstrap. By default the error bars are resampled.
    exponent : float, optional
        Hold ω at this value. By default the interval spans every ω from 1/2 to 2 that the data
        allow, and the estimate takes the one nearest to 1.
    resamples : int, default 1000
        How many resampled curves give the interval.
    seed : int, default 0
        The seed of the resampling.

    Returns
    -------
    xarray.Dataset
        One row for each fit, along `curve`. `error` is ϱ∞, and its 95% interval, `error_low` to
        `error_high`, includes the error of the law's form. `reference` is an infinite-size solver's
        value, if `results` has one; it does not enter the fit. Where `ok` is false, `reason` says
        why, and which sizes to add.

    Examples
    --------
    >>> import kfactor
    >>> results = kfactor.evaluate(k=1, c=3, lam=1, solver="bp", n=[50, 100, 200], instances=200)
    >>> fit = kfactor.extrapolate_error(results)
    >>> fit.error_low.item() < 0.2632 < fit.error_high.item()
    True
    """
    if exponent is not None:
        check_positive("exponent", exponent)
    exponents = _EXPONENTS if exponent is None else np.array([float(exponent)])
    resampler = Resampler(instances, resamples=resamples, seed=seed)
    rows = distinct(results, "n")
    settled = rows[
        rows[SOLVES_FACTORS] & ~counts(rows, "vertices") & (rows["status"] != "undecided")
    ]

    def fit(labels: Labels, group: Rows) -> Figures:
        reference = _reference(settled, labels)
        try:
            figures = _extrapolate(labels, group, exponents, resampler)
        except Refusal as refusal:
            refusal.figures |= reference
            raise
        if reference:
            gap = reference["reference"] - figures["error"]
            reach = abs(figures["error_high" if gap > 0 else "error_low"] - figures["error"])
            figures["tension"] = abs(gap) / math.hypot(reach, Z95 * reference["reference_stderr"])
        return figures | reference

    sized = rows[np.isfinite(rows["n"])]
    return fit_each(results, sized, fit, keys=keys_of(rows, "n"), variables=VARIABLES, attrs={})


def _reference(settled: Rows, labels: Labels) -> Figures:
    """The best infinite-size value for this ensemble and estimator, if another solver gave it."""
    if "solver" not in labels:
        return {}
    same = matching(settled, {key: labels[key] for key in labels if key in ENSEMBLE})
    parameters = keys_of(same, base=())
    for row in reversed(same.sort_values("n").to_dict("records")):
        # A parameter that only the fitted solver has does not set the two apart.
        if not held({key: row[key] for key in parameters}).items() <= labels.items():
            continue
        if row["solver"] == labels["solver"]:
            return {}
        return {
            "reference": row["error"],
            # A population that drifts away cannot see an error below one field in all.
            "reference_stderr": row["error_stderr"] or 1 / row["n"],
            "reference_solver": row["solver"],
        }
    return {}


def _extrapolate(labels: Labels, group: Rows, exponents: Reals, resampler: Resampler) -> Figures:
    rows = measured(group).sort_values("n")
    if len(rows) < MIN_SIZES:
        left = sorted(set(group["status"].drop(rows.index)))
        others = f" (the others are {' or '.join(left)})" if left else ""
        raise Refusal(f"needs an error at {MIN_SIZES} sizes or more, and has {len(rows)}{others}")
    replicas, source = resampler.draw(labels, rows)
    sizes = Sizes(rows["n"].to_numpy(), rows["error"].to_numpy(), standard_errors(rows), replicas)
    graphs = counts(rows, "vertices").all()
    return _limit_of(sizes, exponents, graphs=graphs) | {"resampled": source}


class Sizes(NamedTuple):
    """Errors by rising size, with their standard errors, and replicas by (resample, size)."""

    n: Reals
    error: Reals
    sigma: Reals
    replicas: Reals

    def since(self, first: int) -> "Sizes":
        """The sizes from this one on."""
        return Sizes(*(values[..., first:] for values in self))


def _limit_of(sizes: Sizes, exponents: Reals, *, graphs: bool) -> Figures:
    """The limit with an interval that includes the error of the law, or a Refusal."""
    wrong = sizes.n * sizes.error
    if graphs and wrong[-1] < _LEAST_WRONG and (figures := _bound(sizes, exponents)):
        return figures
    large = sizes.since(max(np.flatnonzero(wrong < _LEAST_WRONG).tolist(), default=-1) + 1)
    if len(large.n) < MIN_SIZES or wrong[-1] < _WRONG_TO_REACH:
        raise Refusal(
            f"the sizes are too small for so small an error: N ϱ reaches {wrong[-1]:.2g}, and must "
            f"reach {_WRONG_TO_REACH:g}, with {MIN_SIZES} sizes above {_LEAST_WRONG:g}: "
            + _sizes_to_add(sizes)
        )
    figures = _fit_largest(large, exponents)
    limit, form = figures["error"], sizes.error[-1] * (_FORM_SCALE / wrong[-1]) ** 1.5
    below, above = (math.hypot(figures[end] - limit, form) for end in ("error_low", "error_high"))
    high = limit + above
    if graphs and wrong[-1] < _END_OF_DIP:
        # The error will rise again, even if it is still falling at these sizes.
        high = max(high, sizes.error[-1] * (1 + _DIP / wrong[-1]) + Z95 * sizes.sigma[-1])
    return figures | interval("error", limit, limit - below, high)


def _bound(sizes: Sizes, exponents: Reals) -> Figures | None:
    """Where errors fall towards zero, an interval that holds zero and any limit they could hide."""
    try:
        figures = _fit_largest(sizes, exponents)
    except Refusal:
        return None
    most = _DEEPEST_DIP * (sizes.error[-1] + Z95 * sizes.sigma[-1])
    falling = sizes.error[-1] <= sizes.error[0] / 2
    if not (falling and figures["error_low"] <= 0):
        return None
    return figures | {"error_high": max(figures["error_high"], most)}


def _sizes_to_add(sizes: Sizes) -> str:
    error = max(sizes.error[-1], sizes.sigma[-1])
    largest = round_size(max(2 * _WRONG_TO_REACH / error, 4 * sizes.n[-1]))
    more = ", or more if the error falls further" if sizes.n[-1] * error < _LEAST_WRONG else ""
    return f"add n = {largest // 4}, {largest // 2} and {largest}{more}"


def _fit_largest(sizes: Sizes, exponents: Reals) -> Figures:
    """The fit to as many of the largest sizes as follow the law."""
    figures: Figures = {}
    for first in range(len(sizes.n) - MIN_SIZES + 1):
        figures = _fit(*sizes.since(first), exponents)
        if figures["p_value"] >= (REJECT if figures["size_count"] == MIN_SIZES else 0.01):
            return figures
    raise Refusal(
        f"even the three largest sizes do not follow ϱ∞ + a N^(−ω): {_sizes_to_add(sizes)}",
        **{name: figures[name] for name in GOODNESS},
    )


def _fit(n: Reals, error: Reals, sigma: Reals, replicas: Reals, exponents: Reals) -> Figures:
    """One weighted straight line for each exponent, and the profile-likelihood interval."""
    x = (n / n[0]) ** -exponents[:, None]
    fit = weighted_fit(np.stack([np.ones_like(x), x], axis=-1), error, sigma)
    best, chi2 = fit.coefficients, fit.chi2
    room = 1 - (chi2 - chi2.min()) / Z95**2
    allowed = np.flatnonzero(room > 0)
    central = allowed[0]
    room[central] = 1
    dof = len(n) - 2
    # A line that misses the points by more than their errors is trusted that much less.
    scale = np.sqrt(room[allowed] * max(1, chi2[central] / dof))
    noise = fit.response[allowed, 0] @ ((replicas - error) / sigma).T
    low, high = best[allowed, 0] + scale * np.quantile(noise, [0.025, 0.975], axis=1)
    return {
        **interval("error", best[central, 0], low.min(), high.max()),
        "amplitude": best[central, 1] * n[0] ** exponents[central],
        "exponent": exponents[central],
        **goodness(float(chi2[central]), dof),
        "size_count": float(len(n)),
        "n_min": n[0],
    }
