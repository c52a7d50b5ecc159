"""What a population's trace shows: equilibrium, drift, or neither."""

import math

import numpy as np
from numpy.typing import NDArray

from ..solver import Arrays, Status, Summary
from ..statistics.estimate import Estimate, allow_for_rarity, correlated_mean
from ..statistics.series import TIMES_NEEDED, burn_in, widened

#: An error bar is trusted only once the run has seen this many wrong edges.
_ERRORS_NEEDED = 100


def _has_drifted(wrong: NDArray[np.float64], position: NDArray[np.float64], size: float) -> bool:
    """Whether the fields have left all error behind, and further than chance brings them back.

    A front of 𝒩 fields jumps back by up to about 2 ln 𝒩, when one field lands far out in the tail.
    """
    erring = np.flatnonzero(wrong >= 0.25)
    clean = position[erring[-1] + 1 if len(erring) else 0 :]
    if len(clean) < 16 or clean[-1] - clean[0] < 2 * math.log(size) + 10:
        return False
    velocity = correlated_mean(np.diff(clean))
    return velocity.mean > 4 * velocity.stderr


def least_length(summary: Summary, *, size: float) -> float:
    """About how many iterations it takes before this trace's error bar is trusted."""
    if not summary.value > 0:
        return math.inf
    kept = max(TIMES_NEEDED * summary.details["tau"], _ERRORS_NEEDED / (size * summary.value))
    return summary.details["burn_in"] + kept


def judge(
    samples: Arrays, *, size: float, target: float, rtol: float = 0.0, temperature: float = 0.0
) -> Summary:
    """The verdict on a whole trace, from a population of this size. Either tolerance will do."""
    error, position = samples["error"], samples["position"]
    count = len(error)
    if count < 4:
        value = float(error[-1]) if count else math.nan
        return Summary(value=value, stderr=math.nan, samples=count, status="undecided")
    # MSER stops where the transient sinks into the noise of one iteration; twice as far, it has
    # sunk below the error of the mean too.
    settled = 2 * max(burn_in(error), burn_in(position), 2)
    cut = min(settled, count // 2)
    estimate = correlated_mean(error[cut:])
    tau = max(estimate.tau, correlated_mean(position[cut:]).tau)
    velocity = correlated_mean(np.diff(position[count // 2 - 1 :]))
    wrong = size * samples["soft_error"]
    # Where every field gives the same, the error bar is still that of one field that would not.
    value, stderr = estimate.mean, max(estimate.stderr, estimate.mean / (size * (count - cut)))
    stderr = widened(value, stderr, times=(count - cut) / max(tau, 0.5))
    target = max(target, rtol * value)
    status: Status = "undecided"
    # Above T = 2 the tail that leads a front is longer, in proportion.
    if _has_drifted(wrong, position / max(temperature / 2, 1), size):
        status, value, stderr = "recovered", 0.0, 0.0
    elif wrong[cut:].sum() < _ERRORS_NEEDED:
        # So few events have at least the error of a count, even if none was seen.
        events = max(float(wrong[cut:].sum()), 1.0)
        stderr = max(stderr, math.sqrt(events) / (size * (count - cut)))
    elif settled == cut and count - cut >= TIMES_NEEDED * tau and stderr <= target:
        status = "converged"
    details = {
        "tau": tau,
        "burn_in": cut,
        "velocity": velocity.mean,
        "velocity_stderr": velocity.stderr,
    }
    return Summary(value=value, stderr=stderr, samples=count, status=status, details=details)


def observed(
    series: NDArray[np.float64],
    soft_error: NDArray[np.float64],
    summary: Summary,
    *,
    size: float,
    scale: float,
) -> Estimate:
    """The mean of another series of the trace that `judge` gave this summary.

    Like the error it comes from edges in doubt, and an error of 1 stands for about `scale` of it.
    """
    count = len(series)
    cut = min(max(int(summary.details["burn_in"]), 2 * burn_in(series)), count // 2)
    estimate, kept = correlated_mean(series[cut:]), count - cut
    # The population's slowest mode is in every series, even where noise hides it.
    tau = max(estimate.tau, summary.details["tau"])
    # The series may be a difference that is near 0, so the error tells how rare its events are.
    error = correlated_mean(soft_error[cut:])
    rarity = allow_for_rarity(error.mean, error.stderr) / error.stderr if error.stderr else 1.0
    stderr = rarity * widened(math.inf, estimate.stderr, times=kept / tau)
    events = size * float(soft_error[cut:].sum())
    if events < _ERRORS_NEEDED:
        stderr = max(stderr, scale * math.sqrt(max(events, 1.0)) / (size * kept))
    return Estimate(estimate.mean, stderr, tau)
