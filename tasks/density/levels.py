"""The fixed point of one point, level by level: each on a finer grid, with more samples."""

import functools
import math

import numpy as np

from .. import theory
from ..families.base import Weights
from ..solver import Arrays
from . import review
from .costs import Costs
from .evolution import FEW_CHOSEN
from .fronts import CROWDED, fixed_point
from .grid import FieldGrid
from .grid_choice import finer, laws_type
from .laws import FieldLaws
from .newton import Linearised, polish
from .thermal import ThermalLaws
from .vertex import soft_shares


class Levels:
    """Computes one row of the store's `levels` at a time. `laws` is the last solution, if any."""

    def __init__(self, weights: Weights, k: int, temperature: float) -> None:
        self._weights, self._k, self._temperature = weights, k, temperature
        self.laws: FieldLaws | None = None

    @functools.cached_property
    def _costs(self) -> Costs:
        return Costs(self._weights, self._k, self._temperature)

    def next(self) -> dict[str, float]:
        """The next level."""
        if self.laws and (grid := finer(self.laws)):
            return self._refine(self.laws.moved(grid))
        return self._without_grid() or self._first()

    def _without_grid(self) -> dict[str, float] | None:
        """The row of a point that leaves no equation to solve."""
        weights = self._weights
        weights.check_temperature(self._temperature)
        if weights.swamped:
            return _ending(review.SWAMPED, theory.swamped_error(weights, self._temperature))
        if min(soft_shares(self._k, weights.mu_hat, weights.noise_mass)) == 0:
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
        if ending == "settled":
            return self._refine(laws) if laws.sampled else self._row(laws)
        if ending == "swamped":
            error = self._weights.mu_hat * laws.shares[0] ** 2 / 2
            return _ending(review.SWAMPED, error, FEW_CHOSEN * error)
        if ending == "far":
            return _ending(review.BOUNDED, laws.error()[0])
        if ending == "drifted":
            return _ending(review.RECOVERED, 0.0)
        return _ending(review.LOST, math.nan)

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
        return {
            "error": min(error, 1.0),
            "defect": defect + last_step * error + sampling,
            "nodes": laws.grid.size,
            "step": laws.grid.step,
            "outcome": review.SOLVED if finer(laws) else review.FINEST,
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
            costs = self._costs
            grid = FieldGrid(costs, centre=centre, step=step, first=first, last=last, level=level)
            self.laws = laws_type(costs)(grid, state["a"], state["b"], 1.0)


def _ending(outcome: int, error: float, defect: float = 0.0) -> dict[str, float]:
    return {"error": error, "defect": defect, "nodes": 0, "step": math.nan, "outcome": outcome}
