"""From a file or a mapping to a checked Spec."""

import logging
import math
import os
from collections.abc import Mapping
from typing import Any

from ...analysis.spec_reading import document as toml
from ...analysis.spec_reading.axes import (
    Axis,
    Size,
)
from ...analysis.spec_reading.ensemble import check_count, opened, read_ensemble
from ...analysis.spec_reading.values import read_options
from ...tasks.errors import InputError
from ...tasks.registry import solver_names, solver_type
from .checks import check_spec
from .options import BisectOptions, RefineOptions
from .types import Axes, SolverTable, Spec

SpecSource = str | os.PathLike[str] | Mapping[str, Any] | Spec
_log = logging.getLogger(__name__)


def _read_solver(value: Any, name: str) -> tuple[Axis | None, Any]:
    solver = solver_type(name)
    also = ["n"] if solver.size else []
    settings = read_options(value, solver.settings_type, key=name, also=also)
    if solver.size is None:
        return None, settings
    if "n" not in value:
        raise InputError(f"{name}.n is missing: give the number of {solver.size}, as in n = 1000")
    return Axis.read(value["n"], Size, key=f"{name}.n"), settings


def _read_spec(document: dict[str, Any], text: str | None) -> Spec:
    seed, model, axes = read_ensemble(document)
    for name in ("k", "c"):
        if not axes[name]:
            raise InputError(f"grid.{name} is missing: add a line such as {name} = 2 to [grid]")
    read = {name: _read_solver(document[name], name) for name in solver_names() if name in document}
    bisect = read_options(document.get("bisect", {}), BisectOptions, key="bisect")
    refine = None
    if "refine" in document:
        refine = read_options(document["refine"], RefineOptions, key="refine")
        if not model.needs_lam:
            _log.warning("[refine] is ignored: these weights do not depend on lam")
            refine = None
    check_count(axes, {name: n for name, (n, _) in read.items()}, refine.points if refine else 0)
    grid = Axes(**{name: axis.build() for name, axis in axes.items()})
    solvers = {
        name: SolverTable(n=tuple(map(float, n.build())) if n else (math.inf,), settings=settings)
        for name, (n, settings) in read.items()
    }
    text = text or toml.unparse(document)
    return Spec(
        seed=seed, model=model, grid=grid, solvers=solvers, refine=refine, bisect=bisect, text=text
    )


def load_spec(source: SpecSource, *, bisect: bool = False) -> Spec:
    """Read a spec and check it, without running it.

    Parameters
    ----------
    source : str, path, dict or Spec
        A TOML file's path, its text, or its tables as a dict.
    bisect : bool, default False
        Whether it is meant for `bisect`, which needs no `grid.lam`.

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
    if isinstance(source, Spec):
        check_spec(source, bisect=bisect)
        return source
    with opened(source) as (document, text):
        spec = _read_spec(document, text)
        check_spec(spec, bisect=bisect)
    return spec
