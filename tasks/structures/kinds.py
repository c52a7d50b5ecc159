"""The planted structures, each with its rules and the way to draw it."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

#: Both ends of every edge are numbered in 32 bits.
MOST_EDGES = 10**9


class Structure:
    """A random k-regular graph, among noise edges that may join any two vertices.

    The checks raise InputError. They name their arguments as a spec does, if `table` is given.
    """

    #: How to name it in a sentence, given k.
    description: ClassVar[str] = "planted {k}-factor"

    def check_degree(self, k: int, *, key: str = "k") -> None:
        """Refuse a degree that this structure cannot have."""

    def check_graph(self, *, k: int, c: float, n: float, table: str = "") -> None:
        """Refuse parameters for which there is no instance."""
        grid, size = ("grid.", f"{table}.n = {n:.0f}") if table else ("", f"n = {n:.0f}")
        self.check_degree(k, key=f"{grid}k")
        if not 1 <= k < n:
            raise InputError(f"{size} must be above {grid}k = {k}")
        if k * n % 2:
            raise InputError(
                f"{size} with {grid}k = {k}: kN is odd, so no k-factor exists; use an even n"
            )
        if not c > 0:
            raise InputError(f"{grid}c must be above 0, not {c}")
        if n < c < np.inf:
            raise InputError(
                f"{grid}c = {c:.12g} is above {size}: an edge is present with probability c/n. "
                "For the complete graph, write c = inf"
            )
        if (edges := self.expected_edges(k=k, c=c, n=n)) > MOST_EDGES:
            raise InputError(
                f"{size} with {grid}c = {c:.12g}: an instance would have {edges:.2g} edges, "
                f"above the limit of {MOST_EDGES:.0e} that can be held in memory"
            )

    def expected_edges(self, *, k: int, c: float, n: float) -> float:
        """The mean number of edges of an instance."""
        return n * (k + min(c / n, 1.0) * (n - 1 - k)) / 2

    def draw(self, n: int, k: int, rng: np.random.Generator) -> NDArray[np.int32]:
        """The planted graph, as a table of shape (n, k) that lists each vertex's neighbours."""
        from .regular import regular_graph

        return regular_graph(n, k, rng)


class Cycle(Structure):
    """One cycle through all the vertices."""

    description = "hidden cycle"

    def check_degree(self, k: int, *, key: str = "k") -> None:
        if k != 2:
            raise InputError(f'{key} = {k}: structure = "cycle" needs k = 2')

    def draw(self, n: int, k: int, rng: np.random.Generator) -> NDArray[np.int32]:
        from .regular import hamiltonian_cycle

        return hamiltonian_cycle(n, rng)
