"""Data collapse: the rescaling that lays the errors of all sizes on one curve, with δ = λ − λ*.

    power:  ϱ N^(β/ν) = f(δ N^(1/ν))
    log:    ln(ϱ/ϱ₀) / L = g(δ L²),   L = ln N + b

The second is the form that holds both ln ϱ = −α/√|δ| and a threshold that moves as 1/L².
"""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import optimize
from scipy.interpolate import BSpline

from ...store.reading.frames import Labels, Rows, distinct, groups, keys_of
from ...tasks.common.arguments import check_choice, check_positive
from ...tasks.solver.threshold import Edge
from ...tasks.statistics.least_squares import weighted_fit
from ...tasks.statistics.refusal import Refusal, round_size
from .curves import (
    Figures,
    fit_each,
    generator,
    interval,
    with_interval,
)
from .edge_window import SIGN, edge_window, predicted
from .resampling import RESAMPLED, Reals, Resampler, standard_errors
from .threshold_bracket import threshold_bracket

MIN_SIZES, MIN_POINTS = 3, 4
#: An interval for λ* whose ends differ by more than this factor is refused.
_WIDEST = 1.75
#: The power form stands alone if the log form's quality S is worse by this factor.
_DECISIVE = 3.0

PARAMETERS = {
    "power": {"lam_star": "threshold λ*", "nu": "exponent ν", "beta": "exponent β"},
    "log": {"lam_star": "threshold λ*", "offset": "b in L = ln N + b", "log_error0": "ln ϱ₀"},
}
_COMMON = {
    "quality": "Houdayer–Hartmann quality S; about 1 for a perfect collapse",
    "unscaled_quality": "the same without rescaling",
    "predicted": "predicted threshold",
    "size_count": "sizes in the fit",
    "points": "points in the fit",
    **RESAMPLED,
}

#: Above this quality the curves visibly fail to meet.
_WORST = 10.0
#: A collapse must lay this share of the points over those of another size.
_OVERLAP = 0.6

_SPLINE_DEGREE = 3


def fit_collapse(
    results: xr.Dataset,
    *,
    form: Literal["power", "log"] = "power",
    edge: Edge = "upper",
    max_error: float = 0.1,
    instances: xr.Dataset | None = None,
    resamples: int = 400,
    seed: int = 0,
) -> xr.Dataset:
    """Rescale the error curves of several sizes onto one, to place an edge.

    There is one fit for each solver, estimator, k, c and value of any parameter. With δ = λ − λ*
    and L = ln N + b, the "power" form is ϱ N^(β/ν) = f(δ N^(1/ν)), and the "log" form is
    ln(ϱ/ϱ₀) / L = g(δ L²).

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, `evaluate` or `merge`, whole or after `sel`.
    form : {"power", "log"}, default "power"
        The scaling form.
    edge : {"upper", "lower"}, default "upper"
        Which edge of partial recovery to fit.
    max_error : float, default 0.1
        Only smaller errors are fitted.
    instances : xarray.Dataset, optional
        From `open_instances`, for a bootstrap. By default the error bars are resampled.
    resamples : int, default 400
        How many resampled curves give the intervals.
    seed : int, default 0
        The seed of the search and of the resampling.

    Returns
    -------
    xarray.Dataset
        One row for each fit, along `curve`, with `lam_star`, the `quality` of the collapse, and
        either `nu` and `beta` or `offset` and `log_error0`. The 95% interval `lam_star_low` to
        `lam_star_high` includes the error of the form. Those of `nu` and `beta` reach infinity
        unless the data rule out the log form. Where `ok` is false, `reason` says why.

    Examples
    --------
    The edge is at λ* = 2.54.

    >>> import kfactor
    >>> results = kfactor.evaluate(
    ...     family="gaussian", k=1, c=5, lam=[1.85, 1.95, 2.05, 2.15, 2.25, 2.35],
    ...     solver="exact", n=[64, 256, 1024], instances=100,
    ... )
    >>> fit = kfactor.fit_collapse(results)
    >>> fit.lam_star_low.item() < 2.54 < fit.lam_star_high.item()
    True
    """
    check_choice("form", form, tuple(PARAMETERS))
    check_choice("edge", edge, tuple(SIGN))
    check_positive("max_error", max_error)
    resampler = Resampler(instances, resamples=resamples, seed=seed)

    def fit(labels: Labels, group: Rows) -> Figures:
        rows = window(group, edge, max_error)
        if (sizes := rows["n"].nunique()) < MIN_SIZES:
            raise Refusal(
                f"needs {MIN_SIZES} sizes with {MIN_POINTS} well-measured errors below "
                f"{max_error:g} towards the {edge} edge, and has {sizes}"
            )
        replicas, source = resampler.draw_logs(labels, rows)
        figures = _collapse(form, edge, rows, replicas, generator(seed + 1, labels))
        return figures | {"predicted": predicted(rows, edge), "resampled": source}

    rows = distinct(results, "n")
    variables = {k: v for pair in PARAMETERS[form].items() for k, v in with_interval(*pair).items()}
    return fit_each(
        results,
        rows[np.isfinite(rows["n"])],
        fit,
        keys=keys_of(rows, "lam", "n"),
        variables=variables | _COMMON,
        attrs={"form": form, "edge": edge, "max_error": max_error},
    )


