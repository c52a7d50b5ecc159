"""Solvers whose samples are known in advance, and that can be told to misbehave."""

import math
import os
import random
import time
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kfactor.tasks.model import Model
from kfactor.tasks.solver import Batch, Column, Job, Point, Settings, Solver, Summary

#: Every sample claims this time, so a row's seconds count the samples that were timed, exactly.
TICK = 2.0**-12
#: In this process: each (point, index) computed, and a function called before each.
computed = []
hooks = []
#: The threads with which each of those was computed.
threads = {}
#: On any worker, a point with this `c` raises, or ends its process, on reaching sample 5.
RAISES, EXITS = 13.0, 666.0


@dataclass(frozen=True, kw_only=True)
class Length(Settings):
    samples: int = 40
    #: Reviews come after this many samples at a time.
    look: int = 10**9
    #: Real seconds for a sample.
    delay: float = 0.0
    #: How many threads a sequential job could use.
    threads: int = 1


def draw(point, index):
    return math.sin(point.lam * 1000 + index)


def expected(point, count):
    """The first samples of a point."""
    draws = np.array([draw(point, index) for index in range(count)])
    return np.cumsum(draws) if SOLVERS[point.solver].sequential else draws


class Dice(Solver):
    """Independent samples. It stops short at random, as a solver out of time does."""

    settings_type, group, index, size, sequential = Length, "instances", "instance", "fields", False
    columns: ClassVar = {"error": Column("f8", "error")}

    def sample(self, index):
        point = self.job.point
        for hook in hooks:
            hook(point, index)
        if index == 5 and point.c == RAISES:
            raise ZeroDivisionError("no luck")
        if index == 5 and point.c == EXITS:
            os._exit(1)
        if self.job.settings.delay:
            time.sleep(self.job.settings.delay)
        computed.append((point, index))
        threads[point, index] = self.threads
        return draw(point, index)

    def reach(self, start, stop):
        return min(stop, start + random.randint(1, 12))

    def advance(self, *, start, stop, seconds):
        stop = self.reach(start, stop)
        values = np.array([self.sample(index) for index in range(start, stop)])
        return self.batch(start, values)

    def batch(self, start, values, **more):
        stop, seconds = start + len(values), len(values) * TICK
        samples = {"error": np.array(values)}
        return Batch(
            point=self.job.point, start=start, stop=stop, samples=samples, seconds=seconds, **more
        )

    @classmethod
    def review(cls, job, samples):
        most, look = job.settings.samples, job.settings.look
        values = samples["error"][:most]
        count = len(values)
        return Summary(
            value=float(values.mean()) if count else math.nan,
            stderr=1 / (count + 1),
            samples=count,
            status="converged" if count == most else "running",
            wanted=0 if count == most else min(most, (count // look + 1) * look),
        )

    @classmethod
    def memory(cls, job):
        return int(job.point.n)

    @classmethod
    def effort(cls, job):
        return job.settings.delay or 0.01, job.settings.samples


class Walk(Dice):
    """Each sample is the one before plus a draw."""

    group, index, sequential = "traces", "iteration", True
    finals: ClassVar = {"end": Column("f8", "last position")}

    def __init__(self, job):
        super().__init__(job)
        self.path = []

    def advance(self, *, start, stop, seconds):
        assert start == len(self.path)
        for index in range(start, self.reach(start, min(stop, self.job.settings.samples))):
            self.path.append(self.sample(index) + (self.path[-1] if self.path else 0.0))
        summary = self.review(self.job, {"error": np.array(self.path)})
        over = summary.status != "running" and self.finals
        finals = {"end": np.array(self.path[-1:])} if over else None
        return self.batch(start, self.path[start:], summary=summary, finals=finals)

    @classmethod
    def most_threads(cls, job):
        return job.settings.threads

    def state(self):
        return {"path": np.array(self.path)}

    def restore(self, state):
        self.path = state["path"].tolist()


class Gauge(Walk):
    group, probe = "drifts", True
    finals: ClassVar = {}


SOLVERS = {"bp": Dice, "population": Walk, "drift": Gauge}


def job(solver, lam=1.0, *, c=2.0, n=1000, **settings):
    point = Point(solver, "block", 2, c, float(lam), float(n))
    return Job(model=Model(), seed=1, point=point, settings=Length(**settings))
