"""The colour, marker and dashes of each value, which it keeps from one figure to the next.

A look follows from a value's rank among all those of its store. They are listed in the attribute
`axes`, which outlives any selection from a table.
"""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ...store.reading.frames import in_order, name_of, parameter_coordinates, solver_kind
from ...tasks.solver import COORDINATES
from .preferences import colours, line_width, marker_size

Look = dict[str, Any]

BLACK, GREY = "#000000", "#666666"
MARKERS = ("o", "s", "^", "D", "v", "P", "<", "h", ">", "*", "X")
#: Lengths of ink and of gap, in widths of a curve.
DASHES = ((), (5, 1.5), (5, 1.5, 1, 1.5), (2.5, 1), (8, 1.5, 1, 1.5, 1, 1.5), (9, 2))
#: One for each solver. The later ones are larger and lie beneath, since solvers often agree.
#: Sizes and widths are multiples of those in the user's style.
_DOTS: tuple[Look, ...] = (
    {"markersize": 1, "zorder": 3.5},
    {"markersize": 1.55, "markeredgecolor": BLACK, "alpha": 0.6, "zorder": 3},
    *(
        {"markersize": 1.65, "fillstyle": half, "zorder": 2.5}
        for half in ("left", "bottom", "right", "top")
    ),
)
_LINES: tuple[Look, ...] = (
    {"linewidth": 1, "zorder": 2},
    {"linewidth": 3, "alpha": 0.4, "zorder": 1.8},
    {"linewidth": 5, "alpha": 0.2, "zorder": 1.6},
)
#: Solvers rank by what their size counts.
_UNITS = ("vertices", "fields", None, "members")


def with_axes(table: xr.Dataset, **axes: Iterable[Any]) -> xr.Dataset:
    """The table, to be drawn as if its store held these values of some coordinates."""
    listed = {key: np.asarray(list(values)).tolist() for key, values in axes.items()}
    return table.assign_attrs(axes=json.dumps(json.loads(table.attrs.get("axes", "{}")) | listed))


class Palette:
    """The looks for one table, or for any part of the store that it comes from."""

    def __init__(self, table: xr.Dataset) -> None:
        listed = json.loads(table.attrs.get("axes", "{}"))
        self._values: dict[str, list[Any]] = {}
        names = {key: key for key in COORDINATES} | parameter_coordinates(table)
        for key, name in names.items():
            own = np.ravel(table[name].to_numpy()).tolist() if name in table.variables else []
            # A mask leaves NaN behind, and an infinite size has no place on the scale of sizes.
            known = {x for x in (*own, *listed.get(name_of(key), ())) if x == x}
            self._values[key] = sorted(known - {np.inf} if key == "n" else known)
        self._values["estimator"].sort(key=lambda name: in_order({"estimator": name}))
        self._values["edge"] = ["upper", "lower"]
        self._units = {name: solver_kind(table, name).size for name in self._values["solver"]}
        self._values["solver"].sort(key=lambda name: _UNITS.index(self._units[name]))

    def varies(self, key: str) -> bool:
        """Whether the store has several values of a coordinate; of n, more than one a solver."""
        sized = sum(unit is not None for unit in self._units.values())
        return len(self._values[key]) > (max(sized, 1) if key == "n" else 1)

    def rank(self, key: str, value: Any) -> int:
        """The place of a value among those of its coordinate. An infinite size comes last."""
        values = self._values[key]
        return values.index(value) if value in values else len(values)

    def colour(self, key: str, value: Any) -> str:
        """Sizes darken as they grow, up to black. Others do so if they outnumber the colours."""
        rank, count = self.rank(key, value), len(self._values[key])
        if rank == count:
            return BLACK
        if key != "n" and count <= len(colours()):
            return to_hex(colours()[rank])
        scale = colormaps["viridis" if key == "n" else "plasma"]
        return to_hex(scale(0.76 * (1 - rank / max(count - 1, 1))))

    def dots(self, solver: str | None, shape: int) -> Look:
        """The look of a solver's points, but for their colour."""
        rank = self.rank("solver", solver) if solver else 0
        look = _DOTS[rank % len(_DOTS)]
        size = marker_size(look["markersize"])
        return look | {"marker": MARKERS[shape % len(MARKERS)], "markersize": size}

    def line(self, solver: str | None, shape: int) -> Look:
        """The look of a solver's line, but for its colour. The most exact solver's is thinnest."""
        lined = [x for x in self._values["solver"][::-1] if self._units[x] in ("fields", None)]
        look = _LINES[lined.index(solver) % len(_LINES) if solver in lined else 0]
        # Matplotlib measures dashes in line widths.
        dashes = tuple(length / look["linewidth"] for length in DASHES[shape % len(DASHES)])
        width = line_width(look["linewidth"])
        return look | {"linewidth": width, "linestyle": (0, dashes) if dashes else "-"}
