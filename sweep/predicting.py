"""The theory's figures for one ensemble."""

import math
from typing import Any

from ..analysis.spec_reading.axes import Degree, NoiseDegree, Signal
from ..analysis.spec_reading.document import plain
from ..analysis.spec_reading.values import read_choice, read_value, read_values
from ..tasks import theory
from ..tasks.errors import InputError
from ..tasks.families import family_names
from ..tasks.model import Model
from .spec import SpecSource, load_model
from .spec.laws import check_some_lam


def predict(
    *,
    k: int,
    c: float,
    lam: float | None = None,
    family: str | None = None,
    spec: SpecSource | None = None,
) -> dict[str, Any]:
    """The thresholds `lam_minus` and `lam_plus` and, given `lam`, all else that the theory says.

    The weights are those of a `family` (by default exponential), or of a `spec`'s [model] table.
    `c` may be infinite. A threshold that does not exist, and any infinite figure, is None.
    """
    if spec is not None and family is not None:
        raise InputError("give a family or a spec, not both")
    if family == "custom":
        raise InputError("custom laws are written in a spec's [model] table: give that with --spec")
    k = read_value(plain(k), Degree, key="k")
    [c] = read_values([plain(c)], NoiseDegree, key="c")
    if lam is not None:
        lam = read_value(plain(lam), Signal, key="lam")
    if spec is None:
        model = Model(family=read_choice(family or "exponential", family_names(), key="family"))
    else:
        model = load_model(spec)[0]
    model.hidden.check_degree(k)
    if model.uses("n"):
        raise InputError("model: a law uses n, and the theory describes an infinite graph")
    if lam is None and model.needs_lam:
        check_some_lam(model, k=k, c=c, n=math.inf)
    return theory.predict(model, k=k, c=c, lam=lam if model.needs_lam else None)
