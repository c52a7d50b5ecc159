"""From the user's graph to a k-factor."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ...tasks.errors import InputError
from .ensemble import find_ensemble, whole
from .graphfiles import Graph, ReadOptions, read_graph
from .graphfiles.graph import Reals, log
from .obstacles import check_degrees, explain
from .solution import Solution
from .truth import planted_mask

#: The symbol run stops when no log-odds moves by more than this in a sweep.
_TOLERANCE = 1e-7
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
    estimator: str = "block",
    solver: str | None = None,
    max_sweeps: int | None = None,
    truth: Any = None,
    **reading: Any,
) -> Solution:
    """Find the k-factor of least weight, or the most likely one under a weight model.

    `graph` and `truth` are each a path, a tuple (u, v) or (u, v, weights) of edge arrays, a SciPy
    sparse matrix or a dense one. A model is a `family` with `lam` and `c`, or a `spec`. The solver
    is "exact", or "bp", which the "symbol" estimator implies. Other keywords say how to read the
    graph: encoding, separator, decimal, header, skip, columns, comments, zeros and drop_loops.

    Raises NoFactorError if there is no k-factor, and InputError for bad input. An estimate from
    BP is returned even if BP fails: see its `converged` and `is_factor`.
    """
    k = whole(k, "k", least=1)
    modelled = any(value is not None for value in (family, lam, c, spec))
    absent = (np.inf, -np.inf) if modelled else (-np.inf,) if maximize else (np.inf,)
    options = ReadOptions(absent=absent, **reading)
    solver = _check_method(solver, estimator, modelled=modelled, maximize=maximize)
    if max_sweeps is not None and solver != "bp":
        raise InputError("--max-sweeps is for --solver bp")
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
        found = {"_chosen": _exact(given, k, costs, shuffle=modelled)}
    else:
        found = _propagated(given, k, costs, estimator=estimator, max_sweeps=sweeps)
    solution = _described(given, k=k, solver=solver, estimator=estimator, found=found)
    if not solution.is_factor:
        # BP cannot tell a graph without a k-factor from one in which it misses the optimum.
        _exact(given, k, np.where(np.isinf(costs), costs, 0.0), shuffle=False)
    _warn(solution)
    error = None if planted is None else int((planted != found["_chosen"]).sum()) / (k * given.n)
    return dataclasses.replace(solution, error=error, model=str(ensemble) if ensemble else None)


def _check_method(solver: str | None, estimator: str, *, modelled: bool, maximize: bool) -> str:
    if estimator not in ("block", "symbol"):
        raise InputError(f"estimator: {estimator!r} is not one of block, symbol")
    if solver not in (None, "exact", "bp"):
        raise InputError(f"solver: {solver!r} is not one of exact, bp")
    if modelled and maximize:
        raise InputError("--maximize has no meaning with a weight model, which ranks the edges")
    if estimator == "block":
        return solver or "exact"
    if not modelled:
        raise InputError("probabilities need a weight model: pass --family, or --spec")
    if solver == "exact":
        raise InputError("the exact solver is for the block estimator; symbol needs --solver bp")
    return "bp"


def _exact(graph: Graph, k: int, costs: Reals, *, shuffle: bool) -> NDArray[np.bool_]:
    from ...tasks.exact.factor import minimum_factor
    from ...tasks.graphs.pruning import prune

    core = prune(graph.n, graph.u, graph.v, costs, k)
    if not core.feasible:
        raise explain(graph, k, costs)
    edges, names = np.array(core.edges), np.arange(graph.n, dtype=np.int32)
    if shuffle:
        # A file may list its planted edges first, and ties broken by order would then find them.
        rng = np.random.default_rng(0)
        rng.shuffle(edges)
        rng.shuffle(names)
    capacity = np.empty_like(core.capacity)
    capacity[names] = core.capacity
    u, v = names[graph.u[edges]], names[graph.v[edges]]
    found = minimum_factor(graph.n, u, v, costs[edges], capacity)
    if found is None:
        raise explain(graph, k, costs)
    chosen = np.array(core.taken)
    chosen[edges[found]] = True
    return chosen


def _propagated(
    graph: Graph, k: int, costs: Reals, *, estimator: str, max_sweeps: int
) -> dict[str, Any]:
    from ...tasks.bp.propagate import propagate
    from ...tasks.graphs.pruning import prune
    from .marginals import small_pieces

    pieces, open_costs = [], costs
    if estimator == "symbol" and (core := prune(graph.n, graph.u, graph.v, costs, k)).feasible:
        pieces, open_costs = list(small_pieces(graph, core, costs)), costs.copy()
        # Fixed at any factor of its own, a piece is out of BP's way.
        for edges, _, factor in pieces:
            open_costs[edges] = np.where(factor, -np.inf, np.inf)
    beliefs = propagate(
        graph.n,
        graph.u,
        graph.v,
        open_costs,
        k,
        estimator=estimator,
        max_sweeps=max_sweeps,
        tolerance=_TOLERANCE if estimator == "symbol" else None,
    )
    if not beliefs.feasible:
        raise explain(graph, k, costs)
    chosen, odds = beliefs.chosen, beliefs.log_odds
    for edges, exact, _ in pieces:
        chosen[edges], odds[edges] = exact > 0, exact
    found = {"_chosen": chosen, "converged": bool(beliefs.converged), "sweeps": int(beliefs.sweeps)}
    if estimator == "symbol":
        found["_posterior"] = expit(odds)
        found["expected_error"] = float(expit(np.where(chosen, -odds, odds)).sum() / (k * graph.n))
    return found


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
    faults = [f"did not converge in {solution.sweeps} sweeps"] * (solution.converged is False)
    if solution.estimator == "symbol":
        advice = "its probabilities are not reliable; try a larger --max-sweeps"
    else:
        faults += [f"did not find a {solution.k}-factor"] * (not solution.is_factor)
        advice = "--solver exact finds the optimum"
    if faults:
        log.warning("belief propagation %s; %s", " and ".join(faults), advice)
