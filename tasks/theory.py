"""What the cavity method predicts. No solver's result is taken from here."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from .errors import InputError
from .families import Weights
from .model import Model

LABELS = {
    "family": "weight family",
    "k": "planted degree k",
    "c": "noise degree c",
    "lam_minus": "lower threshold λ*₋",
    "lam_plus": "upper threshold λ*₊",
    "lam": "signal λ",
    "mu": "noise weights in the common support, μ",
    "mu_hat": "planted weights in the common support, μ̂",
    "q": "soft fraction of the noise fields, q",
    "q_hat": "soft fraction of the planted fields, q̂",
    "pruning_number": "ckμμ̂",
    "pruning_suffices": "pruning suffices (ckμμ̂ ≤ 1)",
    "bhattacharyya": "Bhattacharyya coefficient",
    "renyi_divergence": "Rényi divergence of order ½",
    "drift_velocity": "drift velocity v (above 0: full recovery)",
    "phase": "phase of the block MAP",
}
#: The criterion must exceed this to count as positive; it is the error of the quadrature.
_ROUNDING = 1e-11


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return cast(
        float, brentq(function, low, high, xtol=1e-300, rtol=np.float64(1e-15), maxiter=2000)
    )


def _peak(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """The place and the value of a maximum between two bounds."""
    from scipy.optimize import minimize_scalar

    found: Any = minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": 1e-10}
    )
    return float(found.x), -float(found.fun)


def pruning_number(weights: Weights, k: int) -> float:
    """ckμμ̂. Up to 1, pruning alone recovers the planted k-factor."""
    return k * weights.noise_mass * weights.mu_hat if weights.mu_hat > 0 else 0.0


def some(probability: float, k: int) -> float:
    """1 − (1 − probability)^k, to relative precision."""
    return 1.0 if probability >= 1 else -math.expm1(k * math.log1p(-probability))


def hard_fields(weights: Weights, k: int) -> tuple[float, float]:
    """q and q̂: the probabilities that a noise and a planted field are finite."""
    if pruning_number(weights, k) <= 1:
        return 0.0, 0.0
    mass, mu_hat = weights.noise_mass, weights.mu_hat
    if math.isinf(mass):
        return 1.0, 1.0
    # Newton's method on q̂ = 1 − exp(−cμ [1 − (1 − μ̂q̂)^k]). The right side is concave, so the
    # iterates fall monotonically from 1 to the root that is not 0.
    q_hat = 1.0
    for _ in range(200):
        soft = mass * some(mu_hat * q_hat, k)
        slope = math.exp(-soft) * mass * k * mu_hat * (1 - mu_hat * q_hat) ** (k - 1)
        step = (q_hat + math.expm1(-soft)) / (1 - slope) if slope < 1 else 0.0
        if not 1e-16 * q_hat < step < q_hat:
            break
        q_hat -= step
    return some(mu_hat * q_hat, k) / some(mu_hat, k), q_hat


def criterion(weights: Weights, k: int) -> float:
    """ln(ckB²), with B the Bhattacharyya coefficient. Above 0, recovery is only partial."""
    return math.inf if weights.swamped else _growth(weights, k, 0.5)


def _growth(weights: Weights, k: int, theta: float) -> float:
    """ln[I(θ) I(1−θ)]: how much a tail e^(θx) of the fields' law grows in one iteration."""
    return math.log(k) + weights.log_overlap(theta) + weights.log_overlap(1 - theta)


def drift_velocity(weights: Weights, k: int) -> float:
    """v = sup over θ > 0 of −ln[I(θ) I(1−θ)] / θ: how far Ĥ moves in an iteration, far out."""
    if pruning_number(weights, k) < 1:
        return math.inf
    if weights.swamped:
        return -math.inf

    def velocity(log_theta: float) -> float:
        theta = math.exp(log_theta)
        return max(-_growth(weights, k, theta) / theta, -1e100)

    grid = np.arange(-30.0, 30.0, 0.5).tolist()
    best = max(grid, key=velocity)
    return max(_peak(velocity, best - 0.5, best + 0.5)[1], velocity(best))


