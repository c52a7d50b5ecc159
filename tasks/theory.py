"""What the cavity method predicts. No solver's result is taken from here."""

import contextlib
import functools
import math
from typing import Any

import numpy as np

from .errors import InputError
from .families import Weights
from .families.dense_limit import NoDenseLimitError
from .model import Model
from .roots import SignChange, peak, sign_changes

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
#: A dense limit must be established for every |ln λ| up to this, before any edge is predicted.
_ORDINARY = 7


def pruning_number(weights: Weights, k: int) -> float:
    """ckμμ̂. Up to 1, pruning alone recovers the planted k-factor."""
    if weights.swamped:
        return math.inf
    return k * weights.noise_mass * weights.mu_hat if weights.mu_hat > 0 else 0.0


def at_least_one(probability: float, k: int) -> float:
    """The chance of at least one success in k trials, to relative precision."""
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
        soft = mass * at_least_one(mu_hat * q_hat, k)
        slope = math.exp(-soft) * mass * k * mu_hat * (1 - mu_hat * q_hat) ** (k - 1)
        step = (q_hat + math.expm1(-soft)) / (1 - slope) if slope < 1 else 0.0
        if not 1e-16 * q_hat < step < q_hat:
            break
        q_hat -= step
    return at_least_one(mu_hat * q_hat, k) / at_least_one(mu_hat, k), q_hat


def dense_thinning(weights: Weights, k: int) -> float:
    """Among infinitely many noise edges, the share whose field is soft; otherwise 1."""
    share = at_least_one(weights.mu_hat, k) if math.isinf(weights.noise_mass) else 1.0
    # No population in single precision could tell.
    return 1.0 if share > 1 - 1e-7 else share


def criterion(weights: Weights, k: int) -> float:
    """ln(ckB²), with B the Bhattacharyya coefficient. Above 0, recovery is only partial."""
    if weights.swamped:
        return math.inf
    # B² ≤ μμ̂ holds exactly, whatever the error of a quadrature.
    number = pruning_number(weights, k)
    return min(_growth(weights, k, 0.5), math.log(number) if number else -math.inf)


def _growth(weights: Weights, k: int, theta: float) -> float:
    """ln[I(θ) I(1−θ)]: how much a tail e^(θx) of the fields' law grows in one iteration."""
    return math.log(k) + weights.log_overlap(theta) + weights.log_overlap(1 - theta)


def drift_velocity(weights: Weights, k: int) -> float:
    """v = sup over θ > 0 of −ln[I(θ) I(1−θ)] / θ: how far Ĥ moves in an iteration, far out."""
    if pruning_number(weights, k) < 1:
        return math.inf
    if math.isinf(value := criterion(weights, k)):
        return -value

    def velocity(log_theta: float) -> float:
        theta = math.exp(log_theta)
        return max(-_growth(weights, k, theta) / theta, -1e100)

    grid = np.arange(-30.0, 30.0, 0.5).tolist()
    best = max(grid, key=velocity)
    return max(peak(velocity, best - 0.5, best + 0.5)[1], velocity(best))


@functools.lru_cache(maxsize=1 << 16)
def _edges(model: Model, k: int, c: float, n: float) -> tuple[list[SignChange], str | None]:
    """Where in ln λ the criterion changes sign; and why that list cannot be trusted, if so."""
    if not model.needs_lam:
        return [], None
    doubts: dict[float, str] = {}
    unproven: list[float] = []

    def excess(log_lam: float) -> float:
        lam = math.exp(log_lam)
        try:
            value = criterion(model.weights(k=k, c=c, lam=lam, n=n), k)
        except InputError as error:
            if isinstance(error, NoDenseLimitError):
                doubts[log_lam] = str(error)
                unproven.append(log_lam)
            return math.nan
        if math.isnan(value):
            doubts[log_lam] = _too_extreme(lam)
        return min(max(value, -1e100), 1e100)

    grid = np.arange(-28.0, 28.0, 0.5) if model.family == "custom" else np.arange(-90.0, 90.0, 2.0)
    changes = sign_changes(excess, grid.tolist())
    # Laws often fail at an absurd λ. That matters only if an edge may hide there.
    hiding = [x for x in doubts if any(change.low < x < change.high for change in changes)]
    hiding += [x for x in unproven if abs(x) <= _ORDINARY]
    edges = [change for change in changes if change.low == change.high]
    return edges, doubts[min(hiding, key=abs)] if hiding else None


def _too_extreme(lam: float) -> str:
    return f"model: at lam = {lam:g} the laws are too extreme for their overlap to be integrated"


def thresholds(
    model: Model, *, k: int, c: float, n: float = math.inf
) -> tuple[float | None, float | None]:
    """λ*₋ and λ*₊, where partial recovery first begins and last ends as λ grows.

    An edge is None if there is none, and both are if they cannot be established.
    """
    edges, doubt = _edges(model, k, c, n)
    rising, falling = (
        [math.exp(edge.low) for edge in edges if edge.rising == way and not doubt]
        for way in (True, False)
    )
    return min(rising, default=None), max(falling, default=None)


def no_measurable_edges(model: Model, *, k: int, c: float) -> str | None:
    """Why a search for the edges at infinite size could only mislead, if it is so."""
    if math.isfinite(c) or model.family != "custom":
        return None
    if doubt := _edges(model, k, c, math.inf)[1]:
        return doubt
    for log_lam in range(-_ORDINARY, _ORDINARY + 1):
        with contextlib.suppress(InputError):
            weights = model.weights(k=k, c=c, lam=math.exp(log_lam))
            if not weights.swamped and criterion(weights, k) == math.inf:
                return (
                    "c = inf: the planted law's tail is so heavy that the edge of full recovery "
                    "keeps moving as c grows, and has no limit. Use finite values of c"
                )
    return None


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


def _phase(weights: Weights, k: int) -> str:
    if weights.swamped and weights.mu_hat == 1:
        return "no recovery"
    if math.isnan(value := criterion(weights, k)):
        raise InputError(_too_extreme(weights.lam))
    return "partial recovery" if value > 0 else "full recovery"


def predict(model: Model, *, k: int, c: float, lam: float | None = None) -> dict[str, Any]:
    """The thresholds and, given λ or needing none, all else. Infinite figures are None.

    Raises InputError if the figures cannot be established.
    """
    known = lam is not None or not model.needs_lam
    weights = model.weights(k=k, c=c, lam=lam or 0.0) if known else None
    edges, doubt = _edges(model, k, c, math.inf)
    if doubt:
        raise InputError(doubt)
    ends = thresholds(model, k=k, c=c)
    figures: dict[str, Any] = {"family": model.family, "k": k, "c": c}
    figures |= {"lam_minus": ends[0], "lam_plus": ends[1]}
    if others := [x for edge in edges if (x := math.exp(edge.low)) not in ends]:
        figures["other_edges"] = others
    if weights:
        phase = _phase(weights, k)
        q, q_hat = hard_fields(weights, k)
        number = pruning_number(weights, k)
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
            "phase": phase,
        }
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in figures.items()
    }
