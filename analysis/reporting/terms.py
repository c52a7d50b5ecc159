"""What the report's symbols mean. Only the solvers and estimators of the store are explained."""

import json
import math

from ...store.reading.frames import SOLVES_FACTORS, Rows, keys_of, model_of, name_of, solver_kind
from ...tasks.common.formatting import inflected
from ...tasks.estimators import temperature_of
from ...tasks.structures import STRUCTURES
from ...tasks.theory.criteria import CRITICAL_TEMPERATURE
from ..wording import describe_law
from .store_data import StoreData

_ESTIMATORS = {
    "block": "The block MAP: the most likely k-factor, taken as a whole.",
    "symbol": "The symbol MAP: every edge that is more likely planted than not. These edges need "
    "not form a k-factor, so the missed and the wrongly chosen may differ in number.",
}
_SIZES = {
    "vertices": "on random graphs of N vertices",
    "fields": "for the infinite graph, with a population of 𝒩 cavity fields",
    "members": "a solver for a problem of its own, with n members",
    None: "for the infinite graph",
}


def problem(stored: StoreData) -> str:
    """What the store is about, in words."""
    solves = stored.curves[SOLVES_FACTORS]
    others = sorted(set(stored.curves["solver"][~solves]))
    if not others:
        return _model(stored)
    named = f"{inflected(len(others), 'solver')} {', '.join(others)}"
    return f"{_model(stored)}, and the {named}" if solves.any() else f"The {named}"


def _model(stored: StoreData) -> str:
    model = json.loads(stored.results.attrs["model"])
    structure = STRUCTURES.get(model["structure"])
    planted = structure.description.format(k="k") if structure else model["structure"]
    laws = [f"{key} {describe_law(model[key])}" for key in ("planted", "noise") if key in model]
    weights = f"{model['family'].replace('_', ' ')} weights"
    return f"The {planted} with {weights}" + (f" ({'; '.join(laws)})" if laws else "")


def terms(stored: StoreData) -> list[tuple[str, str]]:
    """Each term, with its meaning. A user's name may be the same as another term."""
    curves, model = stored.curves, model_of(stored.results)
    factors = curves[curves[SOLVES_FACTORS]]
    found = list(_factor_terms(factors).items()) if len(factors) else []
    for key in keys_of(curves.dropna(axis=1, how="all"), base=()):
        solvers = sorted(set(curves.dropna(subset=key)["solver"]))
        is_of_laws = model and name_of(key) in model.parameters
        owner = "the weights' laws" if is_of_laws else " and ".join(solvers)
        found.append((name_of(key), f"A parameter of {owner}."))
    found += [(name, f"{text.rstrip('.')}.") for name, text in stored.observables.items()]
    for name in sorted(set(curves["solver"])):
        kind = solver_kind(stored.results, name)
        found.append((name, f"{kind.title}, {_SIZES[kind.size]}."))
    return found


def _factor_terms(curves: Rows) -> dict[str, str]:
    found = {
        "k, c, λ": "Each vertex has k planted edges, and c noise edges on average. The signal λ "
        "is the parameter of the weights' laws.",
        "ϱ": "The error of an estimate: the planted edges that it misses plus the noise edges "
        "that it chooses, divided by twice the number of planted edges. E[ϱ] is its mean.",
        "λ*₋, λ*₊": "The lower and upper edges of partial recovery. Between them E[ϱ] stays above "
        "0 on an infinite graph. They are predicted where ckB² = 1, with B the Bhattacharyya "
        "coefficient of the two weight laws.",
    }
    if (curves["c"] == math.inf).any():
        found["c = ∞"] = "Every pair of vertices is joined: the complete graph, or its limit."
    for name in sorted(set(curves["estimator"]) & set(_ESTIMATORS)):
        found[name] = _ESTIMATORS[name]
    temperatures = curves["estimator"].map(temperature_of)
    if not temperatures.isin((0, 1)).all():
        found["T"] = (
            "The temperature of an estimator. It raises the posterior to the power 1/T, and "
            "chooses each edge whose probability is then above ½. These edges need not form a "
            "k-factor. T = 0 is the block MAP, and T = 1 the symbol MAP."
        )
    if (temperatures != 0).any():
        found["λ*₋, λ*₊"] += (
            " The paper derives this for the most likely k-factor; for other estimators the "
            "prediction is a conjecture."
        )
    if (temperatures > CRITICAL_TEMPERATURE).any():
        found["λ*₋, λ*₊"] += (
            " Above T = 2, B² becomes B(1/T) B(1 − 1/T). Here B(θ) = ∫ p̂^θ p^(1−θ), with p̂ and p "
            "the laws of the planted and the noise weights."
        )
    return found
