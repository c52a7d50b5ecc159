"""Following the fixed point to ever smaller errors, with the amount of noise as the unknown.

Near a threshold the laws of Ĥ and H are two fronts, at ±L, and the error is about exp(−L). Left
alone they would creep for thousands of iterations. Here they are held at a given distance, and
Newton's method finds the gain, the factor on the number of noise edges, that keeps them there. It
falls as L grows. If it passes 1, that is the fixed point. If its limit is above 1, the true noise
cannot hold the fronts at any distance, and they drift away.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .costs import Costs
from .evolution import Fate, evolve
from .fitting import MOST_NODES, finer, refit
from .grid import Grid
from .linear import Factors
from .newton import Tangent, polish
from .profile import TINY, Profile

#: From this depth on, the fronts keep their shapes and only the gap between them grows.
_PARTED = 11.0
_GROWTH = 0.25
_FARTHEST = 250.0
#: A change of ln(gain) below which rounding would take over.
_RESOLUTION = 1e-9
#: How well the limit of ln(gain) is wanted.
_GOAL = 2e-7
#: With so few planted edges among the cheapest, the error is close to 1.
CROWDED = 1e-3


class Limit(NamedTuple):
    """ln(gain) at vanishing error: negative in partial recovery, positive in full recovery."""

    value: float
    uncertainty: float


_UNKNOWN = Limit(math.nan, math.inf)


class _Rung(NamedTuple):
    distance: float
    log_gain: float


def _distance(profile: Profile) -> float:
    """L, by integrals that each front dominates, so that it is smooth from grid to grid."""
    x, (q_hat, q) = profile.grid.offsets, profile.shares
    right = ((profile.f / q_hat) ** 3 * np.exp(-0.75 * x)).sum() * profile.grid.step
    left = ((profile.g / q) ** 3 * np.exp(0.75 * x)).sum() * profile.grid.step
    return -math.log(right * left + TINY) / 1.5 + 3.0


def _parted(profile: Profile, nodes: int) -> Profile:
    """A guess with each front `nodes` further out: the tails between them are continued."""
    old, a, b = profile.grid, profile.a, profile.b
    middle = round((profile.stake * np.arange(old.size)).sum() / profile.stake.sum())
    fall = (a[middle + 1] / a[middle - 1] * b[middle - 1] / b[middle + 1]) ** 0.25
    tail = fall ** np.arange(2 * nodes + 1)
    a = np.concatenate([a[:middle], a[middle] * tail, a[middle + 1 :] * tail[-1]])
    b = np.concatenate([b[:middle] * tail[-1], b[middle] * tail[::-1], b[middle + 1 :]])
    first, last = old.first - nodes, old.last + nodes
    grid = Grid(old.costs, centre=old.centre, step=old.step, first=first, last=last)
    return Profile(grid, a, b, profile.gain)


def _through(rungs: Sequence[_Rung]) -> float:
    """The value at L = ∞ of a series in 1/L², 1/L³, … through these rungs."""
    distance, log_gain = np.array(rungs).T
    powers = np.array([0, *range(2, len(rungs) + 1)])
    return float(Factors((distance[0] / distance[:, None]) ** powers).solve(log_gain)[0])


def _extrapolate(rungs: Sequence[_Rung]) -> Limit:
    """The uncertainty is the most that the limit moves when either end of the fit is left out."""
    if len(rungs) < 5:
        return Limit(rungs[-1].log_gain, math.inf)
    used = rungs[-6:]
    value = _through(used)
    others = _through(used[1:]), _through(used[:-1]), _through(rungs[-7:-1])
    return Limit(value, 2 * max(abs(value - other) for other in others) + _RESOLUTION)


def _foothold(costs: Costs) -> tuple[Fate, Profile]:
    """A fixed point at a gain that is high enough to have one."""
    for boost in (0.3, 1.0, 2.0, 4.0):
        fate, profile = evolve(costs, max(1.0, 1.5 / costs.core) * math.exp(boost))
        if fate in ("settled", "lost"):
            break
    return fate, profile  # pyright: ignore[reportPossiblyUnboundVariable]


def _shallow(profile: Profile) -> Iterator[Profile]:
    """Small steps along the branch, while the shapes and the scale of the laws still change."""
    for _ in range(200):
        guess, _ = Tangent(profile, held=True).step(profile, growth=-0.4)
        profile, size = polish(refit(guess), held=True, goal=1e-5)
        if not size < 1e-3:
            return
        yield profile


def descend(profile: Profile, *, until_true: bool = False) -> Iterator[tuple[Profile, Limit]]:
    """Fixed points with ever smaller errors, each with the limit as it then appears.

    With `until_true`, steps shorten so as to end just short of gain 1, if the branch gets there.
    """
    steps = _shallow(profile)
    while profile.depth < _PARTED:
        before = profile
        if (profile := next(steps, before)) is before:
            return
        # Where the costs carry no signal the fronts never part, and the gain converges quickly.
        change = abs(math.log(profile.gain / before.gain))
        flat = change < _RESOLUTION
        yield profile, Limit(math.log(profile.gain), 10 * _RESOLUTION if flat else math.inf)
        if flat:
            return
    rungs: list[_Rung] = []
    while True:
        profile, size = polish(profile, held=True, goal=1e-8)
        if not size < 1e-3 or min(profile.shares) == 0:
            return
        rungs.append(_Rung(_distance(profile), math.log(profile.gain)))
        yield profile, _extrapolate(rungs)
        stride = _GROWTH * rungs[-1].distance
        if until_true and len(rungs) > 1:
            (near, high), (far, low) = rungs[-2:]
            # The gain is convex in L, so the secant never overshoots.
            stride = min(stride, low * (far - near) / max(high - low, TINY))
        nodes = math.floor(stride / profile.grid.step)
        if (
            nodes < 1
            or rungs[-1].distance > _FARTHEST
            or profile.grid.size + 2 * nodes > MOST_NODES / 2
        ):
            return
        profile = _parted(profile, nodes)


def limiting_gain(costs: Costs) -> Limit:
    """Descend until the limit is known as well as it can be, or to a thousandth of itself.

    Far from a threshold only the sign is found, and the value is infinite. It is NaN if the
    search fails.
    """
    if costs.core > 1 and costs.cutoff().hits < CROWDED:
        return Limit(-math.inf, 0.0)
    fate, start = _foothold(costs)
    if fate == "drifted":
        return Limit(math.inf, 0.0)
    limit, parted = _best(start) if fate == "settled" else (_UNKNOWN, None)
    if limit is _UNKNOWN:
        # A descent can lose its way far from a threshold, but there the sign is plain.
        fate = evolve(costs)[0] if costs.core > 1 else "drifted"
        return {"settled": Limit(-math.inf, 0.0), "drifted": Limit(math.inf, 0.0)}.get(fate, limit)
    if parted and abs(limit.value) < 1e-3 and (grid := finer(parted)):
        # Where the sign is delicate, a finer grid shows the discretisation error.
        fine, _ = _best(parted.moved(grid))
        if math.isfinite(fine.value):
            return Limit(fine.value, fine.uncertainty + abs(fine.value - limit.value))
    return limit


def _best(start: Profile) -> tuple[Limit, Profile | None]:
    """The best limit of a descent, and its first profile with the fronts well apart."""
    best, parted = _UNKNOWN, None
    for profile, limit in descend(start):
        if profile.gain < 0.5:
            return Limit(-math.inf, 0.0), None
        if parted is None and profile.depth > _PARTED + 1:
            parted = profile
        best = min(best, limit, key=lambda each: each.uncertainty)
        if best.uncertainty < max(_GOAL, abs(best.value) / 1000):
            break
    return best, parted


def fixed_point(costs: Costs) -> tuple[Fate, Profile]:
    """The true fixed point on a working grid. If "far", the profile has a larger error than it."""
    fate, profile = evolve(costs)
    if fate in ("settled", "drifted"):
        return fate, profile
    fate, profile = _foothold(costs)
    if fate != "settled":
        return "drifted" if fate == "drifted" else "lost", profile
    above = profile
    for profile, limit in descend(above, until_true=True):
        if limit.value > 2 * limit.uncertainty:
            return "drifted", profile
        if profile.gain < 1:
            break
        above = profile
    released, size = polish(Profile(above.grid, above.a, above.b, 1.0))
    # Much beyond the last profile, it would be the end of the grid that holds the fronts.
    if size < 1e-3 and released.depth < profile.depth + 5:
        return "settled", released
    return "far" if above.depth > _PARTED else "lost", above
