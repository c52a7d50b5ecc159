"""From the user's graph to a k-factor."""

import dataclasses
import numbers
from typing import Any

import numpy as np

from ...tasks.errors import InputError
from ...tasks.options import option
from .ensemble import find_ensemble, whole
from .graphfiles import Graph, ReadOptions, read_graph
from .graphfiles.graph import log, plain_number
from .obstacles import check_degrees
from .solution import Solution
from .truth import planted_mask

#: The paper's rule allows 5N sweeps: too few for tiny graphs, and days for large ones.
_SWEEPS = 2000


def solve(
    graph: Any,
    *,
    k: int,
    maximize: bool = False,
    family: str | None = None,
    lam: float | None = None,
    c: float | None = None,
    spec: Any = None,
    estimator: str | None = None,
    solver: str | None = None,
    max_sweeps: int | None = None,
    effort: float | None = None,
    seed: int = 0,
    truth: Any = None,
    **reading: Any,
) -> Solution:
    """Find a graph's lightest k-factor, its most likely one, or each edge's probability.

    A k-factor is a set of edges that meets every vertex exactly k times. Without a model the
    weights are costs. With one, which is a `family` with `lam` and `c`, or a `spec`, they are
    evidence of which edges were planted.

    Parameters
    ----------
    graph : path, tuple or matrix
        An edge list, Matrix Market or TSPLIB file; a tuple (u, v) or (u, v, weights) of edge
        arrays; a SciPy sparse matrix; or a dense one.
    k : int
        The degree of the factor.
    maximize : bool, default False
        The weights are scores: find the heaviest factor. Not for use with a model.
    family : str, default None
        The laws of the weights: "exponential", "gaussian", "folded_gaussian" or "unweighted".
        Given only `lam` or `c`, it is "exponential".
    lam : float, default None
        The model's signal λ.
    c : float, default None
        The mean number of noise edges of a vertex, if the laws depend on it.
    spec : path or dict, default None
        A spec to take the model from, custom laws included. `lam` and `c` override its grid.
    estimator : str, default None
        "block" finds the one best factor. "symbol" needs a model, gives each edge's probability,
        and chooses those above one half. None means "block", or "symbol" with solver="mcmc".
    solver : str, default None
        "exact" for the block estimator, "mcmc" for the symbol estimator's true posterior, or "bp"
        for belief propagation, which approximates either. None means "exact" or "mcmc", but "bp"
        for the symbol estimator if `max_sweeps` is given.
    max_sweeps : int, default None
        Where belief propagation gives up. None means 2000.
    effort : float, default None
        How long "mcmc" samples. None means 1; four times the effort halves the sampling error.
    seed : int, default 0
        Seeds the sampler, and the exact solver's choice among equally likely factors of a model.
    truth : path, tuple or matrix, default None
        The planted edges, to score the estimate against. No solver sees them.
    **reading
        How to read the graph, where that is not detected: `encoding`, `separator`, `decimal`,
        `header`, `skip`, `columns`, `comments`, `zeros` and `drop_loops`. See docs/solve.md.

    Returns
    -------
    Solution
        The estimate. It is returned, with a warning, even if the sampler's chains disagree or
        belief propagation fails: see its `converged` and `is_factor`.

    Raises
    ------
    NoFactorError
        If the graph has no k-factor.
    InputError
        If an argument or a file cannot be used.

    Examples
    --------
    >>> import kfactor
    >>> square = ["a", "b", "c", "d"], ["b", "c", "d", "a"], [1, 2, 1, 2]
    >>> kfactor.solve(square, k=1).edges
    [('a', 'b'), ('c', 'd')]
    >>> found = kfactor.solve(square, k=1, lam=1, c=3, estimator="symbol")
    >>> round(found.probabilities["a", "b"], 3)
    0.881
    """
    from . import methods

    k, seed = whole(k, "k", least=1), whole(seed, "seed", least=0)
    modelled = any(value is not None for value in (family, lam, c, spec))
    absent = (np.inf, -np.inf) if modelled else (-np.inf,) if maximize else (np.inf,)
    options = ReadOptions(absent=absent, **reading)
    solver, estimator = _method(solver, estimator, max_sweeps=max_sweeps, effort=effort)
    _check_model(estimator, modelled=modelled, maximize=maximize)
    sweeps = _SWEEPS if max_sweeps is None else whole(max_sweeps, "max_sweeps", least=1)
    ensemble = find_ensemble(k=k, family=family, lam=lam, c=c, spec=spec) if modelled else None

    given = read_graph(graph, options)
    if ensemble:
        costs = ensemble.costs(given, block=estimator == "block")
    else:
        costs = -given.weights if maximize else given.weights
    check_degrees(given, k)
    planted = None if truth is None else planted_mask(truth, given, k=k, options=options)

    if solver == "exact":
        found = methods.by_optimum(given, k, costs, seed=seed if modelled else None)
    elif solver == "mcmc":
        found = methods.by_posterior(given, k, costs, seed=seed, effort=float(effort or 1))
    else:
        found = methods.by_propagation(given, k, costs, estimator=estimator, max_sweeps=sweeps)
    solution = _described(given, k=k, solver=solver, estimator=estimator, found=found)
    if solver == "bp" and not solution.is_factor:
        # BP cannot tell a graph without a k-factor from one in which it misses the optimum.
        methods.by_optimum(given, k, np.where(np.isinf(costs), costs, 0.0), seed=None)
    _warn(solution)
    error = None if planted is None else int((planted != found["_chosen"]).sum()) / (k * given.n)
    return dataclasses.replace(solution, error=error, model=ensemble and ensemble.as_solved())


