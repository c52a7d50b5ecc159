"""What a spec's tables must satisfy together."""

import itertools
import math
from dataclasses import replace

from ..tasks.common.arguments import number_or_nan
from ..tasks.errors import InputError
from ..tasks.families import family_type
from ..tasks.plugins.own_code import explained
from ..tasks.solver.registry import solver_title
from .contents import Spec
from .ensemble import no_value
from .errors import SpecError
from .laws import check_laws, ends
from .observables import check_defined
from .search_checks import check_search


def _check_graphs(spec: Spec, name: str) -> None:
    """Every (k, c, n) must describe graphs that exist. Only ends and parities can decide that."""
    ks, ns = (
        {axis[0], axis[-1], next((x for x in axis if x % 2), axis[0])}
        for axis in (spec.grid.k, spec.solvers[name].n)
    )
    for k, c, n in itertools.product(sorted(ks), ends(spec.grid.c), sorted(ns)):
        try:
            spec.model.hidden.check_graph(k=int(k), c=c, n=n, table=name)
        except InputError as error:
            raise SpecError(str(error), "grid.k", "grid.c", f"{name}.n") from None


def _check_degrees(spec: Spec) -> None:
    for k in spec.grid.k:
        try:
            spec.model.hidden.check_degree(k, key="grid.k")
        except InputError as error:
            raise SpecError(str(error), "grid.k") from None


def _largest_lam(family: str) -> float:
    return math.inf if family == "custom" else family_type(family).largest_lam


def _check_solver(spec: Spec, name: str) -> None:
    size, smallest, k = spec.solver_type(name).size, spec.solvers[name].n[0], spec.grid.k[-1]
    if k >= smallest:
        raise SpecError(
            f"{name}.n = {smallest:.0f} must be above grid.k = {k}", f"{name}.n", "grid.k"
        )
    largest = spec.solver_type(name).largest_c
    if too_large := [c for c in ends(spec.grid.c) if largest < c < math.inf]:
        raise SpecError(
            f"grid.c = {too_large[-1]:g} is above {largest:g}, the most that {solver_title(name)} "
            "can resolve. The dense limit is c = inf",
            "grid.c",
        )
    if size == "vertices":
        _check_graphs(spec, name)
    elif max(spec.grid.lam, default=0) > (most := _largest_lam(spec.model.family)):
        raise SpecError(
            f"grid.lam = {spec.grid.lam[-1]:g} is above {most:g}, the most that "
            f"{solver_title(name)} can resolve for {spec.model.family} weights",
            "grid.lam",
        )
    elif spec.model.uses("n"):
        raise InputError(
            f"model: a law uses n, the number of vertices, and [{name}] describes an infinite "
            f"graph. Write the law without n, or remove [{name}]"
        )


def _check_predictions(spec: Spec, name: str) -> None:
    """A plugin's own theory is first needed by a commit, which it must not be left to break."""
    solver = spec.solver_type(name)
    if not solver.code or solver.solves_factors:
        return
    for curve in replace(spec, solvers={name: spec.solvers[name]}).curves():
        try:
            edges = tuple(solver.predicted_edges(spec.model.at(curve.parameters), curve))
        except Exception as error:
            raise InputError(f"[{name}] cannot predict its edges: {explained(error)}") from None
        if len(edges) != 2 or not all(x is None or number_or_nan(x) > 0 for x in edges):
            raise InputError(
                f"[{name}]: predicted_edges must return two λ above 0, or None for each"
            )


def missing_axis(name: str) -> SpecError:
    key, advice = f"grid.{name}", f": add a line such as {name} = 2 to [grid]"
    return SpecError(f"{key} is missing", key, spec_advice=advice)


def _working(spec: Spec) -> list[str]:
    """The solvers that have something to compute. There must be one."""
    if not (working := [name for name in spec.solvers if spec.estimators(name)]):
        tables = " and ".join(f"[{name}]" for name in spec.solvers)
        raise SpecError(
            f"grid.estimator: there is nothing to run, since {tables} cannot compute the "
            f"{' or '.join(spec.grid.estimator)} estimator",
            "grid.estimator",
        )
    return working


def _check_grid(spec: Spec, *, finds_lam: bool) -> None:
    """Every point must be defined. A search that `finds_lam` needs only some λ to be."""
    working = _working(spec)
    if not spec.grid.c:
        raise missing_axis("c")
    if not (finds_lam or spec.grid.lam):
        advice = ": only `kfactor bisect` along lam does without it"
        raise SpecError("grid.lam is missing", "grid.lam", spec_advice=advice)
    for name in spec.model.parameters:
        if name not in spec.grid.parameters:
            key = f"grid.{name}"
            raise SpecError(no_value(spec.model, name, advice=f"{key} is missing"), key)
    _check_degrees(spec)
    sizes = set()
    for name in working:
        solver = spec.solver_type(name)
        _check_predictions(spec, name)
        if solver.solves_factors:
            _check_solver(spec, name)
            sizes.update(spec.solvers[name].n if solver.size == "vertices" else [math.inf])
    if sizes:
        check_laws(spec.model, spec.grid, sizes=sorted(sizes), bisect=finds_lam)
    for name in working:
        check_defined(spec, name)


def check_spec(spec: Spec, *, bisect: bool) -> None:
    """Raise InputError unless the spec asks for work, all of which is defined."""
    if not spec.solvers:
        tables = ", ".join(f"[{name}]" for name in spec.plugins.solver_names())
        raise InputError(f"the spec has no solver: add at least one of {tables}")
    if bisect:
        along_temperature = spec.bisect.along == "temperature"
        check_search(spec, list(spec.solvers) if along_temperature else _working(spec))
    if not (bisect and spec.bisect.within_range):
        _check_grid(spec, finds_lam=bisect)
        return
    try:
        _check_grid(spec.as_searched(), finds_lam=False)
    except SpecError as error:
        searched = f"grid.{spec.bisect.along}"
        if searched in error.keys and spec.bisect.between:
            raise InputError(
                f"bisect.between: {error.fault.replace(searched, searched[5:])}"
            ) from None
        raise
