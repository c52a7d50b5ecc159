"""Which names a user may give to a parameter or an observable.

Each becomes a folder in a store, a variable in xarray and a column in tables, beside all of ours.
"""

import functools
import keyword
import re

from ..common.formatting import shown
from ..errors import InputError
from .point import COORDINATES
from .registry import PROBES, SWEEP_SOLVERS, solver_type

_LONGEST = 40
#: A store's groups and dimensions, and the columns of its rows and batches.
_OF_THE_STORE = (
    "point probe probes sample batch bin threshold thresholds histograms checkpoints journal "
    "observables error error_stderr samples wanted status seconds reason lam_minus lam_plus "
    "settings revision reviewed_by outdated temperature batch_start batch_count seed recovery "
    "drawn"
)
#: Parameters also stand beside the columns of probes and thresholds, and are a point's attributes.
_BESIDE_PARAMETERS = (
    "value value_stderr edge low high predicted note along observable level between between_low "
    "between_high count index label identity parameters of lambda pi sqrt log exp mmse entropy"
)


@functools.cache
def taken_names(*, by_parameters: bool) -> frozenset[str]:
    """The names that kfactor uses itself, in lower case, since some file systems ignore case."""
    names = {*COORDINATES, *_OF_THE_STORE.split()}
    for solver in map(solver_type, [*SWEEP_SOLVERS, *PROBES]):
        names |= {solver.group}
        # The columns of other kinds of sample never meet an observable.
        if by_parameters or solver.group in ("instances", "traces"):
            names |= {solver.index, *solver.columns, *solver.finals}
        if by_parameters or not solver.probe:
            names |= {*solver.details}
    return frozenset(names | {*_BESIDE_PARAMETERS.split()} if by_parameters else names)


def check_name(name: object, *, parameter: bool, owner: str) -> None:
    """Raise InputError unless a parameter, or else an observable, of `owner` can have this name."""
    kind = "a parameter" if parameter else "an observable"
    if not (isinstance(name, str) and re.fullmatch(rf"[A-Za-z]\w{{,{_LONGEST}}}", name, re.ASCII)):
        raise InputError(
            f"{owner}: {shown(name)} cannot name {kind}. Use a letter, and then up to {_LONGEST} "
            "letters, digits and underscores, all in ASCII"
        )
    is_taken = name.lower() in taken_names(by_parameters=parameter) or name == "T"
    if is_taken or name.endswith("_stderr") or keyword.iskeyword(name):
        raise InputError(f"{owner}: {name!r} cannot name {kind}, since it has a meaning already")
