"""Runs kernels as plain Python, where a problem is too small to repay loading a compiler.

The answer must be the same either way. So an interpretable kernel takes numbers, flat arrays and
named tuples of them, and does its arithmetic on integers. It sees the arrays through views whose
entries are Python's own numbers: NumPy's would wrap at 8 or 32 bits, where numba widens them to 64.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

#: The exact solver takes some tenths of a second on this many edges, as does loading numba.
LARGEST = 5000
#: A process that has interpreted for this long is solving many problems, and had better compile.
_PATIENCE_SECONDS = 1.0

#: Whether a kernel is being interpreted, so that those it calls must be too.
running = ContextVar("running", default=False)
_small = ContextVar("small", default=False)
_spent = 0.0


@contextlib.contextmanager
def problem_of(*, size: float) -> Iterator[None]:
    """Say about how many edges a block works on. Outside such a block, all is compiled."""
    token = _small.set(size <= LARGEST)
    try:
        yield
    finally:
        _small.reset(token)


def is_worthwhile() -> bool:
    return _small.get() and _spent < _PATIENCE_SECONDS


def run(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Call a kernel's own Python function, which changes the arrays in place."""
    global _spent
    began, token = time.perf_counter(), running.set(True)
    try:
        with np.errstate(over="ignore"):
            return function(*map(_view, arguments))
    finally:
        running.reset(token)
        _spent += time.perf_counter() - began


def _view(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_view, value))
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        return (np.ctypeslib.as_ctypes_type(value.dtype) * len(value)).from_buffer(value.data)
    return value.data
