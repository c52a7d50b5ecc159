"""Graphs held in memory: edge arrays, and sparse and dense matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ....tasks.errors import InputError
from .graph import Graph, Indices, Reals, check_size, shown
from .options import typed

FORMS = "a path, a tuple (u, v) or (u, v, weights) of edge arrays, or a square matrix"


def _reals(values: Any, what: str) -> Reals:
    """Real numbers, with NaN for those that a mask hides."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            array = array.astype(np.float64, copy=False)
            return np.where(values.mask, np.nan, array) if np.ma.is_masked(values) else array
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} must hold real numbers; a graph is {FORMS}")


def from_edges(arrays: tuple[Any, ...]) -> Graph:
    """The vertices are the labels that appear in u or v: integers, strings or any other keys."""
    try:
        lengths = [len(array) for array in arrays]
    except TypeError:
        lengths = []
    if len(lengths) not in (2, 3) or len(set(lengths)) > 1:
        raise InputError("edge arrays are a tuple (u, v) or (u, v, weights), all of one length")
    source, size = "the edge arrays", lengths[0]
    check_size(size, source=source)
    weights = _reals(arrays[2], "weights") if len(arrays) == 3 else np.ones(size)
    if weights.ndim != 1:
        raise InputError(f"weights must have one dimension, not the shape {weights.shape}")
    labels, ends = _numbered(arrays[0], arrays[1])
    return Graph(
        labels=labels,
        u=ends[:size],
        v=ends[size:],
        weights=weights,
        weighted=len(arrays) == 3,
        source=source,
        places=np.arange(size, dtype=np.int32),
        unit="index",
        form="edge arrays",
    )


def _numbered(u: Any, v: Any) -> tuple[list[Any], Indices]:
    plain = all(type(end) is np.ndarray and end.ndim == 1 for end in (u, v))
    if plain and u.dtype == v.dtype and u.dtype.kind in "iu":
        labels, ends = np.unique(np.concatenate([u, v]), return_inverse=True)
        return labels.tolist(), ends.astype(np.int32)
    # A dict keeps 1 and "1" apart, which one NumPy array would not.
    vertices: dict[Any, int] = {}
    listed = [x for end in (u, v) for x in (end.tolist() if hasattr(end, "tolist") else end)]
    try:
        numbers = [vertices.setdefault(label, len(vertices)) for label in listed]
        missing = [label for label in vertices if label is None or label != label]
    except TypeError:
        raise InputError("u and v must hold one label for each edge, none missing") from None
    if missing:
        index = listed.index(missing[0]) % len(u)
        raise InputError(f"the edge arrays, index {index}: the label is {shown(missing[0])}")
    labels = [label.item() if isinstance(label, np.generic) else label for label in vertices]
    return labels, np.array(numbers, dtype=np.int32)


def _side(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"the matrix has the shape {shape}; a graph is {FORMS}")
    check_size(shape[0], source="the matrix", what="vertices")
    return shape[0]


def from_sparse(matrix: Any) -> Graph:
    """Every stored entry is an edge, a stored zero too, unless it lies on the diagonal."""
    n = _side(matrix.shape)
    check_size(matrix.nnz, source="the matrix", what="entries")
    entries: Any = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    weights = _reals(entries.data, "the matrix")
    # Block and diagonal formats store zeros as padding.
    keep = (weights != 0) | ((entries.row != entries.col) & (matrix.format not in ("bsr", "dia")))
    u, v = entries.row[keep], entries.col[keep]
    return Graph(
        labels=range(n), u=u, v=v, weights=weights[keep], source="the matrix", form="sparse matrix"
    )


def from_dense(
    matrix: Any,
    *,
    zeros: str | None,
    absent: tuple[float, ...],
    labels: Sequence[Any] | None = None,
    source: str = "the matrix",
) -> Graph:
    """Every entry off the diagonal is an edge, unless it is masked or one of `absent`."""
    if hasattr(matrix, "shape"):
        n = _side(matrix.shape)
        check_size(n * (n - 1) // 2, source=source, what="pairs of vertices")
    if labels is None and hasattr(matrix, "columns"):
        labels = matrix.columns.tolist()
        if labels != matrix.index.tolist() or not matrix.columns.is_unique:
            raise InputError(f"a table needs the same labels on both axes; a graph is {FORMS}")
    values = _reals(matrix, source)
    n = _side(values.shape)
    labels = range(n) if labels is None else labels
    present = ~(np.isin(values, absent) | np.eye(n, dtype=bool))
    if np.ma.is_masked(matrix):
        present &= ~matrix.mask
    if zeros is None and present.sum() < n * (n - 1):
        zeros = "edges"  # Absent edges are marked in another way.
    if zeros == "absent" or (zeros is None and getattr(matrix, "dtype", None) == np.bool_):
        present &= values != 0
    elif zeros is None and (zero := present & (values == 0)).any():
        row, column = (shown(labels[at]) for at in divmod(int(zero.argmax()), n))
        raise InputError(
            f"{source}: the zero at ({row}, {column}) may be an edge of weight 0, or no edge. Pass "
            f"{typed(zeros='edges')} or {typed(zeros='absent')}"
        )
    # Dropping the mirror images here halves the memory; those that differ are refused later.
    present &= ~np.tril(present.T & (values == values.T))
    u, v = (end.astype(np.int32) for end in np.nonzero(present))
    return Graph(labels=labels, u=u, v=v, weights=values[u, v], source=source, form="dense matrix")
