"""Evolving the laws from zero fields, until they settle or drift away."""

from typing import Literal

from .costs import Costs
from .fitting import refit, zero_fields
from .linear import product
from .newton import Tangent, polish
from .profile import Profile

#: "far": the fronts have parted too far for this search to tell. "lost": it did not converge.
Fate = Literal["settled", "drifted", "far", "lost"]

#: In the partial phase the fronts part only like the logarithm of time, so they cannot reach this
#: depth within the plain iterations; with a drift they do.
_DRIFTED = 45.0
_FAR = 12.0


def _iterate(profile: Profile) -> Profile:
    # Undamped, the fields of even and odd iterations would swing against each other for ever.
    grid = profile.grid
    a = 0.75 * product(grid.planted, profile.f) + 0.25 * profile.a
    b = 0.75 * profile.gain * product(grid.noise, profile.g) + 0.25 * profile.b
    return Profile(grid, a, b, profile.gain)


def _gone(profile: Profile) -> bool:
    """Whether the fronts are far apart, with a gap that almost no term of either kind reaches."""
    gap = (profile.grid.costs.k * profile.a + profile.b).min()
    return profile.depth > _DRIFTED and gap < 1e-3 * min(profile.shares)


def _relax(profile: Profile) -> Profile:
    """Iterate until the grid fits and the fronts have slowed, or until they are gone."""
    for turn in range(60):
        before = profile.depth
        for _ in range(4):
            profile = _iterate(profile)
        if _gone(profile):
            break
        fitted = refit(profile)
        if turn >= 3 and fitted is profile and profile.depth < before + 0.7:
            break
        profile = fitted
    return profile


def evolve(costs: Costs, gain: float = 1.0) -> tuple[Fate, Profile]:
    """Plain iterations first, then implicit steps that lengthen until they are Newton's.

    Pruning must leave a core at this gain.
    """
    profile = _relax(zero_fields(costs, gain, wide=False))
    if _gone(profile):
        # Fields also leave a grid that is merely too narrow. Costs are in nats, and so is a drift.
        profile = _relax(zero_fields(costs, gain, wide=True))
    if _gone(profile):
        return "drifted", profile
    drag = 0.2
    for _ in range(150):
        if profile.depth > _FAR:
            return "far", profile
        trial, size = Tangent(profile, drag=drag).step(profile)
        if size > 1:
            drag = max(10 * drag, 1e-6)
            continue
        drag /= 4
        profile = refit(trial)
        if profile is trial and size < 0.01:
            trial, size = Tangent(profile).step(profile)
            if size < 0.05:
                trial, size = polish(trial)
                profile = refit(trial)
                if profile is trial:
                    return "settled" if size < 1e-3 else "lost", profile
    return "lost", profile
