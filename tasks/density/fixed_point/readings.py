"""The mmse and the entropy of a level, for each way in which it can come out."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from ..swamping import check_finite_entropy
from ..thermal import information
from ..thermal.field_laws import ThermalLaws
from ..thermal.information import Reading
from . import review
from .evolution import iterate
from .grid_choice import finer
from .levels import Levels

_MEASURES = {"mmse": information.mmse, "entropy": information.entropy}
#: Swamped laws settle on a new grid in so many rounds, each of which about halves what is left.
_ROUNDS = 10
#: Grids that all fail to resolve the laws can err on one side: by up to twice their range, against
#: the closed form for a weak signal.
_RANGES = 3


def read_level(
    names: Collection[str], levels: Levels, row: Mapping[str, float]
) -> dict[str, float]:
    """The columns NAME and NAME_defect, beside the `row` that the levels have just made."""
    if "entropy" in names:
        check_finite_entropy(levels.weights)
    if row["outcome"] == review.SWAMPED and isinstance(levels.unsettled, ThermalLaws):
        refined = _refined(levels.unsettled)
        readings = {name: _over_grids(name, refined) for name in names}
    else:
        readings = {name: _read(name, levels, row) for name in names}
    columns = {}
    for name, (value, defect) in readings.items():
        columns |= {name: value, f"{name}_defect": defect}
    return columns


def _read(name: str, levels: Levels, row: Mapping[str, float]) -> Reading:
    outcome, error = row["outcome"], row["error"]
    if outcome in (review.SOLVED, review.FINEST):
        assert isinstance(levels.laws, ThermalLaws)
        value, defect = _MEASURES[name](levels.laws)
        # Near a threshold, what moves the fronts changes all that lies between them in proportion.
        return Reading(value, defect + abs(value) * row["defect"] / error)
    if outcome == review.RECOVERED:
        return Reading(0.0, 0.0)
    if outcome == review.BOUNDED:
        assert isinstance(levels.unsettled, ThermalLaws)
        return Reading(0.0, error if name == "mmse" else information.edge_entropy(levels.unsettled))
    if outcome == review.SWAMPED and name == "mmse":
        # Every planted edge in doubt has a marginal of about 0.
        return Reading(error, row["defect"])
    return Reading(math.nan, math.nan)


def _refined(laws: ThermalLaws) -> list[ThermalLaws]:
    """Swamped laws, and the same on two finer grids. The error has no need of those."""
    levels = [laws]
    while len(levels) < 3 and (grid := finer(laws)):
        laws = laws.moved(grid)
        for _ in range(_ROUNDS):
            laws = iterate(laws)
        levels.append(laws)
    return levels


def _over_grids(name: str, levels: list[ThermalLaws]) -> Reading:
    """The last grid's reading. None may resolve the laws, so their range counts as error."""
    values, defects = zip(*map(_MEASURES[name], levels), strict=True)
    return Reading(values[-1], defects[-1] + _RANGES * float(np.ptp(values)))
