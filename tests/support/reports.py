"""Small stores for the report, and its page as text and tables."""

from html.parser import HTMLParser
from pathlib import Path
from typing import ClassVar

import numpy as np

import kfactor
from kfactor.store.format.rows import Row
from kfactor.store.writing.writer import Store
from kfactor.tasks.model import Model
from kfactor.tasks.solver import Batch, Point, Summary
from kfactor.tasks.solver.registry import solver_type
from kfactor.tasks.solver.threshold import Threshold

MARKUP = '<script>alert("λ")</script> & $x^{$'


@kfactor.observable
def heaviest(instance, estimate):
    """<b>$x^{$</b> & more"""
    return instance.weights[estimate.chosen].max()


class Coin(kfactor.IndependentSolver):
    name, title = "coin", MARKUP
    parameters: ClassVar = {"bias": 0.5}
    observables: ClassVar = {"error": "share of heads"}

    def sample(self, rng):
        return {"error": (rng.random(int(self.point.n)) < self.point.bias).mean()}


class Decay(kfactor.IteratedSolver):
    name = "decay"
    observables: ClassVar = {"error": "mean of the members"}

    def start(self, rng):
        return {"x": rng.random(int(self.point.n))}

    def step(self, state, rng):
        state["x"][:] = state["x"] / self.point.lam + rng.random(len(state["x"]))
        return {"error": state["x"].mean()}


class Walk(kfactor.IndependentSolver):
    """It has no error, and its names are those that working columns might have."""

    name = "walk"
    parameters: ClassVar = {"x": 0.0, "size": 1.0, "run": 1.0}
    observables: ClassVar = {"length": "mean step"}

    def sample(self, rng):
        return {"length": rng.normal(self.point.x, self.point.size, int(self.point.n)).mean()}


PLUGINS = [heaviest, Coin, Decay, Walk]


def gamma(shape):
    """The [model] table of gamma weights, whose shape is a number or a parameter's name."""
    planted = {"dist": "gamma", "a": shape, "scale": "1/lam"}
    return {"family": "custom", "planted": planted, "noise": {"dist": "uniform", "scale": "c"}}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        #: Each table's rows, as dictionaries by heading.
        self.tables, self._heads, self._cells, self._tag = [], [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._tag = tag
        if tag == "table":
            self.tables.append([])
            self._heads = []
        if tag == "td":
            self._cells.append("")
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "
        if self._tag == "th":
            self._heads.append(data)
        if self._tag == "td":
            self._cells[-1] += data

    def handle_endtag(self, tag):
        self._tag = ""
        if tag == "tr" and self._cells:
            self.tables[-1].append(dict(zip(self._heads, self._cells, strict=True)))
            self._cells = []


def writer(path, model=None, seed=7, **options):
    return Store(
        path, model=model or Model(), seed=seed, spec=f"# {MARKUP}\n", settings={}, **options
    )


def row(value=0.1, status="converged", stderr=1e-3, samples=0, details=None, **fields):
    summary = Summary(
        value=value, stderr=stderr, samples=samples, status=status, details=details or {}
    )
    return Row(summary=summary, seconds=1.0, **{"lam_plus": 8.0} | fields)


def point(solver="bp", *, k=2, c=2.0, lam=5.0, n=100.0, estimator="block"):
    return Point(solver, estimator, k, c, float(lam), float(n))


def blank_batch(where, count):
    """Samples for a row to count. They are all zero."""
    columns = solver_type(where.solver).columns
    samples = {name: np.zeros(count, column.dtype) for name, column in columns.items()}
    return Batch(point=where, start=0, stop=count, samples=samples, seconds=1.0)


def threshold(n, lam, edge="upper", **fields):
    key = {"solver": "population", "estimator": "block", "k": 2, "c": 2.0, "edge": edge, "n": n}
    figures = {"lam": lam, "low": lam - 0.02, "high": lam + 0.02, "predicted": 7.9946}
    return Threshold(**key | figures | {"status": "converged"} | fields)
