"""The numbers behind each figure, as text."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from drawings import in_units, largest

from kfactor import analysis


def text(dataset: xr.Dataset, *names: str) -> str:
    """These columns as a table."""
    rows = dataset.to_dataframe()
    rows = rows.reset_index(drop=set(rows.index.names) <= set(rows.columns))
    return rows[list(names)].to_string(index=False, float_format="{:.7g}".format) + "\n"


def errors(errors: Path, insets: Path) -> str:
    results = largest(analysis.open_results(errors))
    graphs, fields = (
        results.sel(solver=name).reset_index("n", drop=True).to_dataframe()
        for name in ("bp", "population")
    )
    lines = ["BP minus population dynamics, where the latter's error is above 0.01:"]
    gap = (graphs["error"] - fields["error"])[fields["error"] > 0.01]
    score = gap / np.hypot(graphs["error_stderr"], fields["error_stderr"])
    for (estimator, c), part in gap.groupby(level=["estimator", "c"]):
        worst = part.abs().idxmax()
        lines.append(
            f"  {estimator}, c = {c:g}: {len(part)} points, {(score[part.index].abs() <= 3).sum()} "
            f"within 3 standard errors; at most {part[worst]:+.4f}, at λ = {worst[-1]:g}"
        )
    near = largest(analysis.open_results(insets))
    for lam_star in ("free", "predicted"):
        fit = analysis.fit_singularity(near, lam_star=lam_star)
        names = ("lam_star", "alpha", "alpha_low", "alpha_high", "power_p_value", "order", "reason")
        lines += [
            f"The singularity, with λ* {lam_star}:",
            text(fit, "solver", "estimator", "c", *names),
        ]
    return "\n".join(lines)


def traces(traces: Path) -> str:
    table = analysis.open_traces(traces)
    late = table.to_dataframe().query("iteration >= iteration.max() / 2")
    means = late.groupby(["lam", "n"])[["h_hat_mean", "h_hat_var"]].mean().to_string()
    fit = analysis.fit_drift(table)
    names = ("lam", "n", "velocity", "velocity_low", "velocity_high", "predicted", "reason")
    return f"Averages over the second half of each run:\n{means}\n{text(fit, *names)}"


def dense(dense: Path) -> str:
    table = analysis.open_thresholds(dense)
    return text(table, "solver", "k", "n", "lam", "low", "high", "predicted", "status")


def phases(phases: Path) -> str:
    table = analysis.open_thresholds(phases)
    table["relative_gap"] = table.lam / table.predicted - 1
    return text(table, "solver", "k", "c", "edge", "lam", "predicted", "relative_gap", "status")


def cycle(cycle: Path, gaussian: Path) -> str:
    graphs = analysis.open_results(cycle)
    fields = in_units(largest(analysis.open_results(gaussian)), math.sqrt(math.log(100)))
    names = ("estimator", "lam", "error", "error_stderr")
    shares = graphs.sel(solver="bp", estimator="block", k=2, c=math.inf).cycle_fraction
    return (
        f"Complete graphs of 100 vertices:\n{text(graphs.isel(point=graphs.n == 100), *names)}"
        f"Populations at c = 100:\n{text(fields, *names, 'status')}"
        f"The share of block estimates that are one cycle:\n{shares.unstack().to_pandas()}"
    )


def temperatures(temperatures: Path, orders: Path) -> str:
    table = analysis.open_thresholds(temperatures).sortby("temperature")
    table["relative_gap"] = table.lam / table.predicted - 1
    edges = text(table, "temperature", "lam", "low", "high", "predicted", "relative_gap", "status")
    fit = analysis.fit_singularity(analysis.open_results(orders))
    names = [
        f"{name}{end}" for name in ("lam_star", "alpha", "beta") for end in ("", "_low", "_high")
    ]
    fits = text(fit, "estimator", "order", *names, "reason")
    return f"{edges}The singularity, with λ* free:\n{fits}"


FIGURES = {1: errors, 2: traces, 3: dense, 4: phases, 5: cycle, 6: temperatures}
