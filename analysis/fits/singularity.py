"""How the error vanishes at an edge: an essential singularity, or a power law.

With δ = |λ* − λ|, the two laws have equally many parameters:

    ln ϱ = −α/√δ + a ln δ + b + d √δ            ln ϱ = β ln δ + b + d δ + e δ²
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from ...tasks.threshold import Edge
from ..tables import CURVE, Labels, Rows, distinct
from .curves import (
    GOODNESS,
    REJECT,
    Figures,
    Refusal,
    check_choice,
    check_positive,
    fit_each,
    generator,
    goodness,
    interval,
    with_interval,
)
from .edge_window import SIGN, edge_window, predicted
from .resampling import RESAMPLED, Reals, Resampler, standard_errors
from .series_fit import SeriesFit, Term, fit_terms

#: The terms of each series. The last two are not part of the law: they show what it leaves out.
#: Longer laws follow exact curves more closely, but extrapolate them worse.
ESSENTIAL: list[Term] = [
    lambda d: -(d**-0.5),
    np.log,
    *(lambda d, j=j: d ** (j / 2) for j in range(4)),
]
POWER: list[Term] = [np.log, *(lambda d, j=j: d**j for j in range(5))]
_TERMS = 4
#: No series is asked to follow ln ϱ more closely than the first of these. The others serve curves
#: with too few points near the edge for that.
_FLOORS = (1e-4, 3e-4, 2e-3, 1e-2)
#: With fewer wrong edges than this among n vertices or fields, the finite size sets the error.
_FEWEST_WRONG = 5
#: The share of the fall in ln ϱ that α/√δ must explain for it to count as present.
_SHARE = 0.5
#: Over a shorter fall in ln ϱ, a crossover between two powers passes for an essential singularity.
_LEAST_FALL = 5 * math.log(10)

VARIABLES = {
    **with_interval("lam_star", "threshold λ* of the essential singularity"),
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
    """Fit both laws near an edge of each (solver, estimator, k, c, n) curve, and compare them.

    `lam_star` is fitted, or fixed at the prediction or at a number. The fit takes the errors below
    `max_error`, and drops those farthest from the edge until a law holds. Intervals span the fits
    with and without the series' next two terms. Give `instances` for a bootstrap over them.
    """
    check_choice("edge", edge, tuple(SIGN))
    check_positive("max_error", max_error)
    if isinstance(lam_star, str):
        check_choice("lam_star, if not a number,", lam_star, ("free", "predicted"))
    else:
        check_positive("lam_star", lam_star)
    resampler = Resampler(instances, resamples=resamples, seed=seed)

    def fit(labels: Labels, group: Rows) -> Figures:
        theory = predicted(group, edge)
        fixed = (
            {"free": None, "predicted": theory}[lam_star] if isinstance(lam_star, str) else lam_star
        )
        if fixed is not None and math.isnan(fixed):
            raise Refusal(f"no {edge} threshold is predicted")
        rows = edge_window(group, edge, max_error)
        rows = rows[rows["error"] * labels.get("n", math.inf) >= _FEWEST_WRONG]
        if fixed is not None:
            rows = rows[SIGN[edge] * (fixed - rows["lam"]) > 0]
        if len(rows) < (needed := _TERMS + 1 + (fixed is None)):
            raise Refusal(
                f"needs {needed} well-measured errors below {max_error:g} towards the {edge} edge, "
                f"and has {len(rows)}"
            )
        if not rows["error"].iloc[-1] < rows["error"].iloc[:-3].min():
            raise Refusal(f"the errors do not fall towards the {edge} edge")
        replicas, source = resampler.draw_logs(labels, rows)
        noise = generator(seed + 1, labels).standard_normal(replicas.shape)
        figures = _compare(rows, replicas, noise, sign=SIGN[edge], fixed=fixed, needed=needed)
        return figures | {"predicted": theory, "resampled": source}

    attrs = {"edge": edge, "lam_star": lam_star}
    return fit_each(distinct(results), fit, keys=CURVE, variables=VARIABLES, attrs=attrs)


def _compare(
    rows: Rows, replicas: Reals, noise: Reals, *, sign: int, fixed: float | None, needed: int
) -> Figures:
    lam, error = rows["lam"].to_numpy(), rows["error"].to_numpy()
    y, stderr, depth = np.log(error), standard_errors(rows) / error, np.abs(lam[-1] - lam)
    gaps = (1e-7 * depth[0], 10 * depth[0]) if fixed is None else (abs(fixed - lam[-1]),) * 2

    def fit(
        terms: Sequence[Term], floor: float, first: int, count: int = 0, **options: Any
    ) -> SeriesFit:
        data = {"depth": depth, "y": y, "sigma": np.hypot(stderr, floor)}
        data["replicas"] = replicas[:count] + floor * noise[:count]
        options = {"gaps": gaps} | options | {name: x[..., first:] for name, x in data.items()}
        return fit_terms(terms, **options)

    def holds(window: tuple[float, int]) -> bool:
        laws = (fit(terms[:_TERMS], *window) for terms in (ESSENTIAL, POWER))
        return any(goodness(law.chi2, law.dof)["p_value"] > 0.01 for law in laws)

    # Three degrees of freedom give χ² some force; fewer are a last resort.
    spare = len(rows) - needed
    starts = np.unique(np.linspace(0, max(spare - 2, 0), 30).round().astype(int)).tolist()
    windows = [(floor, start) for floor in _FLOORS for start in starts]
    windows += [(_FLOORS[-1], start) for start in range(starts[-1] + 1, spare + 1)]
    floor, first = next(filter(holds, windows), windows[-1])
    figures: Figures = {"points": float(len(rows) - first)}
    figures |= {"lam_min": lam[first:].min(), "lam_max": lam[first:].max()}
    fitted: Figures = {}
    most_alpha = math.nan
    for terms, prefix, name in ((ESSENTIAL, "", "alpha"), (POWER, "power_", "beta")):
        law = fit(terms[:_TERMS], floor, first, len(replicas))
        figures |= {prefix + key: x for key, x in goodness(law.chi2, law.dof).items()}
        if not law.bounded or figures[f"{prefix}p_value"] < REJECT:
            continue
        # More terms perturb this fit. Far from it they only find ways to absorb the last point.
        near = (law.replicas[:, 0].min() / 1.5, law.replicas[:, 0].max() * 1.5)
        options = {"small": len(terms) - _TERMS, "gaps": near if fixed is None else gaps}
        longer = fit(terms, floor, first, len(replicas), **options)
        ends = [np.quantile(each.replicas[:, :2], [0.025, 0.975], axis=0) for each in (law, longer)]
        places, leading = np.vstack([law.best[:2], *ends]).T
        for key, x in ((f"{prefix}lam_star", lam[-1] + sign * places), (name, leading)):
            fitted |= interval(key, x[0], x.min(), x.max())
        if terms is ESSENTIAL:
            # Two more terms let α mimic a pure power, so a power is judged against the bare law.
            most_alpha = float(ends[0][1, 1])
            fitted |= dict(zip(("log_term", "constant", "root_term"), law.best[2:], strict=True))
    if not fitted:
        holding = max(figures["p_value"], figures["power_p_value"]) >= REJECT
        reason = "the points do not come near enough to the edge to place it"
        raise Refusal(reason if holding else "neither law fits these errors", **figures)
    order = _order(figures | fitted, lam[[first, -1]], fall=y[first] - y[-1], most_alpha=most_alpha)
    if order == "undecided" and not fitted.get("alpha_low", 0) > 0:
        raise Refusal("the errors are too noisy, or span too few decades, to measure α", **figures)
    return figures | fitted | {"order": order}


def _order(figures: Figures, ends: Reals, *, fall: float, most_alpha: float) -> str:
    """The essential law includes a pure power, at α = 0. So α decides, as well as the two χ²."""
    least = most = 0.0 if figures["p_value"] < REJECT else math.nan
    if "alpha" in figures:
        growth = np.ptp(np.abs(figures["lam_star"] - ends) ** -0.5)
        least, most = (alpha * growth / fall for alpha in (figures["alpha_low"], most_alpha))
    if figures["power_p_value"] < REJECT and least > _SHARE and fall > _LEAST_FALL:
        return "infinite"
    if "beta" in figures and figures["beta_high"] < 1.5 * figures["beta_low"] and most < _SHARE:
        # Over less than a decade of δ, any smooth curve passes for a power.
        near, far = sorted(np.abs(figures["power_lam_star"] - ends))
        if far > 10 * near:
            return "finite"
    return "undecided"
