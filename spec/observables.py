"""The key `observables` of a solver's table, and what a bisection may follow."""

from dataclasses import replace

from ..tasks.common.formatting import shown
from ..tasks.common.options import plugin_option
from ..tasks.plugins.loading import Plugins
from ..tasks.solver import Solver
from ..tasks.solver.observables import INFORMATION, Observable
from ..tasks.solver.threshold import SHARES
from .contents import SolverTable, Spec
from .errors import SpecError
from .hints import nearest


def always_measured(solver: type[Solver]) -> list[str]:
    """The figures that come with an error bar, and need not be asked for."""
    names = ["error"] if "error" in solver.columns else []
    names += [name for name in solver.details if f"{name}_stderr" in solver.details]
    return names + [name for name in SHARES if name in solver.details]


def asking(
    table: SolverTable, name: str, wanted: tuple[str, ...], plugins: Plugins, *, key: str
) -> SolverTable:
    """The table of the named solver, with these observables too. Errors name `key`."""
    solver = plugins.solver_type(name)
    usual = always_measured(solver)
    names = sorted({*table.observables, *wanted} - {*usual})
    found = [_find(observable, name, plugins, key=key) for observable in names]
    return replace(table, observables=tuple(names), kind=solver.measuring(found))


def _find(observable: str, name: str, plugins: Plugins, *, key: str) -> str | Observable:
    solver = plugins.solver_type(name)
    if observable in solver.optional:
        return observable
    if observable in plugins.observables and solver.takes_functions:
        return plugins.observables[observable]
    offered = [*always_measured(solver), *solver.optional]
    offered += plugins.observables if solver.takes_functions else []
    if observable in plugins.observables:
        reason = f"it is a function of an instance, and [{name}] solves none"
    elif observable in INFORMATION:
        able = [x for x in plugins.solver_names() if observable in plugins.solver_type(x).optional]
        reason = f"it does not compute that part of the posterior; {', '.join(able)} do"
    else:
        reason = f"it has {', '.join(offered)}{nearest(observable, offered)}"
        if solver.takes_functions and not nearest(observable, offered):
            reason += f". For an observable of your own, pass {plugin_option()}"
    raise SpecError(f"{key}: [{name}] cannot measure {shown(observable)}: {reason}", key)


def check_defined(spec: Spec, name: str) -> None:
    """Raise InputError if one of this solver's observables does not exist on one of its curves."""
    solver = spec.solver_type(name)
    optional = [observable for observable in solver.asked if observable in solver.optional]
    if not optional:
        return
    key = f"{name}.observables"
    for curve in replace(spec, solvers={name: spec.solvers[name]}).curves():
        for observable in optional:
            if reason := solver.why_undefined(observable, spec.model.at(curve.parameters), curve):
                raise SpecError(f"{key}: [{name}] cannot measure {observable}: {reason}", key)
