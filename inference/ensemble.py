"""One weight model at one point, from a family with its parameters or from a spec."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..tasks.common.formatting import plain_number
from ..tasks.common.options import option
from ..tasks.errors import InputError
from ..tasks.families import Weights
from ..tasks.model import Model
from .graphfiles.graph import Graph, Reals

#: A probability below this changes no other by more than the solvers' own tolerances.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """A model with values for its parameters. c is None where nothing depends on it."""

    model: Model
    k: int
    c: float | None
    lam: float
    #: The seed of the spec, if there was one.
    seed: int | None = None

    def __str__(self) -> str:
        values = {"lam": self.lam if self.model.needs_lam else None, "c": self.c}
        given = [f"{key} = {plain_number(x)}" for key, x in values.items() if x is not None]
        given += [f"{key} = {plain_number(x)}" for key, x in self.model.values.items()]
        return ", ".join([f"{self.model.family} weights", *given])

    def as_solved(self) -> str:
        """The model in words, with a note if it hides something narrower than a k-factor."""
        if self.model.structure == "cycle":
            return f"{self}; over all {self.k}-factors, not only single cycles"
        return str(self)

    def costs(self, graph: Graph, *, block: bool, seed: int = 0) -> Reals:
        """−ln of each edge's likelihood ratio, up to a constant; infinite outside the support.

        For discrete laws, `block` breaks ties by a draw from `seed` that ignores the edges' order.
        """
        if not graph.weighted and self.model.family != "unweighted":
            raise InputError(f"{graph.source} has no weights, so only the unweighted family fits")
        laws = self._laws(graph)
        tied = block and laws.discrete
        with np.errstate(over="ignore", invalid="ignore"):
            costs, higher, lower = laws.bounded_cost(graph.weights, block=block and not tied)
        if (unknown := higher & lower).any():
            raise self._too_far_out(graph, int(unknown.argmax()))
        costs = np.asarray(costs, dtype=np.float64)
        if tied:
            order = graph.label_order()
            costs[order] = laws.break_ties(costs[order], np.random.default_rng(seed))
        if (impossible := np.isnan(costs)).any():
            edge = int(impossible.argmax())
            raise graph.error(
                edge,
                f"has the weight {plain_number(float(graph.weights[edge]))}, which is impossible "
                f"for planted and noise edges alike under {self}; the model does not fit "
                f"{impossible.sum():,} of the {costs.size:,} edges",
            )
        return costs

    def check_bounds(self, graph: Graph, shares: Reals) -> None:
        """Raise InputError if a cost of which only a bound is known has had a say in a result.

        `shares` are the edges' probabilities, or 1 and 0 for those chosen and not. An edge that is
        left out stays out at any higher cost, and one that is taken stays in at any lower.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            _, higher, lower = self._laws(graph).bounded_cost(graph.weights)
        doubtful = (higher & (shares > _NEGLIGIBLE)) | (lower & (shares < 1 - _NEGLIGIBLE))
        if doubtful.any():
            raise self._too_far_out(graph, int(doubtful.argmax()))

    def _laws(self, graph: Graph) -> Weights:
        return self.model.weights(k=self.k, c=self.c or 1.0, lam=self.lam, n=graph.n)

    def _too_far_out(self, graph: Graph, edge: int) -> InputError:
        return graph.error(
            edge,
            f"has the weight {plain_number(float(graph.weights[edge]))}, which lies so far in a "
            f"tail under {self} that doubles cannot give its cost, and the result depends on it",
        )


def find_ensemble(
    *,
    k: int,
    family: str | None,
    lam: float | None,
    c: float | None,
    spec: Any,
    structure: str | None = None,
    parameters: Any = None,
    sampling: bool = False,
) -> Ensemble:
    """`lam` and `c` override a spec's grid. Instances are drawn (`sampling`) only with a c."""
    seed = None
    axes: dict[str, tuple[float, ...]] = {"lam": (), "c": ()}
    if spec is None:
        if family == "custom":
            raise InputError(
                f"the custom family takes its two laws from a spec: pass {option('spec')}"
            )
        model = Model(family=family or "exponential", structure=structure or "factor")
    elif family is not None or structure is not None:
        raise InputError("a spec names the family and structure: give one or the other")
    else:
        from ..spec.ensemble import load_model

        model, seed, axes = load_model(spec)
    if parameters is not None or model.parameters:
        from ..spec.ensemble import model_at

        model = model_at(model, axes, parameters)
    model.hidden.check_degree(k)

    def value(name: str, given: float | None, *, needed: bool, role: str) -> float | None:
        if given is None and needed and len(axes[name]) == 1:
            given = axes[name][0]
        if given is None and needed:
            several = f"; the spec has {len(axes[name])} values" if len(axes[name]) > 1 else ""
            raise InputError(f"the {model.family} model needs {option(name)}, {role}{several}")
        if given is not None and not (isinstance(given, numbers.Real) and not math.isnan(given)):
            raise InputError(f"{name} must be a number, not {given!r}")
        return None if given is None else float(given)

    # For the other families c only shifts every cost by the same amount.
    scaled = model.family not in ("gaussian", "unweighted", "custom") or model.uses("c")
    role = "the mean number of noise edges of a vertex"
    if scaled:
        role += ", which also sets the law of their weights"
    c = value("c", c, needed=sampling or scaled, role=role)
    if c is not None and c <= 0:
        raise InputError(f"c must be above 0, not {c}")
    lam = value("lam", lam, needed=model.needs_lam, role="the strength of the signal")
    if not (model.needs_lam and lam):
        lam = 0.0
    return Ensemble(model=model, k=k, c=c, lam=lam, seed=seed)
