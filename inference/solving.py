"""From the user's graph to a k-factor."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..tasks.common.arguments import whole
from ..tasks.common.options import option
from ..tasks.errors import InputError
from ..tasks.kernels.interpreter import problem_of
from .degrees import find_degrees
from .ensemble import find_ensemble
from .graphfiles import ReadOptions, read_graph
from .graphfiles.cautions import collected
from .graphfiles.degrees.reading import read_degrees
from .no_factor import NoFactorError, check_degrees
from .planting import PlantedGraph
from .request import check_objective, choose_method
from .solution import Solution
from .truth import planted_mask


def solve(
    graph: Any,
    *,
    k: Any = None,
    degrees: Any = None,
    bipartite: bool = False,
    at_most: bool = False,
    max_cardinality: bool = False,
    maximize: bool = False,
    family: str | None = None,
    lam: float | str | None = None,
    c: float | None = None,
    spec: Any = None,
    parameters: Mapping[str, float] | None = None,
    estimator: str | None = None,
    temperature: float | None = None,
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
    graph : path, matrix, edges or NetworkX graph
        A file (an edge list, a CSV matrix, Matrix Market, TSPLIB, DIMACS or KONECT); a dense or
        sparse matrix; a list of (u, v) or (u, v, weight); a tuple (u, v) or (u, v, weights) of
        edge arrays; a DataFrame that holds a matrix or edges; a MultiIndex of pairs; a graph of
        NetworkX; or the result of `generate`.
    k : int, mapping or array, default None
        The degree of every vertex, or of each: by label, or as an array if the vertices are
        numbered or in order. With two sides, also a tuple with one of these for each side.
    degrees : path or mapping, default None
        Degrees by label, which override `k`. A file has a label and a degree on each line.
    bipartite : bool, default False
        Match rows to columns, or first labels to second, even where they share labels. The side
        whose degrees add up to less gets them exactly, and the other gets at most its own.
        A `spec` whose structure is "bipartite" implies it.
    at_most : bool, default False
        Any vertex may get fewer edges than its degree. With `maximize` and k = 1, this gives a
        matching of greatest weight. Not for use with a model.
    max_cardinality : bool, default False
        Choose as many edges as possible, with no vertex above its degree, and among such choices
        the one of best weight. Only for the exact solver, without a model.
    maximize : bool, default False
        The weights are scores: find the heaviest factor. Not for use with a model.
    family : str, default None
        The laws of the weights: "exponential", "gaussian", "folded_gaussian" or "unweighted".
        Given only `lam` or `c`, it is "exponential".
    lam : float or "fit", default None
        The model's signal λ. "fit" learns it from the graph, by maximum likelihood.
    c : float, default None
        The mean number of noise edges of a vertex, if the laws depend on it.
    spec : path or dict, default None
        A spec to take the model from, custom laws included. `lam` and `c` override its grid.
    parameters : dict, default None
        A value for each further name in the laws' formulas, unless the spec's grid has just one.
    estimator : str, default None
        "block" finds the one best factor. "symbol" needs a model, gives each edge's probability,
        and chooses those above one half. None means "block", or "symbol" with solver="mcmc".
    temperature : float, default None
        Gives probabilities without a model: a factor has P ∝ exp(−weight / temperature), with the
        other sign if `maximize`. With a model, its posterior is raised to the power
        1 / temperature, so 1 is "symbol". 0 is "block".
    solver : str, default None
        "exact" for the block estimator, "mcmc" for the symbol estimator's true posterior, or "bp"
        for belief propagation, which approximates either. None means "exact" or "mcmc", but "bp"
        for the symbol estimator if `max_sweeps` is given. "bp" needs exact degrees.
    max_sweeps : int, default None
        Where belief propagation gives up. None means 2000.
    effort : float, default None
        How long "mcmc" and lam="fit" sample. None means 1; 4 halves the sampling error.
    seed : int, default 0
        Seeds the sampler, and the exact solver's choice among equally likely factors of a model.
    truth : like `graph`, default None
        The planted edges, to score the estimate against. No solver sees them.
    **reading
        How to read the graph, where that is not detected: `encoding`, `separator`, `decimal`,
        `header`, `skip`, `columns`, `comments`, `zeros`, `drop_loops`, `matrix` (whether a table
        is a matrix, or has a row for each edge) and `weight` (the attribute of NetworkX's edges).
        docs/reference/graphs.md explains each.

    Returns
    -------
    Solution
        The estimate. It is returned, with a warning, even if the sampler's chains disagree or
        belief propagation fails: see its `converged` and `is_factor`. Its `read_as` says how
        the graph was understood, and its `warnings` what else the input may have meant.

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
    >>> kfactor.solve([[4, 1, 3], [2, 6, 5]], k=1, bipartite=True).edges
    [(0, 1), (1, 0)]
    >>> path = [("a", "b", 2), ("b", "c", 5), ("c", "d", 2)]
    >>> kfactor.solve(path, k=1, maximize=True, at_most=True).unmatched
    ['a', 'd']
    >>> kfactor.solve(path, k=1, maximize=True, max_cardinality=True).edges
    [('a', 'b'), ('c', 'd')]
    """
    from . import estimation, rounding

    if k is None and degrees is None:
        raise InputError(
            f"give the degree with {option('k')}, or one for each with {option('degrees')}"
        )
    if np.isscalar(k):
        k = whole(k, "k", least=1)
    if isinstance(graph, PlantedGraph):
        graph = graph.graph
    if isinstance(truth, PlantedGraph):
        truth = truth.truth
    fit = isinstance(lam, str) and lam == "fit"
    modelled = any(value is not None for value in (family, lam, c, spec, parameters or None))
    check_objective(
        maximize=maximize, at_most=at_most, max_cardinality=max_cardinality, modelled=modelled
    )
    method = choose_method(
        solver=solver,
        estimator=estimator,
        temperature=temperature,
        max_sweeps=max_sweeps,
        effort=effort,
        seed=seed,
        modelled=modelled,
        fitted=fit,
        max_cardinality=max_cardinality,
    )
    absent = (np.inf, -np.inf) if modelled else (-np.inf,) if maximize else (np.inf,)
    options = ReadOptions(absent=absent, bipartite=bipartite, **reading)
    ensemble = lam_stderr = None
    if modelled:
        # Until the graph is read, any degree that every structure allows, and any λ, will do.
        start: Any = 1.0 if fit else lam
        degree = k if isinstance(k, int) else 2
        ensemble = find_ensemble(
            k=degree, family=family, lam=start, c=c, spec=spec, parameters=parameters
        )
        if ensemble.model.hidden.sides == 2:
            options = dataclasses.replace(options, bipartite=True)

    with collected() as warnings, contextlib.ExitStack() as stack:
        given = read_graph(graph, options)
        stack.enter_context(problem_of(size=given.n + len(given.u)))
        try:
            if isinstance(degrees, str | os.PathLike):
                degrees = read_degrees(degrees, given, options)
                given = dataclasses.replace(given, form=f"{given.form}; {degrees.form}")
            wanted = find_degrees(
                given, k=k, degrees=degrees, at_most=at_most, max_cardinality=bool(max_cardinality)
            )
            rounding.check_rounding(given, wanted, method, modelled=modelled, maximize=maximize)
            ensemble = ensemble and estimation.adapted(ensemble, given, wanted)
            check_degrees(given, wanted)
            planted = None if truth is None else planted_mask(truth, given, wanted, options)
            if ensemble and fit:
                if not given.u.size:
                    raise InputError(f"{given.source} has no edges, so λ cannot be fitted")
                ensemble, lam_stderr = estimation.fitted(ensemble, given, wanted, method)
            costs = estimation.edge_costs(given, ensemble, method, maximize=maximize)
            found = estimation.estimate(
                given, wanted, costs, method, modelled=modelled, planted=planted
            )
            if ensemble:
                ensemble.check_bounds(given, found._shares())
        except (InputError, NoFactorError) as error:
            error.args = (f"{error}\nRead as: {given.form}",)
            if isinstance(error, NoFactorError):
                error.read_as, error.warnings = given.form, warnings
            raise
    return dataclasses.replace(
        found,
        model=ensemble and ensemble.as_solved(),
        lam=ensemble.lam if ensemble and ensemble.model.needs_lam else None,
        lam_stderr=lam_stderr,
        warnings=warnings,
    )
