"""How small an error a population of a given size can resolve.

Wrong fields breed wrong fields, so where there are few their line thins out or dies. Measured
against density evolution, a population has too few of them by a number that hardly depends on its
size, and grows with its autocorrelation time. No number of iterations averages that away.
"""

import math
from dataclasses import replace

from .. import theory
from ..estimators import temperature_of
from ..families import Weights
from ..solver import Point, Summary


def size_bias(summary: Summary, weights: Weights, point: Point) -> float:
    """About how far below the infinite-size error this finished run may lie."""
    k, size, temperature = point.k, point.n, temperature_of(point.estimator)
    excess = theory.pruning_number(weights, k) - 1
    # The criterion only ever withdraws a claim. It gives no value, and no recovery.
    if not summary.samples or excess <= 0 or theory.criterion(weights, k, temperature) <= 0:
        return 0.0
    one_field = weights.mu_hat * theory.hard_fields(weights, k)[1] ** 2 / size
    # So many can die out altogether: more near the pruning bound, where fields seldom compete.
    fields = min(3 + 0.5 / excess, size)
    if summary.value >= one_field:
        # A small population can settle before its slowest mode, of this time, has shown itself.
        tau = max(summary.details.get("tau", math.inf), 4 / excess)
        # Few wrong fields come in bursts, which a short run may miss.
        bursts = 150 / summary.samples if summary.value < 30 * one_field else 0.0
        fields = min(fields, 0.4 + tau / 15 + bursts)
    return fields * one_field


def needs_longer(summary: Summary, bias: float, *, target: float) -> bool:
    """Whether the bias takes a converged run over its target, and more iterations would mend it."""
    return bias <= summary.stderr and math.hypot(summary.stderr, bias) > target


def with_size_bias(summary: Summary, bias: float, *, target: float) -> Summary:
    """The summary, with the bias in its error bar."""
    if not bias > 0:
        return summary
    stderr = math.hypot(summary.stderr, bias)
    resolved = summary.status == "converged" and stderr <= min(target, summary.value / 4)
    return replace(summary, stderr=stderr, status="converged" if resolved else "undecided")
