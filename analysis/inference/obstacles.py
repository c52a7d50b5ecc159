"""Why a graph has no k-factor, where the reason is simple."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...tasks.errors import KFactorError
from .graphfiles.graph import Graph, Indices, Reals, shown

_NAMED = 20
#: The most vertices that an error carries: a Matrix Market file can declare millions in a line.
_CARRIED = 100_000


class NoFactorError(KFactorError):
    """Raised by `solve` when the graph has no k-factor. Its message says why.

    Parameters
    ----------
    message : str
        The reason, in words.
    vertices : sequence, default ()
        The labels of the vertices that the reason is about.

    Attributes
    ----------
    vertices : list
        Those labels; empty if the reason names none.

    Examples
    --------
    >>> import kfactor
    >>> try:
    ...     kfactor.solve((["a", "b"], ["b", "c"]), k=2)
    ... except kfactor.NoFactorError as error:
    ...     print(error.vertices)
    ['a', 'c']
    """

    def __init__(self, message: str, vertices: Sequence[Any] = ()) -> None:
        super().__init__(message)
        self.vertices = list(vertices)


def _error(graph: Graph, k: int, reason: str, vertices: Indices | None = None) -> NoFactorError:
    labels = []
    if vertices is not None:
        labels = [graph.labels[at] for at in vertices[:_CARRIED].tolist()]
        reason += ": " + ", ".join(map(shown, labels[:_NAMED]))
        reason += f" and {vertices.size - _NAMED:,} more" * (vertices.size > _NAMED)
    return NoFactorError(f"{graph.source} has no {k}-factor: {reason}", labels)


def _degrees(graph: Graph, edges: Any = slice(None)) -> Indices:
    degrees = np.bincount(graph.u[edges], minlength=graph.n)
    degrees += np.bincount(graph.v[edges], minlength=graph.n)
    return degrees


def _count(vertices: Indices) -> str:
    return "1 vertex has" if vertices.size == 1 else f"{vertices.size:,} vertices have"


def check_degrees(graph: Graph, k: int) -> None:
    """Raise NoFactorError if kN is odd, or if some vertices have fewer than k edges."""
    odd = f"kN = {k} × {graph.n} is odd, but every edge has two ends" * (k * graph.n % 2)
    if (short := np.flatnonzero(_degrees(graph) < k)).size:
        lack = "no edge" if k == 1 else f"too few edges (fewer than {k})"
        raise _error(graph, k, f"{odd and odd + '; also, '}{_count(short)} {lack}", short)
    if odd:
        raise _error(graph, k, odd)


def explain(graph: Graph, k: int, costs: Reals) -> NoFactorError:
    """The error for a graph that passed `check_degrees`, but in which a solver found no factor."""
    forced, allowed = costs == -np.inf, costs < np.inf
    modelled = forced.any() or not allowed.all()
    prefix = "under the model, " * bool(modelled)
    if (over := np.flatnonzero(_degrees(graph, forced) > k)).size:
        reason = f"{_count(over)} more than {k} edges whose weight noise cannot have"
        return _error(graph, k, prefix + reason, over)
    degrees = _degrees(graph, allowed)
    if (short := np.flatnonzero(degrees < k)).size:
        reason = f"{_count(short)} fewer than {k} edges whose weight a planted edge can have"
        return _error(graph, k, prefix + reason, short)
    forced |= allowed & ((degrees[graph.u] == k) | (degrees[graph.v] == k))
    if (over := np.flatnonzero(_degrees(graph, forced) > k)).size:
        reason = f"{_count(over)} more neighbours than k = {k} that cannot do without them"
        return _error(graph, k, prefix + reason, over)

    n, u, v = graph.n, graph.u[allowed], graph.v[allowed]
    # A component is bipartite exactly when it falls in two in the double cover.
    cover = (np.concatenate([u, v]), np.concatenate([v, u]) + n)
    matrix = sparse.coo_array((np.ones(2 * u.size, dtype=bool), cover), shape=(2 * n, 2 * n))
    side, other = connected_components(matrix, directed=False)[1].reshape(2, n)
    part = np.minimum(side, other)
    sizes = np.bincount(part)[part]
    if k % 2 and (odd := sizes % 2 == 1).any():
        members = np.flatnonzero(part == part[np.where(odd, sizes, n + 1).argmin()])
        reason = f"k is odd, and so is the size of a component with {members.size:,} vertices"
        return _error(graph, k, prefix + reason, members)
    sides = np.bincount(side, minlength=2 * n)
    if (smaller := sides[side] < sides[other]).any():
        at = smaller.argmax()
        reason = (
            f"a bipartite component has unequal sides, of {sides[side[at]]:,} and "
            f"{sides[other[at]]:,} vertices; the smaller is"
        )
        return _error(graph, k, prefix + reason, np.flatnonzero(side == side[at]))
    return _error(graph, k, f"{prefix}no choice of edges gives every vertex exactly {k}")
