"""A labelled simple graph, and the checks that every source of one goes through."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....tasks.errors import InputError
from .options import typed

#: As listed, so ten million edges fit even when each is listed in both directions.
MAX_EDGES = 20_000_000
#: Sums of weights must stay finite.
MAX_WEIGHT = 1e290

Indices = NDArray[np.integer[Any]]
Reals = NDArray[np.float64]

log = logging.getLogger("kfactor.graphs")


def shown(text: object) -> str:
    """The user's text for a message: quoted, short, and with no control characters."""
    return repr(text[:57] + "..." if isinstance(text, str) and len(text) > 60 else text)


def plain_number(value: float) -> int | float:
    """A whole number as an int, so that it prints as 7164 and not 7164.0."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def check_size(count: int, *, source: str, what: str = "edges") -> None:
    """Refuse a graph beyond the limit."""
    if count > MAX_EDGES:
        raise InputError(f"{source}: {count:,} {what} are beyond the limit of {MAX_EDGES:,}")


class Numbered(Sequence[str]):
    """The labels "1" to "n", which take no memory."""

    def __init__(self, n: int) -> None:
        self._numbers = range(1, n + 1)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        found = self._numbers[index]
        return list(map(str, found)) if isinstance(found, range) else str(found)


@dataclass(frozen=True, kw_only=True, eq=False)
class Graph:
    """Edge i joins labels[u[i]] and labels[v[i]]. Without weights in the source, each is 1."""

    labels: Sequence[Any]
    u: Indices
    v: Indices
    weights: Reals
    weighted: bool = True
    #: The file or argument, and each edge's line or index in it, for messages.
    source: str = "the graph"
    places: Indices | None = None
    unit: str = "line"
    #: How the source was understood, for the user to check.
    form: str = ""
    #: The file that was read, which no result may overwrite.
    path: str | None = None

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self.labels)

    def keys(self) -> NDArray[np.int64]:
        """One integer for each edge, the same in both directions."""
        return np.minimum(self.u, self.v).astype(np.int64) * self.n + np.maximum(self.u, self.v)

    def pairs(self, edges: Any) -> list[tuple[Any, Any]]:
        """The labels at the ends of the edges that a mask, slice or index array picks."""
        label = self.labels.__getitem__
        ends = (map(label, end[edges].tolist()) for end in (self.u, self.v))
        return list(zip(*ends, strict=True))  # pyright: ignore[reportReturnType]

    def error(self, edge: int, cause: str) -> InputError:
        """An error that names the edge and where it stands."""
        a, b = self.pairs([edge])[0]
        place = "" if self.places is None else f", {self.unit} {self.places[edge]}"
        return InputError(f"{self.source}{place}: the edge {shown(a)} – {shown(b)} {cause}")

    def subset(self, edges: Any) -> "Graph":
        """The same vertices with only some of the edges."""
        arrays = {key: getattr(self, key) for key in ("u", "v", "weights", "places")}
        picked = {key: value[edges] for key, value in arrays.items() if value is not None}
        return Graph(**{**vars(self), **picked})


def simplified(listed: Graph, *, drop_loops: bool) -> Graph:
    """Merge the repeats of each edge. Raises InputError for conflicts, loops and bad weights."""
    if (loops := listed.u == listed.v).any():
        if not drop_loops:
            cause = (
                f"is a self-loop, which no k-factor can use; {typed(drop_loops=True)} drops these"
            )
            raise listed.error(int(loops.argmax()), cause)
        listed = listed.subset(~loops)
    if (bad := ~(np.abs(listed.weights) <= MAX_WEIGHT)).any():
        edge = int(bad.argmax())
        weight = str(listed.weights[edge]).replace("nan", "NaN")
        raise listed.error(
            edge,
            f"has the weight {weight}, but weights must be finite numbers within ±{MAX_WEIGHT}; "
            "to forbid an edge, leave it out (in a dense matrix: a cost of inf, a score of -inf)",
        )
    if listed.n == 0:
        raise InputError(f"{listed.source}: there are no edges")

    keys = listed.keys()
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    repeats = np.flatnonzero(keys[1:] == keys[:-1])
    earlier, later = order[repeats], order[repeats + 1]
    if (conflicts := np.flatnonzero(listed.weights[earlier] != listed.weights[later])).size:
        first = conflicts[later[conflicts].argmin()]
        old, new = (plain_number(float(listed.weights[i[first]])) for i in (earlier, later))
        place = "in the other direction"
        if listed.places is not None:
            place = f"at {listed.unit} {listed.places[earlier[first]]}"
        raise listed.error(
            int(later[first]),
            f"has conflicting weights: {new} here and {old} {place}. Edges have no direction, "
            "and the two ends share one set of labels",
        )
    if not later.size:
        return listed
    keep = np.ones(keys.size, dtype=bool)
    keep[later] = False
    return listed.subset(keep)
