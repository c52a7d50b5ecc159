"""The section of a report on what bisection measured."""

from functools import partial

import numpy as np

from ...store.reading.frames import (
    bracketed,
    is_parameter,
    keys_of,
    model_of,
    name_of,
    rows_of,
    with_many,
)
from ...tasks.solver.threshold import THRESHOLD
from ...tasks.statistics import size_law
from ...tasks.theory.criteria import CRITICAL_TEMPERATURE
from ..figures.phases import plot_phase_diagram
from ..figures.thresholds import plot_thresholds
from ..fits.thresholds import extrapolate_threshold
from .cells import spanned
from .fitted import FIT_P
from .panels import MANY_TEMPERATURES
from .section import MOST_CHARTS, Section
from .store_data import StoreData

#: A figure of thresholds against anything else shows at most this many temperatures.
_MOST_TEMPERATURES = 4
#: With any parameters, these name an edge, whichever way it is measured.
_EDGE = ("k", "c", "edge")


def thresholds(stored: StoreData) -> Section | None:
    """The measured edges, and their limits in size."""
    rows = stored.edges
    if not len(rows):
        return None
    section = Section(
        "Thresholds", "The edges of partial recovery that bisection found, with 95% intervals."
    )
    found, fit = bracketed(rows), None
    curve, edge = keys_of(rows, "n", base=THRESHOLD), keys_of(rows, base=_EDGE)
    sized = with_many(found[np.isfinite(found["n"])], curve, "n", size_law.MIN_SIZES)
    if len(sized):
        section.text += f" They move with the logarithm of the size, and are fitted so. {FIT_P}"
        fit = extrapolate_threshold(stored.select_thresholds(sized))
        columns = {"λ*": spanned("lam_star"), "predicted": "predicted", "p (fit)": "p_value"}
        section.fits("Thresholds at infinite size", rows_of(fit), curve, columns)
    doubtful, keys = rows[rows["status"] != "converged"], keys_of(rows, base=THRESHOLD)
    columns = {"status": "status", "why": "note"}
    section.table("Searches that did not converge", doubtful, keys, columns)
    largest = found.sort_values("n").drop_duplicates(curve, keep="last")
    scans = with_many(largest, edge, "estimator", MANY_TEMPERATURES)
    for labels, panel in section.some(scans, edge, MOST_CHARTS, "scans over T"):
        draw = partial(plot_thresholds, stored.select_thresholds(panel), x="temperature")
        section.chart("threshold-temperature", labels, "The threshold against T", draw)
    several = with_many(found, [*edge, "estimator"], "n", 2)
    for labels, panel in section.some(several, edge, MOST_CHARTS, "edges"):
        panel = section.thin(panel, ["estimator"], _MOST_TEMPERATURES, "temperatures")
        draw = partial(plot_thresholds, stored.select_thresholds(panel), fit)
        section.chart("threshold", labels, "The threshold against the size", draw)
    for x in keys_of(rows, "edge", base=_EDGE):
        line, name = keys_of(rows, x, base=_EDGE), name_of(x)
        lines = with_many(largest[np.isfinite(largest[x])], line, x, 3)
        for labels, panel in section.some(lines, line, MOST_CHARTS // 2, "lines"):
            panel = section.thin(panel, ["estimator"], _MOST_TEMPERATURES, "temperatures")
            draw = partial(plot_thresholds, stored.select_thresholds(panel), x=name)
            kind = f"threshold-along-{name}" if is_parameter(x) else "threshold"
            section.chart(kind, labels, f"The threshold against {name}", draw)
    model = model_of(stored.thresholds)
    placed = found[np.isfinite(found["c"]) & (found["temperature"] <= CRITICAL_TEMPERATURE)]
    if model and model.family == "exponential" and len(placed):
        placed = section.thin(placed, ["estimator"], _MOST_TEMPERATURES, "temperatures")
        caption = "The predicted phases, with each threshold at its largest size"
        section.chart(
            "phases", {}, caption, partial(plot_phase_diagram, stored.select_thresholds(placed))
        )
    return section
