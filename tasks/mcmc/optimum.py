"""The most likely factor, and the costs measured from it.

Taking y_u + y_v off every edge's cost, and y_v off a vertex's cost of room to spare, changes all
factors alike. With the optimum's duals for y, what is left says how much a change must cost.
"""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..exact.digits import DigitCosts
from ..exact.factor import solve_leading_digits
from .problem import FactorLaw, Mask, Reals, pruned

#: A probability below e^(−750) is too small for a float.
UNDERFLOW = 750.0
#: Sums of larger costs would lose the digits that decide a probability.
_LARGEST_COST = 1e11


def reduced(law: FactorLaw, best: Mask) -> FactorLaw | None:
    """A pruned law in reduced costs, less the edges that are settled to within `UNDERFLOW`.

    Marks the optimum in `best`, by the caller's edge numbers. Returns None if there is no factor.
    """
    while law.n:
        if (found := _measured(law)) is None:
            return None
        shifted, taken, slack, rounding = found
        best[law.edges] = taken
        # A factor costs more than the optimum by at least the slacks of the edges that differ. So
        # all factors together weigh at most Π (1 + e^(−slack)) times as much as the optimum.
        settled = slack > UNDERFLOW + rounding + np.log1p(np.exp(-slack)).sum()
        # Costs far larger than the others leave too few digits for those, so it takes more rounds.
        done = rounding < 1 or not (settled.any() or _largest(shifted) < _largest(law) / 2)
        law = shifted if done or not settled.any() else law
        if settled.any():
            rest = pruned(law.fixing(settled, taken=taken))
            assert rest is not None, "the optimum is still a factor"
            law = rest[0]
        if done:
            break
    if _largest(law) > _LARGEST_COST:
        raise InputError(
            f"edges whose costs differ by {_largest(law):.0e} are both in doubt, which is too wide "
            "a range for probabilities; leave out the edges that are meant to be forbidden"
        )
    return law


def _largest(law: FactorLaw) -> float:
    return float(max(np.abs(costs).max(initial=0) for costs in (law.cost, law.spare_cost)))


def _measured(law: FactorLaw) -> tuple[FactorLaw, Mask, Reals, float] | None:
    """The law in reduced costs, the optimum, its slacks, and a bound on their rounding."""
    u, v, cost, need = law.with_exact_degrees()
    digits = DigitCosts(np.zeros(len(u), np.int64), 0, cost)
    digits, found = solve_leading_digits(u=u, v=v, costs=digits, need=need)
    if found is None:
        return None
    y, m, copies = found.duals.y, len(law.u), len(need) // law.n
    cost = np.ldexp((digits.whole - y[u] - y[v]).astype(float), digits.unit) + digits.rest
    slack = np.ldexp(found.slack.astype(float), digits.unit)
    odd = np.where(found.taken, -found.slack, found.slack)
    odd = np.ldexp((digits.whole - y[u] - y[v] - odd).astype(float), digits.unit)

    def of_edges(x: Reals) -> Reals:
        return x[: copies * m].reshape(copies, m).mean(axis=0)

    def of_room(x: Reals) -> Reals:
        return np.bincount(u[copies * m :], x[copies * m :], law.n) / (2 * law.capacity)

    shifted = replace(
        law,
        cost=of_edges(cost),
        spare_cost=of_room(cost),
        odd_cost=of_edges(odd),
        odd_spare_cost=of_room(odd),
    )
    return shifted, found.taken[:m], of_edges(slack), float(np.abs(digits.rest).sum())
