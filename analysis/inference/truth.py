"""The planted edges, for scoring an estimate. No solver sees them."""

import contextlib
import dataclasses
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...tasks.errors import InputError
from .graphfiles import Graph, ReadOptions, read_graph
from .graphfiles.graph import shown


def planted_mask(truth: Any, graph: Graph, *, k: int, options: ReadOptions) -> NDArray[np.bool_]:
    """Which of the graph's edges the truth lists. Raises InputError unless they are a k-factor."""
    if isinstance(truth, np.ndarray) and truth.ndim == 1 and truth.dtype == np.bool_:
        raise InputError("truth must list the planted edges: pass (u[mask], v[mask])")
    shared = ReadOptions(encoding=options.encoding, decimal=options.decimal, zeros="absent")
    try:
        return _mask(read_graph(truth, shared), graph, k)
    except InputError as error:
        first = error
    # Only the right reading gives a k-factor of the graph, so doubts can be settled by trying.
    if isinstance(truth, str | os.PathLike) and os.path.isfile(truth):
        ends = dataclasses.replace(options, columns=(1, 2), skip=0)
        for attempt in (options, *(dataclasses.replace(ends, header=x) for x in (False, True))):
            with contextlib.suppress(InputError):
                return _mask(read_graph(truth, attempt), graph, k)
    raise InputError(f"truth: {first}")


def _mask(listed: Graph, graph: Graph, k: int) -> NDArray[np.bool_]:
    vertices = {label: at for at, label in enumerate(graph.labels)}
    numbers = np.array([vertices.get(label, -1) for label in listed.labels], dtype=np.int64)
    moved = Graph(
        labels=graph.labels, u=numbers[listed.u], v=numbers[listed.v], weights=listed.weights
    )
    keys, wanted = graph.keys(), moved.keys()
    mask = np.isin(keys, wanted)
    if (missing := ~np.isin(wanted, keys[mask])).any():
        raise listed.error(int(missing.argmax()), f"is not in {graph.source}")
    degrees = np.bincount(np.concatenate([moved.u, moved.v]), minlength=graph.n)
    if (wrong := degrees != k).any():
        at = int(wrong.argmax())
        raise InputError(
            f"{listed.source}: this is not a {k}-factor, since the vertex "
            f"{shown(graph.labels[at])} has degree {degrees[at]} in it"
        )
    return mask
