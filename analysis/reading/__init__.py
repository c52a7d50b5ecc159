"""Reading a store, without Ray or numba. docs/store.md describes the format."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .datasets import (
        open_histograms,
        open_instances,
        open_results,
        open_thresholds,
        open_traces,
    )

__all__ = ["open_histograms", "open_instances", "open_results", "open_thresholds", "open_traces"]


def __getattr__(name: str) -> Any:
    # The writer shares this package's format, and should not wait for xarray to load.
    if name in __all__:
        from . import datasets

        return getattr(datasets, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