def _method(
    solver: str | None, estimator: str | None, *, max_sweeps: Any, effort: Any
) -> tuple[str, str]:
    """The solver and the estimator, with their defaults filled in."""
    if estimator not in (None, "block", "symbol"):
        raise InputError(f"estimator: {estimator!r} is not one of block, symbol")
    if solver not in (None, "exact", "mcmc", "bp"):
        raise InputError(f"solver: {solver!r} is not one of exact, mcmc, bp")
    estimator = estimator or ("symbol" if solver == "mcmc" else "block")
    best = "exact" if estimator == "block" else "mcmc"
    solver = solver or ("bp" if estimator == "symbol" and max_sweeps is not None else best)
    if solver not in (best, "bp"):
        raise InputError(
            f"the {solver} solver is not for the {estimator} estimator, which takes "
            f"{option('solver', best)} or {option('solver', 'bp')}"
        )
    if max_sweeps is not None and solver != "bp":
        raise InputError(f"{option('max_sweeps')} is for {option('solver', 'bp')}")
    if effort is not None and solver != "mcmc":
        raise InputError(f"{option('effort')} is for {option('solver', 'mcmc')}")
    if effort is not None and not (
        isinstance(effort, numbers.Real) and 0.01 <= float(effort) <= 1e6
    ):
        raise InputError(f"effort must be a number from 0.01 to 1e6, not {effort!r}")
    return solver, estimator


def _check_model(estimator: str, *, modelled: bool, maximize: bool) -> None:
    if modelled and maximize:
        raise InputError(
            f"{option('maximize', True)} has no meaning with a weight model, which ranks the edges"
        )
    if estimator == "symbol" and not modelled:
        raise InputError(
            f"probabilities need a weight model: pass {option('family')}, or {option('spec')}"
        )


def _described(
    graph: Graph, *, k: int, solver: str, estimator: str, found: dict[str, Any]
) -> Solution:
    from ...tasks.graphs import structure

    u, v = graph.u[found["_chosen"]], graph.v[found["_chosen"]]
    is_factor = bool(structure.is_factor(graph.n, u, v, k))
    return Solution(
        k=k,
        solver=solver,
        estimator=estimator,
        is_factor=is_factor,
        cycles=int(structure.count_cycles(graph.n, u, v)) if k == 2 and is_factor else None,
        _graph=graph,
        **found,
    )


def _warn(solution: Solution) -> None:
    if solution.solver == "mcmc":
        if not solution.converged:
            log.warning(
                "the sampler's chains disagree, so some probabilities are not reliable: see each "
                "edge's probability_stderr, and try %s",
                option("effort", plain_number(8 * (solution.effort or 1.0))),
            )
        return
    faults = [f"did not converge in {solution.sweeps} sweeps"] * (solution.converged is False)
    if solution.estimator == "symbol":
        advice = f"its probabilities are not reliable; {option('solver', 'mcmc')} gives true ones"
    else:
        faults += [f"did not find a {solution.k}-factor"] * (not solution.is_factor)
        advice = f"{option('solver', 'exact')} finds the optimum"
    if faults:
        log.warning("belief propagation %s; %s", " and ".join(faults), advice)
