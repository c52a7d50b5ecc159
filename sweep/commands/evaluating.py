"""Any solver at a few points, in this process: no Ray, and no store."""

import inspect
import logging
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...spec import document as toml
from ...spec.contents import Spec
from ...spec.ensemble import check_parameters, check_tables, opened, read_model
from ...spec.errors import SpecError
from ...spec.hints import nearest
from ...spec.loading import SpecSource, load_spec
from ...spec.memory import check_memory
from ...spec.values import read_choice
from ...store.format.rows import Row, row_table
from ...store.format.tables import POINTS
from ...store.writing.identity import empty_manifest, with_provenance
from ...store.writing.plugin_code import with_plugins
from ...tasks.common.formatting import shown
from ...tasks.common.machine import usable_cpus
from ...tasks.common.options import on_command_line, option
from ...tasks.errors import InputError, KFactorError
from ...tasks.kernels.jit import NoCompilerError
from ...tasks.plugins.loading import Plugins, PluginSources, load_plugins
from ...tasks.plugins.own_code import explained, own_line
from ...tasks.solver import NOT_BEGUN, Job, Solver
from ..planners.grid import GridPlanner

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike

_log = logging.getLogger("kfactor")


def evaluate(
    *,
    k: "ArrayLike | None" = None,
    c: "ArrayLike | None" = None,
    lam: "ArrayLike | None" = None,
    estimator: "ArrayLike | None" = None,
    temperature: "ArrayLike | None" = None,
    family: str | None = None,
    structure: str | None = None,
    spec: SpecSource | None = None,
    solver: str = "density",
    n: "ArrayLike | None" = None,
    seed: int | None = None,
    parameters: "Mapping[str, ArrayLike] | None" = None,
    plugins: PluginSources = None,
    **settings: Any,
) -> "xr.Dataset":
    """Compute the reconstruction error at a few points, here and now.

    It needs no store and starts no Ray, and each result has the same bits as in a sweep. It runs on
    one core and keeps nothing if it is interrupted, so use `run` for long work.

    Parameters
    ----------
    k : int or array
        The degree of the planted factor. Arrays give every combination of their values.
    c : float or array
        The mean degree of the noise; ``inf`` is the dense limit.
    lam : float or array
        The signal λ, unless the weights do not depend on it.
    estimator : str or list, default "block"
        "block" for the most likely k-factor, or "symbol" to decide each edge by its probability.
    temperature : float or array, optional
        Decide each edge by its marginal at this temperature, where 0 is "block" and 1 is "symbol".
        These join `estimator`, or replace its default.
    family : str, default "exponential"
        The weights: also "gaussian", "folded_gaussian" or "unweighted".
    structure : str, default "factor"
        What is planted: also "cycle" or "bipartite".
    spec : str, path, dict or Spec, optional
        A spec to take the model from, which is how to give custom laws. Its seed, its grid and its
        table for this solver stand in for any argument that is left out.
    solver : str, default "density"
        Any solver that a spec may name, such as "population", "bp" or "exact".
    n : int or array, optional
        The number of vertices, or of fields in a population. Density evolution takes none.
    seed : int, default 1
        With the model, it fixes every random number.
    parameters : dict, optional
        A value or an array for each further axis: a name in the laws' formulas, or a solver's own.
    plugins : list, optional
        Your own solvers and observables: Python files, or the classes and functions themselves.
    **settings
        The other keys of the solver's table in a spec, such as `instances`, `rtol` or
        `observables`.

    Returns
    -------
    xarray.Dataset
        As from `open_results`. Here `seconds` includes any compilation. A point that the solver
        refuses has the status "failed", and a `reason`.

    Examples
    --------
    >>> import kfactor
    >>> kfactor.evaluate(k=2, c=2, lam=[2, 5]).error.values.round(6)
    array([0.141088, 0.015119])
    >>> kfactor.evaluate(k=2, c=2, lam=5, solver="bp", n=200, instances=10).samples.item()
    10
    """
    from ...store.mending.warning import with_reasons
    from ...store.reading.datasets import add_temperature, results_dataset

    own = spec.plugins if isinstance(spec, Spec) and plugins is None else load_plugins(plugins)
    if isinstance(spec, Spec):
        own.check_unchanged()
    read_choice(solver, own.solver_names(), key="solver")
    _check_keywords(settings, own.solver_type(solver))
    if spec is not None and (family is not None or structure is not None):
        raise InputError("a spec names the family and structure: give one or the other")
    if family == "custom":
        raise InputError(f"custom laws are written in a spec's [model]: pass {option('spec')}")
    given = {
        "model": {"family": family, "structure": structure},
        "grid": {"k": k, "c": c, "lam": lam, "estimator": estimator, "temperature": temperature},
        solver: {"n": n, **settings},
    }
    loaded = _spec(spec, toml.plain(given), parameters, solver=solver, seed=seed, plugins=own)
    kind = loaded.solver_type(solver)
    jobs = sorted(GridPlanner(loaded).ask(), key=lambda job: job.point)
    table = row_table(POINTS, {job.point: _row(job, kind) for job in jobs}, loaded.solver_type)
    empty = empty_manifest(model=loaded.model, seed=loaded.seed, settings={})
    attributes = with_provenance(
        empty, wanted=with_plugins(empty, {solver: kind}), spec=loaded.text
    ).attributes()
    results = results_dataset(with_reasons(table, [""] * len(table)))
    return add_temperature(results).assign_attrs(attributes)


