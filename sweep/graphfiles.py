"""A released import path for the graph reader, which lives in `kfactor.analysis.inference`."""

from ..analysis.inference.graphfiles import Graph, ReadOptions, read_graph

__all__ = ["Graph", "ReadOptions", "read_graph"]
