"""The section of a report with heat maps."""

import itertools
from functools import partial

from ...store.reading.frames import Rows, grouped, keys_of, name_of, with_many
from ..figures.maps import plot_map
from ..wording import symbol_of
from .section import MOST_CHARTS, Section
from .store_data import StoreData

TITLE = "Maps"
#: A map needs this many curves of this many points. Fewer are better seen as curves.
_LEAST_VALUES = 4


def maps(stored: StoreData) -> Section | None:
    """The error and each observable over the two axes that hold the most of their points."""
    section = Section(
        TITLE,
        "Each point colours the cell around it, and nothing is interpolated. Any white line is "
        "the predicted edge.",
    )
    for rows, name in itertools.product(
        (stored.rows, stored.others), ("error", *stored.observables)
    ):
        measured = rows.dropna(subset=name)
        # Of equals the first is taken, so the size is an axis only where no other will do.
        axes = ["lam", "c", "k", *keys_of(rows, base=()), "temperature", "n"]
        planes = [(x, y, _mapped(measured, x, y)) for x, y in itertools.combinations(axes, 2)]
        x, y, mapped = max(planes, key=lambda plane: len(plane[2]))
        caption = "The error" if name == "error" else f"The mean of {name}"
        caption += f" over {symbol_of(x)} and {symbol_of(y)}"
        for labels, panel in section.some(mapped, _fixed(rows, x, y), MOST_CHARTS // 2, "maps"):
            draw = partial(plot_map, stored.select(panel), name_of(x), name_of(y), name)
            section.chart(f"map-{name}", labels, caption, draw, len(panel))
    return section if section.charts else None


def _fixed(rows: Rows, x: str, y: str) -> list[str]:
    return keys_of(rows, *("estimator" if key == "temperature" else key for key in (x, y)))


def _mapped(rows: Rows, x: str, y: str) -> Rows:
    """The rows of the planes that have enough values on both axes."""
    keys = _fixed(rows, x, y)
    long = grouped(rows, [*keys, y])[x].transform("nunique") >= _LEAST_VALUES
    # Short curves are drawn too, but do not count.
    counting = rows.assign(**{"long curve": rows[y].where(long)})
    return rows.loc[with_many(counting, keys, "long curve", _LEAST_VALUES).index]
