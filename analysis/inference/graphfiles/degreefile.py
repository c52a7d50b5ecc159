"""Files that give each vertex its degree."""

import os

from ....tasks.errors import InputError
from .graph import Graph, shown
from .numbers import is_number, parse
from .options import ReadOptions
from .rows import Rows
from .separator import find_separator
from .text import open_text


def read_degrees(
    path: str | os.PathLike[str], graph: Graph, options: ReadOptions
) -> tuple[str, dict[int | None, dict[str, int]]]:
    """Each line holds a label, its degree and, if it is to hold for one side only, 1 or 2.

    Returns the file's name, and the degrees by label for side 0, side 1 and None (any).
    """
    labels = set(map(str, graph.labels))
    tables: dict[int | None, dict[str, int]] = {None: {}}
    with open_text(path, encoding=options.encoding) as text:
        separator = find_separator(text, ReadOptions(comments=options.comments))
        rows = Rows(text, separator=separator, comments=options.comments, skip=0)
        for lines, table in rows.batches():
            for line, (label, *rest) in zip(lines, table, strict=True):
                above = not any(tables.values()) and label not in labels
                if above and not (rest and is_number(rest[0])):
                    continue  # A title, or the header.
                values = {parse(field, mark) for field in rest[:1] for mark in ".,"} - {None}
                degree = values.pop() if len(values) == 1 else None
                if degree is None or not (degree >= 0 and degree.is_integer()):
                    found = ", ".join(map(shown, [label, *rest[:3]]))
                    raise text.error(line, f"expected a label and a whole degree, not {found}")
                if rest[1:] not in ([], ["1"], ["2"]) or (rest[1:] and graph.first_side is None):
                    raise text.error(line, "only the side, 1 or 2, of two may follow the degree")
                degrees = tables.setdefault(int(rest[1]) - 1 if rest[1:] else None, {})
                if degrees.setdefault(label, int(degree)) != int(degree):
                    raise text.error(line, f"{shown(label)} has another degree above")
        if not any(tables.values()):
            raise InputError(f"{text.name}: no line holds a label and its degree")
        return text.name, tables
