"""The section of a report on the cavity fields."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...store.reading.frames import Rows, among, counts, keys_of, rows_of
from ...tasks.common.formatting import number
from ..figures.fields import plot_histogram, plot_trace
from ..figures.palette import with_axes
from ..fits.drift import fit_drift
from .cells import spanned
from .section import MOST_ROWS, Section
from .store_data import StoreData

#: Figures of fields are drawn for this many ensembles, each at this many values of λ.
_ENSEMBLES, _SIGNALS = 2, 5


def fields(stored: StoreData) -> Section | None:
    """Traces and final laws of the fields."""
    if stored.histograms is None:
        return None
    populations, keys = _populations(stored), keys_of(stored.rows)
    with_laws = among(stored.rows, _labels(stored.histograms), keys)
    with_laws = with_laws[with_laws["status"] != "recovered"]
    rows = stored.rows.loc[populations.index.union(with_laws.index)].sort_values("lam")
    if not len(rows):
        return None
    section = Section(
        "Cavity fields",
        "Ĥ is the field that a vertex sends along a planted edge. In partial recovery its law "
        "settles, and in full recovery it drifts away. A hard field is infinite, because pruning "
        "has decided its edge. The figures show only the finite ones.",
    )
    ensemble = keys_of(rows, "solver", "lam", "n")
    for labels, panel in section.some(rows, ensemble, _ENSEMBLES, "ensembles"):
        panel = panel[panel["n"] == panel.groupby("solver")["n"].transform("max")]
        lams = panel["lam"].unique()
        lams = lams[np.unique(np.linspace(0, len(lams) - 1, _SIGNALS).round().astype(int))]
        shown = panel[panel["lam"].isin(lams)]
        if stored.traces is not None and len(traced := among(shown, populations, keys)):
            traces = with_axes(_part(stored.traces, "sample", traced), lam=lams)
            section.chart("trace", labels, "The mean of Ĥ", partial(plot_trace, traces))
        if len(settled := among(shown, with_laws, keys)):
            laws = with_axes(_part(stored.histograms, "point", settled), lam=lams)
            section.chart("fields", labels, "The final law of Ĥ", partial(plot_histogram, laws))
    if len(populations) and stored.traces is None:
        section.notes.append("The traces are too many to load here; open_traces takes filters.")
    return section


def drifts(stored: StoreData) -> Section | None:
    """How fast the fields drift away in full recovery."""
    rows = _populations(stored)
    rows = rows[rows["status"] == "recovered"]
    if not len(rows) or stored.traces is None:
        return None
    section = Section(
        "Drift",
        "In full recovery the mean of Ĥ grows by a steady velocity in each iteration. The column "
        "“p (steady)” tests only that: it is the chance of a steady velocity seeming to change as "
        "much as this one did. The comparison with the theory stands apart. A population of 𝒩 "
        "fields drifts too fast, by about 1/ln² 𝒩, so its velocity is first corrected to 𝒩 = ∞. "
        "It is consistent with the theory if that 95% interval holds its v.",
    )
    keys = keys_of(rows)
    traces = _part(stored.traces, "sample", section.thin(rows, keys, MOST_ROWS, "drifts"))
    fits = rows_of(fit_drift(traces))
    fits["verdict"] = [_against_theory(row) for row in fits.to_dict("records")]
    fits["v"] = [number(v, 3) for v in fits["predicted"]]
    columns = {"velocity": spanned("velocity"), "p (steady)": "p_value"}
    columns |= {
        "at 𝒩 = ∞": spanned("limit"),
        "theory's v": "v",
        "against the theory": "verdict",
    }
    section.fits("Drift velocities", fits, keys, columns)
    return section


def _against_theory(row: dict[str, Any]) -> str:
    if np.isnan(row["predicted"] + row["limit"]):
        return "–"
    return "consistent" if row["limit_low"] <= row["predicted"] <= row["limit_high"] else "differs"


def _populations(stored: StoreData) -> Rows:
    rows = stored.rows
    return rows[counts(rows, "fields") & (rows["samples"] > 1)]


def _labels(dataset: xr.Dataset) -> Rows:
    """The point that each entry of a table belongs to."""
    return rows_of(dataset.drop_vars(dataset.data_vars).drop_dims("bin", errors="ignore"))


def _part(dataset: xr.Dataset, dim: str, points: Rows) -> xr.Dataset:
    """The entries of a table that belong to these points."""
    entries = among(_labels(dataset), points, keys_of(points))
    return dataset.isel({dim: entries.index.to_numpy()})
