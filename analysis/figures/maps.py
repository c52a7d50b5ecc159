"""A heat map over two coordinates, with the predicted edges."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.lines import Line2D

from ...store.reading.frames import (
    SIZE_UNIT,
    SOLVES_FACTORS,
    Rows,
    groups,
    keys_of,
    model_at,
    model_of,
    name_of,
    rows_of,
    with_temperature,
)
from ...tasks import theory
from ...tasks.errors import InputError
from ...tasks.model import Model
from ..fits.resampling import Reals
from ..wording import problem_first
from . import style
from .map_axis import MapAxis
from .one_model import EDGES, check_across_curves, points_of
from .palette import BLACK, GREY, Look
from .preferences import line_width, marker_size, preferred
from .series import Scheme

#: The coordinates that a map can run along, beside any parameters.
MAP_AXES = (*style.AXES, "n")
#: The colour bar's left, bottom, width and height, in those of the axes.
_BAR = (1.03, 0, 0.045, 1)


class _Plane(NamedTuple):
    """A map is a stack of strips. Each has its own values `along` it, and one `across`."""

    along: str
    across: str
    axes: dict[str, MapAxis]
    #: Whether the strips run from left to right.
    level: bool

    def xy(self, along: Any, across: Any) -> tuple[Any, Any]:
        return (along, across) if self.level else (across, along)


def plot_map(
    results: xr.Dataset,
    x: str = "lam",
    y: str = "c",
    variable: str = "error",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the error, or any other figure, as a heat map over two coordinates.

    Each point colours a cell that reaches halfway to the next points of its own curve, so curves
    may differ in their values of λ. Nothing is interpolated. Points that failed or are still
    running stay blank, and undecided ones have a hollow dot. A white line follows the predicted
    edges; for a solver of your own, only those that it supplies.

    Parameters
    ----------
    results : xarray.Dataset
        From `open_results`, `evaluate` or `merge`, selected so that only `x` and `y` vary.
    x, y : str, default "lam" and "c"
        Two of "lam", "c", "k", "n", "temperature" and the parameters. An axis is logarithmic if
        its values are. Infinity has a cell of its own at the end.
    variable : str, default "error"
        What the colours show: the error, an observable, or any other number in the table.
    ax : matplotlib.axes.Axes, default None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. The cells are ``ax.collections[0]``, whose `set_cmap`, `set_clim` and `set_norm`
        change the colours.

    Examples
    --------
    >>> import kfactor
    >>> graphs = kfactor.open_results("sweep.zarr").sel(solver="bp", estimator="block")
    >>> kfactor.plot_map(graphs, x="lam", y="n").get_ylabel()
    'size N'
    """
    style.check_variable("variable", variable, results)
    done, rows = points_of(results), rows_of(results)
    x, y = style.chosen_axis(rows, x, MAP_AXES), style.chosen_axis(rows, y, MAP_AXES, "y")
    if x == y:
        raise InputError(f"x and y are both {name_of(x)}: a map needs two coordinates")
    keys = problem_first(keys_of(rows))
    for key in (x, y):
        rows, keys = style.along(rows, keys, key)
    _check_fixed(rows, keys, x, y)
    check_across_curves(results, done)
    # An unfinished point keeps its cell, so that its neighbours do not speak for it.
    rows = rows.assign(shown=done[variable].astype(float), done=rows.index.isin(done.index))
    rows = rows.dropna(subset=[x, y]).sort_values("done").drop_duplicates([x, y], keep="last")
    ax, entries, upright = style.axes(ax), {}, []
    if np.isfinite(rows["shown"]).any():
        plane = _plane(rows, x, y)
        bar = ax.figure.colorbar(_draw_cells(ax, plane, rows), cax=ax.inset_axes(_BAR))
        bar.set_label(style.variable_label(results, variable, rows))
        upright.append(bar.ax.yaxis.label)
        entries = _draw_edges(ax, plane, rows[rows["done"]], model_of(results))
        _mark_undecided(ax, plane, rows[rows["done"] & (rows["status"] == "undecided")])
        _set_axes(ax, plane.axes[x], plane.axes[y])
    scheme = Scheme(results, rows if upright else rows.iloc[:0], keys)
    x, y = style.axis_label(x, rows), style.axis_label(y, rows)
    return style.finish(ax, scheme, x=x, y=y, entries=entries, upright=upright)


def _check_fixed(rows: Rows, keys: list[str], x: str, y: str) -> None:
    if varying := [key for key in keys if rows[key].nunique(dropna=False) > 1]:
        key = "solver" if "solver" in varying else varying[0]
        raise InputError(
            f"a map over {name_of(x)} and {name_of(y)} needs one value of every other coordinate, "
            f"but the table has several of {', '.join(map(name_of, varying))}: select one, as in "
            f".sel({name_of(key)}={rows[key].dropna().tolist()[0]!r})"
        )


def _plane(rows: Rows, x: str, y: str) -> _Plane:
    """Refinement adds values of λ, and a search adds them to the axis that then has the most."""
    along = "lam" if "lam" in (x, y) else max(x, y, key=lambda key: rows[key].nunique())
    return _Plane(along, y if along == x else x, {a: MapAxis(rows[a]) for a in (x, y)}, along == x)


