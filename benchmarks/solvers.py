"""Time population dynamics and BP on one core, beside a plain C++ program.

    python benchmarks/solvers.py [BASELINE]    # a program or its source; by default baseline.cpp

The program is called as `BASELINE pd|bp block|symbol K C LAMBDA SIZE COUNT SEED`, and prints JSON
with `seconds` and `error`. Our times are the `seconds` of real sweeps, which include measurements
and instance generation. Each round runs both in turn. A figure is a median, with its range.
"""

import argparse
import json
import math
import shutil
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scale_sweeps import spread

from kfactor.analysis import open_results
from kfactor.sweep import run
from kfactor.sweep.cluster.embedded import embedded_ray
from kfactor.tasks.kernels.jit import kernel
from kfactor.tasks.kernels.machine import prefetch
from kfactor.tasks.kernels.streams import draw_below

FIELDS, VERTICES = 10**6, 1000
MODELS = {
    "exponential": {},
    "gaussian": {"family": "gaussian"},
    "custom": {
        "family": "custom",
        "planted": {"dist": "gamma", "a": 2, "scale": "0.5/lam"},
        "noise": {"dist": "uniform", "scale": "c"},
    },
}


class Case(NamedTuple):
    solver: str
    estimator: str
    c: float
    k: int = 2
    family: str = "exponential"

    @property
    def lam(self) -> float:
        """The same signal for each planted edge; for Gaussians, about the same error."""
        if self.family == "gaussian":
            return (1.6 if self.solver == "population" else 1.0) * math.sqrt(math.log(2 * self.c))
        return (2.5 if self.solver == "population" else 1.0) * self.k

    def __str__(self) -> str:
        place = f"k={self.k} c={self.c:g} λ={self.lam:.3g}"
        return f"{self.solver:<10} {self.estimator:<6} {self.family:<11} {place:<18}"


#: The cases that the baseline runs, with its number of iterations or instances.
PEERS = {
    Case("population", "block", 2): 8,
    Case("population", "block", 20): 3,
    Case("population", "symbol", 2): 8,
    Case("population", "symbol", 20): 3,
    Case("bp", "block", 2): 30,
    Case("bp", "symbol", 2): 200,
}


def variations(case: Case) -> list[Case]:
    """The cases to set beside this one."""
    others = [case._replace(family=family) for family in ("gaussian", "custom")]
    if case.c == 2:
        return others + [case._replace(k=k) for k in (1, 5)]
    return others + [case._replace(c=c) for c in (50, math.inf)]


def time_ours(case: Case) -> float:
    """Seconds for one iteration or instance."""
    tables: dict[str, Any] = {
        "population": {"n": FIELDS, "max_iterations": 40},
        "bp": {"n": VERTICES, "instances": 400 if case in PEERS else 100},
    }
    grid = {"k": case.k, "c": case.c, "lam": case.lam, "estimator": case.estimator}
    spec = {"model": MODELS[case.family], "grid": grid, case.solver: tables[case.solver]}
    with tempfile.TemporaryDirectory() as folder:
        run(spec, f"{folder}/store", workers=1, progress=False)
        results = open_results(f"{folder}/store")
        return float(results.seconds[0] / results.samples[0])


def time_baseline(program: Path, case: Case, seed: int) -> float:
    mode, size = ("pd", FIELDS) if case.solver == "population" else ("bp", VERTICES)
    words = [program, mode, case.estimator, case.k, case.c, case.lam, size, PEERS[case], seed]
    output = subprocess.run(list(map(str, words)), check=True, capture_output=True).stdout
    return json.loads(output)["seconds"] / PEERS[case]


@kernel
def gather(values: Any, out: Any, places: Any, counter: Any) -> None:
    """Random reads and nothing else, fetched ahead."""
    for begin in range(0, len(out), 1000):
        for i in range(1000):
            counter, places[i] = draw_below(counter, len(values))
            prefetch(values, places[i])
        part = out[begin : begin + 1000]
        for i in range(1000):
            part[i] = values[places[i]]


def time_gathers() -> float:
    """Seconds for the fewest reads of an iteration at k = 2: three planted, one noise."""
    arrays, places = np.ones((3, FIELDS), np.float32), np.empty(1000, np.uint32)
    gather(arrays[0], arrays[2], places, np.uint64(0))
    began = time.perf_counter()
    for repeat in range(40):
        gather(arrays[int(repeat % 4 == 3)], arrays[2], places, np.uint64(repeat))
    return (time.perf_counter() - began) / 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "baseline", type=Path, nargs="?", default=Path(__file__).with_name("baseline.cpp")
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument(
        "--peers-only", action="store_true", help="skip the other k, c and families"
    )
    arguments = parser.parse_args()
    if not arguments.baseline.is_file():
        parser.error(f"no such file: {arguments.baseline}")
    times: dict[Case, list[float]] = defaultdict(list)
    peers: dict[Case, list[float]] = defaultdict(list)
    gathers = []
    with tempfile.TemporaryDirectory() as folder, embedded_ray(cpus=1):
        program = arguments.baseline.resolve()
        if program.suffix == ".cpp":
            source, program = program, Path(folder, "baseline")
            flags = ["-O3", "-march=native", "-std=c++17"]
            if shutil.which("g++"):
                subprocess.run(["g++", *flags, source, "-o", program], check=True)
            else:
                print("Skipping the C++ baseline: it needs g++.")
        for seed in range(arguments.rounds):
            gathers.append(time_gathers())
            for case in PEERS:
                if program.exists():
                    peers[case].append(time_baseline(program, case, seed))
                for each in [case] if arguments.peers_only else [case, *variations(case)]:
                    times[each].append(time_ours(each))
    for case in PEERS:
        ours, theirs = np.array(times[case]), np.array(peers[case])
        line = f"{case} {spread(1e3 * ours, '.1f')} ms"
        if len(theirs):
            line += f", baseline {spread(1e3 * theirs, '.1f')} ms: "
            line += f"{spread(theirs / ours, '.1f')} times as fast"
        print(line)
        for other in filter(times.get, variations(case)):
            print(f"{other} {spread(times[other] / ours, '.2f')} times the cost of that")
    ratio = np.array(times[Case("population", "block", 2)]) / gathers
    print(
        f"bare gathers: {spread(1e3 * np.array(gathers), '.1f')} ms; "
        f"the block iteration at c=2 takes {spread(ratio, '.1f')} times that"
    )


if __name__ == "__main__":
    main()
