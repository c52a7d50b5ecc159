"""Where the density evolution of earlier revisions went wrong."""

import math

import numpy as np

from ...tasks import theory
from ...tasks.density.thresholds.solver import ThresholdSearch
from ...tasks.errors import InputError
from ...tasks.estimators import temperature_of
from ...tasks.families.custom import Custom
from ...tasks.model import Model
from ...tasks.solver import Correction, Point, Summary
from .laws import laws_taken_on_trust, misread_angles, misread_laws

_COARSE = "the costs were integrated too coarsely"
#: Fields left their grid only far above this criterion, and no row near a threshold reaches it.
_DEEP = 1.0


def point_fault(
    model: Model, point: Point, summary: Summary, *, revision: int
) -> Correction | None:
    """What is wrong with a row of `density`."""
    reason = laws_taken_on_trust(model, point) if revision < 3 else None
    if not reason and revision == 1:
        reason = _wrong_in_revision_1(model, point, summary)
    if not reason and summary.value == 0 and _is_deep_in_noise(model, point):
        reason = "its fields had left the grid, which was taken for recovery"
    if reason:
        return Correction(reason, discard_samples=True)
    may_tie = model.family == "custom" and point.estimator == "block"
    if revision == 2 and may_tie and summary.status == "undecided" and summary.value > 0:
        return Correction("its error bar may be too narrow", discard_samples=False)
    return None


def _is_deep_in_noise(model: Model, point: Point) -> bool:
    """The criterion only picks the rows to compute again. It gives none of them its result."""
    if not (temperature := temperature_of(point.estimator)):
        return False
    try:
        weights = model.weights(k=point.k, c=point.c, lam=point.lam)
        return theory.criterion(weights, point.k, temperature) > _DEEP
    except InputError:
        return False


def _wrong_in_revision_1(model: Model, point: Point, summary: Summary) -> str | None:
    from ...tasks.density.costs.atoms import has_atoms

    k, c, lam = point.k, point.c, point.lam
    if reason := misread_laws(model, k, c, lam, sampled=False):
        return reason
    if _had_ragged_costs(model, k, c, lam):
        return _COARSE
    if summary.status == "undecided" and model.family == "custom":
        unresolved = not summary.stderr < 1e-6 * summary.value and summary.value != 0
        if unresolved and has_atoms(model.weights(k=k, c=c, lam=lam)):
            return "tied costs were not resolved"
    return None


def search_fault(
    search: type[ThresholdSearch], model: Model, point: Point, summary: Summary, *, revision: int
) -> Correction | None:
    """What is wrong with a row of a search for a threshold, whose value is the λ that it found."""
    reason = misread_angles(model, graphs=False)
    if not reason and revision == 1:
        reason = misread_laws(model, point.k, point.c, None, sampled=False)
        if not reason and _had_ragged_costs(model, point.k, point.c, summary.value):
            reason = _COARSE
    if not reason and model.family == "custom":
        lower, upper = search.predicted_edges(model, point)
        reason = _at_odds_with(upper if search.outward > 0 else lower, summary)
    return Correction(reason, discard_samples=True) if reason else None


def _at_odds_with(predicted: float | None, summary: Summary) -> str | None:
    """The prediction only picks the searches to run again. It gives none of them its result."""
    if not predicted:
        return None
    if summary.status == "recovered":
        return "its search stepped over a narrow window of partial recovery"
    if abs(summary.value - predicted) > 4 * summary.stderr + 1e-7 * predicted:
        return "it is far from the predicted edge, so a probe may have had a wrong sign"
    return None


def _had_ragged_costs(model: Model, k: int, c: float, lam: float) -> bool:
    """Whether revision 1 spent its panels on ragged costs, and had none left for the rest."""
    if model.family != "custom":
        return False
    try:
        weights = model.weights(k=k, c=c, lam=lam)
    except InputError:
        return False
    if weights.swamped or not 1 < k * weights.mu_hat * weights.noise_mass < math.inf:
        return False
    dearest = weights.noise_quantile(np.exp([-55.0, 55.0])).max()
    if dearest <= 700 or not isinstance(weights, Custom):
        return False
    # That revision had only SciPy's own tails, some of which end or underflow before today's.
    pair = weights.pair
    ends = pair.noise.quantile(np.exp([-55.0, 55.0]), *pair.common)
    if np.isinf(pair.noise.from_scipy("isf", math.exp(-55))) and pair.cost(ends)[0] <= 700:
        return False
    if (pair.planted.from_scipy("logpdf", ends) < pair.planted("logpdf", ends) - 1).any():
        return True
    from ...tasks.density.costs.quadrature import CostLaw

    return CostLaw(weights.noise_quantile, weights.noise_mass, block=True).ragged
