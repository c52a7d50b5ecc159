"""Time the exact solver beside LEMON and scipy.optimize.milp, on the same 2-factor problems.

    python benchmarks/exact.py [GRAPHS]    # a folder that holds TSPLIB's pr1002.tsp

LEMON is skipped without g++ and its headers (Debian: liblemon-dev), and pr1002 without GRAPHS.
All three solvers get the same graph, already pruned.
Times are CPU seconds. Ours and milp's cover the whole call, without compilation. LEMON's covers the
matching alone, without reading the graph or building the gadget.
"""

import argparse
import math
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfactor.tasks.exact.factor import minimum_factor
from kfactor.tasks.exact.oracle import milp_factor
from kfactor.tasks.graphs.instances import plant
from kfactor.tasks.graphs.pruning import prune
from kfactor.tasks.model import Model

K = 2
Timing = tuple[float, NDArray[np.bool_]]


class Graph(NamedTuple):
    n: int
    u: NDArray[np.int32]
    v: NDArray[np.int32]
    cost: NDArray[np.float64]
    capacity: NDArray[np.int32]


def pruned(n: int, u: NDArray[Any], v: NDArray[Any], cost: NDArray[np.float64]) -> Graph:
    core = prune(n, u, v, cost, K)
    return Graph(n, u[core.edges], v[core.edges], cost[core.edges], core.capacity)


def planted(*, n: int, c: float, lam: float, count: int) -> Iterator[Graph]:
    model = Model()
    laws = model.weights(k=K, c=c, lam=lam, n=n)
    for index in range(count):
        instance = plant(model, k=K, c=c, lam=lam, n=n, seed=1, index=index)
        yield pruned(n, instance.u, instance.v, laws.cost(instance.weights, block=True))


def cities(path: Path) -> Graph:
    rows = path.read_text().split("NODE_COORD_SECTION")[1].replace("EOF", "").split()
    points = np.array(rows, float).reshape(-1, 3)[:, 1:]
    u, v = np.triu_indices(len(points), 1)
    return pruned(len(points), u, v, np.floor(np.hypot(*(points[u] - points[v]).T) + 0.5))


def timed(solver: Callable[..., Any], graph: Graph) -> Timing:
    began = time.process_time()
    chosen = solver(*graph)
    return time.process_time() - began, chosen


def build_lemon(folder: Path) -> Path | None:
    source, program = Path(__file__).with_name("exact_lemon.cpp"), folder / "lemon"
    flags = ["-O3", "-march=native", "-DNDEBUG", "-std=c++17", "-w"]
    try:
        subprocess.run(["g++", *flags, source, "-o", program], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("Skipping LEMON: it needs g++ and liblemon-dev.")
        return None
    return program


def time_lemon(program: Path, graph: Graph) -> Timing:
    whole = np.concatenate([[graph.n, len(graph.u)], graph.capacity, graph.u, graph.v])
    data = whole.astype(np.int32).tobytes() + graph.cost.tobytes()
    output = subprocess.run([program], input=data, capture_output=True, check=True).stdout
    seconds, flags = output.split()
    return float(seconds), np.frombuffer(flags, np.uint8) == ord("1")


def weight(graph: Graph, chosen: NDArray[np.bool_]) -> float:
    ends = np.concatenate([graph.u[chosen], graph.v[chosen]])
    if not np.array_equal(np.bincount(ends, minlength=graph.n), graph.capacity):
        sys.exit("A solver returned edges that are not a factor.")
    return math.fsum(graph.cost[chosen])


def compare(name: str, graphs: list[Graph], *, lemon: Path | None, patience: float) -> None:
    """Give each graph to the three solvers in turn, and print a row of the table."""
    seconds: dict[str, list[float]] = {"ours": [], "LEMON": [], "milp": []}
    gave_up = False
    # HiGHS cannot be interrupted, so it runs in a process that can be ended.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(timed, (milp_factor, pruned(4, *np.triu_indices(4, 1), np.arange(6.0))))
        for graph in graphs:
            results = {"ours": timed(minimum_factor, graph)}
            if lemon:
                results["LEMON"] = time_lemon(lemon, graph)
            if not gave_up:
                left = patience - sum(seconds["milp"])
                try:
                    results["milp"] = pool.apply_async(timed, (milp_factor, graph)).get(left)
                except multiprocessing.TimeoutError:
                    pool.terminate()
                    gave_up = True
            weights = {solver: weight(graph, chosen) for solver, (_, chosen) in results.items()}
            if not math.isclose(min(weights.values()), max(weights.values()), rel_tol=1e-11):
                sys.exit(f"The optimal weights differ on {name}: {weights}")
            for solver, (took, _) in results.items():
                seconds[solver].append(took)

    cells = [name, str(len(graphs)), f"{1000 * np.median(seconds['ours']):.1f}"]
    for peer in ("LEMON", "milp"):
        finished = len(seconds[peer])
        if not finished:
            cells += ["skipped" if peer == "LEMON" else f"stopped after {patience:g} s", ""]
            continue
        ratios = np.divide(seconds[peer], seconds["ours"][:finished])
        note = "" if finished == len(graphs) else f" (first {finished})"
        cells.append(f"{1000 * np.median(seconds[peer]):.1f}{note}")
        cells.append(f"{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f})")
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("graphs", type=Path, nargs="?", help="a folder that holds pr1002.tsp")
    parser.add_argument("--patience", type=float, default=35, help="milp's seconds for each row")
    options = parser.parse_args()
    if options.graphs and not (options.graphs / "pr1002.tsp").is_file():
        parser.error(f"{options.graphs} holds no pr1002.tsp")
    cases = {
        "N = 1000, c = 2, λ = 2": list(planted(n=1000, c=2, lam=2, count=30)),
        "N = 20,000, c = 5, λ = 3": list(planted(n=20_000, c=5, lam=3, count=5)),
    }
    if options.graphs:
        cases["pr1002"] = [cities(options.graphs / "pr1002.tsp")] * 3
    else:
        print("Skipping pr1002: GRAPHS names no folder that holds it.")
    # Dense enough to take every kernel.
    minimum_factor(40, *np.triu_indices(40, 1), np.sin(np.arange(780)), K)
    with tempfile.TemporaryDirectory() as folder:
        lemon = build_lemon(Path(folder))
        print("Median CPU times; ratios are paired, as median (least to greatest).\n")
        print("| k = 2 | runs | ours, ms | LEMON, ms | LEMON / ours | milp, ms | milp / ours |")
        print("|---" * 7 + "|", flush=True)
        for name, graphs in cases.items():
            compare(name, graphs, lemon=lemon, patience=options.patience)
    print("\nThe optimal weights agree in every finished run.")


if __name__ == "__main__":
    main()
