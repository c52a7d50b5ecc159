"""From a file or a mapping to a checked Spec."""

import logging
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..tasks.common.formatting import shown
from ..tasks.estimators import estimator_at
from ..tasks.model import Model
from ..tasks.plugins.loading import NO_PLUGINS, Plugins, PluginSources, load_plugins
from ..tasks.solver.threshold import RECOVERY, SHARES
from . import document as toml
from .axes import Axis, Estimator, Parameter, Size, in_order
from .checks import check_spec, missing_axis
from .contents import Axes, SolverTable, Spec
from .ensemble import check_count, check_tables, opened, read_ensemble
from .errors import SpecError
from .observables import asking
from .searches import BisectOptions, RefineOptions
from .values import read_options, read_value

SpecSource = str | os.PathLike[str] | Mapping[str, Any] | Spec
_log = logging.getLogger(__name__)


def _read_solver(
    value: Any, name: str, axes: Mapping[str, Axis], plugins: Plugins
) -> tuple[Axis | None, SolverTable]:
    """A solver's sizes, which may be too many to build, and the rest of its table."""
    solver = plugins.solver_type(name)
    also = ["n", "estimator", "observables"] if solver.size else ["estimator", "observables"]
    if isinstance(value, dict) and (own := [x for x in value if x in solver.parameters]):
        key = f"{name}.{own[0]}"
        raise SpecError(f"{key} is in the wrong place: {own[0]} belongs in [grid]", key)
    settings = read_options(value, solver.settings_type, key=name, also=also)
    key = f"{name}.observables"
    wanted = read_value(value.get("observables", []), tuple[str, ...], key=key)
    table = asking(SolverTable(n=(math.inf,), settings=settings), name, wanted, plugins, key=key)
    named = axes["estimator"].build()
    if "estimator" in value:
        key = f"{name}.estimator"
        own = Axis.read(value["estimator"], Estimator, key=key).build()
        if lacking := [estimator for estimator in own if not solver.computes(estimator)]:
            raise SpecError(f"{key}: [{name}] cannot compute the {lacking[0]} estimator", key)
        table = replace(table, estimator=own)
    elif not (named or axes["temperature"]) and not solver.computes("block"):
        table = replace(table, estimator=solver.estimators[:1])
    elif {*solver.estimators[:1]} <= {*named}:
        by_temperature = set(map(estimator_at, axes["temperature"].build()))
        passed = in_order({*solver.on_request} & {*named} - by_temperature)
        table = replace(table, passes_over=passed)
    if solver.size is None:
        return None, table
    key = f"{name}.n"
    if "n" not in value:
        raise SpecError(f"{key} is missing: give the number of {solver.size}, as in n = 1000", key)
    return Axis.read(value["n"], Size, key=key), table


def _read_searches(document: dict[str, Any], model: Model) -> dict[str, Any]:
    """The tables [bisect] and [refine]."""
    bisect = read_options(document.get("bisect", {}), BisectOptions, key="bisect")
    if bisect.observable not in (RECOVERY, *SHARES) and "level" not in document["bisect"]:
        message = f"bisect.level is missing: give the value that {shown(bisect.observable)} crosses"
        raise SpecError(message, "bisect.level")
    refine = None
    if "refine" in document:
        refine = read_options(document["refine"], RefineOptions, key="refine")
        if not model.needs_lam:
            _log.warning("[refine] is ignored: these weights do not depend on lam")
            refine = None
    return {"bisect": bisect, "refine": refine}


def _read_spec(document: dict[str, Any], text: str | None, plugins: Plugins) -> Spec:
    check_tables(document, plugins.solver_names())
    declared = {
        x: plugins.solver_type(x).parameters for x in plugins.solver_names() if x in document
    }
    seed, model, axes = read_ensemble(document, {x for each in declared.values() for x in each})
    searches = _read_searches(document, model)
    for name in ("k", "c"):
        # Whether a search needs the axis that it runs along is for `check_spec` to say.
        if not axes[name] and name != searches["bisect"].along:
            raise missing_axis(name)
    check_count(axes.values())
    read = {name: _read_solver(document[name], name, axes, plugins) for name in declared}
    estimators = [*axes["estimator"].build(), *map(estimator_at, axes["temperature"].build())]
    estimators = in_order(estimators or ["block"])
    curves = 0
    for name, (n, table) in read.items():
        lengths = [len(axes[x]) or 1 for x in {"k", "c", *model.parameters, *declared[name]}]
        curves += math.prod(lengths) * len(n or [0]) * len(table.chosen(name, estimators))
    refine = searches["refine"]
    lams = max(len(axes["lam"]) + (refine.points if refine else 0), 1)
    check_count([*axes.values(), *(n for n, _ in read.values())], points=curves * lams)
    grid = Axes(
        **{name: axes[name].build() for name in ("k", "c", "lam")},
        estimator=estimators,
        parameters={x: axis.build() for x, axis in axes.items() if axis.kind is Parameter and axis},
    )
    solvers = {
        name: replace(table, n=tuple(map(float, n.build()))) if n else table
        for name, (n, table) in read.items()
    }
    text = text or toml.unparse(document)
    return Spec(
        seed=seed, model=model, grid=grid, solvers=solvers, text=text, plugins=plugins, **searches
    )


def _checked(spec: Spec, *, bisect: bool) -> Spec:
    """A bisection also measures the observable that it follows."""
    if bisect and spec.bisect.observable != RECOVERY:
        wanted, key = (spec.bisect.observable,), "bisect.observable"
        solvers = {
            name: asking(table, name, wanted, spec.plugins, key=key)
            for name, table in spec.solvers.items()
        }
        spec = replace(spec, solvers=solvers)
    check_spec(spec, bisect=bisect)
    return spec


def load_spec(source: SpecSource, *, bisect: bool = False, plugins: PluginSources = None) -> Spec:
    """Read a spec and check it, without running it.

    Parameters
    ----------
    source : str, path, dict or Spec
        A TOML file's path, its text, or its tables as a dict.
    bisect : bool, default False
        Whether it is meant for `bisect`, which needs no `grid.lam`.
    plugins : list, optional
        Your own solvers and observables: Python files, or the classes and functions themselves. The
        Spec keeps them.

    Returns
    -------
    Spec

    Raises
    ------
    InputError
        Naming the key at fault.

    Examples
    --------
    >>> import kfactor
    >>> lam = {"start": 1, "stop": 2, "num": 3}
    >>> kfactor.load_spec({"grid": {"k": 2, "c": 2, "lam": lam}, "density": {}}).grid.lam
    (1.0, 1.5, 2.0)
    """
    loaded = load_plugins(plugins)
    if isinstance(source, Spec):
        if loaded is not NO_PLUGINS:
            source = _with_plugins(source, loaded)
        source.plugins.check_unchanged()
        return _checked(source, bisect=bisect)
    with opened(source) as (document, text):
        return _checked(_read_spec(document, text, loaded), bisect=bisect)


def _with_plugins(spec: Spec, plugins: Plugins) -> Spec:
    """A loaded spec, with these plugins in place of its own."""
    solvers = {
        name: asking(table, name, (), plugins, key=f"{name}.observables")
        for name, table in spec.solvers.items()
    }
    return replace(spec, solvers=solvers, plugins=plugins)
