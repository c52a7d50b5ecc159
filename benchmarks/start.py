"""How long a user waits for a first answer, in units of `python -c "import scipy.optimize"`.

    python benchmarks/start.py [--rounds N]

Each command is timed from its start to its exit, and the unit just before and just after it.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from scale_sweeps import spread

SQUARE = "a b 1\nb c 2\nc d 1\nd a 3\n"
TINY_SWEEP = """
[grid]
k = 2
c = 2
lam = 5
estimator = ["block", "symbol"]

[population]
n = 1000
max_iterations = 100

[bp]
n = 100
instances = 10

[exact]
n = 100
instances = 10

[density]
"""
#: Density evolution computes the symbol MAP only on request.
WITH_SYMBOL_DENSITY = TINY_SWEEP + 'estimator = ["block", "symbol"]'
#: Each row's command, and its cache.
ROWS = {
    "first solve, empty cache": ("solve square.txt --k 1", "solve"),
    "first tiny sweep, empty cache": ("run tiny.toml -o cold.zarr", "sweep"),
    "tiny sweep, warm cache": ("run tiny.toml -o warm.zarr", "sweep"),
    "with the symbol MAP's density too, empty cache": ("run more.toml -o cold2.zarr", "more"),
    "with the symbol MAP's density too, warm cache": ("run more.toml -o warm2.zarr", "more"),
}


def seconds_of(*words: str, folder: str, cache: str = "") -> float:
    variables = os.environ | {"KFACTOR_CACHE_DIR": os.path.join(folder, cache)}
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *words], cwd=folder, env=variables, check=True, capture_output=True
    )
    return time.perf_counter() - began


def unit(folder: str) -> list[float]:
    return [seconds_of("-c", "import scipy.optimize", folder=folder) for _ in range(2)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    times: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for _ in range(parser.parse_args().rounds):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "square.txt").write_text(SQUARE)
            Path(folder, "tiny.toml").write_text(TINY_SWEEP)
            Path(folder, "more.toml").write_text(WITH_SYMBOL_DENSITY)
            before = unit(folder)
            for name, (command, cache) in ROWS.items():
                took = seconds_of(
                    "-m", "kfactor.sweep.cli", *command.split(), folder=folder, cache=cache
                )
                after = unit(folder)
                times[name].append((took, float(np.median(before + after))))
                before = after
    for name, pairs in times.items():
        took, units = np.transpose(pairs)
        ratio = f"{spread(took / units, '.1f')} units of {np.median(units):.2f} s"
        print(f"{name}: {spread(took, '.2f')} s, {ratio}")


if __name__ == "__main__":
    main()
