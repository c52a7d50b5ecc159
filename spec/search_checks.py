"""Whether the search that [bisect] describes can be made, with each of a spec's solvers."""

from ..tasks.common.formatting import shown
from ..tasks.errors import InputError
from ..tasks.solver.threshold import RECOVERY
from .axes import Axis, NoiseDegree, Signal, Temperature
from .contents import Spec
from .errors import SpecError
from .hints import nearest

_KINDS = {"lam": Signal, "c": NoiseDegree, "temperature": Temperature}


def check_search(spec: Spec, solvers: list[str]) -> None:
    """Raise InputError, naming the key or the table at fault."""
    if spec.bisect.within_range:
        _check_axis(spec, solvers)
        _check_range(spec)
    if spec.bisect.observable == RECOVERY:
        _check_edges(spec, solvers)


def _check_axis(spec: Spec, solvers: list[str]) -> None:
    along, key = spec.bisect.along, "bisect.along"
    axes = list(dict.fromkeys([*_KINDS, *(x for name in solvers for x in spec.parameters(name))]))
    if along not in axes:
        why = "takes whole numbers only" if along in ("k", "n") else "is no real axis"
        listed = f"(the axes here are {', '.join(axes)}){nearest(along, axes)}"
        raise SpecError(f"{key}: {shown(along)} {why} {listed}", key)
    if along == "lam" and not spec.model.needs_lam:
        raise SpecError(
            f"{key}: these weights do not depend on lam; search along another axis", key
        )
    for name in solvers:
        if along == "temperature" and not spec.solver_type(name).any_temperature:
            raise InputError(f"[{name}] has one temperature only: remove it to bisect along that")
        if along not in (*_KINDS, *spec.parameters(name)):
            raise InputError(f"[{name}] has no parameter {along}: remove it to bisect along that")


def _check_range(spec: Spec) -> None:
    along, key = spec.bisect.along, "bisect.between"
    if not (ends := spec.search_range):
        raise SpecError(f"{key} is missing: give the range of {along} to search, as in [1, 5]", key)
    if along in _KINDS:
        Axis(key, _KINDS[along], list(ends)).build()
    if along == "temperature" and not ends[0]:
        raise SpecError(f"{key}: a range of temperatures must start above 0, at 0.001 or more", key)


def _check_edges(spec: Spec, solvers: list[str]) -> None:
    """A solver of another's making may lack a test of recovery, or borrow one."""
    users: dict[str, str] = {}
    for name in solvers:
        solver = spec.solver_type(name)
        probes = solver.probes.keys() & {"drift"} if spec.bisect.within_range else solver.probes
        if not (probes or "recovered_fraction" in solver.details):
            raise InputError(
                f"[{name}] has no way to measure thresholds of recovery: give bisect.observable "
                "and bisect.level, or remove it to bisect"
            )
        for probe in solver.probes.values():
            if users.setdefault(probe, name) != name:
                raise InputError(f"[{users[probe]}] and [{name}] bisect by one probe: keep one")
        if solver.probes and (solver.parameters or solver.code):
            raise InputError(
                f"[{name}] would be bisected by another solver's probe, which does not run its "
                "code: give bisect.observable and bisect.level"
            )
