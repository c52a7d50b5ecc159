"""Where the chains begin. Their agreement counts only if their starts could have disagreed.

Factors that cost far more than the optimum can outweigh it by their number, and a chain may never
find its way there. So each start is the optimum of other costs, which favour what is numerous, or
what no earlier chain has held. No edge is left out of this, since entropy can repay any one cost.
"""

from dataclasses import replace

import numpy as np

from ..exact.factor import minimum_factor
from .problem import FactorLaw, Mask, Reals

#: For each chain, the scale of the noise on the costs, and of the push away from earlier chains.
#:
#: Of many factors, some will be lucky with the noise; at a scale of 1 they gain about their
#: entropy. That is only rough, so the scales lie on both sides of 1. The first chain has no noise,
#: since the optimum's mode may be the right one, and yet rare among noisy starts.
#:
#: Factors that outweigh the optimum pay for their cost with entropy, of which each edge that they
#: change brings only a few nats. So a push of a few nats an edge is enough to prefer them.
SCALES = (
    *[(0.0, 0.0), (0.25, 0.0), (0.5, 0.0), (0.7, 0.0), (1.0, 0.0), (1.0, 0.0), (1.4, 0.0)],
    *[(2.0, 0.0), (4.0, 0.0)],
    *[(0.1, 0.5), (0.1, 1.0), (0.5, 1.0), (0.1, 2.0), (0.5, 2.0), (0.1, 4.0), (1.0, 4.0)],
)


def start(law: FactorLaw, chain: int, *, held: Reals, rng: np.random.Generator) -> Mask:
    """The first factor of a chain.

    `held` (m,) runs from −1, for an edge that the earlier chains never took, to 1 for one that they
    never left out. It is 0 where they have seen both.
    """
    noise, push = SCALES[chain]
    cost = law.cost + noise * rng.logistic(size=len(law.u)) + push * held
    u, v, cost, capacity = replace(law, cost=cost).with_exact_degrees()
    taken = minimum_factor(len(capacity), u, v, cost, capacity)
    assert taken is not None, "the optimum is still a factor"
    return taken[: len(law.u)]
