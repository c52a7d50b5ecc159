"""What a solver computes, and what the theory predicts for it."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from .. import theory
from ..errors import InputError
from ..estimators import temperature_of
from ..model import Model
from .point import Point
from .work import SizeUnit

#: A search with noise takes first steps of ¼ in ln λ, and may pass over a window below this.
NARROW_WINDOW = 0.5


class Physics:
    """The part of `Solver` that specs, bisection and the report ask about."""

    #: The named estimators that it computes, its default first.
    estimators: ClassVar[tuple[str, ...]] = ("block", "symbol")
    #: Whether it also computes those at every other temperature, such as "T=0.5".
    any_temperature: ClassVar[bool] = False
    #: What `n` counts. With None, the solver takes no size and n is infinite.
    size: ClassVar[SizeUnit | None]
    #: Further axes that a spec may sweep, with their defaults. Its points carry their values.
    parameters: ClassVar[Mapping[str, float]] = {}
    #: Whether it solves the planted k-factor problem, so that the model and the theory apply.
    solves_factors: ClassVar[bool] = True
    #: The largest finite c that it can tell from larger ones.
    largest_c: ClassVar[float] = math.inf
    #: A probe serves bisection: it has no table in a spec, and no row in the table of errors.
    probe: ClassVar[bool] = False
    #: The names of the probes that bisect for this solver. Under "lower" and "upper", each finds
    #: that edge along λ by itself; under "drift", it measures at one point a figure that is above 0
    #: in full recovery. With none, bisection follows the solver's own `recovered_fraction`.
    probes: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def computes(cls, estimator: str) -> bool:
        """Whether it has this estimator."""
        return estimator in cls.estimators or (cls.any_temperature and estimator.startswith("T="))

    @classmethod
    def vertices(cls, point: Point) -> float:
        """The size of the graph that a point describes, which is infinite for a population."""
        return point.n if cls.size == "vertices" else math.inf

    @classmethod
    def predicted_edges(cls, model: Model, point: Point) -> tuple[float | None, float | None]:
        """The theory's λ*₋ and λ*₊ for a point's curve."""
        if not cls.solves_factors:
            return None, None
        try:
            return theory.thresholds(model.at(point.parameters), **cls._curve(model, point))
        except InputError:
            return None, None

    @classmethod
    def predicted_window(cls, model: Model, point: Point, *, upper: bool) -> float:
        """How far in ln λ the theory's partial recovery reaches in from an edge, if it may be
        narrow enough for a search to step over it; otherwise infinity.
        """
        # The built-in families' windows are narrow only where a search can follow a smooth valley.
        if model.family != "custom":
            return math.inf
        model = model.at(point.parameters)
        return theory.outermost_window(model, **cls._curve(model, point), upper=upper)

    @classmethod
    def _curve(cls, model: Model, point: Point) -> dict[str, Any]:
        # Where the size makes no difference, all sizes share one cached answer.
        n = cls.vertices(point) if math.isinf(point.c) or model.uses("n") else math.inf
        return {"k": point.k, "c": point.c, "n": n, "temperature": temperature_of(point.estimator)}
