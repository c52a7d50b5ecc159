"""Matrix Market files. scipy.io.mmread would lose the lines that messages need."""

from collections.abc import Iterator, Sequence

import numpy as np

from .arrays import from_dense
from .graph import Graph, Numbered, Reals, check_size, shown
from .numbers import WeightColumn
from .options import ReadOptions
from .rows import Rows
from .text import Text

BANNER = "%%matrixmarket"
_CHOICES = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric"),
)


def read_market(text: Text, options: ReadOptions, *, banner: tuple[int, str]) -> Graph:
    """Vertices are "1" to "n", with or without edges. Each listed entry is an edge, zero or not."""
    words = banner[1].lower().split()[1:]
    for word, choices in zip([*words, "", "", "", ""], _CHOICES, strict=False):
        if word not in choices:
            cause = f"a graph needs {' or '.join(choices)} where the banner has {shown(word)}"
            raise text.error(banner[0], cause)
    dense, weighted, symmetric = words[1] == "array", words[2] != "pattern", words[3] != "general"
    rows = Rows(text, separator=" ", comments="%#", skip=banner[0])
    line, size = (rows.sample(1) or [(banner[0], [])])[0]
    if len(size) != 3 - dense or not all(map(_is_count, size)):
        raise text.error(
            line, "expected the numbers of rows, columns" + " and entries" * (not dense)
        )
    n, source = int(size[0]), f"{text.name}, line {line}"
    if n != int(size[1]):
        raise text.error(line, f"the matrix is {n} × {size[1]}, but that of a graph is square")
    count = (n * (n + 1) // 2 if symmetric else n * n) if dense else int(size[2])
    check_size(count, source=source, what="entries")
    check_size(n, source=source, what="vertices")

    ends, weights, places = _entries(
        text,
        rows.batches(after=line),
        options,
        n=n,
        indices=0 if dense else 2,
        weighted=weighted or dense,
    )
    if places.size != count:
        cause = f"{count:,} entries are announced, but the file holds {places.size:,}"
        raise text.error(line, cause + "; it may be truncated" * (places.size < count))
    if dense:
        if (lost := np.isnan(weights)).any():
            raise text.error(places[lost.argmax()], "the weight is NaN; write inf for no edge")
        matrix = np.empty((n, n))
        # Column by column, and only from the diagonal down if symmetric.
        column, row = np.triu_indices(n) if symmetric else np.divmod(np.arange(count), n)
        matrix[column, row] = weights
        matrix[row, column] = weights
        return from_dense(
            matrix, zeros=options.zeros, absent=options.absent, labels=Numbered(n), source=text.name
        )
    u, v = ends.reshape(-1, 2).T - 1
    listed = Graph(
        labels=Numbered(n),
        u=u,
        v=v,
        weights=weights,
        weighted=weighted,
        source=text.name,
        places=places,
        form="Matrix Market",
    )
    return listed.subset((u != v) | (weights != 0))


def _is_count(field: str) -> bool:
    return field.isdecimal() and len(field) < 30


def _entries(
    text: Text,
    rows: Iterator[tuple[Sequence[int], Sequence[list[str]]]],
    options: ReadOptions,
    *,
    n: int,
    indices: int,
    weighted: bool,
) -> tuple[np.ndarray, Reals, np.ndarray]:
    """The indices, values and lines of all the entries."""
    column = WeightColumn(text, decimal=options.decimal, separator=" ")
    ends, places = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    for lines, table in rows:
        numbers = []
        for line, fields in zip(lines, table, strict=True):
            if len(fields) != indices + weighted:
                raise text.error(line, f"expected {indices + weighted} fields, not {len(fields)}")
            for field in fields[:indices]:
                if not (_is_count(field) and 0 < (number := int(field)) <= n):
                    raise text.error(line, f"the index {shown(field)} is not between 1 and {n}")
                numbers.append(number)
        ends.append(np.array(numbers, dtype=np.int32))
        places.append(np.array(lines, dtype=np.int32))
        if weighted:
            column.add([fields[-1] for fields in table], lines)
    lines = np.concatenate(places)
    weights = column.finish() if weighted and lines.size else np.ones(lines.size)
    return np.concatenate(ends), weights, lines
