"""How the error vanishes at an edge: an essential singularity, or a power law."""

import math
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr

from ...store.reading.frames import Labels, Rows, distinct, keys_of, model_at, model_of
from ...tasks.common.arguments import check_choice, check_positive
from ...tasks.solver.threshold import Edge
from ...tasks.statistics.refusal import Refusal
from .curves import (
    GOODNESS,
    Figures,
    fit_each,
    generator,
    with_interval,
)
from .edge_window import SIGN, edge_window, predicted
from .order import Approach, judge, least_points
from .resampling import RESAMPLED, Resampler, standard_errors
from .theory_advice import follows_pruning, points_to_add

#: With fewer wrong edges than this among n vertices or fields, the finite size bends the curve.
_FEWEST_WRONG = 100

VARIABLES = {
    **with_interval("lam_star", "threshold λ*"),
    **with_interval("alpha", "α in ln ϱ = −α/√δ + a ln δ + b + d √δ"),
    "log_term": "a, the coefficient of ln δ",
    "constant": "b, the constant",
    "root_term": "d, the coefficient of √δ",
    **GOODNESS,
    **with_interval("power_lam_star", "threshold λ* of the power law"),
    **with_interval("beta", "β in ϱ ∝ δ^β"),
    **{f"power_{name}": f"{text}, for the power law" for name, text in GOODNESS.items()},
    "order": 'order of the transition: "infinite", "finite" or "undecided"',
    "predicted": "predicted threshold",
    "points": "points in the fit",
    "lam_min": "smallest λ in the fit",
    "lam_max": "largest λ in the fit",
    **RESAMPLED,
}


def fit_singularity(
    results: xr.Dataset,
    *,
    edge: Edge = "upper",
    lam_star: float | Literal["free", "predicted"] = "free",
    max_error: float = 0.15,
    instances: xr.Dataset | None = None,
    resamples: int = 400,
    seed: int = 0,
) -> xr.Dataset:
    """Find how the error vanishes at an edge: as exp(−α/√δ), or as a power of the distance δ.

    There is one fit for each solver, estimator, k, c, n and value of any parameter. It needs errors
    that fall over many decades, which in practice means rows of density evolution.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, `evaluate` or `merge`, whole or after `sel`.
    edge : {"upper", "lower"}, default "upper"
        Which edge of partial recovery to fit.
    lam_star : "free", "predicted" or float, default "free"
        Fit the threshold λ*, or hold it at the prediction or at this number.
    max_error : float, default 0.15
        Only smaller errors are fitted.
    instances : xarray.Dataset, optional
        From `open_instances`, for a bootstrap. By default the error bars are resampled.
    resamples : int, default 400
        How many resampled curves give the intervals.
    seed : int, default 0
        The seed of the resampling.

    Returns
    -------
    xarray.Dataset
        One row for each curve, along `curve`. `order` is "infinite", "finite" or "undecided".
        `lam_star` comes with `beta` if the order is finite, and otherwise with `alpha`. Each has a
        95% interval, such as `alpha_low` to `alpha_high`, that includes the error of the law's
        form. Where `ok` is false, `reason` says why, and which values of λ to add.

    Examples
    --------
    The planted matching has λ* = 4 and α = 2π.

    >>> import kfactor
    >>> lam = [3.2, 3.5, 3.7, 3.8, 3.9, 3.95, 3.98, 3.99]
    >>> fit = kfactor.fit_singularity(kfactor.evaluate(k=1, c=float("inf"), lam=lam))
    >>> fit.order.item(), round(fit.lam_star.item(), 2), round(fit.alpha.item())
    ('infinite', 4.0, 6)
    """
    check_choice("edge", edge, tuple(SIGN))
    check_positive("max_error", max_error)
    if isinstance(lam_star, str):
        check_choice("lam_star, if not a number,", lam_star, ("free", "predicted"))
    else:
        check_positive("lam_star", lam_star)
    resampler = Resampler(instances, resamples=resamples, seed=seed)
    table, unbound = distinct(results), model_of(results)

    def fit(labels: Labels, group: Rows) -> Figures:
        theory, model = predicted(group, edge), model_at(unbound, labels)
        fixed = (
            {"free": None, "predicted": theory}[lam_star] if isinstance(lam_star, str) else lam_star
        )
        if fixed is not None and math.isnan(fixed):
            raise Refusal(f"no {edge} threshold is predicted")
        try:
            rows = _points(group, edge, max_error, fixed, n=labels.get("n", math.inf))
            replicas, source = resampler.draw_logs(labels, rows)
            error = rows["error"].to_numpy()
            points = Approach(
                lam=rows["lam"].to_numpy(),
                y=np.log(error),
                stderr=standard_errors(rows) / error,
                replicas=replicas,
                noise=generator(seed + 1, labels).standard_normal(replicas.shape),
                sign=SIGN[edge],
                fixed=fixed,
            )
            figures = judge(points, partial(follows_pruning, model, labels, edge, theory))
        except Refusal as refusal:
            advice = points_to_add(model, labels, edge, theory)
            raise Refusal(f"{refusal}: {advice}", predicted=theory, **refusal.figures) from None
        return figures | {"predicted": theory, "resampled": source}

    attrs = {"edge": edge, "lam_star": lam_star}
    return fit_each(
        results, table, fit, keys=keys_of(table, "lam"), variables=VARIABLES, attrs=attrs
    )


def _points(group: Rows, edge: str, max_error: float, fixed: float | None, *, n: float) -> Rows:
    """The rows of one curve that may be fitted, in order towards the edge."""
    rows = edge_window(group, edge, max_error)
    rows = rows[rows["error"] * n >= _FEWEST_WRONG]
    if fixed is not None:
        rows = rows[SIGN[edge] * (fixed - rows["lam"]) > 0]
    if len(rows) < (needed := least_points(fixed)):
        above = f" and above {_FEWEST_WRONG}/n" if math.isfinite(n) else ""
        raise Refusal(
            f"needs {needed} well-measured errors below {max_error:g}{above} towards the {edge} "
            f"edge, and has {len(rows)}"
        )
    if not rows["error"].iloc[-1] < rows["error"].iloc[:-3].min():
        raise Refusal(f"the errors do not fall towards the {edge} edge")
    return rows
