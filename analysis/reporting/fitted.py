"""The sections of a report that hold fits. Each applies only to a store with the data for it."""

from functools import partial

import numpy as np

from ..figures.scaling import plot_collapse, plot_extrapolation, plot_singularity
from ..figures.thresholds import plot_phase_diagram, plot_thresholds
from ..fits import collapse, infinite_size, size_law
from ..fits.edge_window import PREDICTED
from ..fits.singularity import fit_singularity
from ..fits.thresholds import bracketed, extrapolate_threshold
from ..tables import CURVE, POINT, THRESHOLD, Rows, among, matching, model_of, rows_of
from .content import MOST_CHARTS, MOST_ROWS, MOST_SERIES, Contents, Section, spanned

#: The slower fits are made for at most this many curves.
_MOST_CURVES = 24
_EDGES = ("upper", "lower")


def thresholds(contents: Contents) -> Section | None:
    """What bisection measured, and its limit in size."""
    table = contents.thresholds
    rows = rows_of(table)
    if not len(rows):
        return None
    section = Section(
        "Thresholds",
        "The edges of partial recovery, with 95% intervals, beside the criterion ckB² = 1. On "
        "graphs they are finite-size crossovers.",
    )
    columns = {"λ*": ("lam", "low", "high"), "predicted": "predicted", "status": "status"}
    section.table("Measured thresholds", rows, THRESHOLD, columns | {"note": "note"})
    found, fit = bracketed(rows), None
    sized = _with_many(found[np.isfinite(found["n"])], THRESHOLD[:-1], "n", size_law.MIN_SIZES)
    if len(sized):
        fit = extrapolate_threshold(table.isel(threshold=sized.index.to_numpy()))
        columns = {"λ*": spanned("lam_star"), "predicted": "predicted", "p": "p_value"}
        section.fits("Thresholds at infinite size", fit, THRESHOLD[:-1], columns)
    several = _with_many(found, ("k", "c", "edge"), "n", 2)
    for labels, panel in section.some(several, ("k", "c", "edge"), MOST_CHARTS, "edges"):
        draw = partial(plot_thresholds, table.isel(threshold=panel.index.to_numpy()), fit)
        section.chart("threshold", labels, "The threshold against size", draw)
    largest = found.sort_values("n").drop_duplicates(list(THRESHOLD[:-1]), keep="last")
    for x, other in (("k", "c"), ("c", "k")):
        lines = _with_many(largest[np.isfinite(largest[x])], (other, "edge"), x, 3)
        for labels, panel in section.some(lines, (other, "edge"), MOST_CHARTS // 2, "lines"):
            draw = partial(plot_thresholds, table.isel(threshold=panel.index.to_numpy()), x=x)
            section.chart("threshold", labels, f"The threshold against {x}", draw)
    model = model_of(table)
    if model and model.family == "exponential" and np.isfinite(found["c"]).any():
        section.chart("phases", {}, "The phase diagram", partial(plot_phase_diagram, table))
    return section


def sizes(contents: Contents) -> Section | None:
    """The error at infinite size."""
    rows, keys = contents.rows, POINT[:-1]
    sized = _with_many(rows, keys, "n", infinite_size.MIN_SIZES)
    if not len(sized):
        return None
    section = Section(
        "The error at infinite size",
        "Fits of ϱ(N) = ϱ∞ + a N^(−ω), with 95% intervals that span the exponents from 1/2 to 2. "
        "Up to a tension of 1, a limit agrees with the infinite-size solver.",
    )
    sized = section.thin(sized, keys, MOST_ROWS, "extrapolations")
    # The other solvers' rows at the same parameters are the references.
    related = contents.select(among(rows, sized, keys[1:]))
    fit = infinite_size.extrapolate_error(related, instances=contents.instances)
    fit = fit.isel(curve=among(rows_of(fit), sized, keys).index.to_numpy())
    columns = {"ϱ∞": spanned("error"), "ω": "exponent", "p": "p_value", "reference": "reference"}
    columns |= {"from": "reference_solver", "tension": "tension"}
    accepted = section.fits("Limits", fit, keys, columns)
    for labels, _ in section.some(accepted, keys, MOST_CHARTS // 2, "figures"):
        draw = partial(plot_extrapolation, contents.select(matching(rows, labels)), fit)
        section.chart("size", labels, "The error against 1/N", draw)
    return section


def singularities(contents: Contents) -> Section | None:
    """How the error vanishes at each edge that the curves come near."""
    section = Section(
        "The order of the transition",
        "With δ = |λ* − λ|, the essential singularity ln ϱ = −α/√δ + … is set against the power "
        "law ϱ ∝ δ^β. Intervals are 95%, and p is the chance of a fit this bad.",
    )
    for edge in _EDGES:
        rows = _near(_with_many(contents.rows, CURVE, "lam", 5), CURVE, edge)
        if not len(rows):
            continue
        rows = section.thin(rows, CURVE, _MOST_CURVES, "curves")
        for lam_star in ("free", "predicted"):
            fit = fit_singularity(
                contents.select(rows), edge=edge, lam_star=lam_star, instances=contents.instances
            )
            columns = {"λ*": spanned("lam_star"), "α": spanned("alpha"), "p": "p_value"}
            columns |= {"β": spanned("beta"), "p of the power": "power_p_value", "order": "order"}
            caption = f"{edge.capitalize()} edge, λ* {lam_star}"
            accepted = section.fits(caption, fit, CURVE, columns).dropna(subset="alpha")
            if len(accepted):
                shown = section.thin(accepted, CURVE, MOST_SERIES, "fitted curves")
                draw = partial(plot_singularity, contents.select(among(rows, shown, CURVE)), fit)
                section.chart(f"singularity-{edge}-{lam_star}", {}, caption, draw)
    return section if section.tables else None


def collapses(contents: Contents) -> Section | None:
    """Finite-size scaling, in both forms."""
    section = Section(
        "Data collapse",
        "The Houdayer–Hartmann quality S is about 1 for a perfect collapse. The 95% intervals are "
        "statistical, and leave out corrections to scaling.",
    )
    keys = CURVE[:-1]
    curves = _with_many(contents.rows, CURVE, "lam", collapse.MIN_POINTS)
    for edge in _EDGES:
        rows = _near(_with_many(curves, keys, "n", collapse.MIN_SIZES), keys, edge)
        if not len(rows):
            continue
        rows = section.thin(rows, keys, MOST_CHARTS, "curves")
        for form in ("power", "log"):
            names = {"ν": "nu", "β": "beta"} if form == "power" else {"b": "offset"}
            fit = collapse.fit_collapse(
                contents.select(rows), form=form, edge=edge, instances=contents.instances
            )
            columns = {head: spanned(name) for head, name in ({"λ*": "lam_star"} | names).items()}
            caption = f"{edge.capitalize()} edge, {form} form"
            accepted = section.fits(
                caption, fit, keys, columns | {"predicted": "predicted", "S": "quality"}
            )
            for labels, _ in section.some(accepted, keys, 2, "collapses"):
                draw = partial(plot_collapse, contents.select(matching(rows, labels)), fit)
                section.chart(f"collapse-{edge}-{form}", labels, caption, draw)
    return section if section.tables else None


def _with_many(rows: Rows, keys: tuple[str, ...], column: str, least: int) -> Rows:
    """The rows of the groups that have at least so many values in a column."""
    return rows[rows.groupby(list(keys))[column].transform("nunique") >= least]


def _near(rows: Rows, keys: tuple[str, ...], edge: str) -> Rows:
    """The rows of the groups with three points within a factor of 2.5 of the predicted edge."""
    close = (rows["lam"] / rows[PREDICTED[edge]]).between(0.4, 2.5)
    return rows[rows.assign(close=close).groupby(list(keys))["close"].transform("sum") >= 3]
