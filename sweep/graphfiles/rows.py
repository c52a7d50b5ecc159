"""From lines to fields.

The csv module will not do: it hides which fields were quoted, so padding could not be told from
a label's own spaces, and it has neither comments nor runs of blanks as one separator.
"""

import functools
import itertools
import re
from collections.abc import Iterator

from .numbers import is_number
from .text import Text

Row = tuple[int, list[str]]

#: The most lines that one quoted field may span.
_LONGEST_FIELD = 100
_UNCLOSED = "a quote is not closed at the end of its field; double any quote inside quotes"
# NetworkX writes an edge's attributes as a Python dict.
_ATTRIBUTES = re.compile(r"\{(?:'.*)?\}")
_WEIGHT_ATTRIBUTE = re.compile(r"[{ ]'weight': (?:np\.\w+\()?([^,)}]+)")


@functools.cache
def _field_pattern(separator: str) -> re.Pattern[str]:
    quoted = r'"((?:[^"]|"")*+)"'
    if separator == " ":
        return re.compile(rf'[ \t]*+(?:{quoted}|([^" \t][^ \t]*+))([ \t]++|\Z)')
    pad = rf"[^\S{separator}]*+"
    return re.compile(rf'{pad}(?:{quoted}{pad}|(?!")([^{separator}]*+))([{separator}]|\Z)')


def split(line: str, separator: str) -> list[str] | None:
    """The fields of a line, without padding or empty ones at the end. None if quotes are amiss."""
    line = line.strip() if separator == " " else line.rstrip()
    if '"' in line:
        fields, at, pattern = [], 0, _field_pattern(separator)
        while at < len(line):
            if not (match := pattern.match(line, at)):
                return None
            quoted, bare, _ = match.groups()
            fields.append(bare.strip() if quoted is None else quoted.replace('""', '"'))
            at = match.end()
    elif separator != " ":
        fields = list(map(str.strip, line.split(separator)))
    elif line.isascii():
        fields = line.split()
    else:
        # A no-break space belongs to its label or number.
        fields = re.split(r"[ \t]+", line)
    while fields and not fields[-1]:
        fields.pop()
    if separator == " " and line[-1:] == "}" and _ATTRIBUTES.fullmatch(" ".join(fields[2:])):
        fields[2:] = _WEIGHT_ATTRIBUTE.findall(line)
    return fields


def _without_remark(fields: list[str], separator: str) -> list[str]:
    """Cut a # remark that follows the two ends, and any weight."""
    for index, field in enumerate(fields[2:], 2):
        if separator == " " and field.startswith("#"):
            return fields[:index]
        before, found, _ = field.partition(" #")
        if found and is_number(before):
            return [*fields[:index], before.rstrip()]
    return fields


class Rows:
    """The lines of a text that are neither comments nor empty, as fields."""

    def __init__(self, text: Text, *, separator: str, comments: str | None, skip: int) -> None:
        self.text = text
        self.separator = separator
        self._marks = ("#", "%", "//") if comments is None else tuple(comments)
        self._skip = skip
        #: The first comment lines that the latest pass has met.
        self.comments: list[tuple[int, str]] = []

    def read(self, *, after: int = 0, strict: bool = True) -> Iterator[Row]:
        """Rows below a line. Unless `strict`, a line whose quotes are amiss is one field."""
        separator, marks, after = self.separator, self._marks, max(after, self._skip)
        remarks = "#" in marks
        lines = self.text.lines()
        self.comments = []
        head = [] if strict else list(itertools.islice(lines, 2000))
        lines = itertools.chain(head, lines)
        for number, line in lines:
            # Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
            line = line.strip("\ufeff\x1a\n")
            if line.lstrip().startswith(marks):
                if number > self._skip and len(self.comments) < 10_000:
                    self.comments.append((number, line.strip()))
            elif number > after:
                fields = split(line, separator)
                if fields is None:
                    # A sample must not lose the lines below a title with a stray quote.
                    ahead = lines if strict else iter(head[number : number + _LONGEST_FIELD])
                    fields, after = self._continued(number, line, ahead)
                    if fields is None and strict:
                        raise self.text.error(number, _UNCLOSED)
                    fields = fields or [line]
                if remarks and "#" in line:
                    fields = _without_remark(fields, separator)
                if fields:
                    yield number, fields

    def _continued(
        self, number: int, line: str, lines: Iterator[tuple[int, str]]
    ) -> tuple[list[str] | None, int]:
        """A row with line breaks inside quotes, as spreadsheets write notes, and its last line."""
        if line.count('"') % 2:
            for last, more in itertools.islice(lines, _LONGEST_FIELD):
                line += "\n" + more.rstrip("\n")
                if '"' in more and (fields := split(line, self.separator)) is not None:
                    return fields, last
        return None, number
