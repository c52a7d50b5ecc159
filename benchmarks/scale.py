"""What the scheduler, Ray and the store cost: `python benchmarks/scale.py [--quick] [ROW ...]`.

All rows take about 15 minutes on two otherwise idle cores. A figure is a median, followed by the
range of its repeats.
"""

import argparse
import tempfile
from pathlib import Path

import scale_driver
import scale_processes
import scale_sweeps

ROWS = {
    "start": scale_processes.start,
    "workers": scale_sweeps.workers,
    "threads": scale_sweeps.threads,
    "overhead": scale_sweeps.overhead,
    "checkpoints": scale_sweeps.checkpoints,
    "tiny": scale_sweeps.tiny,
    "giant": scale_processes.giant,
    "driver": scale_driver.driver,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}")
    parser.add_argument("--quick", action="store_true", help="a tenth of the size, as a check")
    parser.add_argument("--folder", help="where to put the stores; its disk is part of the test")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    for name in arguments.rows or ROWS:
        with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            for line in ROWS[name](Path(folder), scale=0.1 if arguments.quick else 1.0):
                print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
