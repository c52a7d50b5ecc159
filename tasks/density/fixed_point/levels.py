"""The fixed point of one point, level by level: each on a finer grid, with more samples."""

import functools
import math

import numpy as np

from ... import theory
from ...families.base import Weights
from ...solver import Arrays
from ..costs.atoms import cost_scale, has_atoms, with_ties_spread
from ..costs.point_costs import Costs
from ..grid.field_laws import FieldLaws
from ..grid.integrals import FieldGrid
from ..grid.newton import Linearised, polish
from ..thermal.field_laws import ThermalLaws
from ..vertex import soft_shares
from . import review
from .evolution import FEW_CHOSEN, Ending
from .fronts import CROWDED, fixed_point
from .grid_choice import finer, laws_type

#: Ties are narrowed at most this often.
_NARROWEST = 12


class Levels:
    """Computes one row of the store's `levels` at a time. `laws` is the last solution, if any."""

    def __init__(self, weights: Weights, k: int, temperature: float) -> None:
        self.weights, self.k, self._temperature = weights, k, temperature
        self.laws: FieldLaws | None = None
        #: Where the first search ended, if that was no fixed point to refine.
        self.unsettled: FieldLaws | None = None

    @functools.cached_property
    def _costs(self) -> Costs:
        return Costs(self.weights, self.k, self._temperature)

    @functools.cached_property
    def _may_spread(self) -> bool:
        return not self._temperature and has_atoms(self.weights)

    def _spread_costs(self, level: int) -> Costs:
        """The costs with their ties spread over a width that halves from level to level."""
        laws = with_ties_spread(self.weights, cost_scale(self.weights) / 2**level)
        return Costs(self.weights, self.k, smoothed=laws)

    def next(self) -> dict[str, float]:
        """The next level. Ties are spread if the weights are discrete, or once plain grids fail."""
        laws = self.laws
        if laws and not laws.sampled and laws.grid.level:
            return self._spread(laws.grid.level + 1)
        if laws:
            grid = finer(laws)
            row = self._refine(laws.moved(grid)) if grid else None
        elif row := self._without_grid():
            return row
        elif self._temperature or not self.weights.discrete:
            row = self._first()
        if row is None or (row["outcome"] == review.LOST and self._may_spread):
            return self._spread(1)
        return row

    def _without_grid(self) -> dict[str, float] | None:
        """The row of a point that leaves no equation to solve."""
        weights = self.weights
        weights.check_temperature(self._temperature)
        if weights.swamped:
            return _ending(review.SWAMPED, theory.swamped_error(weights, self._temperature))
        if min(soft_shares(self.k, weights.mu_hat, weights.noise_mass)) == 0:
            return _ending(review.RECOVERED, 0.0)
        cutoff = self._costs.cutoff()
        if cutoff.blurred and cutoff.hits < CROWDED:
            # The cheapest edges cannot be told apart, so all have one small chance to be planted.
            # The block MAP takes some of them all the same. At T > 0 none is taken.
            share = 0.5 if self._temperature else 1 - cutoff.hits
            return _ending(review.SWAMPED, weights.mu_hat * share, cutoff.hits)
        return _ending(review.LOST, math.nan) if self._costs.too_hot else None

    def _first(self) -> dict[str, float]:
        ending, laws = fixed_point(self._costs)
        if ending != "settled":
            self.unsettled = laws
            if ending in ("drifted", "far") and self._costs.cutoff().hits < CROWDED:
                # So much noise allows no recovery. The fields have only jumped off their grid.
                ending = "lost"
            return _unsettled(ending, laws)
        return self._refine(laws) if laws.sampled else self._row(laws)

    def _spread(self, level: int) -> dict[str, float]:
        """Solve afresh with narrower ties, and extrapolate ln E[ϱ] in the square of their width."""
        ending, coarse = fixed_point(self._spread_costs(level))
        if ending != "settled" or not (grid := finer(coarse)):
            return _unsettled(ending, coarse)
        grid.level = level
        wider = self.laws.error()[0] if self.laws and level > 1 else math.nan
        row = self._refine(coarse.moved(grid))
        if row["outcome"] == review.LOST:
            return row
        error = row["error"]
        limit = min(error * (error / wider) ** (1 / 3), 1.0) if level > 1 else error
        # Atoms that have come apart no longer feel their width, so the truth may be at either end.
        defect = row["defect"] + abs(error - coarse.error()[0]) + abs(limit - error)
        last = level >= _NARROWEST or (level >= 3 and not coarse.resolved)
        outcome = review.NARROWEST if last else review.SPREAD
        return row | {"error": limit, "defect": defect, "outcome": outcome}

    def _refine(self, guess: FieldLaws) -> dict[str, float]:
        linear = Linearised(guess)
        goal = 1e-4 / 4**guess.grid.level if guess.sampled else 1e-11
        laws, size = polish(guess, goal=goal, linear=linear)
        if not size < laws.tolerance:
            return _ending(review.LOST, math.nan)
        sampling = laws.sampling_errors(linear)[0] if isinstance(laws, ThermalLaws) else 0.0
        return self._row(laws, last_step=size, sampling=sampling)

    def _row(
        self, laws: FieldLaws, *, last_step: float = 0.0, sampling: float = 0.0
    ) -> dict[str, float]:
        self.laws = laws
        error, defect = laws.error()
        goes_on = finer(laws) or (not laws.resolved and self._may_spread)
        return {
            "error": min(error, 1.0),
            "defect": defect + last_step * error + sampling,
            "nodes": laws.grid.size,
            "step": laws.grid.step,
            "outcome": review.SOLVED if goes_on else review.FINEST,
        }

    def state(self) -> Arrays:
        """The last solution, with its grid."""
        if self.laws is None:
            return {}
        grid = self.laws.grid
        place = np.array([grid.centre, grid.step, grid.first, grid.last, grid.level])
        return {"a": self.laws.a, "b": self.laws.b, "grid": place}

    def restore(self, state: Arrays) -> None:
        """Go on from a `state`. One of the block MAP may lack the level."""
        self.laws = None
        if "grid" in state:
            centre, step, *whole = state["grid"].tolist()
            first, last, level = [*map(int, whole), 0][:3]
            costs = self._spread_costs(level) if level and not self._temperature else self._costs
            grid = FieldGrid(costs, centre=centre, step=step, first=first, last=last, level=level)
            self.laws = laws_type(costs)(grid, state["a"], state["b"], 1.0)


def _unsettled(ending: Ending, laws: FieldLaws) -> dict[str, float]:
    """The row of a search that found no fixed point to refine."""
    if ending == "swamped":
        error = laws.grid.costs.planted.mass * laws.shares[0] ** 2 / 2
        return _ending(review.SWAMPED, error, FEW_CHOSEN * error)
    if ending == "far":
        return _ending(review.BOUNDED, laws.error()[0])
    if ending == "drifted":
        return _ending(review.RECOVERED, 0.0)
    return _ending(review.LOST, math.nan)


def _ending(outcome: int, error: float, defect: float = 0.0) -> dict[str, float]:
    return {"error": error, "defect": defect, "nodes": 0, "step": math.nan, "outcome": outcome}
