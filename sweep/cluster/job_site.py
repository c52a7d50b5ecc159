"""Sent with a job as `sitecustomize`, to tell the job's shell which Python runs Ray.

The shell's own `python` is another one, or none, where Ray was started from an environment that
was not activated. Ray's supervisor loads this first, and the shell inherits its variables.
"""

import os
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec

if __name__ == "sitecustomize":
    os.environ.setdefault("KFACTOR_PYTHON", sys.executable)
    # Some installations need the module of the same name that this one hides.
    later = sys.path[sys.path.index(os.path.dirname(__file__)) + 1 :]
    later = [folder for folder in later if folder != os.path.dirname(__file__)]
    if (hidden := PathFinder.find_spec(__name__, later)) and hidden.loader:
        hidden.loader.exec_module(module_from_spec(hidden))
