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
    #: With two sides, every edge joins the first half of the vertices to the second.
    sides: ClassVar[int] = 1

    def complete_degree(self, n: float) -> float:
        """The c that makes the graph complete; c over this is the chance of a noise edge."""
        return n / self.sides

    def check_degree(self, k: int, *, key: str = "k") -> None:
        """Refuse a degree that this structure cannot have."""

    def check_graph(self, *, k: int, c: float, n: float, table: str = "") -> None:
        """Refuse parameters for which there is no instance."""
        grid, size = ("grid.", f"{table}.n = {n:.0f}") if table else ("", f"n = {n:.0f}")
        self.check_degree(k, key=f"{grid}k")
        self._check_size(k=k, n=n, size=size, degree=f"{grid}k = {k}")
        if not c > 0:
            raise InputError(f"{grid}c must be above 0, not {c}")
        if self.complete_degree(n) < c < np.inf:
            most, chance = (size, "c/n") if self.sides == 1 else (f"half of {size}", "2c/n")
            raise InputError(
                f"{grid}c = {c:.12g} is above {most}: an edge is present with probability "
                f"{chance}. For the complete graph, write c = inf"
            )
        if (edges := self.expected_edges(k=k, c=c, n=n)) > MOST_EDGES:
            raise InputError(
                f"{size} with {grid}c = {c:.12g}: an instance would have {edges:.2g} edges, "
                f"above the limit of {MOST_EDGES:.0e} that can be held in memory"
            )

    def _check_size(self, *, k: int, n: float, size: str, degree: str) -> None:
        if not 1 <= k < n:
            raise InputError(f"{size} must be above {degree}")
        if k * n % 2:
            raise InputError(
                f"{size} with {degree}: kN is odd, so no k-factor exists; use an even n"
            )

    def expected_edges(self, *, k: int, c: float, n: float) -> float:
        """The mean number of edges of an instance."""
        partners = n - 1 if self.sides == 1 else n / 2
        return n * (k + min(c / self.complete_degree(n), 1.0) * (partners - k)) / 2

    def draw(self, n: int, k: int, rng: np.random.Generator) -> NDArray[np.int32]:
        """The planted graph, as a table of shape (n, k) that lists each vertex's neighbours."""
        from .regular import regular_graph

        return regular_graph(n, k, rng, bipartite=self.sides == 2)


class Cycle(Structure):
    """One cycle through all the vertices."""

    description = "hidden cycle"

    def check_degree(self, k: int, *, key: str = "k") -> None:
        if k != 2:
            raise InputError(f'{key} = {k}: structure = "cycle" needs k = 2')

    def draw(self, n: int, k: int, rng: np.random.Generator) -> NDArray[np.int32]:
        from .regular import hamiltonian_cycle

        return hamiltonian_cycle(n, rng)


class Bipartite(Structure):
    """A random k-regular graph between two sides of n/2 vertices. Noise joins the sides too."""

    description = "planted bipartite {k}-factor"
    sides = 2

    def _check_size(self, *, k: int, n: float, size: str, degree: str) -> None:
        if n % 2:
            raise InputError(f"{size} is odd, and a bipartite graph has n/2 vertices on each side")
        if not 1 <= k <= n / 2:
            raise InputError(f"{size} counts both sides, so it must be at least twice {degree}")
