"""Where an infinite graph has no finite entropy, for density evolution and for populations.

If infinitely many noise edges look as good as a planted one, the entropy grows like ln c for ever.
"""

import math

from ..errors import InputError, KFactorError
from ..families import Weights
from ..model import Model
from ..solver import Point

_REASON = (
    "at c = inf infinitely many noise edges look as good as a planted one, so the entropy is "
    "infinite. Use a finite c"
)


def why_infinite(name: str, model: Model, point: Point) -> str | None:
    """Why an observable is infinite along a curve, if that shows without solving anything."""
    if name != "entropy" or math.isfinite(point.c):
        return None
    if model.family == "custom":
        # Laws that change with c may have a limit, which `check_finite_entropy` finds out.
        return None if model.uses("c") else _REASON
    try:
        weights = model.weights(k=point.k, c=point.c, lam=point.lam if point.lam >= 0 else 1.0)
    except InputError:
        return None
    return _REASON if weights.swamped else None


def check_finite_entropy(weights: Weights) -> None:
    """Raise KFactorError if these laws leave an infinite entropy."""
    if weights.swamped:
        raise KFactorError(f"entropy: {_REASON}")
