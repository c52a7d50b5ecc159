"""Recognises the form that a graph comes in, and calls its reader."""

import dataclasses
import itertools
import os
from typing import Any

from scipy import sparse

from . import arrays, market, tsplib
from .edgelist import read_edge_list
from .graph import Graph, simplified
from .options import ReadOptions
from .text import Text, open_text


def read_graph(source: Any, options: ReadOptions | None = None) -> Graph:
    """Read a path, a tuple of edge arrays or a matrix. Raises InputError, naming the cause."""
    options = options or ReadOptions()
    if isinstance(source, str | os.PathLike):
        with open_text(source, encoding=options.encoding) as text:
            listed = dataclasses.replace(_read_text(text, options), path=os.path.abspath(source))
    elif isinstance(source, tuple):
        listed = arrays.from_edges(source)
    elif sparse.issparse(source):
        listed = arrays.from_sparse(source)
    else:
        listed = arrays.from_dense(source, zeros=options.zeros, absent=options.absent)
    return simplified(listed, drop_loops=options.drop_loops)


def _read_text(text: Text, options: ReadOptions) -> Graph:
    """The content tells the format, since names such as graph.txt do not."""
    for number, line in itertools.islice(text.lines(), 200):
        if line.lstrip().lower().startswith((market.BANNER, market.BANNER[1:])):
            return market.read_market(text, options, banner=(number, line))
        if tsplib.KEYWORD.fullmatch(line):
            return tsplib.read_tsplib(text, options)
        if number == 1 and line.lstrip().startswith(("<?xml", "<graphml", "<!DOCTYPE", '{"', "[[")):
            cause = "XML and JSON are not read; use an edge list, Matrix Market or TSPLIB"
            raise text.error(number, cause)
    return read_edge_list(text, options)
