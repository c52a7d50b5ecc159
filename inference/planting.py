"""Planted instances as edge arrays and as files."""

import contextlib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ..tasks.common.arguments import whole
from ..tasks.common.formatting import plain_number
from ..tasks.common.notebooks import html_table
from ..tasks.common.output_files import check_output
from .ensemble import Ensemble, find_ensemble
from .graphfiles import writing
from .graphfiles.graph import Graph, Indices, Reals, check_size


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlantedGraph:
    """A random weighted graph with a hidden k-factor, as `generate` returns it.

    Attributes
    ----------
    n : int
        The number of vertices, which are numbered from 0.
    u, v : numpy.ndarray
        Edge i joins u[i] and v[i]. The order does not tell which edges are planted.
    weights : numpy.ndarray
        The weight of each edge.
    planted : numpy.ndarray
        True for the edges of the hidden factor.
    seed, instance : int
        The seed and the number that draw this graph again.
    graph, truth : tuple of numpy.ndarray
        All the edges, and the planted ones, as `solve` takes them.

    Examples
    --------
    >>> import kfactor
    >>> instance = kfactor.generate(n=100, k=2, c=2, lam=3)
    >>> int(instance.planted.sum())
    100
    >>> instance.write("g.csv", truth="g.truth.csv")
    """

    n: int
    u: Indices
    v: Indices
    weights: Reals
    planted: NDArray[np.bool_]
    seed: int
    instance: int = 0
    _ensemble: Ensemble

    @property
    def graph(self) -> tuple[Indices, Indices, Reals]:
        """All the edges, as `solve` takes them."""
        return self.u, self.v, self.weights

    @property
    def truth(self) -> tuple[Indices, Indices]:
        """The planted edges, as the `truth` of `solve`."""
        return self.u[self.planted], self.v[self.planted]

    def __repr__(self) -> str:
        return f"<PlantedGraph: {self._title()}, {self.u.size} edges; {self._ensemble}>"

    def _repr_html_(self) -> str:
        edges = f"{self.u.size}, of which {self.planted.sum()} are planted"
        facts = {"edges": edges, "model": self._ensemble, "seed": self.seed}
        if self.instance:
            facts["instance"] = self.instance
        return html_table(f"A {self._title()}", facts)

    def _title(self) -> str:
        hidden = self._ensemble.model.hidden.description.format(k=self._ensemble.k)
        return f"{hidden} on {self.n} vertices"

    def write(
        self,
        target: str | os.PathLike[str] | TextIO,
        *,
        truth: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write the graph as a CSV list of edges, whose weights keep every bit.

        Parameters
        ----------
        target : path or text stream
            Where the graph goes. A name that ends in .tsv gives tabs, and .gz compresses.
        truth : path, default None
            Where the planted edges go, if anywhere.
        """
        ensemble, model = self._ensemble, self._ensemble.model
        if isinstance(target, str | os.PathLike):
            check_output(target, keep=[truth])
        values = {"lam": ensemble.lam if model.needs_lam else None, "c": ensemble.c}
        options = "--spec SPEC" if model.family == "custom" else f"--family {model.family}"
        options += "".join(f" --{x} {plain_number(y)}" for x, y in values.items() if y is not None)
        options += "".join(f" --set {x}={plain_number(y)}" for x, y in model.values.items())
        if model.hidden.sides == 2:
            options += " --bipartite"
        title = self._title()
        graph = Graph(labels=range(self.n), u=self.u, v=self.v, weights=self.weights)
        # Neither file replaces an older one until both are written, so a pair always matches.
        with contextlib.ExitStack() as drafts:
            if truth is not None:
                # The seed gives the truth away, so it stands only here.
                comments = [f"The edges of the {title} from seed {self.seed}"]
                if self.instance:
                    comments[0] += f", instance {self.instance}"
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
    parameters: Mapping[str, float] | None = None,
    instance: int = 0,
) -> PlantedGraph:
    """Draw a random weighted graph with a hidden k-factor.

    It is the very instance that a sweep with this seed and model solves at that point.

    Parameters
    ----------
    n : int
        The number of vertices, on both sides together if there are two.
    k : int
        The degree of the hidden factor.
    c : float, default None
        The mean number of noise edges of a vertex; inf gives the complete graph. It may be left
        out if `spec` has just one value.
    lam : float, default None
        The signal λ. It may be left out if the model has none, or if `spec` has just one value.
    family : str, default "exponential"
        The laws of the weights: "exponential", "gaussian", "folded_gaussian" or "unweighted".
    structure : str, default "factor"
        What is hidden: any k-"factor"; one Hamiltonian "cycle", which needs k = 2; or a
        "bipartite" k-factor, where every edge joins a u below n/2 to a v from n/2 on.
    spec : path or dict, default None
        A spec whose model replaces `family` and `structure`. Custom laws need one.
    seed : int, default None
        The same seed gives the same graph. None means the spec's seed, or else 1.
    parameters : dict, default None
        A value for each further name in the laws' formulas, unless the spec's grid has just one.
    instance : int, default 0
        Which of the point's instances, as `open_instances` numbers them.

    Returns
    -------
    PlantedGraph
        The edges, their weights, and which of them are planted.

    Examples
    --------
    >>> import kfactor
    >>> instance = kfactor.generate(n=100, k=1, c=2, lam=20, seed=1)
    >>> kfactor.solve(instance.graph, k=1, truth=instance.truth).error
    0.0
    """
    from ..tasks.graphs.instances import plant

    n, k = whole(n, "n", least=2), whole(k, "k", least=1)
    instance = whole(instance, "instance", least=0)
    ensemble = find_ensemble(
        k=k,
        family=family,
        structure=structure,
        lam=lam,
        c=c,
        spec=spec,
        parameters=parameters,
        sampling=True,
    )
    c = ensemble.c or math.inf
    ensemble.model.hidden.check_graph(k=k, c=c, n=n)
    check_size(round(ensemble.model.hidden.expected_edges(k=k, c=c, n=n)), source="the instance")
    seed = ensemble.seed if seed is None else seed
    seed = 1 if seed is None else whole(seed, "seed", least=0)

    drawn = plant(ensemble.model, k=k, c=c, lam=ensemble.lam, n=n, seed=seed, index=instance)
    return PlantedGraph(**vars(drawn), seed=seed, instance=instance, _ensemble=ensemble)
