"""The result of `solve`."""

import decimal
import functools
import os
from dataclasses import dataclass, field
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from .graphfiles import writing
from .graphfiles.graph import Graph, Reals, plain_number


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """An estimate of a k-factor. Fields that do not apply are None."""

    k: int
    solver: str
    estimator: str
    #: Whether every vertex has exactly k chosen edges. Always true of the exact solver.
    is_factor: bool
    #: The number of cycles, for a 2-factor.
    cycles: int | None = None
    #: Whether BP's messages settled, and after how many sweeps it stopped.
    converged: bool | None = None
    sweeps: int | None = None
    #: For the symbol estimator, the posterior mean of ϱ.
    expected_error: float | None = None
    #: ϱ against the truth: the number of wrong and missed edges, over kN.
    error: float | None = None
    #: The weight model, in words.
    model: str | None = None
    _graph: Graph = field(repr=False)
    _chosen: NDArray[np.bool_] = field(repr=False)
    _posterior: Reals | None = field(default=None, repr=False)

    @functools.cached_property
    def edges(self) -> list[tuple[Any, Any]]:
        """The chosen edges as pairs of labels, in the order and direction of the input."""
        return self._graph.pairs(self._chosen)

    @property
    def weights(self) -> Reals:
        """The weight of each chosen edge, as given."""
        return self._graph.weights[self._chosen]

    @functools.cached_property
    def weight(self) -> float:
        """The sum of `weights`, taken in decimal and rounded once, so that 0.1 + 0.2 is 0.3."""
        with decimal.localcontext(decimal.Context(prec=1000)):
            return float(sum(map(decimal.Decimal, map(repr, self.weights.tolist()))))

    @functools.cached_property
    def probabilities(self) -> dict[tuple[Any, Any], float] | None:
        """For the symbol estimator, the posterior probability of every edge of the graph."""
        if self._posterior is None:
            return None
        return dict(zip(self._graph.pairs(slice(None)), self._posterior.tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """What `kfactor solve --json` prints."""
        facts = {key: value for key, value in vars(self).items() if key in _FACTS}
        table = {"weight": plain_number(self.weight), **facts, "n": self._graph.n}
        table["edges"] = list(map(list, self.edges))
        if self.probabilities is not None:
            table["probabilities"] = [[*ends, p] for ends, p in self.probabilities.items()]
        return table

    def summary(self) -> list[str]:
        """A few lines on what was read and what was found."""
        graph = self._graph
        method = "exact" if self.solver == "exact" else f"belief propagation, {self.estimator} MAP"
        factor = f"a {self.k}-factor" if self.is_factor else f"not a {self.k}-factor"
        state = "converged after" if self.converged else "did not converge in"
        facts = {
            "graph": f"{graph.n} vertices, {graph.u.size} edges",
            "read as": graph.form,
            "model": self.model,
            "solver": method if self.sweeps is None else f"{method}; {state} {self.sweeps} sweeps",
            "chosen": f"{self._chosen.sum()} edges, {factor}",
            "weight": plain_number(self.weight),
            "cycles": self.cycles,
            "expected error": None if self.expected_error is None else f"{self.expected_error:.6g}",
            "error ϱ": None if self.error is None else f"{self.error:.6g}",
        }
        return [f"{name}: {value}" for name, value in facts.items() if value is not None]

    def write(self, target: str | os.PathLike[str] | TextIO) -> None:
        """Write the chosen edges as CSV; for the symbol estimator, all edges with probabilities."""
        if isinstance(target, str | os.PathLike):
            writing.check_output(target, keep=[self._graph.path])
        if self._posterior is None:
            writing.write_edges(target, self._graph.subset(self._chosen))
        else:
            extra = {"probability": self._posterior, "chosen": self._chosen}
            writing.write_edges(target, self._graph, extra=extra)


_FACTS = [name for name in Solution.__dataclass_fields__ if not name.startswith("_")]