def window(rows: Rows, edge: str, max_error: float) -> Rows:
    """The points of one curve that a collapse uses, by size and then by λ."""
    windows = (edge_window(group, edge, max_error) for _, group in groups(rows, ["n"]))
    kept = [points for points in windows if len(points) >= MIN_POINTS]
    return pd.concat(kept).sort_values(["n", "lam"]) if kept else rows.iloc[:0]


def _collapse(
    form: str, edge: str, rows: Rows, replicas: Reals, rng: np.random.Generator
) -> Figures:
    """The best collapse, with intervals that include the error of its form."""
    largest = rows[rows["n"] == rows["n"].max()]
    size = round_size(4 * rows["n"].max())
    advice = (
        f"add n = {size} and {4 * size}, with five or more values of λ at which their errors "
        f"run from {100 / size:.1g} down to {1 / size:.1g}"
    )
    try:
        figures = _best_collapse(form, rows, replicas, rng)
        shown = {name: figures[name] for name in _COMMON if name in figures}
        # As the sizes grow, a collapse's own λ* wanders by far more than its statistical error.
        bracket = threshold_bracket(largest, edge)
        if bracket is None:
            raise Refusal("too few errors of the largest size are free of its cutoff", **shown)
        low = min(figures["lam_star_low"], *bracket)
        high = max(figures["lam_star_high"], *bracket)
        if not high < _WIDEST * low:
            raise Refusal(f"these sizes do not place λ* within a factor of {_WIDEST:g}", **shown)
    except Refusal as refusal:
        raise Refusal(f"{refusal}: {advice}", **refusal.figures) from None
    if form == "power" and _log_quality(rows, replicas, rng) < _DECISIVE * max(shown["quality"], 1):
        # At an essential singularity both exponents grow without bound as the sizes do.
        figures |= {"nu_high": math.inf, "beta_high": math.inf}
    return figures | {"lam_star_low": low, "lam_star_high": high}


def _log_quality(rows: Rows, replicas: Reals, rng: np.random.Generator) -> float:
    try:
        return _best_collapse("log", rows, replicas[:20], rng)["quality"]
    except Refusal as refusal:
        return refusal.figures["quality"]


def rescale(
    form: str, figures: Mapping[str, Any], *, lam: Reals, n: Reals, y: Reals, sigma: Reals
) -> tuple[Reals, Reals, Reals]:
    """The scaling variable, and y = ln ϱ and its error rescaled."""
    delta = lam - figures["lam_star"]
    if form == "power":
        return (
            delta * n ** (1 / figures["nu"]),
            y + figures["beta"] / figures["nu"] * np.log(n),
            sigma,
        )
    length = np.log(n) + figures["offset"]
    return delta * length**2, (y - figures["log_error0"]) / length, sigma / length


def _parameters(form: str, unit: Reals, lam: Reals, n: Reals) -> dict[str, float]:
    """The parameters at a place in the unit cube, which holds all that is searched.

    λ* runs from one span of the data below them to two above, 1/ν from 0.02 to 2.5, β/ν from −0.5
    to 3, the smallest size's L from 0.5 to 100, and ln ϱ₀ from −20 to 40.
    """
    span = lam[-1] - lam[0]
    lam_star = max(lam[0] - span, 0) * (1 - unit[0]) + (lam[-1] + 2 * span) * unit[0]
    if form == "power":
        nu = 1 / (0.02 + 2.48 * unit[1])
        return {"lam_star": lam_star, "nu": nu, "beta": nu * (3.5 * unit[2] - 0.5)}
    offset = 0.5 * 200 ** unit[1] - math.log(n[0])
    return {"lam_star": lam_star, "offset": offset, "log_error0": 60 * unit[2] - 20}


