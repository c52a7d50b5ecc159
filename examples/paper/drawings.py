"""The paper's five figures and a sixth, each from its stores."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kfactor import analysis


def largest(results: xr.Dataset) -> xr.Dataset:
    """Only the largest population, since a store may hold runs of several sizes."""
    population = results.solver == "population"
    return results.isel(point=~population | (results.n == results.n.where(population).max()))


def errors(errors: Path, insets: Path) -> Figure:
    results, near = (largest(analysis.open_results(store)) for store in (errors, insets))
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for ax, estimator in zip(panels, ("block", "symbol"), strict=True):
        analysis.plot_error(results.sel(estimator=estimator), ax=ax)
        ax.set(title=f"{estimator} MAP, k = 2", xlim=(0, 9.2), ylim=(-0.01, 0.85))
        for line in ax.lines:
            if line.get_gid() == "predicted":
                line.set_ydata([0, 0.33])
        ax.label_outer()
        legend = ax.get_legend()
        assert legend is not None
        if estimator == "block":
            entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
            kept = {x.get_text(): y for x, y in entries if "predicted" not in x.get_text()}
            kept["predicted λ*"] = Line2D([], [], color="grey", ls=":")
            figure.legend(
                list(kept.values()),
                list(kept),
                loc="outside lower center",
                ncols=5,
                frameon=False,
                fontsize="small",
            )
        legend.remove()
        inset = analysis.plot_singularity(
            near.sel(estimator=estimator), ax=ax.inset_axes((0.36, 0.47, 0.62, 0.5))
        )
        inset.set(title="", xlim=(0, 4.1), ylim=(-8.7, -5.5))
        inset.legend(fontsize="small", frameon=False, loc="upper left")
        inset.tick_params(labelsize="small")
    return figure


def traces(traces: Path) -> Figure:
    table = analysis.open_traces(traces)
    figure = Figure(figsize=(10, 6.4), layout="constrained")
    for row, variable in zip(
        figure.subplots(2, 2, sharex=True), ("h_hat_mean", "h_hat_var"), strict=True
    ):
        for ax, lam in zip(row, (5, 10), strict=True):
            analysis.plot_trace(table.isel(sample=table.lam == lam), variable, ax=ax)
            ax.set_title(f"λ = {lam}, k = c = 2, block MAP" if variable == "h_hat_mean" else "")
            if (variable, lam) != ("h_hat_mean", 10):
                ax.legend().remove()
            if variable == "h_hat_mean":
                ax.set_xlabel("")
    return figure


def dense(dense: Path) -> Figure:
    table = analysis.open_thresholds(dense)
    top = table.n.where(np.isfinite(table.n)).max()
    shown = table.isel(threshold=table.n >= top)
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    analysis.plot_thresholds(shown, x="k", ax=left)
    left.set_title("c = ∞, block MAP; the prediction is 4k", fontsize="medium")
    second = table.isel(threshold=table.k == 2)
    analysis.plot_thresholds(second, analysis.extrapolate_threshold(second), ax=right)
    right.set_title(
        r"k = 2: the approach with the population's size $\mathcal{N}$", fontsize="medium"
    )
    return figure


def phases(phases: Path) -> Figure:
    figure = Figure(figsize=(6.6, 4.6), layout="constrained")
    ax = analysis.plot_phase_diagram(analysis.open_thresholds(phases), ax=figure.add_subplot())
    ax.set_title("block MAP: predicted phases, measured thresholds", fontsize="medium")
    return figure


def in_units(results: xr.Dataset, unit: float) -> xr.Dataset:
    """The results with λ, and its predicted thresholds, divided by a unit."""
    flat = results.reset_index("point")
    scaled = {name: flat[name] / unit for name in ("lam_minus", "lam_plus")}
    return flat.assign_coords(lam=flat.lam / unit).assign(scaled)


def cycle(cycle: Path, gaussian: Path) -> Figure:
    graphs = analysis.open_results(cycle)
    fields = in_units(largest(analysis.open_results(gaussian)), math.sqrt(math.log(100)))
    hundred = graphs.isel(point=graphs.n == 100).reset_index("point")
    both = xr.concat(
        [
            x[["error", "error_stderr", "status", "lam_minus", "lam_plus"]].drop_vars("c")
            for x in (hundred, fields)
        ],
        "point",
    )
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    analysis.plot_error(both, ax=left)
    left.set_title("complete graphs, and populations at c = 100", fontsize="medium")
    block = graphs.sel(estimator="block").drop_vars(["lam_minus", "lam_plus"])
    analysis.plot_fraction(block, "cycle", ax=right)
    right.set_title("block MAP on complete graphs", fontsize="medium")
    for ax in (left, right):
        ax.axvline(2, color="0.4", linewidth=0.8)
        ax.annotate(
            " N → ∞",
            (2, 0.45),
            xycoords=("data", "axes fraction"),
            rotation=90,
            ha="right",
            color="0.3",
        )
        ax.set_xlabel(r"$\hat\lambda = \lambda\,/\sqrt{\ln N}$")
    return figure


def temperatures(temperatures: Path, orders: Path) -> Figure:
    edges, results = analysis.open_thresholds(temperatures), analysis.open_results(orders)
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    analysis.plot_thresholds(edges, x="temperature", ax=left)
    left.set_title("the upper threshold at k = c = 2", fontsize="medium")
    measured = dict(zip(edges.temperature.values.tolist(), edges.lam.values.tolist(), strict=True))
    for temperature, marker in ((1, "o"), (4, "s")):
        curve = results.isel(point=results.temperature == temperature)
        delta = measured[temperature] - curve.lam
        right.loglog(delta, curve.error, marker + "-", markersize=4, label=f"T = {temperature}")
    right.set(xlabel="δ = λ*₊ − λ, from the measured threshold", ylabel="E[ϱ]", ylim=(1e-15, 0.1))
    right.set_title("a power law would be a straight line", fontsize="medium")
    right.legend(frameon=False)
    return figure


FIGURES = {1: errors, 2: traces, 3: dense, 4: phases, 5: cycle, 6: temperatures}
