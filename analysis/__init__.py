"""Read a store, fit its curves and draw them, without Ray.

Names load on first use, so that importing this package costs neither matplotlib nor numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .reading import (
        open_histograms,
        open_instances,
        open_results,
        open_thresholds,
        open_traces,
    )

_MODULES = {
    "open_histograms": ".reading",
    "open_instances": ".reading",
    "open_results": ".reading",
    "open_thresholds": ".reading",
    "open_traces": ".reading",
}

__all__ = [
    "open_histograms",
    "open_instances",
    "open_results",
    "open_thresholds",
    "open_traces",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