def _best_collapse(form: str, rows: Rows, replicas: Reals, rng: np.random.Generator) -> Figures:
    """The parameters that best join the sizes, with their statistical intervals alone."""
    lam, n, error = (rows[name].to_numpy(dtype=float) for name in ("lam", "n", "error"))
    y, sigma = np.log(error), standard_errors(rows) / error
    bounds = np.append(np.unique(n, return_index=True)[1], len(n))
    ends = np.array([lam.min(), lam.max()])

    def scaled(unit: Reals, y: Reals = y) -> tuple[Reals, Reals, Reals]:
        return rescale(form, _parameters(form, unit, ends, n), lam=lam, n=n, y=y, sigma=sigma)

    def quality(unit: Reals) -> float:
        x, *values = scaled(unit)
        overlap = Overlap(x, bounds)
        share = len(overlap.covered) / len(n)
        return overlap.quality(*values) if share >= _OVERLAP else 1e30 * (2 - share)

    figures = {"size_count": len(bounds) - 1.0, "points": float(len(n))}
    figures["unscaled_quality"] = Overlap(lam, bounds).quality(y, sigma)
    if figures["unscaled_quality"] < 2:
        raise Refusal("the sizes agree without rescaling, so they fix no exponent", **figures)
    # S jumps as points enter and leave the overlap, so the search uses no derivatives.
    found: Any = optimize.differential_evolution(
        quality, [(0, 1)] * 3, rng=rng, popsize=20, tol=0.02, maxiter=150, polish=False
    )
    if found.fun > _WORST:
        worst = min(found.fun, figures["unscaled_quality"])
        raise Refusal(f"the sizes do not collapse in the {form} form", quality=worst, **figures)
    # The minimum of S is biased by its jumps and its straight lines, by up to a standard error.
    # Against a spline the fit is smooth, and each replica's refit is one Gauss-Newton step.
    master = MasterCurve(*scaled(found.x))
    best = optimize.least_squares(lambda unit: master.misses(*scaled(unit)), found.x, bounds=(0, 1))
    figures["quality"] = quality(best.x)
    if figures["quality"] > _WORST:
        figures["quality"] = found.fun
        raise Refusal("no smooth curve joins the sizes near their best overlap", **figures)
    if np.any(np.abs(best.x - 0.5) > 0.495):
        raise Refusal("the best collapse lies at the end of the range searched", **figures)
    noise = np.array([master.misses(*scaled(best.x, replica)) for replica in replicas]) - best.fun
    shifts = noise @ np.linalg.pinv(best.jac).T * math.sqrt(max(figures["quality"], 1))
    corners = best.x - np.quantile(shifts, [0.975, 0.025], axis=0)
    if np.any(np.abs(corners - 0.5) > 0.5):
        raise Refusal("the data leave the parameters of the collapse unbounded", **figures)
    refits = pd.DataFrame([_parameters(form, unit, ends, n) for unit in best.x - shifts])
    for name, value in _parameters(form, best.x, ends, n).items():
        figures |= interval(name, value, *np.quantile(refits[name], [0.025, 0.975]))
    return figures


class MasterCurve:
    """A smooth curve through the rescaled points, to refine a collapse.

    It is a cubic spline with knots at quantiles of x, as many as Akaike's criterion asks for.
    """

    def __init__(self, x: Reals, y: Reals, sigma: Reals) -> None:
        def score(pieces: int) -> float:
            self._place_knots(x, pieces)
            return float(np.sum(self.misses(x, y, sigma) ** 2)) + 2 * pieces

        self._place_knots(x, min(range(1, max(len(x) // 4, 2)), key=score))

    def _place_knots(self, x: Reals, pieces: int) -> None:
        knots = np.unique(np.quantile(_standard(x), np.linspace(0, 1, pieces + 1)))
        self._knots = np.pad(knots, _SPLINE_DEGREE, mode="edge")

    def misses(self, x: Reals, y: Reals, sigma: Reals) -> Reals:
        """(Y − y) / σ, with Y from the best spline on these knots."""
        basis = BSpline.design_matrix(_standard(x), self._knots, _SPLINE_DEGREE, extrapolate=True)
        return weighted_fit(basis.toarray(), y, sigma).misses


def _standard(x: Reals) -> Reals:
    """So that the knots follow the points when a change of parameters shifts or stretches them."""
    return (x - x.mean()) / x.std()


class Overlap:
    """For the Houdayer–Hartmann quality S: how far each size lies from the others.

    It finds, for each point, the two points that bracket it in every other size.
    Size j holds the points bounds[j]:bounds[j + 1], with x rising.
    """

    def __init__(self, x: Reals, bounds: NDArray[np.intp]) -> None:
        self._x = x
        starts, stops = bounds[:-1, None], bounds[1:, None]
        index = np.arange(len(x))
        # By (size, point): the first point of that size at or beyond x.
        right = starts + np.add.reduceat(x[:, None] < x, bounds[:-1], axis=0, dtype=np.intp)
        used = (x >= x[starts]) & (right < stops) & ((index < starts) | (index >= stops))
        right = np.minimum(np.maximum(right, starts + 1), stops - 1)
        #: The points that lie within the range of another size.
        self.covered = np.flatnonzero(used.any(axis=0))
        self._others = np.concatenate([right - 1, right])[:, self.covered]
        self._used = np.concatenate([used, used])[:, self.covered]

    def _misses(self, y: Reals, sigma: Reals) -> Reals:
        """(Y − y) / √(σ² + σ_Y²), with Y from a weighted line through the bracketing points."""
        x, others, covered = self._x, self._others, self.covered
        weight = self._used / sigma[others] ** 2
        total = weight.sum(axis=0)
        dx, dy = x[others] - x[covered], y[others] - y[covered]
        x_mean, y_mean = (weight * dx).sum(axis=0) / total, (weight * dy).sum(axis=0) / total
        dx -= x_mean
        spread = (weight * dx**2).sum(axis=0)
        miss = y_mean - x_mean * (weight * dx * dy).sum(axis=0) / spread
        return miss / np.sqrt(sigma[covered] ** 2 + 1 / total + x_mean**2 / spread)

    def quality(self, y: Reals, sigma: Reals) -> float:
        """S, which is about 1 for a perfect collapse, and infinite if no sizes overlap."""
        return float(np.mean(self._misses(y, sigma) ** 2)) if len(self.covered) else np.inf
