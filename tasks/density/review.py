"""What the levels of one point show: its error, how well that is known, and whether to go on."""

import math

import numpy as np

from ..families.base import Reals
from ..solver import Arrays, Status, Summary

#: How a level came out. All but the first end the sequence.
SOLVED, FINEST, RECOVERED, SWAMPED, BOUNDED, LOST = range(6)
#: Rounding and quadrature, which are common to all levels, stay below this relative error.
_FLOOR = 1e-11


def review_levels(samples: Arrays, *, rtol: float, sampled: bool) -> Summary:
    """Judge the levels in order, up to the first that ends the job."""
    value, stderr, nodes, count = math.nan, math.nan, 0.0, 0
    status: Status = "running"
    for count, outcome in enumerate(samples["outcome"].tolist(), 1):
        errors, defects = samples["error"][:count], samples["defect"][:count]
        error, defect = float(errors[-1]), float(defects[-1])
        if outcome in (SOLVED, FINEST):
            value, nodes = error, float(samples["nodes"][count - 1])
            stderr = _grid_error(errors, defects if sampled else None) + defect
            if count >= 3 and stderr <= rtol * value:
                status = "converged"
            elif outcome == FINEST:
                status = "undecided"
        elif outcome == RECOVERED:
            value, stderr, status = 0.0, 0.0, "recovered"
        elif outcome == SWAMPED:
            value, stderr = error, defect
            status = "converged" if stderr <= rtol else "undecided"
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
