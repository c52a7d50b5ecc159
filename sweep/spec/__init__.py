"""The spec: reading it, checking it, and the work that it asks for."""

from ...analysis.spec_reading.ensemble import load_model
from .loading import SpecSource, load_spec
from .memory import check_memory, machine_memory
from .types import Axes, SolverTable, Spec

__all__ = [
    "Axes",
    "SolverTable",
    "Spec",
    "SpecSource",
    "check_memory",
    "load_model",
    "load_spec",
    "machine_memory",
]
