"""Which character separates the fields of an edge list."""

import itertools
import re
from dataclasses import dataclass

from .graph import shown
from .numbers import is_number
from .options import SEPARATORS, ReadOptions
from .rows import Row, Rows
from .text import Text

#: The number of rows from which a file's layout is worked out.
SAMPLE = 400
NAMES = {character: name for name, character in SEPARATORS.items()}


@dataclass(frozen=True, kw_only=True)
class _Reading:
    """The sample under one separator."""

    separator: str
    #: The rows that look like edges.
    edges: list[Row]
    share: float
    weighted: bool
    #: The ends are free of the other separators, spaces apart.
    clean: bool

    @property
    def ends(self) -> list[list[str]]:
        return [fields[:2] for _, fields in self.edges]


def _reading(text: Text, separator: str, options: ReadOptions) -> _Reading:
    rows = Rows(text, separator=separator, comments=options.comments, skip=options.skip)
    sample = rows.sample(SAMPLE)
    # Titles stand at the top, so the lower half says most about the edges.
    sample = [(line, list(filter(None, fields))) for line, fields in sample[len(sample) // 2 :]]
    edges = [row for row in sample if len(row[1]) >= 2]
    weighted = [row for row in edges if any(map(is_number, row[1][2:]))]
    if is_weighted := 2 * len(weighted) >= len(edges) > 0:
        edges = weighted
    others = re.compile("[" + "\t;,|".replace(separator, "") + r"]| \{'")
    clean = not any(others.search(a + b) for _, (a, b, *_) in edges)
    share = len(edges) / max(len(sample), 1)
    return _Reading(
        separator=separator, edges=edges, share=share, weighted=is_weighted, clean=clean
    )


def find_separator(text: Text, options: ReadOptions) -> str:
    """The one separator that makes edges of the lines. Raises InputError if there are several."""
    if options.separator is not None:
        return options.separator
    if declared := re.fullmatch(r'"?sep=([\t;,|])"?\n', next(text.lines(), (0, ""))[1]):
        return declared[1]
    top = (line for _, line in itertools.islice(text.lines(), SAMPLE) if line[0] != "#")
    if own := re.match(r"source([,\t])target\1weight\b", next(top, "")):
        return own[1]
    readings = [_reading(text, separator, options) for separator in NAMES]
    most = max(reading.share for reading in readings)
    fits = [reading for reading in readings if reading.share >= 0.8 * most]
    fits = [
        reading for reading in fits if not any(_beats(other, reading) for other in fits)
    ] or fits
    for other in fits[1:]:
        if other.ends != fits[0].ends:
            line = fits[0].edges[0][0]
            ways = [
                f"{' – '.join(map(shown, reading.ends[0]))} with --separator "
                + NAMES[reading.separator]
                for reading in (fits[0], other)
            ]
            raise text.error(line, f"the separator is ambiguous: the edge is {', or '.join(ways)}")
    return fits[0].separator


def _beats(one: _Reading, other: _Reading) -> bool:
    """Whether the second reading is only what labels or decimals in the first give rise to."""
    if one.weighted and not other.weighted:
        # "a b 1,5" is not the edge "a b 1" – "5", but "Gate 1,Gate 2" may well be two labels.
        return not other.clean or all(len(row) > 2 or is_number(row[1]) for _, row in other.edges)
    if one.weighted != other.weighted:
        return False
    if one.clean != other.clean and (one.weighted or one.separator != " "):
        return one.clean
    # Labels hold spaces far more often than tabs or semicolons.
    return one.separator in "\t;" and other.separator == " "
