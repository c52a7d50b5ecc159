"""Gathering a run's plugins from files, classes and functions, and checking them."""

import contextlib
import hashlib
import importlib
import inspect
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from ..common.arguments import number_or_nan
from ..common.byte_order import marked_encoding
from ..common.formatting import shortened, shown
from ..errors import InputError
from ..solver import Solver, registry
from ..solver.names import check_name
from ..solver.observables import INFORMATION, Observable
from .decorator import observable
from .fingerprint import Fingerprint
from .own_code import FILE_MODULE, explained, is_own
from .own_solver import OwnSolver
from .shipping import pack

#: A Python file, a solver's class or an observable; or a list of them.
PluginSources = Any
#: The members of the base classes that a user's solver may replace.
_FOR_THE_USER = {
    *("name", "title", "observables", "parameters", "estimators", "any_temperature"),
    *("bytes_per_member", "predicted_edges", "revision", "same_as", "sample", "start", "step"),
}


@dataclass(frozen=True, eq=False)
class Plugins:
    """The user's solvers and observables by name, in front of the installed solvers."""

    solvers: Mapping[str, type[Solver]] = field(default_factory=dict)
    observables: Mapping[str, Observable] = field(default_factory=dict)
    #: Where they came from: each file as it was read, and the classes and functions given as such.
    files: Mapping[Path, bytes] = field(default_factory=dict)
    objects: tuple[Any, ...] = ()

    def solver_names(self) -> list[str]:
        """The names that a spec may have tables for."""
        return [*registry.solver_names(), *self.solvers]

    def solver_type(self, name: str) -> type[Solver]:
        return self.solvers.get(name) or registry.solver_type(name)

    def check_unchanged(self) -> None:
        """Raise InputError if a class or function now has another fingerprint, as by a global."""
        now = load_plugins(self.objects)
        before = {**self.solvers, **self.observables}
        for name, plugin in {**now.solvers, **now.observables}.items():
            if plugin.code != before[name].code:
                raise InputError(
                    f"the plugin {name}, or something that it uses, has changed since this spec "
                    "was loaded. Load it again"
                )


NO_PLUGINS = Plugins()


def load_plugins(sources: PluginSources) -> Plugins:
    """Raises InputError, with the file and line, for one that cannot be used."""
    if isinstance(sources, Plugins):
        return sources
    if sources is None:
        return NO_PLUGINS
    if isinstance(sources, str | bytes) or not isinstance(sources, Iterable):
        sources = [sources]
    files: dict[Path, bytes] = {}
    objects, found = [], []
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            objects.append(_as_plugin(source))
        elif (path := Path(os.path.abspath(os.path.expanduser(source)))) not in files:
            files[path] = _read(path, os.fspath(source))
            found += _defined_in(_run(path, files[path]), os.fspath(source))
    solvers: dict[str, type[Solver]] = {}
    observables: dict[str, Observable] = {}
    for each in dict.fromkeys([*found, *objects]):
        if isinstance(each, Observable):
            _enter(observables, _checked_observable(each), "observable")
        else:
            _enter(solvers, _checked_solver(each), "solver")
    if not (solvers or observables):
        return NO_PLUGINS
    return Plugins(solvers, observables, files, tuple(objects))


def code_of(plugin: Any) -> Any:
    """The class or the function itself."""
    return plugin.function if isinstance(plugin, Observable) else plugin


def _enter(table: dict[str, Any], plugin: Any, kind: str) -> None:
    if table.setdefault(plugin.name, plugin).code != plugin.code:
        raise InputError(f"two plugins define the {kind} {plugin.name}: rename one")


def _is_solver(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Solver)


def _as_plugin(source: Any) -> Any:
    if _is_solver(source) or isinstance(source, Observable):
        return source
    if inspect.isfunction(source):
        return observable(source)
    raise InputError(
        "a plugin is a Python file, an observable, or a subclass of IndependentSolver or "
        f"IteratedSolver, not {shortened(shown(source))}"
    )


def _read(path: Path, given: str) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the plugin {given}: {cause}") from None


