"""Drives planners without Ray, on made-up physics or on the real solvers."""

import math
import zlib

import numpy as np

from kfactor.tasks.solver import Summary
from kfactor.tasks.solver.registry import solver_type

FAILED = Summary(value=math.nan, stderr=math.nan, samples=0, status="failed")


def drive(planner, answer):
    """Run a plan to its end. Returns the summaries by job, in order, and the thresholds."""
    told = {}
    while jobs := planner.ask():
        for job in jobs:
            told[job] = answer(job)
            planner.tell(job, told[job])
    return told, list(planner.thresholds())


class World:
    """Partial recovery between two edges, which a population of n narrows by the size law."""

    def __init__(self, lower=0.144, upper=7.99, *, amplitudes=(0.0, 9.87), seed=0):
        self.lower, self.upper, self.amplitudes, self.seed = lower, upper, amplitudes, seed

    def edges(self, n):
        shifts = (amplitude / (math.log(n) + 1.3) ** 2 for amplitude in self.amplitudes)
        return tuple(
            e * math.exp(-s) for e, s in zip((self.lower, self.upper), shifts, strict=True)
        )

    def depth(self, point):
        """How far inside the partial phase a point is, in ln λ; negative outside."""
        lower, upper = self.edges(point.n if point.solver in ("drift", "population") else math.inf)
        x = math.log(max(point.lam, 1e-300))
        return min(x - math.log(lower), math.log(upper) - x)

    def __call__(self, job):
        point = job.point
        rng = np.random.default_rng([self.seed, zlib.crc32(repr(point).encode())])
        if point.solver.startswith("density_"):
            lam = getattr(self, point.solver.removeprefix("density_"))
            details = {"low": lam * 0.9999, "high": lam * 1.0001}
            return Summary(value=lam, stderr=0, samples=1, status="converged", details=details)
        depth = self.depth(point)
        if point.solver == "drift":
            count = job.settings.iterations
            value = -2 * depth + 0.4 * rng.standard_normal(count).mean()
            return Summary(value=value, stderr=0.4 / count**0.5, samples=count, status="converged")
        if point.solver in ("bp", "exact"):
            count = job.settings.instances
            share = np.mean(rng.random(count) < 0.45 * (1 - math.tanh(4 * depth)))
            error = (1 - share) * (0.004 + 0.1 * max(depth, 0) ** 2)
            return Summary(
                value=error,
                stderr=error / count**0.5,
                samples=count,
                status="converged",
                details={"recovered_fraction": share},
            )
        if depth <= 0:
            return Summary(value=0.0, stderr=0.0, samples=1, status="recovered")
        error = math.exp(-2 / math.sqrt(depth))
        return Summary(value=error, stderr=1e-4 * error, samples=1, status="converged")


class Solvers:
    """Answers with the real solvers, and keeps their samples as a store would."""

    def __init__(self, solver_type=solver_type):
        self.held, self.solver_type = {}, solver_type

    def __call__(self, job):
        try:
            return self._finish(job)
        except ValueError:
            return FAILED

    def _finish(self, job):
        kind = self.solver_type(job.point.solver)
        empty = {name: np.empty(0, column.dtype) for name, column in kind.columns.items()}
        samples, state = self.held.get(job.point, (empty, None))
        solver = None
        while (summary := kind.review(job, samples)).status == "running":
            if solver is None:
                solver = kind(job)
                if state:
                    solver.restore(state)
            start = len(next(iter(samples.values())))
            batch = solver.advance(start=start, stop=summary.wanted, seconds=math.inf)
            samples = {name: np.append(samples[name], batch.samples[name]) for name in samples}
            self.held[job.point] = samples, solver.state()
        return summary
