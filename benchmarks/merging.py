"""The time and memory of `kfactor merge`, as the stores grow.

    python benchmarks/merging.py [--samples 1000000 10000000] [--each 10000 100] [--folder DIR]

The samples are random numbers in the columns of belief propagation, in eight stores. Each
merge is a command of its own, so its time includes Python's start.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from store import commit, open_store

_STORES = 8


def measure(stores: list[Path], output: Path) -> tuple[float, float]:
    """Seconds, and the most memory in GB."""
    began = time.perf_counter()
    words = [Path(sys.executable).with_name("kfactor"), "merge", *stores, "-o", output]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the merge failed")
    # macOS counts bytes, and Linux kilobytes.
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, usage.ru_maxrss * unit / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, nargs="*", default=[10**6, 10**7])
    parser.add_argument("--each", type=int, nargs="*", default=[10_000, 100], help="of a point")
    parser.add_argument("--folder", help="where to write; by default the temporary folder")
    options = parser.parse_args()
    for each, samples in itertools.product(options.each, options.samples):
        with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
            folders = [Path(scratch, str(number)) for number in range(_STORES)]
            for first, folder in enumerate(folders):
                with open_store(folder) as store:
                    points = range(first, samples // each, _STORES)
                    for start in range(0, len(points), 100):
                        commit(store, [], points[start : start + 100], count=each)
            seconds, memory = measure(folders, Path(scratch, "merged"))
        print(f"{samples:>12,} samples, {each:>6,} each {seconds:6.1f} s {memory:6.2f} GB")


if __name__ == "__main__":
    main()
