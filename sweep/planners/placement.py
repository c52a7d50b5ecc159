"""Where a curve's next values of λ go. Distances are in ln λ, since λ*₋ can be tiny."""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from ...tasks.common.rounding import rounded
from ...tasks.solver import Summary

#: A gap narrower than this is never split.
_FINEST = 1e-4
#: An edge comes before all else until it is pinned this many times more tightly than it would be
#: if the points so far were spread like the grid's.
_GAIN = 8


class _Gap(NamedTuple):
    low: float
    high: float

    @property
    def width(self) -> float:
        # Some families allow λ = 0. A gap from there counts as wide, and is halved in λ.
        return math.log(self.high / self.low) if self.low else 2.0

    @property
    def middle(self) -> float:
        return rounded(self.high * math.exp(-self.width / 2) if self.low else self.high / 2)


def around_predictions(grid: list[float], lower: float | None, upper: float | None) -> list[float]:
    """The first round: a point on each side of every predicted edge in the grid's range."""
    phase = abs(math.log(upper / lower)) if lower and upper else math.inf
    inner, outer = [], []
    for edge, outward in ((upper, 1), (lower, -1)):
        if edge and grid[0] <= edge <= grid[-1]:
            width = min(_cell(grid, edge).width / 8, phase / 2)
            # Off centre, so that halving never lands on the edge itself, where solvers stall.
            inner.append(rounded(edge * math.exp(-outward * width * 2 / 3)))
            outer.append(rounded(edge * math.exp(outward * width / 3)))
    lams = dict.fromkeys(inner + outer)
    return [lam for lam in lams if grid[0] < lam < grid[-1] and lam not in grid]


def following_data(grid: list[float], results: Mapping[float, Summary]) -> list[float]:
    """A later round, most useful point first. Empty where more points would show nothing."""
    lams = sorted(results)
    flips = sorted(_flips(lams, results), key=lambda gap: -gap.width / _cell(grid, gap.high).width)
    pinned = (len(grid) - 1) / (len(lams) - 1) / _GAIN
    chosen = [gap for gap in flips if gap.width > pinned * _cell(grid, gap.high).width]
    if not chosen:
        count = max(2, (len(lams) - len(grid)) // 4)
        chosen = _worst_interpolated(lams, results)[:count] + flips
    return list(dict.fromkeys(gap.middle for gap in chosen))


def _cell(grid: list[float], lam: float) -> _Gap:
    index = min(max(bisect.bisect_left(grid, lam), 1), len(grid) - 1)
    return _Gap(grid[index - 1], grid[index])


def _phase(summary: Summary) -> Literal["partial", "full"] | None:
    if summary.status == "failed":
        return None
    if summary.status == "recovered":
        return "full"
    # On finite graphs short cycles keep the error above zero, and the status never flips.
    share = summary.details.get("recovered_fraction", math.nan)
    if not math.isnan(share):
        return "full" if share >= 0.5 else "partial"
    if summary.status == "converged" or summary.value > 4 * summary.stderr:
        return "partial"
    return None


def _flips(lams: list[float], results: Mapping[float, Summary]) -> Iterator[_Gap]:
    """For each change of phase that can still be narrowed, the gap to split."""
    known = [i for i, lam in enumerate(lams) if _phase(results[lam])]
    for i, j in itertools.pairwise(known):
        left, right = results[lams[i]], results[lams[j]]
        if _phase(left) == _phase(right) or _within_noise(left, right):
            continue
        # Points that could not tell may lie between. Close in on them from both sides, until
        # they make up most of the bracket.
        gap = max(_Gap(*lams[i : i + 2]), _Gap(*lams[j - 1 : j + 1]), key=lambda gap: gap.width)
        if gap.width > max(_FINEST, _Gap(lams[i], lams[j]).width / 5):
            yield gap


def _within_noise(left: Summary, right: Summary) -> bool:
    """Whether two shares of recovered instances, near one half, differ by chance alone."""
    a, b = (side.details.get("recovered_fraction", math.nan) for side in (left, right))
    return abs(a - b) < math.sqrt(1 / max(left.samples, 1) + 1 / max(right.samples, 1))


def _worst_interpolated(lams: list[float], results: Mapping[float, Summary]) -> list[_Gap]:
    """The gaps that touch partial recovery, by the error of a straight line in ln ϱ, then width."""
    usable = [
        lam
        for lam in lams
        if lam > 0 and results[lam].value > 0 and results[lam].status not in ("failed", "recovered")
    ]
    bend: dict[_Gap, float] = {}
    for triple in zip(usable, usable[1:], usable[2:], strict=False):
        curvature = _curvature(triple, results)
        for gap in itertools.starmap(_Gap, itertools.pairwise(triple)):
            bend[gap] = max(bend.get(gap, 0.0), curvature)
    gaps = [
        gap
        for gap in itertools.starmap(_Gap, itertools.pairwise(lams))
        if gap.width > _FINEST and "partial" in (_phase(results[lam]) for lam in gap)
    ]
    # Rounded, so that the equal gaps of a logarithmic grid rank alike on every machine.
    return sorted(
        gaps, key=lambda gap: (-bend.get(gap, 0.0) * gap.width**2, -round(gap.width, 9), gap)
    )


def _curvature(triple: tuple[float, ...], results: Mapping[float, Summary]) -> float:
    """The size of the second divided difference of ln ϱ, less two of its standard errors."""
    total = variance = 0.0
    for lam in triple:
        weight = 1 / math.prod(math.log(lam / other) for other in triple if other != lam)
        total += weight * math.log(results[lam].value)
        noise = weight * results[lam].stderr / results[lam].value
        variance += noise * noise
    excess = abs(total) - 2 * math.sqrt(variance)
    return excess if excess > 0 else 0.0
