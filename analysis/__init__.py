"""Fits, figures and the report. Nothing here needs Ray.

It also offers a share of the front door's names, each loaded on first use.
"""

# ruff: noqa: F405
from typing import TYPE_CHECKING

from kfactor._moved import names_from

if TYPE_CHECKING:
    from kfactor import *  # noqa: F403

__all__ = [
    "extrapolate_error",
    "extrapolate_threshold",
    "fit_collapse",
    "fit_drift",
    "fit_singularity",
    "merge",
    "open_histograms",
    "open_instances",
    "open_results",
    "open_thresholds",
    "open_traces",
    "plot_collapse",
    "plot_error",
    "plot_extrapolation",
    "plot_fraction",
    "plot_histogram",
    "plot_map",
    "plot_phase_diagram",
    "plot_singularity",
    "plot_thresholds",
    "plot_trace",
    "report",
]
__getattr__, __dir__ = names_from(__name__, dict.fromkeys(__all__, "kfactor"))
