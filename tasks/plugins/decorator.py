"""How a user marks a function as an observable."""

import inspect
from collections.abc import Callable
from typing import Any, overload

from ..common.formatting import shown
from ..errors import InputError
from ..solver.observables import Observable

_Function = Callable[[Any, Any], float]


@overload
def observable(function: _Function, /) -> Observable: ...
@overload
def observable(*, same_as: str = "") -> Callable[[_Function], Observable]: ...
def observable(function: _Function | None = None, /, *, same_as: str = "") -> Any:
    """Mark a function as an observable, which any solver on graphs can measure on each instance.

    Pass it, or its file, in `plugins`, and name it in the solver's `observables`. The results then
    have its mean as NAME, with NAME_stderr, and the instances have each value.

    Parameters
    ----------
    function : callable
        Takes `instance` and `estimate`, and returns one finite number. The instance has `n`, and
        for each edge its ends `u` and `v`, `weights` and `planted`. The estimate has `chosen` and,
        above T = 0, `probabilities`. The first line of its docstring labels the results.
    same_as : str, optional
        A store refuses a function whose code has changed. If it still gives the same values, give
        here the fingerprint that the refusal shows.

    Returns
    -------
    Observable
        It can still be called as the function was.

    Examples
    --------
    >>> import kfactor
    >>> @kfactor.observable
    ... def picked(instance, estimate):
    ...     "number of edges picked"
    ...     return estimate.chosen.sum()
    >>> point = dict(k=2, c=2, lam=5, solver="exact", n=100, instances=5)
    >>> kfactor.evaluate(**point, observables=["picked"], plugins=[picked]).picked.item()
    100.0
    """
    if function is None:
        return lambda function: _marked(function, same_as)
    return _marked(function, same_as)


def _marked(function: _Function, same_as: str) -> Observable:
    if not (callable(function) and hasattr(function, "__name__")):
        raise InputError(f"an observable is a function with a name, not {shown(function)}")
    name = function.__name__
    try:
        inspect.signature(function).bind("instance", "estimate")
    except TypeError:
        raise InputError(f"the observable {name} must take (instance, estimate)") from None
    long_name = (inspect.getdoc(function) or name).splitlines()[0]
    return Observable(name=name, long_name=long_name, function=function, same_as=same_as)
