"""TSPLIB files: complete graphs on points of the plane."""

import math
import re

import numpy as np

from ....tasks.errors import InputError
from .graph import Graph, check_size, shown
from .numbers import WeightColumn
from .options import ReadOptions
from .text import Text

KEYWORD = re.compile(r"\s*(EDGE_WEIGHT_TYPE\s*:\s*\w+|(NODE_COORD|TOUR)_SECTION\s*:?)\s*", re.I)


def read_tsplib(text: Text, options: ReadOptions) -> Graph:
    """A weight is the Euclidean distance rounded to the nearest integer, halves upwards."""
    lines = ((number, line.strip("\ufeff\x1a \t\n")) for number, line in text.lines())
    lines = ((number, line) for number, line in lines if line and line[0] not in "#%")
    header: dict[str, tuple[int, str]] = {}
    for number, line in lines:
        key, _, value = line.partition(":")
        header[key := key.strip().upper()] = number, value.strip()
        if key.endswith("_SECTION"):
            break
    n = _dimension(text, header)

    cities: dict[str, int] = {}
    column = WeightColumn(text, decimal=options.decimal, separator=" ", what="coordinate")
    for number, line in lines:
        if line.upper() == "EOF":
            break
        fields = line.split()
        if fields[0].upper().rstrip(":").endswith("_SECTION"):
            raise text.error(number, f"{shown(line)} is not supported, only NODE_COORD_SECTION")
        if len(fields) != 3:
            raise text.error(number, f"expected a node and two coordinates, not {shown(line)}")
        if (earlier := cities.setdefault(fields[0], number)) != number:
            raise text.error(number, f"the node {shown(fields[0])} is also on line {earlier}")
        if len(cities) > n:
            raise text.error(number, f"there are more nodes than the DIMENSION of {n}")
        column.add(fields[1:], [number, number])
    if len(cities) < n:
        cause = f"DIMENSION is {n}, but the file holds {len(cities)} nodes; it may be truncated"
        raise text.error(header["DIMENSION"][0], cause)
    x, y = column.finish().reshape(n, 2).T
    for number, *point in zip(cities.values(), x, y, strict=True):
        if not math.hypot(*point) < 1e150:
            raise text.error(number, "a coordinate is NaN, infinite or beyond ±1e150")

    u, v = (end.astype(np.int32) for end in np.triu_indices(n, 1))
    weights = np.floor(np.sqrt((x[u] - x[v]) ** 2 + (y[u] - y[v]) ** 2) + 0.5)
    form = "TSPLIB, rounded Euclidean distances"
    return Graph(labels=list(cities), u=u, v=v, weights=weights, source=text.name, form=form)


def _dimension(text: Text, header: dict[str, tuple[int, str]]) -> int:
    for key, supported in (("TYPE", "TSP"), ("EDGE_WEIGHT_TYPE", "EUC_2D")):
        line, value = header.get(key, (0, supported))
        if value.upper().split()[:1] != [supported]:
            raise text.error(line, f"{key} {shown(value)} is not supported, only {supported}")
    for key in ("EDGE_WEIGHT_TYPE", "DIMENSION", "NODE_COORD_SECTION"):
        if key not in header:
            raise InputError(f"{text.name}: this TSPLIB file has no {key} above its data")
    line, value = header["DIMENSION"]
    if not (value.isdecimal() and len(value) < 30 and int(value) > 0):
        raise text.error(line, f"DIMENSION must be a positive whole number, not {shown(value)}")
    n = int(value)
    source = f"{text.name}, line {line}"
    check_size(n * (n - 1) // 2, source=source, what=f"edges between {n:,} nodes")
    return n
