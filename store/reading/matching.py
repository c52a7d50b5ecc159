"""Which rows carry a label: a value, a list of them, or a slice."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...tasks.common.formatting import shortened, shown
from ...tasks.common.rounding import rounded
from ...tasks.errors import InputError

Mask = NDArray[np.bool_]
#: Values that agree to 12 digits are one point, and they differ by less than this.
_SAME = 1e-11


class NotFoundError(KeyError):
    """No row has a label that was asked for."""

    def __str__(self) -> str:
        return str(self.args[0])


def is_single(label: Any) -> bool:
    """Whether a label is one value."""
    return not isinstance(label, slice) and np.ndim(label) == 0


def matches(name: str, column: NDArray[Any], label: Any) -> Mask:
    """The rows that have the value, one of the values, or one within the slice with both ends."""
    if isinstance(label, slice):
        return _within(name, column, label)
    values = _checked(name, column, label)
    if column.dtype.kind != "f":
        return pd.Index(column).isin(values)
    held = pd.unique(column)
    return pd.Index(column).isin([x for value in values for x in _same(held, value)])


def _checked(name: str, column: NDArray[Any], label: Any) -> list[Any]:
    if isinstance(label, set | frozenset):
        label = list(label)
    values, is_text = np.ravel(np.asarray(label, object)).tolist(), column.dtype.kind in "OUT"
    for value in values:
        is_mask = isinstance(value, bool | np.bool_) and column.dtype.kind != "b"
        if is_mask or not isinstance(value, str if is_text else int | float | np.number):
            kind = "text" if is_text else "a number"
            raise InputError(f"{name} must be {kind}, not {shortened(shown(label))}")
    return values


def _same(held: NDArray[np.float64], value: float) -> list[float]:
    """Those that only rounding sets apart from the value."""
    return held[np.isclose(held, value, rtol=_SAME, atol=0, equal_nan=True)].tolist()


def without_twins(
    points: Mapping[str, NDArray[Any]], labels: Mapping[str, Any], keep: Mask
) -> Mask:
    """An older store may hold one point under two roundings. A label then means its own."""
    is_exact = keep.copy()
    for name, label in labels.items():
        if name in points and points[name].dtype.kind == "f" and not isinstance(label, slice):
            is_exact &= np.isin(points[name], _checked(name, points[name], label))
    if not (is_exact.any() and (keep & ~is_exact).any()):
        return keep

    def point(row: np.intp) -> tuple[Any, ...]:
        values = (column[row] for column in points.values())
        return tuple(repr(rounded(x)) if isinstance(x, float) else x for x in values)

    exact, keep = {point(row) for row in np.flatnonzero(is_exact)}, keep.copy()
    for row in np.flatnonzero(keep & ~is_exact):
        keep[row] = point(row) not in exact
    return keep


def _within(name: str, column: NDArray[Any], label: slice) -> Mask:
    if label.step is not None:
        raise InputError(f"a slice of {name} takes no step: it gives every value between its ends")
    keep = np.ones(len(column), np.bool_)
    for end, is_beyond in ((label.start, np.greater_equal), (label.stop, np.less_equal)):
        if end is not None:
            keep &= is_beyond(column, *_checked(name, column, end)) | matches(name, column, end)
    return keep


def chosen_rows(
    columns: Mapping[str, NDArray[Any]], labels: Mapping[str, Any], method: Any, tolerance: Any
) -> Mask:
    """The rows for xarray's `sel`. Raises KeyError for a value that none has.

    With a `method`, labels that are held come first. Each other one is then moved, in turn, to a
    value of the rows that are left, since every curve may have values of its own.
    """
    keep = np.ones(len(next(iter(columns.values()))), np.bool_)
    inexact = []
    for name, label in labels.items():
        column, is_slice = columns[name], isinstance(label, slice)
        absent = [] if is_slice else _absent(name, column, label)
        if absent and (method is None or column.dtype.kind in "OUT"):
            raise NotFoundError(f"no row has {name} = {shown(absent[0])}")
        if absent or (method and name == "lam" and not is_slice):
            inexact.append(name)
        else:
            keep &= matches(name, column, label)
    # λ comes last, since refinement gives each curve its own.
    for name in sorted(inexact, key=lambda name: name == "lam"):
        held = np.unique(columns[name][keep])
        values = _checked(name, columns[name], labels[name])
        moved = [_moved(name, held, value, method, tolerance) for value in values]
        keep &= matches(name, columns[name], moved)
    if not keep.any() and all(map(is_single, labels.values())):
        asked = ", ".join(f"{name} = {shown(np.asarray(x).item())}" for name, x in labels.items())
        raise NotFoundError(f"no row has {asked}")
    return keep


def _absent(name: str, column: NDArray[Any], label: Any) -> list[Any]:
    held = pd.unique(column)
    return [x for x in _checked(name, column, label) if not matches(name, held, x).any()]


def _moved(name: str, held: NDArray[Any], value: float, method: Any, tolerance: Any) -> float:
    if matches(name, held, value).any():
        return value
    # Infinity is near to nothing but itself.
    held = held[np.isfinite(held)]
    [place] = pd.Index(held).get_indexer(pd.Index([value]), method=method, tolerance=tolerance)
    if place < 0:
        raise NotFoundError(f"no row has a value of {name} near {value}")
    return held[int(place)]
