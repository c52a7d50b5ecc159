"""Time `kfactor.solve` on assignments, beside SciPy's solvers.

    python benchmarks/assignment.py [--rounds N]

Our time is that of the whole call, which reads and checks the matrix, and whose answer is exact.
Each round draws new costs, and runs both in turn. A figure is a median, with its range.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scale_sweeps import spread
from scipy import optimize, sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

import kfactor


def drifting(rng: np.random.Generator, n: int) -> Any:
    points = rng.random((n, 2))
    return cdist(
        points, rng.permutation(points) + np.array([0.05, 0.02]) + rng.normal(0, 0.005, (n, 2))
    )


def ten_in_a_row(rng: np.random.Generator, n: int) -> Any:
    columns = np.c_[rng.permutation(n), rng.integers(0, n, (n, 9))].ravel()
    return sparse.csr_array((1 + rng.random(10 * n), (np.repeat(np.arange(n), 10), columns)))


#: Each kind of costs, with its sizes.
CASES: dict[str, tuple[Callable[[np.random.Generator, int], Any], tuple[int, ...]]] = {
    "random costs": (lambda rng, n: rng.random((n, n)), (1000, 2000)),
    "points on a line": (lambda rng, n: cdist(*rng.normal(size=(2, n, 1))), (1000, 2000)),
    "points in the plane, drifting": (drifting, (1000, 2000)),
    "random integers below 100": (lambda rng, n: rng.integers(1, 100, (n, n)), (1000, 2000)),
    "sparse, ten entries a row": (ten_in_a_row, (20_000,)),
}


def seconds_for(costs: Any) -> tuple[float, float]:
    """Our seconds, and SciPy's."""
    dense = isinstance(costs, np.ndarray)
    peer = optimize.linear_sum_assignment if dense else min_weight_full_bipartite_matching
    began = time.perf_counter()
    rows, columns = peer(costs)
    middle = time.perf_counter()
    ours = kfactor.solve(costs, k=1, bipartite=True)
    ended = time.perf_counter()
    if not math.isclose(ours.weight, costs[rows, columns].sum(), rel_tol=1e-12):
        sys.exit("The optimal weights differ.")
    return ended - middle, middle - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds, rng = parser.parse_args().rounds, np.random.default_rng(1)
    for name, (draw, sizes) in CASES.items():
        seconds_for(draw(rng, sizes[0]))
        for n in sizes:
            ours, theirs = np.transpose([seconds_for(draw(rng, n)) for _ in range(rounds)])
            times = f"{1e3 * np.median(ours):.0f} ms, SciPy {1e3 * np.median(theirs):.0f} ms"
            print(f"{name}, {n} a side: {times}; {spread(ours / theirs, '.2f')} of its time")


if __name__ == "__main__":
    main()