def _check_keywords(settings: Mapping[str, Any], solver: type[Solver]) -> None:
    """What is not a key of the solver's table may be a slip for one of the other arguments."""
    keys = [field.name for field in fields(solver.settings_type)] + ["observables"]
    arguments = [name for name in inspect.signature(evaluate).parameters if name != "settings"]
    for name in settings:
        if name in solver.parameters:
            how = f"--set {name}=VALUES" if on_command_line() else f'parameters={{"{name}": ...}}'
            raise InputError(f"{name} is a parameter: pass {how}")
        if name not in keys and not nearest(name, keys) and (hint := nearest(name, arguments)):
            raise InputError(f"{shown(name)} is not a known argument{hint}")


def _spec(
    source: SpecSource | None,
    given: dict[str, Any],
    parameters: Any,
    *,
    solver: str,
    seed: int | None,
    plugins: Plugins,
) -> Spec:
    """The spec of one solver, with the `given` tables' keys in place of those of the source."""
    document: dict[str, Any] = {}
    if source is not None:
        with opened(source.text if isinstance(source, Spec) else source) as (document, _):
            check_tables(document, plugins.solver_names())
            if odd := [name for name in given if not isinstance(document.get(name, {}), dict)]:
                raise InputError(f"{odd[0]} must be a table, written [{odd[0]}]")
    tables = {name: document.get(name, {}) | table for name, table in given.items()}
    if "lam" in given["grid"]:
        tables["grid"].pop("lambda", None)
    if asked := given["grid"].keys() & {"estimator", "temperature"}:
        tables[solver].pop("estimator", None)
        for other in {"estimator", "temperature"} - asked:
            tables["grid"].pop(other, None)
    try:
        kind = plugins.solver_type(solver)
        known = sorted({*read_model(tables["model"]).parameters, *kind.parameters})
        # The spec's other solvers are left out, and so are their axes.
        for other in document.keys() & {*plugins.solver_names()}:
            for name in plugins.solver_type(other).parameters.keys() - {*known}:
                tables["grid"].pop(name, None)
        tables["grid"] |= check_parameters(parameters, known)
        seed = document.get("seed") if seed is None else seed
        spec = load_spec({"seed": seed, **tables}, plugins=plugins)
        if asked:
            # Each estimator that was asked for is computed, or else refused.
            if lacking := [e for e in spec.grid.estimator if not kind.computes(e)]:
                raise InputError(f"the solver {solver} cannot compute the {lacking[0]} estimator")
            tables[solver]["estimator"] = list(spec.grid.estimator)
            spec = load_spec({"seed": spec.seed, **tables}, plugins=plugins)
        check_memory(spec)
    except SpecError as error:
        raise InputError(error.for_keywords()) from None
    return spec


def _row(job: Job, solver: type[Solver]) -> Row:
    """Take a job to its end."""
    samples = {name: np.empty(0, column.dtype) for name, column in solver.columns.items()}
    summary, seconds, reason, held = NOT_BEGUN, 0.0, "", 0
    try:
        summary, running = solver.review(job, samples), solver(job)
        running.threads = min(solver.most_threads(job), usable_cpus())
        while summary.status == "running":
            # Short steps let Ctrl-C through.
            batch = running.advance(start=held, stop=max(summary.wanted, held + 1), seconds=1.0)
            samples = {name: np.append(old, batch.samples[name]) for name, old in samples.items()}
            held, seconds = batch.stop, seconds + batch.seconds
            summary = batch.summary or solver.review(job, samples)
    except NoCompilerError:
        raise
    except Exception as error:
        if not (isinstance(error, KFactorError) or own_line(error)):
            raise
        summary, reason = replace(summary, status="failed", wanted=0), explained(error)
        _log.warning("%s failed: %s", job.point.label(), reason)
    if summary.status == "undecided" and (advice := solver.advice(job, summary)):
        _log.warning("%s is undecided: %s", job.point.label(), advice.sentence(option))
    lower, upper = solver.predicted_edges(job.model, job.point)
    row = Row(summary=summary, seconds=seconds, reason=reason, revision=solver.revision)
    return replace(row, lam_minus=lower, lam_plus=upper)
