"""Sets the theory and the solvers against one another, on any model.

They share little. Theory integrates the densities, density evolution and populations use the
quantiles, and graphs use the samplers. Each check gives its findings, as a list of phrases.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from kfactor.tasks import theory
from kfactor.tasks.estimators import estimator_at
from kfactor.tasks.model import Model

from . import density
from .solving import finish, make_job

#: Thousands of comparisons are made, so each is allowed this many standard errors.
SIGMAS = 4.5


@dataclass(frozen=True)
class Case:
    model: Model
    k: int
    c: float
    lam: float = 0.0
    temperature: float = 0.0
    seed: int = 0

    def weights(self, lam=None):
        return self.model.weights(k=self.k, c=self.c, lam=self.lam if lam is None else lam)

    @functools.cached_property
    def predicted(self):
        lam = self.lam if self.model.needs_lam else None
        return theory.predict(self.model, k=self.k, c=self.c, lam=lam, temperature=self.temperature)

    @functools.cached_property
    def by_density(self):
        return density.solve(self.model, self.k, self.c, self.lam, self.temperature)

    def run(self, solver, n, **settings):
        place = {"model": self.model, "seed": self.seed, "k": self.k, "c": self.c, "lam": self.lam}
        return finish(make_job(solver, estimator_at(self.temperature), n=n, **place, **settings))


def differ(what, found, truth, stderr, *, slack=0.0):
    if abs(found - truth) <= SIGMAS * stderr + slack:
        return []
    return [f"{what}: {found:.6g} against {truth:.6g}, with a standard error of {stderr:.2g}"]


def theory_against_draws(case, size=40_000):
    """μ, μ̂ and the overlap ∫√(p̂p) are means over drawn weights."""
    weights, rng = case.weights(), np.random.default_rng(case.seed)
    planted = weights.bounded_cost(weights.sample_planted(rng, size)).costs
    noise = weights.bounded_cost(weights.sample_noise(rng, size)).costs
    # Over an even mixture of both laws, this is 2√(p̂p) / (p̂ + p).
    with np.errstate(over="ignore"):
        alike = np.nan_to_num(1 / np.cosh((np.append(planted, noise) - math.log(case.c)) / 2))
    divergence = case.predicted["renyi_divergence"]
    means = {
        "mu_hat": (np.isfinite(planted), case.predicted["mu_hat"]),
        "mu": (np.isfinite(noise), case.predicted["mu"]),
        "overlap": (alike, 0.0 if divergence is None else math.exp(-divergence / 2)),
    }
    findings = []
    for name, (values, figure) in means.items():
        stderr = values.std() / math.sqrt(len(values))
        # An event of this probability may well not have been drawn.
        findings += differ(name, values.mean(), figure, stderr, slack=12 / size)
    return findings


def density_against_theory(case):
    found, phase = case.by_density, case.predicted["phase"]
    if found.status == "undecided":
        return []
    if (found.status == "recovered") == (phase == "full recovery"):
        return []
    return [f"density is {found.status} at {found.value:.3g}, but theory predicts {phase}"]


def population_against_density(case, n=30_000):
    found, truth = case.run("population", n, stderr=5e-4, max_iterations=600)[0], case.by_density
    if math.isnan(truth.stderr):
        return []
    # A population of n fields drifts away once the error is below some tens of fields.
    slack = 50 / n if found.status == "recovered" else 0.0
    stderr = math.hypot(found.stderr, truth.stderr)
    return differ(f"{found.status} population", found.value, truth.value, stderr, slack=slack)


def graphs_against_density(case, solver, *, n, instances):
    found, truth = case.run(solver, n, instances=instances)[0], case.by_density
    if math.isnan(truth.stderr):
        return []
    # Short cycles add to a finite graph's error, the most at an edge: there as n^(−2/3).
    slack = 2 * n ** (-2 / 3)
    stderr = math.hypot(found.stderr, truth.stderr)
    return differ(f"{solver} at n = {n}", found.value, truth.value, stderr, slack=slack)
