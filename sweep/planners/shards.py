"""Cutting a spec's work into parts of about equal cost, which need nothing of one another.

Each part computes the whole division for itself, so that depends on nothing but the spec.
"""

import hashlib
import heapq
import math
import re
import zlib
from typing import Any, NamedTuple

from ...spec.contents import Spec
from ...tasks.common.arguments import is_number
from ...tasks.common.formatting import shown
from ...tasks.common.options import option
from ...tasks.errors import InputError
from ...tasks.solver import NOT_BEGUN, Point

#: A spec has no more points than this, and a heap of more parts would only fill the memory.
_MOST_PARTS = 2_000_000
#: About what a search takes at each of its dozen places, on graphs or in iterations.
_SAMPLES_OF_A_SEARCH = 1000


class Shard(NamedTuple):
    """Part `part` of `parts`, from 0."""

    part: int
    parts: int


class Share(NamedTuple):
    """The work of one part."""

    #: For a plain sweep, its points. For refinement and bisection, its curves.
    points: list[Point]
    #: Is the same for all the parts of one division.
    division: str


def read_shard(value: Any) -> Shard | None:
    """A pair, or a text such as "3/8". Raises InputError."""
    if value is None:
        return None
    pair: Any = value
    if isinstance(value, str):
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", value, re.ASCII)
        pair = tuple(map(int, found.groups())) if found else None
    is_pair = isinstance(pair, tuple | list) and len(pair) == 2 and all(map(is_number, pair))
    if not (is_pair and all(x % 1 == 0 for x in pair) and 0 <= pair[0] < pair[1] <= _MOST_PARTS):
        raise InputError(
            f"{option('shard').removesuffix('=')} takes a part I and the number of parts N, as in "
            f"0/8, where I runs from 0 to N − 1; not {shown(value)}"
        )
    return Shard(int(pair[0]), int(pair[1]))


def share_of(spec: Spec, shard: Shard, *, bisect: bool) -> Share:
    """The dearest piece goes first, each to the part that has least so far."""
    pieces = _pieces(spec, bisect=bisect)
    costs = [sum(_cost(spec, point, bisect=bisect) for point in piece) for piece in pieces]
    names = [repr(piece[0]).encode() for piece in pieces]
    order = _dealing_order([piece[0].lam for piece in pieces], costs, names)
    loads = [(0.0, part) for part in range(min(shard.parts, len(pieces)))]
    own, digest = [], hashlib.sha256(_targets(spec, bisect=bisect).encode())
    for index in order:
        load, part = loads[0]
        heapq.heapreplace(loads, (load + costs[index], part))
        digest.update(b"%b %d" % (names[index], part))
        if part == shard.part:
            own.append(index)
    return Share(
        [point for index in sorted(own) for point in pieces[index]], digest.hexdigest()[:12]
    )


def _dealing_order(lams: list[float], costs: list[float], names: list[bytes]) -> list[int]:
    """The dearest first.

    A solver's guess is the same along a curve, but its real time is not. So pieces of one cost go
    round the values of λ, and those of the next cost begin one value further on.
    """
    values = sorted({lam for lam in lams if not math.isnan(lam)}) or [0.0]
    places = {lam: place for place, lam in enumerate(values)}
    ranks = {cost: rank for rank, cost in enumerate(sorted(set(costs), reverse=True))}

    def key(index: int) -> tuple[int, ...]:
        rank = ranks[costs[index]]
        return rank, (places.get(lams[index], 0) - rank) % len(values), zlib.crc32(names[index])

    return sorted(range(len(costs)), key=key)


def _pieces(spec: Spec, *, bisect: bool) -> list[list[Point]]:
    """What must stay together."""
    if not bisect:
        if spec.refine is not None:
            return [[curve] for curve in spec.curves()]
        return [[curve._replace(lam=lam)] for curve in spec.curves() for lam in spec.grid.lam]
    groups: dict[str, list[Point]] = {}
    for curve in spec.curves(spec.bisect.along):
        # A population's edges are extrapolated from all its sizes.
        joined = spec.solver_type(curve.solver).size == "fields" and not spec.bisect.within_range
        groups.setdefault(repr(curve._replace(n=0.0) if joined else curve), []).append(curve)
    return list(groups.values())


def _cost(spec: Spec, point: Point, *, bisect: bool) -> float:
    """Seconds for a point, or for one of a curve's. All curves have about as many."""
    solver, along = spec.solver_type(point.solver), spec.bisect.along if bisect else "lam"
    if along == "temperature":
        point = point._replace(estimator="symbol")
    elif bisect and spec.bisect.within_range:
        point = point._replace(**{along: spec.search_range[1]})
    elif math.isnan(point.lam):
        point = point._replace(lam=1.0)
    job = spec.job(point)
    each, samples = solver.effort(job)
    if not bisect:
        samples = solver.likely_samples(job, NOT_BEGUN)
    elif solver.size:
        # A search takes its own samples, whatever the solver's table says.
        samples = _SAMPLES_OF_A_SEARCH
    # Few digits, since the last ones of a power may differ from one node to the next.
    return float(f"{each * samples:.4g}")


def _targets(spec: Spec, *, bisect: bool) -> str:
    """All that says how far the pieces are taken."""
    tables = [(x.n, x.settings.fingerprint(), x.observables) for x in spec.solvers.values()]
    return repr((tables, spec.bisect if bisect else (spec.refine, spec.grid.lam)))
