"""What the levels of one point show: its error, how well that is known, and whether to go on."""

import math

import numpy as np

from ...families.base import Reals
from ...solver import Arrays, Status, Summary
from ...statistics.estimate import Estimate

#: How a level came out. All but SOLVED and SPREAD end the sequence.
SOLVED, FINEST, RECOVERED, SWAMPED, BOUNDED, LOST = range(6)
#: The first two again, for the block MAP with its ties spread over a width.
SPREAD, NARROWEST = 6, 7
#: Rounding and quadrature, which are common to all levels, stay below this relative error.
_FLOOR = 1e-11


def review_levels(samples: Arrays, *, rtol: float | None, sampled: bool) -> Summary:
    """Judge the levels in order, up to the first that ends the job."""
    value, stderr, nodes, count = math.nan, math.nan, 0.0, 0
    status: Status = "running"
    outcomes = samples["outcome"]
    for count, outcome in enumerate(outcomes.tolist(), 1):
        spread = outcome >= SPREAD
        # Levels with spread ties start a series of their own.
        alike = np.flatnonzero((outcomes[:count] >= SPREAD) == spread)
        errors, defects = samples["error"][alike], samples["defect"][alike]
        goal = rtol or (1e-3 if sampled or spread else 1e-6)
        error, defect = float(errors[-1]), float(defects[-1])
        if outcome in (SOLVED, FINEST, SPREAD, NARROWEST):
            value, nodes = error, float(samples["nodes"][count - 1])
            stderr = _grid_error(errors, defects if sampled else None) + defect
            if len(errors) >= 3 and stderr <= goal * value:
                status = "converged"
            elif outcome in (FINEST, NARROWEST):
                status = "undecided"
                if outcome == NARROWEST:
                    # The last grids may not resolve their ties, and then agree on a wrong value.
                    stderr = max(stderr, float(np.ptp(errors[-3:])))
        elif outcome == RECOVERED:
            value, stderr, status = 0.0, 0.0, "recovered"
        elif outcome == SWAMPED:
            value, stderr = error, defect
            status = "converged" if stderr <= goal else "undecided"
        else:
            status = "undecided"
            if outcome == BOUNDED:
                value, stderr = 0.0, error
        if status != "running":
            break
    return Summary(
        value=value,
        stderr=stderr,
        samples=count,
        status=status,
        wanted=max(count + 1, 3) if status == "running" else 0,
        details={"grid_nodes": nodes},
    )


def review_observable(samples: Arrays, name: str, *, count: int) -> Estimate:
    """An observable at T = 1, from the `count` levels that the error has taken."""
    outcomes = samples["outcome"][:count]
    found = outcomes != LOST
    values, defects = samples[name][:count][found], samples[f"{name}_defect"][:count][found]
    if not len(values):
        return Estimate(math.nan, math.nan)
    on_grids = outcomes[0] in (SOLVED, FINEST)
    grid_error = _grid_error(values, defects) if on_grids else 0.0
    return Estimate(float(values[-1]), grid_error + float(defects[-1]))


def _grid_error(errors: Reals, noise: Reals | None) -> float:
    """The discretisation error of the last level, from its changes since the two before.

    `noise` bounds the sampling error of each level, if there is any.
    """
    changes = np.abs(np.diff(errors[-3:]))
    if len(changes) == 0:
        return math.nan
    before, last = changes[0], changes[-1]
    explained = noise is not None and last <= noise[-2]
    # Changes that shrink slowly add up to more than the last; one may also be small by chance.
    slow = last > before / 2.5 and not explained
    estimate = 3 * max(before, last) if slow else max(last, before / 10)
    return float(estimate + _FLOOR * errors[-1])
