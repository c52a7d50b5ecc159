"""Finding where on a grid the weight laws are undefined, without building them all."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from ..tasks import theory
from ..tasks.errors import InputError
from ..tasks.families.expression import Values, parse
from ..tasks.families.law import Law
from ..tasks.model import Model
from .contents import Axes
from .errors import SpecError

T = TypeVar("T")

#: Bisection chooses its own λ. Laws that are defined at none of these are taken to be wrong.
_TRIAL_LAMS = [2.0**power for power in sorted(range(-20, 21), key=abs)]
#: Stands for c = inf in formulas.
_HUGE = 1e12
#: The dense limit is checked at up to this many λ. Any other point that lacks one fails as it runs.
_MOST_LIMITS = 200


def ends(axis: Sequence[T]) -> list[T]:
    """The first and the last value of an axis, and its last finite one."""
    return list(dict.fromkeys([*axis[:1], *axis[-2 if axis[-1] == math.inf else -1 :]]))


def _evaluate(parameter: float | str, places: Sequence[Values]) -> Iterator[float]:
    formula = parse(parameter)[0] if isinstance(parameter, str) else lambda _: parameter
    for place in places:
        try:
            yield formula(place)
        except (ArithmeticError, ValueError):
            yield math.nan


def _places(
    model: Model, law: Law, grid: Axes, sizes: Sequence[float]
) -> Iterator[dict[str, float]]:
    """Each combination of the variables that a law uses."""
    used = law.variables
    axes: dict[str, Sequence[float]] = {"k": grid.k, "c": grid.c, "lam": grid.lam or (1.0,)}
    ks, cs, lams = (axis[: None if name in used else 1] for name, axis in axes.items())
    pairs = dict.fromkeys(
        (
            c if c < math.inf else min(model.hidden.complete_degree(n), _HUGE),
            n if "n" in used else math.inf,
        )
        for c, n in itertools.product(cs, sizes if used & {"c", "n"} else sizes[:1])
    )
    own = sorted(law.own_names)
    others = itertools.product(*map(grid.values, own))
    for k, (c, n), lam, more in itertools.product(ks, pairs, lams, others):
        yield {"k": k, "c": c, "lam": lam, "n": n, **dict(zip(own, more, strict=True))}


def _check_everywhere(law: Law, places: Iterator[dict[str, float]], *, key: str) -> None:
    """SciPy judges a whole array of parameters in the time that it takes for one."""
    from scipy import stats

    while chunk := list(itertools.islice(places, 50_000)):
        numbers = {name: np.fromiter(_evaluate(p, chunk), float) for name, p in law.parameters}
        with np.errstate(all="ignore"):
            low, high = getattr(stats, law.dist).support(**numbers)
        good = np.isfinite(list(numbers.values())).all(axis=0) & (low < high)
        for index in np.flatnonzero(~good):
            law.at(chunk[index], key=key)


def check_some_lam(model: Model, *, k: int, c: float, n: float) -> None:
    """Raise InputError if no λ can be found at which the laws are defined."""
    errors = []
    for lam in _TRIAL_LAMS:
        try:
            model.weights(k=k, c=c, lam=lam, n=n)
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def check_laws(model: Model, grid: Axes, *, sizes: Sequence[float], bisect: bool) -> None:
    """Raise InputError if the laws are undefined at a point, or lack a dense limit.

    `sizes` count vertices.
    """
    corners = itertools.product(*(ends(grid.values(name)) for name in model.parameters))
    models = [model.at(dict(zip(model.parameters, x, strict=True))) for x in corners]
    for each in models:
        _check_corners(each, grid, sizes=sizes, bisect=bisect)
    for key, law in (("model.planted", model.planted), ("model.noise", model.noise)):
        if law and not (bisect and "lam" in law.variables):
            _check_everywhere(law, _places(model, law, grid, sizes), key=key)
    if model.uses("c") and math.inf in grid.c and math.inf in sizes:
        for each in models:
            _check_dense_limit(each, grid, bisect=bisect)


def _check_corners(model: Model, grid: Axes, *, sizes: Sequence[float], bisect: bool) -> None:
    for k, c, n in itertools.product(ends(grid.k), ends(grid.c), ends(sizes)):
        if bisect:
            check_some_lam(model, k=k, c=c, n=n)
            continue
        # A built-in family is defined on an interval of λ, so its ends decide.
        for lam in ends(grid.lam):
            try:
                model.weights(k=k, c=c, lam=lam, n=n)
            except InputError as error:
                # The model knows no spec, and calls the signal by its bare name.
                if str(error).startswith("lam"):
                    raise SpecError(f"grid.{error}", "grid.lam") from None
                raise


def _check_dense_limit(model: Model, grid: Axes, *, bisect: bool) -> None:
    for k in grid.k if model.uses("k") and len(grid.k) <= 10 else ends(grid.k):
        if bisect and (reason := theory.no_measurable_edges(model, k=k, c=math.inf)):
            raise InputError(reason)
        for lam in () if bisect else grid.lam[:: len(grid.lam) // _MOST_LIMITS + 1]:
            model.weights(k=k, c=math.inf, lam=lam)
