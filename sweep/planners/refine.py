"""The grid, and then extra values of λ where each curve needs them."""

from collections.abc import Sequence

from ...spec.contents import Spec
from ...tasks.solver import Point, Summary
from .placement import around_predictions, following_data
from .rounds import Plan, Rounds


class Refinement(Rounds):
    """Asks for the grid, then for up to `spec.refine.points` more points on each curve."""

    def __init__(self, spec: Spec, curves: Sequence[Point] | None = None) -> None:
        curves = spec.curves() if curves is None else curves
        super().__init__(_refine(spec, curve) for curve in curves)


def _refine(spec: Spec, curve: Point) -> Plan[None]:
    grid = sorted(set(spec.grid.lam))
    results: dict[float, Summary] = {}

    def measure(lams: list[float]) -> Plan[None]:
        summaries = yield [spec.job(curve._replace(lam=lam)) for lam in lams]
        results.update(zip(lams, summaries, strict=True))

    yield from measure(grid)
    if spec.refine is None or spec.refine.points == 0 or len(grid) < 2:
        return
    predicted = spec.solver_type(curve.solver).predicted_edges(spec.model, curve)
    lams = around_predictions(grid, *predicted) or following_data(grid, results)
    # The allowance only cuts the last round short, so a larger one keeps every earlier point.
    while lams := lams[: len(grid) + spec.refine.points - len(results)]:
        yield from measure(lams)
        lams = following_data(grid, results)
