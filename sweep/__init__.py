"""Run sweeps and bisections, and solve single graphs. Each command is one of these functions.

Names load on first use, so that importing this package costs neither Ray nor numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..analysis.inference import NoFactorError, PlantedGraph, Solution, generate, solve
    from ..tasks.errors import InputError, KFactorError
    from .cluster.submit import Submission, submit
    from .exporting import export, status
    from .predicting import predict
    from .running import bisect, preview, run
    from .scheduler.outcome import Outcome
    from .spec import Spec, load_spec
    from .template import init

# No module of this package may bear one of these names: importing it would hide the function.
_MODULES = {
    "InputError": "..tasks.errors",
    "KFactorError": "..tasks.errors",
    "NoFactorError": "..analysis.inference",
    "Outcome": ".scheduler.outcome",
    "PlantedGraph": "..analysis.inference",
    "Solution": "..analysis.inference",
    "Spec": ".spec",
    "Submission": ".cluster.submit",
    "bisect": ".running",
    "export": ".exporting",
    "generate": "..analysis.inference",
    "init": ".template",
    "load_spec": ".spec",
    "predict": ".predicting",
    "preview": ".running",
    "run": ".running",
    "solve": "..analysis.inference",
    "status": ".exporting",
    "submit": ".cluster.submit",
}

__all__ = [
    "InputError",
    "KFactorError",
    "NoFactorError",
    "Outcome",
    "PlantedGraph",
    "Solution",
    "Spec",
    "Submission",
    "bisect",
    "export",
    "generate",
    "init",
    "load_spec",
    "predict",
    "preview",
    "run",
    "solve",
    "status",
    "submit",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
