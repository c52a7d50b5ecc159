"""The sections of a report that show what was measured."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ..figures.errors import FRACTIONS, plot_error, plot_fraction
from ..figures.fields import TRACES, plot_histogram, plot_trace
from ..fits.drift import fit_drift
from ..reading import open_histograms
from ..tables import CURVE, ON_INSTANCES, POINT, Rows, among
from .content import MOST_CHARTS, MOST_ROWS, MOST_SERIES, Contents, Section, spanned


def errors(contents: Contents) -> Section | None:
    """The error curves, and the numbers behind them."""
    rows = contents.rows
    if not len(rows):
        return None
    section = Section(
        "Errors",
        "E[ϱ] is the share of the planted edges that an estimate gets wrong. Lines are population "
        "dynamics or density evolution, and dots are finite graphs. Bars are one standard error.",
    )
    x = next((key for key in ("lam", "c", "k") if rows[key].nunique() > 1), "lam")
    keys = [key for key in ("estimator", "k", "c") if key != x]
    if "c" in keys and rows.groupby(["c", "solver", "n"]).ngroups <= 10:
        keys.remove("c")
    for labels, panel in section.some(rows, keys, MOST_CHARTS, "panels"):
        curves = section.thin(panel, [key for key in (*CURVE, "lam") if key != x], 10, "curves")
        draw = partial(plot_error, contents.select(curves), x=x)
        section.chart("error", labels, "The error", draw)
        if (curves["error"] > curves["error_stderr"]).any():
            section.chart("log-error", labels, "The same, on a log scale", partial(draw, log=True))
    columns = {"error": "error", "standard error": "error_stderr", "samples": "samples"}
    section.table(
        "Every point", rows.sort_values([*CURVE, "lam"]), POINT, columns | {"status": "status"}
    )
    return section


def instances(contents: Contents) -> Section | None:
    """How often an instance is solved without error."""
    rows = contents.rows[contents.rows["solver"].isin(ON_INSTANCES)]
    if rows["lam"].nunique() < 2:
        return None
    section = Section(
        "Instances",
        "Short alternating cycles keep exact recovery from being certain at any size. Block-MAP "
        "belief propagation does not converge where the linear relaxation is fractional.",
    )
    cycle = '"cycle"' in contents.results.attrs["model"]
    for labels, panel in section.some(rows, ["estimator", "k"], MOST_CHARTS // 2, "panels"):
        chosen = contents.select(section.thin(panel, CURVE, MOST_SERIES, "curves"))
        for which in ("recovered", "cycle" if cycle else "converged"):
            caption = f"The {FRACTIONS[which]}"
            section.chart(which, labels, caption, partial(plot_fraction, chosen, which))
    return section


def populations(contents: Contents) -> Section | None:
    """Traces and final laws of the fields, and the drift in full recovery."""
    rows = contents.rows
    rows = rows[(rows["solver"] == "population") & (rows["samples"] > 1)]
    if not len(rows):
        return None
    section = Section(
        "Populations",
        "In partial recovery the fields settle. In full recovery they drift away, at the theory's "
        "velocity v for an infinite population, and faster for a finite one.",
    )
    histograms, traces = open_histograms(contents.store), contents.traces
    for labels, panel in section.some(rows, ["estimator", "k", "c"], 2, "ensembles"):
        panel = panel[panel["n"] == panel["n"].max()]
        shown = panel.iloc[np.unique(np.linspace(0, len(panel) - 1, 5).round().astype(int))]
        if traces is not None:
            draw = partial(plot_trace, _part(traces, "sample", shown))
            section.chart("trace", labels, f"The {TRACES['h_hat_mean']}, at a few λ", draw)
        settled = shown[shown["status"] != "recovered"]
        if (chosen := _part(histograms, "point", settled)).sizes["point"]:
            section.chart("fields", labels, "The final law of Ĥ", partial(plot_histogram, chosen))
    drifting = rows[rows["status"] == "recovered"]
    if traces is None:
        section.notes.append("The traces are too many to load here; open_traces takes filters.")
    elif len(drifting):
        chosen = _part(traces, "sample", section.thin(drifting, POINT, MOST_ROWS, "drifts"))
        columns = {"velocity": spanned("velocity"), "theory's v": "predicted", "p": "p_value"}
        section.fits("Drift velocities", fit_drift(chosen), POINT[1:], columns)
    return section


def failures(contents: Contents) -> Section | None:
    """The points that failed, and why."""
    rows = contents.all[contents.all["status"] == "failed"]
    if not len(rows):
        return None
    section = Section("Failed points", "They are in no figure or fit. The next run retries them.")
    section.table("Reasons", rows, POINT, {"reason": "reason"})
    return section


def _part(dataset: xr.Dataset, dim: str, points: Rows) -> xr.Dataset:
    """The entries of a table that belong to these points."""
    labels = pd.DataFrame({key: dataset[key].to_numpy() for key in POINT})
    return dataset.isel({dim: among(labels, points, POINT).index.to_numpy()})
