"""The error at infinite size, from ϱ(N) = ϱ∞ + a N^(−ω)."""

import math

import numpy as np
import xarray as xr

from ..tables import POINT, Labels, Rows, distinct, measured
from .curves import (
    GOODNESS,
    REJECT,
    Z95,
    Figures,
    Refusal,
    check_positive,
    fit_each,
    goodness,
    interval,
    with_interval,
)
from .resampling import RESAMPLED, Reals, Resampler, standard_errors

MIN_SIZES = 3
#: Short cycles give ω = 1. The others are tried too, the nearest to 1 first.
_EXPONENTS = 2.0 ** np.array(sorted(np.arange(-20, 21) / 20, key=abs))
_ENSEMBLE = ("estimator", "k", "c", "lam")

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


def extrapolate_error(
    results: xr.Dataset,
    *,
    instances: xr.Dataset | None = None,
    exponent: float | None = None,
    resamples: int = 1000,
    seed: int = 0,
) -> xr.Dataset:
    """Extrapolate the error in N, or in population size, for each (solver, estimator, k, c, λ).

    The interval spans every ω from 1/2 to 2 that the data allow, and the estimate takes the one
    nearest to 1; `exponent` fixes ω. Small sizes that spoil the fit are left out. Give
    `instances`, from `open_instances`, for a bootstrap over them.
    """
    if exponent is not None:
        check_positive("exponent", exponent)
    exponents = _EXPONENTS if exponent is None else np.array([float(exponent)])
    resampler = Resampler(instances, resamples=resamples, seed=seed)
    rows = distinct(results, "n")
    references = _references(rows)

    def fit(labels: Labels, group: Rows) -> Figures:
        reference = references.get(tuple(labels.get(key) for key in _ENSEMBLE), {})
        if reference.get("reference_solver") == labels.get("solver"):
            reference = {}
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
    return fit_each(sized, fit, keys=POINT[:-1], variables=VARIABLES, attrs={})


def _references(rows: Rows) -> dict[tuple[object, ...], Figures]:
    """The best infinite-size value for each ensemble and estimator."""
    if "solver" not in rows:
        return {}
    settled = rows["solver"].isin(("density", "population")) & (rows["status"] != "undecided")
    return {
        tuple(row.get(key) for key in _ENSEMBLE): {
            "reference": row["error"],
            # A population that drifts away cannot see an error below one field in all.
            "reference_stderr": row["error_stderr"] or 1 / row["n"],
            "reference_solver": row["solver"],
        }
        for row in rows[settled].sort_values("n").to_dict("records")
    }


def _extrapolate(labels: Labels, group: Rows, exponents: Reals, resampler: Resampler) -> Figures:
    rows = measured(group).sort_values("n")
    if len(rows) < MIN_SIZES:
        left = sorted(set(group["status"].drop(rows.index)))
        others = f" (the others are {' or '.join(left)})" if left else ""
        raise Refusal(f"needs an error at {MIN_SIZES} sizes or more, and has {len(rows)}{others}")
    replicas, source = resampler.draw(labels, rows)
    n, error, sigma = rows["n"].to_numpy(), rows["error"].to_numpy(), standard_errors(rows)
    figures: Figures = {}
    for first in range(len(rows) - MIN_SIZES + 1):
        figures = _fit(n[first:], error[first:], sigma[first:], replicas[:, first:], exponents)
        if figures["p_value"] >= (REJECT if figures["size_count"] == MIN_SIZES else 0.01):
            return figures | {"resampled": source}
    raise Refusal(
        "even the three largest sizes do not follow ϱ∞ + a N^(−ω)",
        **{name: figures[name] for name in GOODNESS},
    )


def _fit(n: Reals, error: Reals, sigma: Reals, replicas: Reals, exponents: Reals) -> Figures:
    """One weighted straight line for each exponent, and the profile-likelihood interval."""
    x = (n / n[0]) ** -exponents[:, None]
    design = np.stack([np.ones_like(x), x], axis=-1) / sigma[:, None]
    solve = np.linalg.pinv(design)
    best = solve @ (error / sigma)
    chi2 = np.sum((np.einsum("eij,ej->ei", design, best) - error / sigma) ** 2, axis=1)
    room = 1 - (chi2 - chi2.min()) / Z95**2
    allowed = np.flatnonzero(room > 0)
    central = allowed[0]
    room[central] = 1
    dof = len(n) - 2
    # A line that misses the points by more than their errors is trusted that much less.
    scale = np.sqrt(room[allowed] * max(1, chi2[central] / dof))
    noise = solve[allowed, 0] @ ((replicas - error) / sigma).T
    low, high = best[allowed, 0] + scale * np.quantile(noise, [0.025, 0.975], axis=1)
    return {
        **interval("error", best[central, 0], low.min(), high.max()),
        "amplitude": best[central, 1] * n[0] ** exponents[central],
        "exponent": exponents[central],
        **goodness(chi2[central], dof),
        "size_count": float(len(n)),
        "n_min": n[0],
    }
