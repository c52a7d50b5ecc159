"""The estimators: each decides an edge by its marginal at some temperature T = 1/β.

T = 0 is the block MAP and T = 1 the symbol MAP. Any other has a name such as "T=0.5".
"""

_NAMED = {"block": 0.0, "symbol": 1.0}


def estimator_at(temperature: float) -> str:
    """The one name of the estimator at this temperature."""
    names = {value: name for name, value in _NAMED.items()}
    return names.get(temperature) or f"T={float(temperature)!r}".removesuffix(".0")


def temperature_of(estimator: str) -> float:
    """The temperature of the estimator with this name."""
    return _NAMED[estimator] if estimator in _NAMED else float(estimator.removeprefix("T="))
