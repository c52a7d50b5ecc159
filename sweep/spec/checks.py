"""What a spec's tables must satisfy together."""

import math

from ...tasks.errors import InputError
from ...tasks.registry import SWEEP_SOLVERS, solver_type
from .laws import check_laws
from .types import Spec


def _check_graphs(spec: Spec, name: str) -> None:
    """Every (k, c, n) must describe graphs that exist."""
    from ...tasks.graphs.instances import MOST_EDGES, expected_edges

    grid, sizes = spec.grid, spec.solvers[name].n
    odd_k = next((k for k in grid.k if k % 2), None)
    odd_n = next((n for n in sizes if n % 2), None)
    if odd_k and odd_n:
        raise InputError(
            f"{name}.n = {odd_n:.0f} with grid.k = {odd_k}: kN is odd, so no k-factor exists; "
            "use an even n"
        )
    if above := [c for c in grid.c if sizes[0] < c < math.inf]:
        raise InputError(
            f"grid.c = {above[0]:.12g} is above {name}.n = {sizes[0]:.0f}: an edge is present with "
            "probability c/n. For the complete graph, write c = inf"
        )
    if (edges := expected_edges(k=grid.k[-1], c=grid.c[-1], n=sizes[-1])) > MOST_EDGES:
        raise InputError(
            f"{name}.n = {sizes[-1]:.0f} with grid.c = {grid.c[-1]:.12g}: an instance would have "
            f"{edges:.2g} edges, and at most {MOST_EDGES:.0e} can be held in memory"
        )


def _check_solver(spec: Spec, name: str) -> None:
    size, smallest, k = solver_type(name).size, spec.solvers[name].n[0], spec.grid.k[-1]
    if k >= smallest:
        raise InputError(f"{name}.n = {smallest:.0f} must be above grid.k = {k}")
    if size == "vertices":
        _check_graphs(spec, name)
    elif spec.model.uses("n"):
        raise InputError(
            f"model: a law uses n, the number of vertices, and [{name}] describes an infinite "
            f"graph. Write the law without n, or remove [{name}]"
        )


def check_spec(spec: Spec, *, bisect: bool) -> None:
    """Raise InputError unless the spec asks for work, all of which is defined."""
    if not spec.solvers:
        tables = ", ".join(f"[{name}]" for name in SWEEP_SOLVERS)
        raise InputError(f"the spec has no solver: add at least one of {tables}")
    if not (working := [name for name in spec.solvers if spec.estimators(name)]):
        tables = " and ".join(f"[{name}]" for name in spec.solvers)
        raise InputError(
            f"grid.estimator: there is nothing to run, since {tables} cannot compute the "
            f"{' or '.join(spec.grid.estimator)} estimator"
        )
    if not (bisect or spec.grid.lam):
        raise InputError("grid.lam is missing: only `kfactor bisect` does without it")
    if spec.model.structure == "cycle" and (other := [k for k in spec.grid.k if k != 2]):
        raise InputError(f'grid.k = {other[0]}: model.structure = "cycle" needs k = 2')
    for name in working:
        _check_solver(spec, name)
    on_graphs = [solver_type(name).size == "vertices" for name in working]
    sizes = {
        n if finite else math.inf
        for name, finite in zip(working, on_graphs, strict=True)
        for n in spec.solvers[name].n
    }
    check_laws(spec.model, spec.grid, sizes=sorted(sizes), bisect=bisect)
