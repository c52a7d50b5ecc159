"""A Ray node inside a batch job: `python -m kfactor.sweep.cluster.node OPTIONS_OF_RAY_START`.

It stays in the foreground, so that it ends with the job, and has no dashboard. It keeps within the
job's memory, which Ray would not see.
"""

import sys
from importlib.metadata import entry_points

from ..ray_internals import start_lean
from .budget import node_memory


def main() -> None:
    """Run `ray start`. The options in `sys.argv` come last, and so prevail."""
    memory, store = node_memory()
    sizes = [f"--memory={memory}", f"--object-store-memory={store}"]
    sys.argv[1:1] = ["start", "--block", "--include-log-monitor=false", *sizes]
    sys.exit(start_lean(entry_points(group="console_scripts")["ray"].load()))


if __name__ == "__main__":
    main()
