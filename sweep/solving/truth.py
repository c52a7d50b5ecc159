"""The planted edges, for scoring an estimate. No solver sees them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...tasks.errors import InputError
from ..graphfiles import Graph, ReadOptions, read_graph
from ..graphfiles.graph import shown


def planted_mask(truth: Any, graph: Graph, *, k: int, options: ReadOptions) -> NDArray[np.bool_]:
    """Which of the graph's edges the truth lists. Raises InputError unless they are a k-factor."""
    if isinstance(truth, np.ndarray) and truth.ndim == 1 and truth.dtype == np.bool_:
        raise InputError("truth must list the planted edges: pass (u[mask], v[mask])")
    try:
        shared = ReadOptions(encoding=options.encoding, decimal=options.decimal, zeros="absent")
        listed = read_graph(truth, shared)
    except InputError as error:
        advice = ". Of the reading options, the truth takes only --encoding and --decimal: "
        advice += "give it the header source,target and quote its labels"
        raise InputError(f"truth: {error}{advice * (' --' in str(error))}") from None

    vertices = {label: at for at, label in enumerate(graph.labels)}
    numbers = np.array([vertices.get(label, -1) for label in listed.labels], dtype=np.int64)
    moved = Graph(
        labels=graph.labels, u=numbers[listed.u], v=numbers[listed.v], weights=listed.weights
    )
    keys, wanted = graph.keys(), moved.keys()
    mask = np.isin(keys, wanted)
    if (missing := ~np.isin(wanted, keys[mask])).any():
        raise listed.error(int(missing.argmax()), f"of the truth is not in {graph.source}")
    degrees = np.bincount(np.concatenate([moved.u, moved.v]), minlength=graph.n)
    if (wrong := degrees != k).any():
        at = int(wrong.argmax())
        raise InputError(
            f"{listed.source}: the truth is not a {k}-factor, since the vertex "
            f"{shown(graph.labels[at])} has degree {degrees[at]} in it"
        )
    return mask