def _run(path: Path, data: bytes) -> ModuleType:
    """The file as a module. As with a script, it can import the files beside it."""
    digest = hashlib.sha256(os.fsencode(path) + data).hexdigest()[:8]
    module = ModuleType(FILE_MODULE + digest)
    module.__file__, sys.modules[module.__name__] = str(path), module
    try:
        # Python itself reads no UTF-16, which some editors on Windows write.
        encoding = marked_encoding(data)
        source = data.decode(encoding) if encoding else data
        with _importing_from(path.parent):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        cause = explained(error)
        place = "" if cause.startswith(str(path)) else f"{path}: "
        raise InputError(f"cannot load the plugin {place}{cause}") from None
    return module


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let imports read the folder's files afresh: one of that name may have been imported from
    another folder, or before an edit.
    """
    tops = {name.partition(".")[0] for name in sys.modules} - {"__main__"}
    files = {top: (folder / f"{top}.py", folder / top / "__init__.py") for top in tops}
    beside = {top for top in tops if is_own(top) and any(map(os.path.isfile, files[top]))}
    names = [name for name in sys.modules if name.partition(".")[0] in beside]
    earlier = {name: sys.modules.pop(name) for name in names}
    sys.path.insert(0, str(folder))
    # Python's cache of compiled files misses an edit within the same second.
    was_quiet, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = was_quiet
        sys.path.remove(str(folder))
        sys.modules.update(earlier)


def _defined_in(module: ModuleType, given: str) -> list[Any]:
    """A file's observables and solvers. A class without a name may serve as a base of others."""
    values = list(vars(module).values())
    classes = [value for value in values if _is_solver(value) and is_own(value.__module__)]
    bases = {base for each in classes for base in each.__mro__[1:]}
    found = [each for each in classes if "name" in vars(each) or each not in bases]
    found += [value for value in values if isinstance(value, Observable)]
    if not found:
        raise InputError(
            f"the plugin {given} defines nothing: mark a function with @kfactor.observable, or "
            "subclass kfactor.IndependentSolver or kfactor.IteratedSolver"
        )
    return found


def _checked_observable(plugin: Observable) -> Observable:
    owner = f"the observable {plugin.name}"
    check_name(plugin.name, parameter=False, owner="plugins")
    if plugin.name.lower() in INFORMATION:
        raise InputError(f"{owner} has the name of one of kfactor's own: choose another")
    return replace(plugin, code=_fingerprint(plugin.function, owner))


def _checked_solver(solver: Any) -> type[Solver]:
    """A subclass that carries the fingerprint, so that the user's own class is left as it is."""
    owner = f"the solver {solver.__name__}"
    name = vars(solver).get("name")
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][\w-]{,40}", name, re.ASCII)):
        raise InputError(f'{owner} needs a plain word for its table in a spec, as in name = "mine"')
    if name in (*registry.solver_names(), *registry.PROBES, *registry.SPEC_KEYS):
        raise InputError(f"{owner}: the name {name!r} is taken; choose another")
    if missing := sorted(solver.__abstractmethods__):
        raise InputError(f"{owner} lacks the method {' and '.join(missing)}")
    for complaint in _complaints(solver, owner):
        raise InputError(f"{owner}: {complaint}")
    attributes = {"__module__": solver.__module__, "code": _fingerprint(solver, owner)}
    if issubclass(solver, OwnSolver):
        attributes |= solver.derived_attributes()
    return cast(Any, type(solver))(solver.__name__, (solver,), attributes)


def _complaints(solver: Any, owner: str) -> Iterator[str]:
    if not (type(solver.revision) is int and 1 <= solver.revision < 2**63):
        yield f"revision must be a whole number from 1 on, not {shown(solver.revision)}"
    if not (isinstance(solver.title, str) and isinstance(solver.same_as, str)):
        yield "title and same_as must be texts"
    if not isinstance(solver.parameters, Mapping):
        yield 'parameters must be a dict of defaults, as in {"radius": 1.0}'
    for name, default in solver.parameters.items():
        check_name(name, parameter=True, owner=owner)
        if not math.isfinite(number_or_nan(default)):
            yield f"the default of {name} must be a finite number, not {shown(default)}"
    if not issubclass(solver, OwnSolver):
        return
    own = [kind for kind in solver.__mro__ if not kind.__module__.startswith("kfactor.")]
    bases = [kind for kind in solver.__mro__ if kind not in own]
    ours = {name for kind in bases for name in (*vars(kind), *inspect.get_annotations(kind))}
    for name in sorted({name for kind in own for name in vars(kind)} & ours - _FOR_THE_USER):
        if not name.startswith(("__", "_abc_")):
            yield f"its base class has a use for the name {name!r}; choose another"
    given = solver.observables
    if not (
        isinstance(given, Mapping) and given and all(isinstance(x, str) for x in given.values())
    ):
        yield 'observables must be a dict of long names, as in {"error": "share of misses"}'
    for name in given.keys() - {"error"}:
        check_name(name, parameter=False, owner=owner)
    names = [name.lower() for name in (*given, *solver.parameters)]
    if twice := [name for name in names if names.count(name) > 1]:
        yield f"two of its parameters and observables are called {twice[0]}"


def _fingerprint(code: Any, owner: str) -> str:
    """It also makes sure, before any work begins, that the code can reach the workers."""
    try:
        pack(code, code=[code])
        return Fingerprint(code).text
    except Exception as error:
        raise InputError(
            f"{owner} uses something that cannot be sent to the workers ({explained(error)}). "
            "Make such things, like open files, inside its own code"
        ) from None
