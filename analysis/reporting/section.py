"""The parts that a report is made of."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...store.reading.frames import SIZE_UNIT, Labels, Rows, grouped, groups, held, name_of
from ...tasks.estimators import temperature_of
from ..wording import describe
from .cells import cell, counted

#: A page shows at most this many figures of a kind, lines in a figure, and rows in a table.
MOST_CHARTS, MOST_SERIES, MOST_ROWS = 8, 7, 300
#: A table with more rows, or a list of reasons with more letters, opens on a click.
OPEN_ROWS, _OPEN_LETTERS = 24, 400
_HEADS = {"lam": "λ", "n": "size"}


@dataclass(frozen=True)
class Chart:
    """A figure, drawn by `draw(ax=...)`. Its name is that of its files."""

    name: str
    caption: str
    draw: Callable[..., Any]
    #: How many values other than zero it shows, if counted. The fullest figure leads the page.
    points: int = 0


@dataclass(frozen=True)
class Listing:
    """A table of text."""

    caption: str
    heads: list[str]
    rows: list[list[str]]
    folded: bool


@dataclass(frozen=True)
class Refusals:
    """The fits of one kind that the data did not support: each reason, with its curves."""

    caption: str
    reasons: dict[str, list[str]]

    @property
    def folded(self) -> bool:
        lengths = (len(why) + sum(map(len, whose)) for why, whose in self.reasons.items())
        return sum(lengths) > _OPEN_LETTERS


@dataclass
class Section:
    """A heading and all that stands under it."""

    title: str
    text: str
    charts: list[Chart] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    refusals: list[Refusals] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Sentences for the top of the page.
    findings: list[str] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        """Whether it has no figure, table or note."""
        return not (self.charts or self.listings or self.refusals or self.notes)

    def chart(
        self, kind: str, labels: Labels, caption: str, draw: Callable[..., Any], points: int = 0
    ) -> None:
        """Add a figure."""
        words = [kind]
        for key, value in held(labels).items():
            words.append(value if isinstance(value, str) else f"{name_of(key)}{value:.12g}")
        name = re.sub(r"[^\w.+-]", "_", "-".join(words))
        # The same labels may be drawn along several axes.
        while any(chart.name == name for chart in self.charts):
            name += "+"
        self.charts.append(Chart(name, _captioned(caption, labels), draw, points))

    def note(self, text: str) -> None:
        """Add a note, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def thin(self, rows: Rows, keys: Sequence[str], most: int, what: str) -> Rows:
        """The rows of at most so many groups, evenly chosen, with a note if any are left out."""
        order = rows[list(keys)].assign(
            **{key: rows[key].map(temperature_of) for key in keys if key == "estimator"}
        )
        numbers = grouped(order, keys).ngroup()
        if (count := numbers.nunique()) <= most:
            return rows
        self.note(f"Only {most} of the {count} {what} are shown; the store holds them all.")
        return rows[numbers.isin(np.linspace(0, count - 1, most).round())]

    def some(
        self, rows: Rows, keys: Sequence[str], most: int, what: str
    ) -> Iterator[tuple[Labels, Rows]]:
        """The groups that `thin` leaves."""
        return groups(self.thin(rows, keys, most, what), keys)

    def table(
        self,
        caption: str,
        rows: Rows,
        keys: Sequence[str],
        columns: Mapping[str, Any],
        *,
        open_rows: int = OPEN_ROWS,
    ) -> None:
        """Add a table. `columns` maps each heading to a column, or to several for `cell`.

        A label that all rows share goes into the caption, and a column with nothing in it goes.
        """
        if not len(rows):
            return
        shared = _shared(rows, keys)
        caption = _captioned(caption, shared, rows[SIZE_UNIT])
        if len(rows) > MOST_ROWS:
            caption += f": the first {MOST_ROWS} of {len(rows)} rows"
        columns = {_head(key, columns): key for key in keys if key not in shared} | dict(columns)
        records = rows.head(MOST_ROWS).to_dict("records")
        cells = {head: [cell(row, source) for row in records] for head, source in columns.items()}
        cells = {head: texts for head, texts in cells.items() if set(texts) - {"", "–"}}
        lines = [list(line) for line in zip(*cells.values(), strict=True)]
        self.listings.append(Listing(caption, list(cells), lines, len(lines) > open_rows))

    def fits(
        self, caption: str, rows: Rows, keys: Sequence[str], columns: Mapping[str, Any]
    ) -> Rows:
        """Add a table of the accepted fits, and the reasons for the rest. Returns the accepted."""
        self.table(caption, rows[rows["ok"]], keys, columns)
        if len(refused := rows[~rows["ok"]]):
            shared, reasons = _shared(refused, keys), dict[str, list[str]]()
            for row in refused.to_dict("records"):
                own = {key: row[key] for key in keys if key not in shared}
                names = reasons.setdefault(row["reason"], [])
                names += filter(None, [describe(own, [row[SIZE_UNIT]])])
            caption += f": no fit for {len(refused)} of {counted(len(rows), 'curve')}"
            self.refusals.append(Refusals(_captioned(caption, shared, refused[SIZE_UNIT]), reasons))
        return rows[rows["ok"]]


def _head(key: str, taken: Iterable[str]) -> str:
    """A label's heading. A parameter says that it is one, where its name heads another column."""
    if key in _HEADS:
        return _HEADS[key]
    return key if name_of(key) in (*taken, *_HEADS.values()) else name_of(key)


def _shared(rows: Rows, keys: Sequence[str]) -> Labels:
    return {key: rows[key].iloc[0] for key in keys if rows[key].nunique(dropna=False) == 1}


def _captioned(caption: str, labels: Labels, units: Iterable[str] = ()) -> str:
    return f"{caption} ({words})" if (words := describe(labels, units)) else caption
