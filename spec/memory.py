"""Whether a spec's largest points fit in memory. Only whoever runs them knows which memory."""

import itertools

from ..tasks.common.machine import machine_memory
from ..tasks.solver import Point
from .contents import Spec
from .errors import SpecError
from .laws import ends


def check_memory(spec: Spec, *, limit: float | None = None, where: str = "this machine") -> None:
    """Raise InputError if one point alone needs more than `limit` bytes, by default all here."""
    limit = machine_memory() if limit is None else limit
    grid = spec.grid
    for name, table in spec.solvers.items():
        solver, n = spec.solver_type(name), table.n[-1]
        corners = [spec.estimators(name), ends(grid.k), ends(grid.c), ends(grid.lam or (1.0,))]
        for parameter, values in spec.parameters(name).items():
            corners.append([(parameter, value) for value in ends(values)])
        for estimator, k, c, lam, *more in itertools.product(*corners):
            needed = solver.memory(spec.job(Point(name, estimator, k, c, lam, n, *more)))
            if needed > limit:
                what = f"{name}.n = {n:.0f}" if solver.size else name
                raise SpecError(
                    f"{what} needs {needed / 1e9:,.1f} GB of memory at k = {k}, c = {c:g}, "
                    f"and {where} has {limit / 1e9:,.1f} GB",
                    f"{name}.n",
                )
