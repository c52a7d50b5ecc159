"""Running sweeps and bisections: planners, the scheduler, clusters and the command line.

It also offers a share of the front door's names, each loaded on first use.
"""

# ruff: noqa: F405
from typing import TYPE_CHECKING

from kfactor._moved import names_from

if TYPE_CHECKING:
    from kfactor import *  # noqa: F403

__all__ = [
    "IndependentSolver",
    "InputError",
    "IteratedSolver",
    "KFactorError",
    "NoFactorError",
    "Outcome",
    "PlantedGraph",
    "Solution",
    "Spec",
    "Submission",
    "bisect",
    "evaluate",
    "export",
    "generate",
    "init",
    "load_spec",
    "observable",
    "predict",
    "preview",
    "run",
    "solve",
    "status",
    "submit",
]
__getattr__, __dir__ = names_from(__name__, dict.fromkeys(__all__, "kfactor"))
