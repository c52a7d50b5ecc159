"""How the likelihood of each edge's weight depends on the signal λ."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ...tasks.errors import InputError
from ...tasks.families import FAMILIES
from ...tasks.options import option
from .ensemble import Ensemble
from .graphfiles.graph import Graph, Reals

_LOG_GRID = np.arange(-28, 28.1, 0.5)


def refusal(reason: str) -> InputError:
    """The error for a λ that cannot be learned."""
    return InputError(f"λ cannot be fitted: {reason}. Give {option('lam')} a number instead")


class Peak(NamedTuple):
    """A local maximum of a function of ln λ."""

    height: float
    log_lam: float


class EdgeLikelihood:
    """ln p̂(w) and ln p(w) for a graph's edges, as functions of t = ln λ."""

    def __init__(self, graph: Graph, ensemble: Ensemble) -> None:
        model = ensemble.model
        if not model.needs_lam:
            raise InputError(f"λ cannot be fitted, since the {model.family} model has none")
        if model.family not in FAMILIES:
            raise refusal(f"the {model.family} family does not give its two densities apart")
        self._model, self._weights = model, graph.weights
        self._place = {"k": ensemble.k, "n": graph.n}
        self._c = ensemble.c or 1.0
        if math.isinf(self._c):
            self._c = model.hidden.complete_degree(graph.n)
        self._discrete = bool(model.planted and model.planted.discrete)
        self._supports: list[tuple[float, float]] = []

    def at(self, t: float) -> Reals | None:
        """Both logarithms (2, m), up to a term that is the same in both and at every λ.

        None where the model has no laws. Raises InputError if their supports move.
        """
        model, w, c, lam = self._model, self._weights, self._c, math.exp(t)
        if not (model.planted and model.noise):
            # In these families the noise does not depend on λ. An edge that is too heavy for it
            # still tells of λ, as its cost with a wider noise shows.
            with np.errstate(over="ignore", invalid="ignore"):
                cost = model.weights(c=c, lam=lam, **self._place).cost(w)
                if (heavy := cost == -np.inf).any():
                    wide = model.weights(c=2 * abs(w).max(), lam=lam, **self._place)
                    cost[heavy] = wide.cost(w[heavy])
            return np.stack([math.log(c) - cost, np.where(heavy, -np.inf, 0.0)])
        try:
            values = {"lam": lam, "c": c, **self._place}
            laws = [law.at(values, key="model") for law in (model.planted, model.noise)]
        except InputError:
            return None
        supports = [(law.low, law.high) for law in laws]
        self._supports = self._supports or supports
        if supports != self._supports:
            raise refusal(
                "the range of the weights moves with λ, so the likelihood has jumps, and no "
                "standard error would be honest"
            )
        return np.stack([law("logpmf" if self._discrete else "logpdf", w) for law in laws])

    def differences(self, t: float, step: float) -> tuple[Reals, Reals] | None:
        """The first and second central differences in t, each (2, m); 0 where a density is 0."""
        below, here, above = self.at(t - step), self.at(t), self.at(t + step)
        if below is None or here is None or above is None:
            return None
        with np.errstate(invalid="ignore", over="ignore"):
            slope, bend = (above - below) / (2 * step), (above - 2 * here + below) / step**2
        finite = np.isfinite(bend)
        return np.where(finite, slope, 0.0), np.where(finite, bend, 0.0)

    def peaks(self, total: Callable[[Reals], float]) -> list[Peak]:
        """The highest local maxima of a function of both logarithms, highest first."""

        def height(t: float) -> float:
            with np.errstate(all="ignore"):
                value = -math.inf if (logs := self.at(t)) is None else total(logs)
            return value if math.isfinite(value) else -math.inf

        # If λ is where a narrow law lies, only the weights themselves come close enough.
        typical = np.quantile(np.abs(self._weights), np.linspace(0, 1, 33))
        grid = np.unique(np.r_[_LOG_GRID, np.log(typical[typical > 0]).round(9)])
        heights = np.array([-math.inf, *map(height, grid), -math.inf])
        tops = np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        found = []
        for top in tops[np.argsort(-heights[tops + 1])[:3]]:
            bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
            best = minimize_scalar(lambda t: -max(height(t), -1e100), bounds=bounds)
            found.append(max(Peak(heights[top + 1], grid[top]), Peak(-best.fun, best.x)))  # pyright: ignore
        return sorted(found, reverse=True)
