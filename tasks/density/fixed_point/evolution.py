"""Evolving the laws from zero fields, until they settle or drift away."""

from typing import Literal, TypeVar

from ..costs.point_costs import Costs
from ..grid.field_laws import FieldLaws
from ..grid.newton import Linearised, polish
from ..linear import product
from ..thermal.field_laws import ThermalLaws
from .grid_choice import refit, zero_fields

#: "far": the fronts have parted too far for this search to tell. "lost": it did not converge.
#: "swamped": almost no edge with soft fields has a marginal above ½.
Ending = Literal["settled", "drifted", "far", "lost", "swamped"]
#: Swamped laws choose fewer edges than this, per soft planted edge.
FEW_CHOSEN = 1e-5

#: In the partial phase the fronts part only like the logarithm of time, so they cannot reach this
#: depth within the plain iterations; with a drift they do.
_DRIFTED = 45.0
#: Beyond this depth the fronts creep too slowly for evolution, and `fronts` takes over.
_FAR = 12.0
#: The share of the new laws in one round.
_FRESH = 0.75
#: An implicit step stands for 1/drag iterations. The first stands for five.
_FIRST_DRAG = 0.2
#: Relative steps this small show that the laws are at rest, and that Newton's method will converge.
_AT_REST, _WITHIN_NEWTONS_REACH = 0.01, 0.05

Laws = TypeVar("Laws", bound=FieldLaws)


def iterate(laws: Laws) -> Laws:
    """One damped round: a ← ¾ ∫ ν̂ F + ¼ a, and b ← ¾ gain ∫ ν G + ¼ b."""
    # Undamped, the fields of even and odd iterations would swing against each other for ever.
    grid = laws.grid
    a = _FRESH * product(grid.planted, laws.f) + (1 - _FRESH) * laws.a
    b = _FRESH * laws.gain * product(grid.noise, laws.g) + (1 - _FRESH) * laws.b
    return type(laws)(grid, a, b, laws.gain)


def _drifted_apart(laws: FieldLaws) -> bool:
    """Whether the fronts are far apart, with a gap that almost no term of either kind reaches."""
    gap = (laws.grid.costs.k * laws.a + laws.b).min()
    return laws.depth > _DRIFTED and gap < 1e-3 * min(laws.shares)


def _relax(laws: FieldLaws) -> FieldLaws:
    """Iterate until the grid fits and the fronts have slowed, or until they are gone."""
    for turn in range(60):
        before = laws.depth
        for _ in range(4):
            laws = iterate(laws)
        if _drifted_apart(laws):
            break
        fitted = refit(laws)
        if turn >= 3 and fitted is laws and laws.depth < before + 0.7:
            break
        laws = fitted
    return laws


def _stays_swamped(laws: FieldLaws) -> bool:
    """Whether no edge is chosen, with a margin and for long.

    Each field then sums up very many terms, and its law may be too narrow for any grid.
    """
    for turn in range(40):
        if not (isinstance(laws, ThermalLaws) and laws.chosen < FEW_CHOSEN / 10):
            return False
        laws = iterate(laws if turn % 4 else refit(laws))
    return True


def evolve(costs: Costs, gain: float = 1.0) -> tuple[Ending, FieldLaws]:
    """Seek the fixed point from zero fields, and say how the search ended.

    Plain iterations come first, then implicit steps that lengthen until they are Newton's.
    Pruning must leave a core at this gain.
    """
    laws = _relax(zero_fields(costs, gain, wide=False))
    if _drifted_apart(laws):
        # Fields also leave a grid that is merely too narrow. Costs are in nats, and so is a drift.
        laws = _relax(zero_fields(costs, gain, wide=True))
    if _drifted_apart(laws):
        return "drifted", laws
    if _stays_swamped(laws):
        return "swamped", laws
    drag = _FIRST_DRAG
    for _ in range(150):
        if laws.depth > _FAR:
            return "far", laws
        trial, size = Linearised(laws, drag=drag).step(laws)
        if size > 1:
            drag = max(10 * drag, 1e-6)
            continue
        drag /= 4
        laws = refit(trial)
        if laws is trial and size < _AT_REST:
            trial, size = Linearised(laws).step(laws)
            if size < _WITHIN_NEWTONS_REACH:
                trial, size = polish(trial)
                laws = refit(trial)
                if laws is trial:
                    return "settled" if size < laws.tolerance else "lost", laws
    return "lost", laws
