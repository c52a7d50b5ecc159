"""The theory's figures for one ensemble."""

import math
from collections.abc import Mapping
from typing import Any

from ...spec.axes import Degree, NoiseDegree, Signal, Temperature
from ...spec.document import plain
from ...spec.ensemble import load_model, model_at
from ...spec.laws import check_some_lam
from ...spec.loading import SpecSource
from ...spec.values import read_choice, read_value, read_values
from ...tasks import theory
from ...tasks.common.options import option
from ...tasks.errors import InputError
from ...tasks.families import family_names
from ...tasks.model import Model


def predict(
    *,
    k: int,
    c: float,
    lam: float | None = None,
    family: str | None = None,
    spec: SpecSource | None = None,
    temperature: float = 0.0,
    parameters: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """Give the theory's thresholds for one ensemble and, at a signal `lam`, its other figures.

    Parameters
    ----------
    k : int
        The degree of the planted factor.
    c : float
        The mean degree of the noise. `math.inf` gives the dense limit.
    lam : float, default None
        The signal λ. Without it, only the figures that do not depend on λ are given.
    family : str, default None
        "exponential", "gaussian", "folded_gaussian" or "unweighted". With neither this nor
        `spec`, the weights are exponential.
    spec : path, dict or Spec, default None
        Take the weights from this spec's [model] table. Custom laws are given this way.
    temperature : float, default 0
        The estimator's temperature T: 0 is the block MAP, and 1 the symbol MAP. The thresholds
        are the same for all T up to 2.
    parameters : dict, default None
        A value for each further name in the laws' formulas, unless the spec's grid has just one.

    Returns
    -------
    dict
        `lam_minus` and `lam_plus` are the λ at which partial recovery first begins and last
        ends, and `other_edges`, if present, lists any further thresholds. `alpha_minus` and
        `alpha_plus` are the α in ln ϱ ≈ −α/√|λ − λ*| at those two, or None where the error
        vanishes in another way, as above T = 2. With `lam` there are also `phase` ("full
        recovery", "partial recovery" or "no recovery"), `mu`, `mu_hat`, `q`, `q_hat`,
        `pruning_number`, `pruning_suffices`, `bhattacharyya`, `renyi_divergence` and
        `drift_velocity`. A threshold that does not exist, and any infinite figure, is None.

    Raises
    ------
    InputError
        If an argument is invalid, or if custom laws have no dense limit that can be established.

    Examples
    --------
    >>> import kfactor
    >>> figures = kfactor.predict(k=2, c=2, lam=5)
    >>> round(figures["lam_plus"], 4), figures["phase"]
    (7.9946, 'partial recovery')
    >>> round(kfactor.predict(k=1, c=float("inf"), temperature=5)["lam_plus"], 4)
    6.25
    """
    if spec is not None and family is not None:
        raise InputError(f"give {option('family')} or {option('spec')}, not both")
    if family == "custom":
        raise InputError(
            f"custom laws are written in a spec's [model] table: give that with {option('spec')}"
        )
    k = read_value(plain(k), Degree, key="k")
    [c] = read_values([plain(c)], NoiseDegree, key="c")
    [temperature] = read_values([plain(temperature)], Temperature, key="temperature")
    if lam is not None:
        lam = read_value(plain(lam), Signal, key="lam")
    axes = {}
    if spec is None:
        model = Model(family=read_choice(family or "exponential", family_names(), key="family"))
    else:
        model, _, axes = load_model(spec)
    model = model_at(model, axes, parameters)
    model.hidden.check_degree(k)
    if model.uses("n"):
        raise InputError("model: a law uses n, and the theory describes an infinite graph")
    if lam is None and model.needs_lam:
        check_some_lam(model, k=k, c=c, n=math.inf)
    lam = lam if model.needs_lam else None
    return theory.predict(model, k=k, c=c, lam=lam, temperature=temperature)
