"""Tables like a store's, filled by the real solvers, and the truth to hold their fits against."""

import functools
import json
import math
from typing import NamedTuple

import numpy as np
from support.solving import finish, make_job
from support.synthetic import results

from kfactor.tasks import theory
from kfactor.tasks.model import Model

SIGN = {"lower": -1, "upper": 1}


class Ensemble(NamedTuple):
    model: Model
    k: int
    c: float

    @property
    def attrs(self):
        return {"model": json.dumps(self.model.to_dict())}

    @property
    def edges(self):
        """The criterion's λ*, by edge."""
        found = theory.thresholds(self.model, k=self.k, c=self.c)
        return {edge: lam for edge, lam in zip(SIGN, found, strict=True) if lam}

    def alpha(self, edge):
        """α = (π/2) √(Λ″(½) / (2 |∂Λ(½)/∂λ|)), with Λ(θ) = ln[I(θ) I(1−θ)]."""

        def growth(theta, lam):
            weights = self.model.weights(k=self.k, c=self.c, lam=lam)
            return weights.log_overlap(theta) + weights.log_overlap(1 - theta)

        lam, step = self.edges[edge], 1e-3
        curvature = 2 * (growth(0.5 + step, lam) - growth(0.5, lam)) / step**2
        slope = (growth(0.5, lam * (1 + step)) - growth(0.5, lam * (1 - step))) / (2 * step * lam)
        return math.pi / 2 * math.sqrt(curvature / (2 * abs(slope)))

    def at_depths(self, edge, depths):
        """The values of λ with these α/√δ, as far as they lie in partial recovery."""
        lams = self.edges[edge] - SIGN[edge] * (self.alpha(edge) / np.asarray(depths)) ** 2
        return [x for x in lams if self.edges.get("lower", 0) < x < self.edges.get("upper", np.inf)]

    def row(self, solver, lam, n=math.inf, estimator="block", **settings):
        summary, _ = solved(self, solver, estimator, float(lam), n, **settings)
        labels = {"solver": solver, "estimator": estimator, "k": self.k, "c": self.c}
        edges = [self.edges.get(edge, math.nan) for edge in SIGN]
        return labels | {
            **{"lam": lam, "n": n, "lam_minus": edges[0], "lam_plus": edges[1]},
            **{"error": summary.value, "error_stderr": summary.stderr},
            **{"status": summary.status, "samples": summary.samples},
        }

    def error(self, lam):
        """The block MAP's error at infinite size."""
        return self.row("density", lam)["error"]

    def table(self, rows):
        return results(rows, **self.attrs)

    def evolved(self, lams):
        return self.table(self.row("density", lam) for lam in lams)


def ensemble(family, k, c):
    return Ensemble(Model(family=family) if isinstance(family, str) else family, k, float(c))


@functools.cache
def solved(ensemble, solver, estimator, lam, n, **settings):
    """The summary and the samples of one point."""
    return finish(make_job(solver, estimator, lam=lam, n=n, **ensemble._asdict(), **settings))


def covers(fit, name, truth):
    """Whether the one interval of a fit holds the truth."""
    return fit[f"{name}_low"].item() <= truth <= fit[f"{name}_high"].item()
