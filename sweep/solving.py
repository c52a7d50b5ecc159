"""A released import path for `solve` and `generate`, which live in `kfactor.analysis.inference`."""

from ..analysis.inference import NoFactorError, PlantedGraph, Solution, generate, solve

__all__ = ["NoFactorError", "PlantedGraph", "Solution", "generate", "solve"]
