"""Sending a solver's class to other processes, with all of the user's code that it needs.

Those processes may be on machines that lack the user's files, so such code goes by value.
"""

import contextlib
import functools
import importlib.util
import io
import marshal
import pickle
import sys
import threading
from collections.abc import Iterable
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from .fingerprint import Fingerprint
from .own_code import is_own

#: cloudpickle has one list, for the whole process, of the modules that go by value.
_lock = threading.Lock()


class _Pickler(cloudpickle.Pickler):
    """cloudpickle's own drops the name of a function's file, which an error must give."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def pack(value: Any, *, code: Iterable[Any]) -> bytes:
    """A pickle of the value. The modules that these classes and functions reach go by value."""
    names = sorted({name for each in code for name in Fingerprint(each).modules if is_own(name)})
    with _lock, contextlib.ExitStack() as stack:
        listed = cloudpickle.list_registry_pickle_by_value()
        for name in names:
            if name in sys.modules and name not in listed:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        _Pickler(contents := io.BytesIO()).dump(value)
        return pickle.dumps((names, contents.getvalue()))


@functools.lru_cache(maxsize=256)
def unpack(packed: bytes) -> Any:
    """The inverse of `pack`. The same bytes give the same object, whose kernels stay compiled."""
    names, contents = pickle.loads(packed)
    for name in names:
        # numba compiles no function whose module cannot be imported.
        if name not in sys.modules and not _can_import(name):
            sys.modules[name] = ModuleType(name)
    return pickle.loads(contents)


def _can_import(name: str) -> bool:
    try:
        return importlib.util.find_spec(name) is not None
    except (ImportError, ValueError):
        return False


class Shipped:
    """Stands for a solver's class in a pickle, from which the class itself comes out."""

    def __init__(self, solver: Any) -> None:
        self._solver = solver

    def __reduce__(self) -> tuple[Any, ...]:
        return unpack, (_packed_solver(self._solver),)


@functools.lru_cache(maxsize=256)
def _packed_solver(solver: Any) -> bytes:
    functions = [each.function for each in getattr(solver, "functions", {}).values()]
    return pack(solver, code=[solver, *functions] if getattr(solver, "code", "") else functions)
