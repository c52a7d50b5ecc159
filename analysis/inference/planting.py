"""Planted instances as edge arrays and as files."""

import contextlib
import math
import os
from dataclasses import dataclass, field
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from .ensemble import Ensemble, find_ensemble, whole
from .graphfiles import writing
from .graphfiles.graph import Graph, Indices, Reals, check_size, plain_number


@dataclass(frozen=True, kw_only=True, eq=False)
class PlantedGraph:
    """Edge i joins u[i] and v[i], among the vertices 0 to n − 1; `planted` marks the truth."""

    n: int
    u: Indices
    v: Indices
    weights: Reals
    planted: NDArray[np.bool_]
    seed: int
    _ensemble: Ensemble = field(repr=False)

    @property
    def graph(self) -> tuple[Indices, Indices, Reals]:
        """All the edges, as `solve` takes them."""
        return self.u, self.v, self.weights

    @property
    def truth(self) -> tuple[Indices, Indices]:
        """The planted edges, as the `truth` of `solve`."""
        return self.u[self.planted], self.v[self.planted]

    def write(
        self,
        target: str | os.PathLike[str] | TextIO,
        *,
        truth: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write the edge list and, given a path for it, the truth. Weights keep every bit."""
        ensemble, model = self._ensemble, self._ensemble.model
        if isinstance(target, str | os.PathLike):
            writing.check_output(target, keep=[truth])
        values = {"lam": ensemble.lam if model.needs_lam else None, "c": ensemble.c}
        options = "--spec SPEC" if model.family == "custom" else f"--family {model.family}"
        options += "".join(f" --{x} {plain_number(y)}" for x, y in values.items() if y is not None)
        title = f"{model.hidden.description.format(k=ensemble.k)} on {self.n} vertices"
        graph = Graph(labels=range(self.n), u=self.u, v=self.v, weights=self.weights)
        # Neither file replaces an older one until both are written, so a pair always matches.
        with contextlib.ExitStack() as drafts:
            if truth is not None:
                # The seed gives the truth away, so it stands only here.
                comments = [f"The edges of the {title} from seed {self.seed}"]
                writing.write_edges(
                    truth, graph.subset(self.planted), comments=comments, drafts=drafts
                )
            comments = [f"A {title}. Model: --k {ensemble.k} {options}"]
            writing.write_edges(target, graph, comments=comments, drafts=drafts)


def generate(
    *,
    n: int,
    k: int,
    c: float | None = None,
    lam: float | None = None,
    family: str | None = None,
    structure: str | None = None,
    spec: Any = None,
    seed: int | None = None,
) -> PlantedGraph:
    """Draw a planted instance: the first that a sweep with this seed and model would draw.

    The model is a `family` (exponential by default) and a `structure`, or a `spec`. c = inf gives
    the complete graph. The seed defaults to that of the spec, or else 1.
    """
    from ...tasks.graphs.instances import plant

    n, k = whole(n, "n", least=2), whole(k, "k", least=1)
    ensemble = find_ensemble(
        k=k, family=family, structure=structure, lam=lam, c=c, spec=spec, sampling=True
    )
    c = ensemble.c or math.inf
    ensemble.model.hidden.check_graph(k=k, c=c, n=n)
    check_size(round(ensemble.model.hidden.expected_edges(k=k, c=c, n=n)), source="the instance")
    seed = ensemble.seed if seed is None else seed
    seed = 1 if seed is None else whole(seed, "seed", least=0)

    drawn = plant(ensemble.model, k=k, c=c, lam=ensemble.lam, n=n, seed=seed)
    return PlantedGraph(**vars(drawn), seed=seed, _ensemble=ensemble)
