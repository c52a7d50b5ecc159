"""The opening of a report: each curve's edges, measured and predicted, and its largest error."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...store.reading.frames import SIZE_UNIT, Labels, Rows, counts, groups, keys_of, matching
from ...tasks.common.formatting import number, with_interval, with_stderr
from ..fits.edge_window import PREDICTED
from ..wording import problem_first
from .cells import counted
from .section import MOST_ROWS, OPEN_ROWS, Section
from .store_data import StoreData, curves_of

_SYMBOLS = {"lower": "λ*₋", "upper": "λ*₊"}


class _Reading(NamedTuple):
    """Where an edge was found. The ends are NaN unless it was found between two values of λ."""

    text: str
    low: float = math.nan
    high: float = math.nan


def findings(stored: StoreData) -> Section | None:
    """One row for each curve of the k-factor. The other sections' findings stand above them."""
    section, curves = Section("What was found", ""), curves_of(stored.rows, stored.edges)
    if not len(curves):
        return section if len(stored.others) or len(stored.crossings) else None
    keys, records, columns = problem_first(keys_of(curves)), [], {}
    for labels, curve in groups(curves, keys):
        record = labels | {SIZE_UNIT: curve[SIZE_UNIT].iloc[0]}
        # The table shows no more than this, but counts the rest.
        if len(records) < MOST_ROWS:
            record |= _curve(labels, matching(stored.rows, labels), matching(stored.edges, labels))
        records.append(record)
    rows: Rows = pd.DataFrame(records).astype(curves[keys].dtypes)
    for edge, symbol in _SYMBOLS.items():
        if rows[f"{edge}_shown"].any():
            columns |= {f"{symbol} measured": edge, f"{symbol} predicted": f"{edge}_predicted"}
    if columns:
        section.notes = _notes(stored, rows)
    columns["largest error"] = "largest"
    # A search along another axis leaves a curve at each of its points, and few of them matter.
    open_rows = MOST_ROWS if set(stored.searched) <= {"lam"} else OPEN_ROWS
    section.table("Each curve", rows, keys, columns, open_rows=open_rows)
    tested = rows[[f"{edge}_agrees" for edge in _SYMBOLS]].stack().dropna().astype(bool)
    if len(tested):
        where = " in the table" if len(rows) > MOST_ROWS else ""
        section.findings.append(
            f"The prediction agrees with {tested.sum()} of the {counted(len(tested), 'edge')} "
            f"measured at infinite size{where}."
        )
    return section


def _curve(labels: Labels, points: Rows, edges: Rows) -> dict[str, Any]:
    row: dict[str, Any] = {"largest": _largest(points)}
    for edge in _SYMBOLS:
        bisected = edges[edges["edge"] == edge].to_dict("records")
        reading = _from_bisection(bisected[0]) if bisected else _Reading("–")
        if math.isnan(reading.low) and (seen := _from_points(points, edge)).text != "–":
            reading = seen if not bisected or seen.low >= 0 else reading
        known = [each["predicted"] for each in bisected] + points[PREDICTED[edge]].tolist()
        predicted = next((value for value in known if not math.isnan(value)), math.nan)
        tested = math.isinf(labels["n"]) and reading.low >= 0
        agrees = bool(reading.low <= predicted <= reading.high) if tested else None
        row |= {
            edge: f"{reading.text} (differs)" if agrees is False else reading.text,
            f"{edge}_predicted": "–" if math.isnan(predicted) else number(predicted, 7),
            f"{edge}_agrees": agrees,
            f"{edge}_shown": bool(bisected) or reading.low >= 0 or predicted > 0,
        }
    return row


def _largest(points: Rows) -> str:
    points = points.dropna(subset="error")
    if not len(points):
        return "–"
    top = points.loc[points["error"].idxmax()]
    place = f" at λ = {number(top['lam'])}" if top["error"] > 0 and points["lam"].any() else ""
    doubt = " (undecided)" if top["status"] == "undecided" else ""
    return with_stderr(top["error"], top["error_stderr"]) + place + doubt


def _from_bisection(row: dict[str, Any]) -> _Reading:
    if not np.isfinite([row["lam"], row["low"], row["high"]]).all():
        return _Reading("none found" if row["status"] == "none" else row["status"])
    doubt = "" if row["status"] == "converged" else " (undecided)"
    text = with_interval(row["lam"], row["low"], row["high"]) + doubt
    return _Reading(text, row["low"], row["high"])


def _from_points(points: Rows, edge: str) -> _Reading:
    """The nearest two values of λ that lie surely on either side of an edge."""
    partial, full = (points["lam"][each] for each in _phases(points))
    if not len(partial) or points["lam"].nunique() < 2:
        return _Reading("–")
    if edge == "lower":
        low, high = full[full < partial.min()].max(), partial.min()
        open_ended = f"below {number(high)}, if any"
    else:
        low, high = partial.max(), full[full > partial.max()].min()
        open_ended = f"above {number(low)}, if any"
    if math.isnan(low + high):
        return _Reading(open_ended)
    return _Reading(f"{number(low)} to {number(high)}", low, high)


def _phases(points: Rows) -> tuple[Rows, Rows]:
    """Which points are surely in partial recovery, and which surely in full recovery."""
    if counts(points, "vertices").any() and "recovered_fraction" in points:
        # Under the null of an even chance, a share's standard error is 1 / (2 √samples).
        excess = (points["recovered_fraction"] - 0.5) * 2 * np.sqrt(points["samples"])
        return excess < -2, excess > 2
    erring = (points["status"] == "converged") & (points["error"] > 3 * points["error_stderr"])
    return erring, points["status"] == "recovered"


def _notes(stored: StoreData, rows: Rows) -> list[str]:
    """How the edges in the table were measured."""
    cells = rows[list(_SYMBOLS)].stack().dropna()
    finite = rows[np.isfinite(rows["n"])]
    notes = {
        "“x to y” gives the nearest values of λ in the sweep that lie surely on either side of "
        "the edge.": cells.str.contains(" to ").any(),
        "“x [low, high]” is from bisection, with its 95% interval.": len(stored.edges),
        "“(differs)” marks an interval at infinite size that leaves out the prediction. By chance "
        "alone, one 95% interval in twenty does.": cells.str.contains("differs").any(),
        "On graphs of N vertices, the measured edge is the crossover at which half of the "
        "instances are recovered exactly, or the share that a bisection's spec sets. It nears "
        "the predicted edge only as 1/ln² N.": counts(finite, "vertices").any(),
        "A population of 𝒩 fields recovers too easily, so bisection finds its edges inside the "
        "true ones, by an amount of order 1/ln² 𝒩.": counts(stored.edges, "fields").any(),
        "In a sweep, a population counts as recovered only where the theory also predicts it. So "
        "its “x to y” is no independent test of the edge.": counts(stored.rows, "fields").any(),
    }
    return [note for note, applies in notes.items() if applies]
