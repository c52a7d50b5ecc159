"""Splits a figure's rows into series, and gives each its name and its look."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr
from matplotlib.colors import is_color_like, to_hex
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from ...store.reading.frames import (
    SIZE_UNIT,
    Labels,
    Rows,
    groups,
    held,
    is_parameter,
    matching,
    name_of,
)
from ...tasks.errors import InputError
from ..wording import describe, model_words
from .palette import GREY, MARKERS, Look, Palette
from .preferences import colours, line_width

#: The first of these that differs between a figure's series sets their colours. Any parameters
#: come between the two groups.
_COLOURED_FIRST, _COLOURED_LAST = ("n", "c", "k"), ("estimator", "lam", "edge")
#: A legend lists at most this many values of one coordinate.
_MOST_LISTED = 12


class Series(NamedTuple):
    """The rows that are drawn alike. The name says what sets them apart from the others."""

    labels: Labels
    rows: Rows
    name: str
    look: Look
    #: The artists that stand for it in a legend, each with its name, once they are drawn.
    drawn: list[tuple[Any, str]]


class Scheme:
    """What colour, shape and weight stand for in one figure.

    Colour follows one coordinate. Marker and dashes follow the others that differ, or else the
    same one, so that the figure survives printing in grey. The weight of a line, or the size and
    fill of a dot, tells the solver.

    `label` and `color` are the user's. The looks differ from those of the schemes that this one is
    drawn `beside`. With `name_each`, the legend is never shortened to colours and shapes.
    """

    def __init__(
        self,
        table: xr.Dataset,
        rows: Rows,
        keys: Sequence[str],
        *,
        is_line: Callable[[Labels, Rows], bool] = lambda labels, rows: False,
        label: str | None = None,
        color: ColorType | None = None,
        beside: Sequence["Scheme"] = (),
        name_each: bool = False,
    ) -> None:
        if color is not None and not is_color_like(color):
            raise InputError(f"color must be one of matplotlib's colours, not {color!r}")
        self.label = None if label is None else str(label)
        self.model_words = model_words(table.attrs)
        self._color, self._name_each = color, name_each or color is not None
        self._palette = Palette(table)
        found = list(groups(rows, keys))
        every = [labels for labels, _ in found]
        self.shared = {
            key: value
            for key, value in (every[0] if every else {}).items()
            if all(labels[key] == value for labels in every)
        }
        self._every = every
        self._units = {labels.get("solver"): group[SIZE_UNIT].iloc[0] for labels, group in found}
        self._present = [key for key in keys if key in rows]
        self.differing = [key for key in self._present if key not in self.shared]
        coloured = [*_COLOURED_FIRST, *filter(is_parameter, self._present), *_COLOURED_LAST]
        self._compared = [key for key in coloured if self._is_compared(key)]
        stored = (
            key
            for key in coloured
            if key in held(self.shared) and key not in ("lam", "edge") and self._palette.varies(key)
        )
        self.coloured = self._compared[0] if self._compared else next(stored, "solver")
        shaped = self._compared[1:] if color is None else self._compared
        self._shaped, self._first_shape = shaped or [self.coloured], 0
        self._series = self._dressed(found, is_line)
        if any(self._resembles(other, anyhow=True) for other in beside):
            self._stand_out(beside, lambda: self._dressed(found, is_line))

    @classmethod
    def of_nothing(cls) -> "Scheme":
        """For a figure that has no series."""
        return cls(xr.Dataset(), pd.DataFrame(), ())

    def _dressed(
        self, found: list[tuple[Labels, Rows]], is_line: Callable[[Labels, Rows], bool]
    ) -> list[Series]:
        return [
            Series(labels, group, self.name(labels), self._look(labels, is_line(labels, group)), [])
            for labels, group in found
        ]

    def _resembles(self, other: "Scheme", *, anyhow: bool = False) -> bool:
        """Whether two series look alike. `anyhow`, one colour for two models is enough."""
        if anyhow and self.model_words != other.model_words:
            return bool(self._colours() & other._colours())
        return any(ours.look == theirs.look for ours in self for theirs in other)

    def _stand_out(self, beside: Sequence["Scheme"], dressed: Callable[[], list[Series]]) -> None:
        """Take new shapes, and a new colour unless the colours stand for something."""
        if self._color is None and self.sole_colour:
            used = set().union(*(other._colours() for other in beside))
            self._color = next((x for x in colours() if to_hex(x) not in used), None)
        last = max(other._shape(series.labels) for other in beside for series in other)
        for self._first_shape in range(last + 1, last + 1 + len(MARKERS)):
            self._series = dressed()
            if not any(self._resembles(other) for other in beside):
                return

    def _colours(self) -> set[str]:
        return {to_hex(series.look["color"]) for series in self}

    @property
    def sole_colour(self) -> ColorType | None:
        """The colour of all the series, if they have but one."""
        return self._series[0].look["color"] if len(self._colours()) == 1 else None

    def _is_compared(self, key: str) -> bool:
        """A size or a parameter that only comes with its solver is not what a figure compares."""
        if key not in self.differing:
            return False
        if key == "n":
            others = [each for each in self._present if each != "n"]
            return _count(self._every, others) < len(self._every)
        return len({labels[key] for labels in self._every} - {None}) > 1

    def __iter__(self) -> Iterator[Series]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    @property
    def shared_words(self) -> list[str]:
        """Each label that all the series share."""
        words = (describe({key: x}, self._units.values()) for key, x in self.shared.items())
        return list(filter(None, words))

    def name(self, labels: Labels, keys: Sequence[str] | None = None) -> str:
        """These labels in words; by default, those that differ between the series."""
        chosen = {key: labels[key] for key in (self.differing if keys is None else keys)}
        return describe(chosen, [self._units.get(labels.get("solver"), "")])

    def colour(self, labels: Labels) -> ColorType:
        """The colour of whatever carries these labels."""
        if self._color is not None:
            return self._color
        if self.coloured not in labels:
            return to_hex(colours()[0])
        return self._palette.colour(self.coloured, labels[self.coloured])

    def keep(self, rows: Rows) -> None:
        """Draw only these rows. The series keep the looks that they have among all the rows."""
        kept = (each._replace(rows=matching(rows, each.labels)) for each in self._series)
        self._series = [each for each in kept if len(each.rows)]

    def _shape(self, labels: Labels) -> int:
        return self._first_shape + self._shape_rank(labels)

    def _shape_rank(self, labels: Labels) -> int:
        if len(self._shaped) > 1:
            seen = sorted({self._shaping(each) for each in self._every})
            return seen.index(self._shaping(labels))
        (key,) = self._shaped
        no_rank = key not in labels or (key == "n" and math.isinf(labels[key]))
        return 0 if no_rank else self._palette.rank(key, labels[key])

    def _shaping(self, labels: Labels) -> tuple[Any, ...]:
        return tuple(-math.inf if labels[key] is None else labels[key] for key in self._shaped)

    def _look(self, labels: Labels, line: bool) -> Look:
        manner = self._palette.line if line else self._palette.dots
        own = manner(labels.get("solver"), self._shape(labels))
        return {"marker": "", "linestyle": "none", "color": self.colour(labels)} | own

    def legend(self) -> dict[str, Any]:
        """One entry for each colour, shape and solver, or none if naming each series is shorter."""
        every = [each.labels for each in self._series]
        solver = [key for key in self.differing if key not in self._compared]
        solver.sort(key=lambda key: key != "solver")
        if (
            self._name_each
            or not self._compared
            or _count(every, solver) > _count(every, solver[:1])
            or (solver and "solver" not in solver)
        ):
            return {}
        entries = self._entries([self.coloured], coloured=True)
        if len(self._compared) > 1:
            entries |= self._entries(self._shaped, coloured=False)
        for each in self._series if solver else ():
            plain = self._palette.dots if each.look["marker"] else self._palette.line
            look: Look = {"linestyle": "none"} | plain(each.labels["solver"], self._first_shape)
            entries[self.name(each.labels, solver)] = Line2D([], [], color=GREY, **look)
        return entries if len(entries) < len(self._series) else {}

    def _entries(self, keys: Sequence[str], *, coloured: bool) -> dict[str, Any]:
        """The entries for the values of these keys, in order."""
        shaped = list(keys) == self._shaped
        looks: dict[str, Look] = {}
        for each in sorted(
            self._series, key=lambda x: [self._palette.rank(key, x.labels[key]) for key in keys]
        ):
            shape = self._shape(each.labels) if shaped else 0
            manner = self._palette.dots if each.look["marker"] else self._palette.line
            look = {"linestyle": "none", "color": each.look["color"] if coloured else GREY}
            infinite = keys == ["n"] and math.isinf(each.labels["n"])
            name = "infinite size" if infinite else self.name(each.labels, keys)
            look = looks.setdefault(name or f"no {' or '.join(map(name_of, keys))}", look)
            look |= (
                manner(None, shape) if shaped else {"linestyle": "-", "linewidth": line_width(3)}
            )
        step = math.ceil(len(looks) / _MOST_LISTED) or 1
        return {name: Line2D([], [], **looks[name]) for name in list(looks)[::step]}


def _count(every: Sequence[Labels], keys: Sequence[str]) -> int:
    """How many combinations of these keys occur."""
    return len({tuple(labels[key] for key in keys) for labels in every})