def _scan(function: Callable[[float], float], grid: list[float]) -> list[tuple[float, float]]:
    """A function's values on a grid, and ever closer to each place where it stops being defined."""
    values = {x: function(x) for x in grid}
    for inside, outside in itertools.pairwise(grid):
        if math.isnan(values[inside]):
            inside, outside = outside, inside
        if math.isnan(values[outside]) and not math.isnan(values[inside]):
            for _ in range(30):
                middle = (inside + outside) / 2
                values[middle] = function(middle)
                inside, outside = (
                    (inside, middle) if math.isnan(values[middle]) else (middle, outside)
                )
    return sorted(pair for pair in values.items() if not math.isnan(pair[1]))


@functools.lru_cache(maxsize=1 << 16)
def thresholds(
    model: Model, *, k: int, c: float, n: float = math.inf
) -> tuple[float | None, float | None]:
    """λ*₋ and λ*₊, where partial recovery first begins and last ends as λ grows; None if never."""
    if not model.needs_lam:
        return None, None

    def excess(log_lam: float) -> float:
        try:
            value = criterion(model.weights(k=k, c=c, lam=math.exp(log_lam), n=n), k)
        except InputError:
            return math.nan
        return min(max(value, -1e100), 1e100)

    grid = np.arange(-28.0, 28.0, 0.5) if model.family == "custom" else np.arange(-90.0, 90.0, 2.0)
    scan = _scan(excess, grid.tolist())
    # Two roots that nearly touch both lie between grid points, under a peak.
    for before, here, after in zip(scan[:], scan[1:], scan[2:], strict=False):
        if max(before[1], after[1]) <= here[1] <= 0 and here[1] > min(before[1], after[1]) + 1e-9:
            scan.append(_peak(excess, before[0], after[0]))
    scan = sorted(pair for pair in scan if abs(pair[1]) > _ROUNDING)
    roots: dict[bool, list[float]] = {True: [], False: []}
    for (x0, y0), (x1, y1) in itertools.pairwise(scan):
        if y0 * y1 < 0:
            roots[y1 > 0].append(math.exp(_root(excess, x0, x1)))
    return min(roots[True], default=None), max(roots[False], default=None)


def cutoff_amplitude(model: Model, *, k: int, c: float, lam: float) -> float:
    """A in ln λ*(𝒩) = ln λ* − A / (ln 𝒩 + b)², for a threshold near `lam`.

    By Brunet and Derrida, a population of 𝒩 shifts v by π²θ²|v''(θ)| / (2 ln²𝒩), here at θ = ½.
    """
    step = 1e-3
    left, here, right = (
        model.weights(k=k, c=c, lam=lam * math.exp(shift)) for shift in (-step, 0, step)
    )
    curvature = 2 * (_growth(here, k, 0.5 + step) - _growth(here, k, 0.5)) / step**2
    slope = (criterion(right, k) - criterion(left, k)) / (2 * step)
    return -(math.pi**2) * curvature / (8 * slope) if slope else math.nan


def predict(model: Model, *, k: int, c: float, lam: float | None = None) -> dict[str, Any]:
    """The thresholds and, given λ or needing none, all else. Infinite figures are None."""
    lam_minus, lam_plus = thresholds(model, k=k, c=c)
    figures: dict[str, Any] = {"family": model.family, "k": k, "c": c}
    figures |= {"lam_minus": lam_minus, "lam_plus": lam_plus}
    if lam is not None or not model.needs_lam:
        weights = model.weights(k=k, c=c, lam=lam or 0.0)
        q, q_hat = hard_fields(weights, k)
        number = pruning_number(weights, k)
        partial = number > 1 and criterion(weights, k) > 0
        figures |= {
            "lam": lam,
            "mu": weights.mu,
            "mu_hat": weights.mu_hat,
            "q": q,
            "q_hat": q_hat,
            "pruning_number": number,
            "pruning_suffices": number <= 1,
            "bhattacharyya": weights.bhattacharyya(),
            "renyi_divergence": weights.renyi_divergence(),
            "drift_velocity": drift_velocity(weights, k),
            "phase": "partial recovery" if partial else "full recovery",
        }
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in figures.items()
    }
