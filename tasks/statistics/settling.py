"""Where the observables of an iteration settle, if nothing is known of it but their series."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .estimate import (
    Estimate,
    constant_stderr,
    correlated_mean,
    distance_to_extreme,
    unit_of,
)
from .series import TIMES_NEEDED, burn_in, widened

Series = NDArray[np.float64]

#: A steady trend looks like a run of about three autocorrelation times. Below this many, a series
#: cannot be told from one, and so gets no error bar.
_TIMES_FOR_A_BAR = 8
#: A series has come to rest if its last quarter moves by this share of what the one before did.
#: At that rate, all that is still to come is far below the error bar.
_AT_REST = 0.01
#: Fewer values say nothing.
_SHORTEST = 8


class Settling(NamedTuple):
    """The series' means after a common burn-in. An error bar is NaN while its series moves on."""

    estimates: dict[str, Estimate]
    burn_in: int
    tau: float
    #: Whether every series has settled, and has run long enough for its error bar to be trusted.
    trusted: bool


def settle(series: Mapping[str, Series]) -> Settling:
    """Judge series of one length."""
    count = len(next(iter(series.values())))
    if count < _SHORTEST:
        ends = {name: float(values[-1]) if count else math.nan for name, values in series.items()}
        last = {name: Estimate(end, math.nan) for name, end in ends.items()}
        return Settling(last, 0, math.nan, trusted=False)
    # A series that runs away may overflow its squares.
    with np.errstate(all="ignore"):
        resting = {name for name, values in series.items() if _is_at_rest(values)}
        noisy = [values / unit_of(values) for name, values in series.items() if name not in resting]
        # MSER stops where the transient sinks into the noise of one iteration; twice as far, it has
        # sunk below the error of the mean too.
        settled = 2 * max([2, *map(burn_in, noisy)])
        cut = min(settled, count // 2) if noisy else count // 2
        estimates = {
            name: _rest(values) if name in resting else _mean(values[cut:])
            for name, values in series.items()
        }
    tau = float(np.max([estimate.tau for estimate in estimates.values()]))
    return Settling(estimates, cut, tau, settled <= cut and count - cut >= TIMES_NEEDED * tau)


def _is_at_rest(values: Series) -> bool:
    """Whether it has no noise left: it is constant, or closes in on a fixed point."""
    count = len(values)
    before, last = values[count // 2 : 3 * count // 4], values[3 * count // 4 :]
    if np.ptp(last) == 0:
        # Rare events also leave a stretch of equal values, but none as long as the rest.
        return bool(np.all(before == last[0]))
    steps = np.abs(np.diff(values[count // 2 :]))
    # One outlier among noise also dwarfs what follows it, but is no steady approach.
    early, late = np.median(steps[: len(before)]), np.median(steps[len(before) :])
    is_steady = early > 0 and late <= _AT_REST * early
    return bool(is_steady and np.ptp(last) <= _AT_REST * np.ptp(before))


def _rest(values: Series) -> Estimate:
    half, value = values[len(values) // 2 :], float(values[-1])
    if moved := float(np.ptp(half)):
        return Estimate(value, moved)
    # A rare move may have gone unseen. The last one shows their size, if there was any.
    steps = np.diff(values)
    jump = abs(float(steps[steps != 0][-1])) if steps.any() else None
    return Estimate(value, constant_stderr(value, len(half), jump=jump))


def _mean(kept: Series) -> Estimate:
    unit = unit_of(kept)
    scaled = correlated_mean(kept / unit)
    estimate = Estimate(scaled.mean * unit, scaled.stderr * unit, scaled.tau)
    times = len(kept) / estimate.tau
    if not (times >= _TIMES_FOR_A_BAR and math.isfinite(estimate.stderr)):
        return Estimate(estimate.mean, math.nan, estimate.tau)
    stderr = widened(distance_to_extreme(kept), estimate.stderr, times=times)
    return Estimate(estimate.mean, stderr, estimate.tau)