def _on_grid(plane: _Plane, rows: Rows, column: str) -> tuple[Reals, Reals]:
    """The borders of the cells of all strips together, and each strip's values between them."""
    strips = [own.sort_values(plane.along) for _, own in groups(rows, [plane.across])]
    along, across = plane.axes[plane.along], plane.axes[plane.across]
    each = [along.borders_of(strip[plane.along].to_numpy(dtype=float)) for strip in strips]
    borders = np.unique(np.concatenate(each))
    grid = np.full((len(across.values), len(borders) - 1), np.nan)
    for strip, own in zip(strips, each, strict=True):
        padded = np.concatenate([[np.nan], strip[column], [np.nan]])
        place = np.searchsorted(across.values, strip[plane.across].iloc[0])
        grid[place] = padded[np.searchsorted(own, borders[:-1], side="right")]
    return borders, grid


def _draw_cells(ax: Axes, plane: _Plane, rows: Rows) -> Any:
    borders, grid = _on_grid(plane, rows, "shown")
    look: Look = {}
    if rows["shown"].min() < 0 < rows["shown"].max():
        look = {"norm": CenteredNorm(), "cmap": preferred("image.cmap", "RdBu_r")}
    return ax.pcolormesh(
        *plane.xy(borders, plane.axes[plane.across].borders),
        np.ma.masked_invalid(grid if plane.level else grid.T),
        shading="flat",
        # Without an outline, PDF viewers show seams between the cells.
        edgecolors="face",
        linewidth=0.3,
        **look,
    )


def _draw_edges(ax: Axes, plane: _Plane, rows: Rows, model: Model | None) -> dict[str, Line2D]:
    """Returns the legend's entry, if any edge lies within the map."""
    if not set(EDGES) <= set(rows):
        return {}
    paths = _edge_curves(plane, rows) if plane.along == "lam" else _outline(plane, rows, model)
    # White on black shows on any colour.
    rim = patheffects.withStroke(linewidth=line_width(1.6), foreground=BLACK)
    look: Look = {"color": "white", "linewidth": line_width(0.7), "path_effects": [rim]}
    if not paths:
        return {}
    # As one line with gaps, so that no piece's rim covers another piece.
    along, across = np.hstack([np.column_stack([path, [np.nan, np.nan]]) for path in paths])
    ax.plot(*plane.xy(along, across), gid="predicted", **look)
    low, high = plane.axes[plane.along].borders[[0, -1]]
    is_seen = any(places.min() <= high and places.max() >= low for places, _ in paths)
    return {"predicted edge": Line2D([], [], **look)} if is_seen else {}


def _edge_curves(plane: _Plane, rows: Rows) -> list[tuple[Reals, Reals]]:
    """Each edge through its strips. Where it has no neighbour to join, it crosses its own strip."""
    across, paths = plane.axes[plane.across], []
    for name in EDGES:
        edges = rows.groupby(plane.across)[name].max().reindex(across.values).to_numpy(dtype=float)
        known = np.isfinite(edges)
        joinable = known & across.is_on_scale(across.values)
        breaks = np.flatnonzero(~(joinable[:-1] & joinable[1:])) + 1
        for run in np.split(np.arange(len(edges)), breaks):
            if len(run) > 1:
                paths.append((edges[run], across.places(across.values[run])))
            elif known[run[0]]:
                paths.append((edges[run].repeat(2), across.borders[run[0] : run[0] + 2]))
    return paths


def _outline(plane: _Plane, rows: Rows, model: Model | None) -> list[tuple[Reals, Reals]]:
    """At a fixed λ: the borders between cells that are predicted to differ in their phase."""
    if "estimator" in rows:
        rows = with_temperature(rows)
    phases = [_is_partial(row, model) for row in rows.to_dict("records")]
    along, grid = _on_grid(plane, rows.assign(partial=phases), "partial")
    across = plane.axes[plane.across].borders
    within = zip(*np.nonzero(np.abs(np.diff(grid, axis=1)) == 1), strict=True)
    between = zip(*np.nonzero(np.abs(np.diff(grid, axis=0)) == 1), strict=True)
    return [(along[[j + 1, j + 1]], across[[i, i + 1]]) for i, j in within] + [
        (along[[j, j + 1]], across[[i + 1, i + 1]]) for i, j in between
    ]


def _is_partial(row: dict[str, Any], unbound: Model | None) -> float:
    """1 if partial recovery is predicted at a point, 0 if full recovery is, and else NaN."""
    low, high = row["lam_minus"], row["lam_plus"]
    if not (math.isnan(low) and math.isnan(high)):
        return float(not (row["lam"] <= low or row["lam"] >= high))
    # A curve without an edge lies in one phase throughout, and only the theory knows which.
    model = model_at(unbound, {key: x for key, x in row.items() if isinstance(x, float)})
    if not (row[SOLVES_FACTORS] and model and {"k", "c", "n", "temperature"} <= row.keys()):
        return math.nan
    k, n = int(row["k"]), row["n"] if row[SIZE_UNIT] == "vertices" else math.inf
    try:
        weights = model.weights(k=k, c=row["c"], lam=row["lam"], n=n)
    except InputError:
        return math.nan
    return float(theory.criterion(weights, k, row["temperature"]) > 0)


def _mark_undecided(ax: Axes, plane: _Plane, rows: Rows) -> None:
    if len(rows):
        along, across = (plane.axes[key].places(rows[key]) for key in (plane.along, plane.across))
        look: Look = {"color": GREY, "markerfacecolor": "white", "markersize": marker_size(0.7)}
        ax.plot(*plane.xy(along, across), "o", gid="undecided", **look)


def _set_axes(ax: Axes, x: MapAxis, y: MapAxis) -> None:
    ax.set(xscale="log" if x.is_log else "linear", yscale="log" if y.is_log else "linear")
    x.set_ticks(ax.xaxis)
    y.set_ticks(ax.yaxis)
    ax.set(xlim=x.borders[[0, -1]], ylim=y.borders[[0, -1]])
    ax.grid(visible=False)
