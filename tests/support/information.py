"""Runs a solver in this process, with observables."""

import math

import numpy as np
from support.solving import make_job

from kfactor.tasks.model import Model
from kfactor.tasks.solver.registry import solver_type

BOTH = ("mmse", "entropy")


def start(solver, model, k, c, lam, n=math.inf, *, asked=BOTH, estimator="symbol", **settings):
    """A solver that measures what is `asked`. A model may be given by its family."""
    model = Model(family=model) if isinstance(model, str) else model
    job = make_job(solver, estimator, model=model, k=k, c=c, lam=lam, n=n, **settings)
    return solver_type(solver).measuring(asked)(job)


def run(solver, *, seconds=math.inf):
    """The final review, the samples, and the last batch's finals."""
    samples = {name: np.empty(0, column.dtype) for name, column in solver.columns.items()}
    finals = None
    while (summary := solver.review(solver.job, samples)).status == "running":
        batch = solver.advance(start=summary.samples, stop=summary.wanted, seconds=seconds)
        samples = {name: np.r_[values, batch.samples[name]] for name, values in samples.items()}
        finals = batch.finals
    return summary, samples, finals


def measure(*point, **settings):
    """The details of the final review."""
    return run(start(*point, **settings))[0].details
