"""Read a store, fit its curves and draw them, without Ray.

Names load on first use, so that importing this package costs neither matplotlib nor numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .figures.errors import plot_error as plot_error
    from .figures.errors import plot_fraction as plot_fraction
    from .figures.fields import plot_histogram as plot_histogram
    from .figures.fields import plot_trace as plot_trace
    from .figures.scaling import plot_collapse as plot_collapse
    from .figures.scaling import plot_extrapolation as plot_extrapolation
    from .figures.scaling import plot_singularity as plot_singularity
    from .figures.thresholds import plot_phase_diagram as plot_phase_diagram
    from .figures.thresholds import plot_thresholds as plot_thresholds
    from .fits.collapse import fit_collapse as fit_collapse
    from .fits.drift import fit_drift as fit_drift
    from .fits.infinite_size import extrapolate_error as extrapolate_error
    from .fits.singularity import fit_singularity as fit_singularity
    from .fits.thresholds import extrapolate_threshold as extrapolate_threshold
    from .merging import merge as merge
    from .reading import open_histograms as open_histograms
    from .reading import open_instances as open_instances
    from .reading import open_results as open_results
    from .reading import open_thresholds as open_thresholds
    from .reading import open_traces as open_traces
    from .reporting import report as report

_MODULES = {
    "plot_error": ".figures.errors",
    "plot_fraction": ".figures.errors",
    "plot_histogram": ".figures.fields",
    "plot_trace": ".figures.fields",
    "plot_collapse": ".figures.scaling",
    "plot_extrapolation": ".figures.scaling",
    "plot_singularity": ".figures.scaling",
    "plot_phase_diagram": ".figures.thresholds",
    "plot_thresholds": ".figures.thresholds",
    "fit_collapse": ".fits.collapse",
    "fit_drift": ".fits.drift",
    "extrapolate_error": ".fits.infinite_size",
    "fit_singularity": ".fits.singularity",
    "extrapolate_threshold": ".fits.thresholds",
    "merge": ".merging",
    "open_histograms": ".reading",
    "open_instances": ".reading",
    "open_results": ".reading",
    "open_thresholds": ".reading",
    "open_traces": ".reading",
    "report": ".reporting",
}
__all__ = sorted(_MODULES)  # pyright: ignore[reportUnsupportedDunderAll]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
