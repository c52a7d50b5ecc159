"""Dotted lines at the predicted thresholds, each of which the legend ties to its curves."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from ...store.reading.frames import SOLVES_FACTORS, Labels, Rows, is_parameter
from ...tasks.common.formatting import number
from ...tasks.estimators import temperature_of
from .palette import GREY
from .preferences import line_width
from .series import Scheme, Series

#: Begins the legend's entry for a line.
PREDICTED = "predicted λ*"
#: With more sets of lines than this, their colours alone say whose they are, if they can.
_MOST_LISTED = 8
#: Lines nearer than this share of their range would hide one another.
_NEAR = 0.012
#: The length of a dot and the distance to the next, in widths of the line.
_DOT, _PERIOD = 1.3, 2.6


def mark_edges(ax: Axes, scheme: Scheme, lams: Rows) -> dict[str, Any]:
    """Mark the predicted edges within the range of λ, or just outside it. Returns the legend."""
    if not len(lams):
        return {}
    scaled = np.log if ax.get_xscale() == "log" else np.asarray
    low, high = scaled(lams.min()), scaled(lams.max())
    margin = 0.15 * (high - low)

    def edges(series: Series) -> Iterable[float]:
        places = series.rows.filter(["lam_minus", "lam_plus"]).to_numpy(dtype=float).ravel()
        return places[(scaled(places) > low - margin) & (scaled(places) < high + margin)]

    return mark_thresholds(ax, scheme, edges)


def mark_thresholds(
    ax: Axes, scheme: Scheme, places_of: Callable[[Series], Iterable[float]], *, level: bool = False
) -> dict[str, Any]:
    """Draw upright lines, or `level` ones, at each series' places. Returns the legend."""
    # The two edges of a curve share an entry, even where each is a series.
    apart = [key for key in scheme.differing if key != "edge"]
    curves: dict[str, tuple[Labels, list[float]]] = {}
    for series in scheme:
        _, places = curves.setdefault(scheme.name(series.labels, apart), (series.labels, []))
        places.extend(places_of(series))
    found = [(labels, kept) for labels, places in curves.values() if (kept := _distinct(places))]
    keys = _deciding_keys(scheme, found)
    owners = _owners(scheme, found, keys)
    every = np.array([place for _, places in owners.values() for place in places])
    scale = ax.yaxis if level else ax.xaxis
    along = scale.get_transform().transform
    reach = _NEAR * np.ptp(along(np.array(scale.get_view_interval())))
    entries, drawn = {}, 0
    for name, (colour, places) in owners.items():
        for place in places:
            # Lines that fall together take turns, dot by dot.
            near = np.abs(along(every) - along(every[drawn : drawn + 1])) <= reach
            turn, period = int(near[:drawn].sum()), _PERIOD * int(near.sum())
            dots = (period - _PERIOD * turn, (_DOT, period - _DOT))
            draw = ax.axhline if level else ax.axvline
            draw(
                place,
                color=colour,
                linestyle=dots,
                linewidth=line_width(0.85),
                gid="predicted",
                zorder=1,
            )
            drawn += 1
        text = f"{PREDICTED} = " + ", ".join(number(place, 4) for place in places)
        entries[f"{text} ({name})" if name else text] = dotted(colour)
    if len(entries) > _MOST_LISTED and keys == [scheme.coloured] and not scheme.sole_colour:
        return {f"{PREDICTED}, in its curve's colour": dotted(GREY)}
    return entries


def dotted(colour: ColorType) -> Line2D:
    """The legend's sample of a prediction."""
    return Line2D([], [], color=colour, linestyle=":", linewidth=line_width(0.85))


def _distinct(places: Iterable[float]) -> tuple[float, ...]:
    """The finite places, in order, to more digits than a figure can show."""
    return tuple(sorted({float(f"{place:.7g}") for place in places if np.isfinite(place)}))


def _owners(
    scheme: Scheme, found: list[tuple[Labels, tuple[float, ...]]], keys: list[str]
) -> dict[str, tuple[ColorType, tuple[float, ...]]]:
    """The colour and places of each set of lines, by its name. Temperatures may share one."""
    apart = [key for key in keys if key != "estimator"]
    alike: dict[tuple[str, tuple[float, ...]], dict[str, Labels]] = {}
    for labels, places in found:
        sharing = alike.setdefault((scheme.name(labels, apart), places), {})
        sharing[labels["estimator"] if "estimator" in keys else ""] = labels
    owners = {}
    for (name, places), sharing in alike.items():
        labels, own = next(iter(sharing.values())), keys if len(sharing) == 1 else apart
        if len(sharing) == 1:
            name = scheme.name(labels, keys)
        else:
            low, *_, high = sorted(map(temperature_of, sharing))
            span = f"T = {number(low)} to {number(high)}"
            name = f"{name}, {span}" if name else span
        colour = scheme.colour(labels) if scheme.coloured in own else scheme.sole_colour or GREY
        owners[name] = colour, places
    return owners


def _deciding_keys(scheme: Scheme, found: list[tuple[Labels, tuple[float, ...]]]) -> list[str]:
    """The labels that tell whose a line is: those of the model, and the fewest others."""
    always = [key for key in scheme.differing if key in ("k", "c") or is_parameter(key)]
    # Solvers of different problems share no prediction.
    if "solver" in scheme.differing and not all(x.rows[SOLVES_FACTORS].all() for x in scheme):
        always.append("solver")
    others = [key for key in scheme.differing if key not in (*always, "edge")]
    others.sort(key=lambda key: key == "solver")
    for count in range(len(others)):
        for extra in itertools.combinations(others, count):
            keys = [*always, *extra]
            seen: dict[str, str] = {}
            shown = ((scheme.name(a, keys), str([number(x, 4) for x in b])) for a, b in found)
            if all(seen.setdefault(name, places) == places for name, places in shown):
                return keys
    return [*always, *others]
