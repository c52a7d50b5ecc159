"""A short name for what a user's function or class does, which changes whenever that may.

It covers the compiled instructions, and all of the user's own that they reach: helpers, base
classes, constants and arrays. So it ignores comments, docstrings, layout and the rest of the file,
and is the same for a file and for a notebook cell. Installed code counts by its name alone.
"""

import copyreg
import dis
import functools
import hashlib
import importlib.util
import inspect
import logging
import numbers
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ..solver import Solver
from .own_code import is_own

#: What a solver's class says of itself that cannot change a sample.
_LABELS = ("name", "title", "revision", "same_as", "bytes_per_member")
#: Python compiles a call on a module in one way if the same text imports it, and else in another.
_PADDING = ("PUSH_NULL", "NOP", "EXTENDED_ARG")
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR"}
#: These differ from run to run. Each of SciPy's laws holds NumPy's global random state.
_IGNORED = (logging.Logger, np.random.RandomState)


class Fingerprint:
    """`text` names the code. `modules` are those of the user's that it lies in."""

    def __init__(self, root: type | FunctionType) -> None:
        self._home = getattr(root, "__module__", None)
        self.modules: set[str] = set()
        #: What has been met, by id, with its own digest. It is held, so that no id is used twice.
        self._met: dict[int, tuple[str, Any]] = {}
        self._digest = hashlib.sha256()
        self._add(root)
        self.text = self._digest.hexdigest()[:12]

    def _say(self, *words: Any) -> None:
        self._digest.update(repr(words).encode(errors="backslashreplace"))

    def _is_own(self, module: str | None) -> bool:
        if own := bool(module) and (module == self._home or is_own(module)):
            self.modules.add(str(module))
        return own

    def _add(self, value: Any, *, names: Iterable[str] = ()) -> None:
        """Of a module, only these `names` count."""
        if value is None or isinstance(value, numbers.Number | str | bytes | range | np.bool_):
            self._say(type(value).__name__, str(value))
        elif type(value) is tuple:
            self._add_each("tuple", value)
        elif isinstance(value, set | frozenset):
            self._add_each("set", sorted(value, key=repr))
        elif isinstance(value, ModuleType):
            self._add_module(value, names)
        elif not isinstance(value, _IGNORED):
            if id(value) not in self._met:
                self._met[id(value)] = "itself", value
                outer, self._digest = self._digest, hashlib.sha256()
                self._add_new(value)
                self._met[id(value)], self._digest = (self._digest.hexdigest(), value), outer
            self._say(self._met[id(value)][0])

    def _add_each(self, kind: str, items: Iterable[Any]) -> None:
        self._say(kind)
        for item in items:
            self._add(item)
        self._say("end")

    def _add_new(self, value: Any) -> None:
        if type(value) in (list, dict):
            items = value.items() if isinstance(value, dict) else value
            self._add_each(type(value).__name__, list(items))
        elif type(value) is np.ndarray:
            self._add_array(value)
        elif isinstance(value, CodeType):
            self._add_code(value)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, FunctionType) and self._is_own_function(value):
            self._add_function(value)
        elif self._is_own(type(value).__module__):
            self._add_object(value)
        elif parts := _wrapped(value):
            self._add_each("wrapper", parts)
        elif isinstance(value, FunctionType | BuiltinFunctionType):
            self._say("installed", str(value.__module__).partition(".")[0], value.__qualname__)
        else:
            self._add_object(value)

    def _is_own_function(self, function: FunctionType) -> bool:
        """So is one that was made from a text, as by SymPy, and belongs to no module."""
        module = function.__globals__.get("__name__")
        return module is None or self._is_own(module)

    def _add_array(self, array: np.ndarray) -> None:
        self._say(array.dtype.descr, array.shape)
        if array.dtype.hasobject:
            self._add(array.tolist())
        else:
            self._digest.update(array.tobytes())

    def _add_object(self, value: Any) -> None:
        """An object counts by what pickle would keep of it."""
        self._add(type(value))
        reduce = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))
        try:
            reduced: Any = reduce(value)
        except TypeError:
            return
        if isinstance(reduced, str):
            self._say(reduced)
            return
        _, arguments, state, items, pairs, *_ = *reduced, None, None, None
        if type(state) is dict:
            # A cached property appears only once it has been used.
            state = [
                (name, state[name])
                for name in sorted(state, key=str)
                if not isinstance(getattr(type(value), str(name), None), functools.cached_property)
            ]
        self._add((arguments, state, list(items or ()), list(pairs or ())))

    def _add_class(self, kind: type) -> None:
        if not self._is_own(kind.__module__):
            self._say("installed", kind.__name__)
            return
        self._add_each("class", kind.__bases__)
        for name, value in sorted(dict[str, Any](vars(kind)).items()):
            is_bookkeeping = name.startswith(("__", "_abc_")) and not inspect.isfunction(value)
            if issubclass(kind, Solver) and name == "observables":
                self._add((name, *vars(kind)[name]))
            elif not (is_bookkeeping or (issubclass(kind, Solver) and name in _LABELS)):
                self._add((name, value))

    def _add_function(self, function: FunctionType) -> None:
        self._add((function.__code__, function.__defaults__, function.__kwdefaults__))
        self._add(vars(function))
        steps = list(_all_steps(function.__code__))
        names = sorted({x.argval for x in steps if x.opcode in dis.hasname})
        for name in sorted({x.argval for x in steps if x.opname in ("LOAD_GLOBAL", "LOAD_NAME")}):
            if name in function.__globals__ and not name.startswith("__"):
                self._add(function.__globals__[name], names=names)
        for cell in function.__closure__ or ():
            try:
                contents = cell.cell_contents
            except ValueError:
                contents = None
            self._add(contents, names=names)
        for name in sorted({x.argval for x in steps if x.opname == "IMPORT_NAME"}):
            self._add_imported(name)

    def _add_code(self, code: CodeType) -> None:
        steps = [x for x in dis.get_instructions(code) if x.opname not in _PADDING]
        offsets = [step.offset for step in steps]
        self._say(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
        for step in steps:
            self._say(_SYNONYMS.get(step.opname, step.opname))
            if step.opcode in dis.hasjrel:
                self._say(int(np.searchsorted(offsets, step.argval)))
            elif step.opcode in dis.hasconst and step.arg is not None:
                self._add(code.co_consts[step.arg])
            else:
                self._say(step.argval)

    def _add_module(self, module: ModuleType, names: Iterable[str]) -> None:
        if not self._is_own(module.__name__):
            self._say("installed", module.__name__)
            return
        for name in names:
            if name in vars(module) and not name.startswith("__"):
                self._add(vars(module)[name], names=[other for other in names if other != name])

    def _add_imported(self, name: str) -> None:
        """A module of the user's that is imported only when the function runs counts whole."""
        top = name.partition(".")[0]
        try:
            found = importlib.util.find_spec(top) if top and is_own(top) else None
        except (ImportError, ValueError):
            found = None
        file = Path(found.origin) if found and found.origin else None
        if file and file.is_file() and not {"site-packages", "dist-packages"} & {*file.parts}:
            self._digest.update(file.read_bytes())


def _all_steps(code: CodeType) -> Iterator[dis.Instruction]:
    """The instructions of a function, and of those inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _all_steps(constant)


def _wrapped(value: Any) -> list[Any]:
    """What a property, a method, a partial, a cache or one of numba's functions stands for."""
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isbuiltin(value) and not isinstance(value.__self__, ModuleType | None):
        return [value.__name__, value.__self__]
    if isinstance(value, np.vectorize):
        return [value.pyfunc]
    if callable(value) or isinstance(value, classmethod):
        inner = getattr(value, "__wrapped__", None)
        # numba's options, such as fastmath, can change a result.
        options = getattr(value, "targetoptions", {})
        return [] if inner is None else [inner, tuple(sorted(options.items()))]
    return []
