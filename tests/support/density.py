"""Runs density evolution in this process."""

import math

from kfactor.tasks.model import Model
from kfactor.tasks.registry import solver_type
from kfactor.tasks.solver import Job, Point


def start(name, model, k, c, lam=0.0, **settings):
    kind = solver_type(name)
    model = Model(family=model) if isinstance(model, str) else model
    point = Point(name, "block", k, float(c), float(lam), math.inf)
    return kind(Job(model=model, seed=0, point=point, settings=kind.settings_type(**settings)))


def finish(solver, at=0):
    return solver.advance(start=at, stop=1000, seconds=math.inf)


def solve(model, k, c, lam=0.0, **settings):
    return finish(start("density", model, k, c, lam, **settings)).summary


def edge(side, model, k, c, **settings):
    return finish(start(f"density_{side}", model, k, c, **settings)).summary
