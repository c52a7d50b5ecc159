"""Where the populations of earlier revisions went wrong."""

import math

import numpy as np

from ...tasks.errors import InputError
from ...tasks.estimators import temperature_of
from ...tasks.families import Weights
from ...tasks.model import Model
from ...tasks.population import extremes, ties
from ...tasks.population.resolution import size_bias
from ...tasks.population.runner import PopulationRunner
from ...tasks.solver import Correction, Point, Summary
from ...tasks.statistics.series import widened
from .laws import laws_taken_on_trust, misread_laws

#: A bar stands if today's is less than this much wider. It still covers 93%.
_NEARLY_AS_WIDE = 1.2
#: No update has drawn more noise terms than this.
_MOST_TERMS = 1e7


def fields_fault(
    solver: type[PopulationRunner], model: Model, point: Point, summary: Summary, *, revision: int
) -> Correction | None:
    """What is wrong with the samples of a population, or of a probe of its drift."""
    reason = laws_taken_on_trust(model, point)
    if not reason and revision == 1:
        reason = misread_laws(model, point.k, point.c, point.lam, sampled=True)
    if not reason and summary.samples:
        if solver.largest_c < point.c < math.inf:
            reason = "a population cannot resolve a c this large"
        else:
            reason = _wrong_fields(model, point, revision=revision, drift=solver.near_recovery)
    return Correction(reason, discard_samples=True) if reason else None


def error_bar_fault(
    model: Model, point: Point, summary: Summary, *, revision: int
) -> Correction | None:
    """What is wrong with the review of a population."""
    if _bar_was_too_narrow(model, point, summary, revision=revision):
        reason = "its error bar is too narrow for a population of this size and length"
        return Correction(reason, discard_samples=False)
    return None


def _wrong_fields(model: Model, point: Point, *, revision: int, drift: bool) -> str | None:
    """Why the fields of this revision were wrong, or may have been; None if they were right."""
    temperature = temperature_of(point.estimator)
    if temperature and _may_overflow(point.k, point.c):
        return "the sums of its update may have overflowed"
    if model.family != "custom":
        return None
    try:
        weights = model.weights(k=point.k, c=point.c, lam=point.lam)
    except InputError:
        return None
    if _spikes_at_median(weights):
        return "a cost that is undefined at the median spoilt the table of costs"
    # An eighth of the fields set the centre. Beyond this, their rounding is 10⁻³ or more.
    if np.quantile(extremes.typical_costs(weights), 1 / 8) < -1000:
        return "its costs were too far apart for single precision"
    if drift:
        return None
    if extremes.has_outliers(weights):
        return "far outliers among its costs shook the other fields"
    if ties.can_be_trapped(weights, temperature):
        return "its start may have decided the result, since many costs tie"
    if (temperature or revision == 1) and ties.ties_decide(weights, point.k, temperature):
        return "damping upset the breaking of ties"
    return None


def _may_overflow(k: int, c: float) -> bool:
    """Whether the ways to choose k of a vertex's edges can be more than a double holds."""
    noise = min(c + 6 * math.sqrt(c), _MOST_TERMS)
    return math.lgamma(k + noise + 1) - math.lgamma(k + 1) - math.lgamma(noise + 1) > 700


def _spikes_at_median(weights: Weights) -> bool:
    if weights.discrete or math.isinf(weights.noise_mass):
        return False
    odds = np.array([0.999, 1, 1.001])
    for below, at, above in (weights.planted_quantile(odds), weights.noise_quantile(odds)):
        if abs(at - below) > 1 + abs(above - below):
            return True
    return False


def _bar_was_too_narrow(model: Model, point: Point, summary: Summary, *, revision: int) -> bool:
    """Whether today's review would give this finished run a clearly wider error bar."""
    if not summary.samples or summary.status in ("running", "failed"):
        return False
    stderr, tau = summary.stderr, summary.details.get("tau", math.nan)
    if summary.status == "recovered":
        if revision > 1:
            return False
    elif tau > 0:
        times = (summary.samples - summary.details.get("burn_in", 0)) / tau
        stderr = widened(summary.value, stderr, times=times)
        # Opening a large store would be slow, if each row had to ask its laws for its bias.
        if summary.value * point.n > 30 and (0.4 + tau / 15) / point.n < summary.stderr / 10:
            return stderr > _NEARLY_AS_WIDE * summary.stderr
    try:
        weights = model.weights(k=point.k, c=point.c, lam=point.lam)
    except InputError:
        return False
    bias = size_bias(summary, weights, point)
    return math.hypot(stderr, bias) > _NEARLY_AS_WIDE * summary.stderr
