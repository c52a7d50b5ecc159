"""Keeping apart the samples of a user's code before and after it has changed."""

from collections.abc import Mapping
from dataclasses import replace

from ...tasks.errors import InputError
from ...tasks.solver import Solver
from ..format.manifest import Manifest, PluginEntry
from ..format.series import SampleIndex
from ..format.tables import OBSERVABLES


def with_plugins(manifest: Manifest, solvers: Mapping[str, type[Solver]]) -> Manifest:
    """The manifest with the fingerprints of all the user's code that these solvers run."""
    plugins = {
        name: PluginEntry(
            code=solver.code,
            revision=solver.revision,
            title=solver.title,
            parameters=sorted(solver.parameters),
            size=solver.size,
            sequential=solver.sequential,
            solves_factors=solver.solves_factors,
        )
        for name, solver in solvers.items()
        if solver.code
    }
    functions = {x.name: x.code for solver in solvers.values() for x in solver.functions.values()}
    return replace(manifest, plugins=plugins, functions=functions)


def check_code(
    store: str,
    stored: Manifest,
    solvers: Mapping[str, type[Solver]],
    series: Mapping[str, SampleIndex],
) -> None:
    """Raise InputError if the store has samples of other code, and the user has not spoken of it.

    Code that gave no sample, such as one that only raised, may change freely.
    """
    observed = {group.rpartition("/")[2] for group in series if group.startswith(f"{OBSERVABLES}/")}
    for name, solver in solvers.items():
        before = stored.plugins.get(name)
        code = before["code"] if before else ""
        changed = code != solver.code and not (code and code == solver.same_as)
        renewed = before is not None and solver.code and solver.revision > before["revision"]
        _check_parameters(store, name, solver, before, series)
        if changed and not renewed and _has_samples(name, before, series):
            raise _changed_solver(store, name, solver, before)
        for function in solver.functions.values():
            code = stored.functions.get(function.name, function.code)
            if function.name in observed and code not in (function.code, function.same_as):
                raise InputError(
                    f"the code of the observable {function.name} has changed since it was measured "
                    f"in {store}. To measure it anew, give it another name. If it gives the same "
                    f'values as before, write @kfactor.observable(same_as="{code}")'
                )


def _check_parameters(
    store: str,
    name: str,
    solver: type[Solver],
    before: PluginEntry | None,
    series: Mapping[str, SampleIndex],
) -> None:
    """With another set of parameters, its old points would be none of its new ones."""
    old = before["parameters"] if before else None
    if old is not None and old != sorted(solver.parameters) and _has_samples(name, None, series):
        raise InputError(
            f"the solver {name} had the parameters {old} when it wrote to {store}, and now has "
            f"{sorted(solver.parameters)}. Give it another name, or write to another store"
        )


def _has_samples(name: str, entry: PluginEntry | None, series: Mapping[str, SampleIndex]) -> bool:
    """Those of a plugin's earlier revisions are outdated already, and do not count."""
    least = entry["revision"] if entry else 0
    owners = (owner for index in series.values() for owner in index.ranges)
    return any(point.solver == name and revision >= least for point, revision, *_ in owners)


def _changed_solver(
    store: str, name: str, solver: type[Solver], before: PluginEntry | None
) -> InputError:
    if before is None or not solver.code:
        return InputError(
            f"the store {store} has samples of another solver called {name}: one is a plugin, and "
            "one is installed. Give it another name, or write to another store"
        )
    return InputError(
        f"the code of the solver {name} has changed since it wrote to {store}. To compute its "
        f"points again, set revision = {before['revision'] + 1} in its class. If it gives the same "
        f'samples as before, set same_as = "{before["code"]}" there. Or write to another store'
    )
