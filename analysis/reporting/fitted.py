"""The sections of a report that fit errors. Each applies only to a store with the data for it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...store.reading.frames import (
    SIZE_UNIT,
    Rows,
    among,
    grouped,
    keys_of,
    matching,
    model_at,
    model_of,
    rows_of,
    with_many,
)
from ...tasks import theory
from ...tasks.estimators import temperature_of
from ...tasks.solver.threshold import Edge
from ..figures.scaling import plot_collapse, plot_extrapolation
from ..figures.singularity import plot_singularity
from ..fits import collapse, infinite_size
from ..fits.edge_window import PREDICTED
from ..fits.singularity import fit_singularity
from ..wording import describe
from .cells import cell, counted, spanned
from .section import MOST_CHARTS, MOST_ROWS, MOST_SERIES, Section
from .store_data import StoreData

#: The slower fits are made for at most this many curves.
_MOST_CURVES = 24
_EDGES = ("upper", "lower")
FIT_P = "“p (fit)” is the chance of a fit this bad if its law is right."


def sizes(stored: StoreData) -> Section | None:
    """The error at infinite size."""
    rows, keys = stored.rows, keys_of(stored.rows, "n")
    sized = with_many(rows, keys, "n", infinite_size.MIN_SIZES)
    if not len(sized):
        return None
    section = Section(
        "The error at infinite size",
        "The error is fitted against the size, and extrapolated to its limit ϱ∞. The 95% "
        f"intervals allow for the choice of the law. {FIT_P}",
    )
    sized = section.thin(sized, keys, MOST_ROWS, "extrapolations")
    # The other solvers' rows at the same places are the references.
    related = stored.select(among(rows, sized, infinite_size.ENSEMBLE))
    fit = infinite_size.extrapolate_error(related, instances=stored.instances)
    fit = fit.isel(curve=among(rows_of(fit), sized, keys).index.to_numpy())
    columns = {"ϱ∞": spanned("error"), "p (fit)": "p_value", "reference": "reference"}
    columns |= {"from": "reference_solver", "tension": "tension"}
    accepted = section.fits("Limits", rows_of(fit), keys, columns)
    if len(tensions := accepted["tension"].dropna()):
        section.text += " The tension is the distance from the reference, in joint intervals."
        section.findings.append(
            f"Of {counted(len(tensions), 'error')} extrapolated to infinite size, "
            f"{(tensions <= 1).sum()} agree with a solver of the infinite graph."
        )
    for labels, _ in section.some(accepted, keys, MOST_CHARTS // 2, "figures"):
        draw = partial(plot_extrapolation, stored.select(matching(rows, labels)), fit)
        section.chart("size", labels, "The error against the inverse size", draw)
    return section


def singularities(stored: StoreData) -> Section | None:
    """How the error vanishes at each edge that the curves come near."""
    section = Section(
        "The order of the transition",
        "At a distance δ from an edge, the error may vanish as ln ϱ ≈ −α/√δ, which is a "
        "transition of infinite order, or as a power, ϱ ∝ δ^β. Both laws are fitted, once with "
        "the edge λ* free and once with it fixed at the prediction. Intervals are 95%. Each p is "
        "the chance of a fit this bad if its law is right.",
    )
    keys = keys_of(stored.rows, "lam")
    for edge in _EDGES:
        rows = _near(with_many(stored.rows, keys, "lam", 5), keys, edge)
        if not len(rows):
            continue
        rows, orders, places = section.thin(rows, keys, _MOST_CURVES, "curves"), {}, {}
        for lam_star in ("free", "predicted"):
            for row in _fit_edge(section, stored, rows, edge, lam_star).to_dict("records"):
                curve = describe({key: row[key] for key in keys}, [row[SIZE_UNIT]])
                orders[curve] = f"At the {edge} edge ({curve}), {_order(row, lam_star)}."
                if lam_star == "free":
                    places[curve] = f" A free fit gives λ* = {cell(row, spanned('lam_star'))}."
        said = [text + places.get(curve, "") for curve, text in orders.items()]
        section.findings += said[:MOST_SERIES]
    return section if section.listings or section.refusals else None


def _fit_edge(section: Section, stored: StoreData, rows: Rows, edge: Edge, lam_star: Any) -> Rows:
    """Add one fit of these curves to the section, with its figure. Returns the accepted fits."""
    fit = fit_singularity(
        stored.select(rows), edge=edge, lam_star=lam_star, instances=stored.instances
    )
    fits, keys = rows_of(fit), keys_of(rows, "lam")
    fits["alpha_predicted"] = _predicted_alphas(stored, fits)
    columns = {"order": "order", "λ*": spanned("lam_star"), "α": spanned("alpha")}
    columns |= {"α predicted": "alpha_predicted", "p (fit with α)": "p_value"}
    columns |= {"β": spanned("beta"), "p (fit with β)": "power_p_value"}
    caption = f"{edge.capitalize()} edge, λ* {lam_star}"
    accepted = section.fits(caption, fits, keys, columns)
    if len(essential := accepted.dropna(subset="alpha")):
        shown = section.thin(essential, keys, MOST_SERIES, "fitted curves")
        draw = partial(plot_singularity, stored.select(_fitted_points(rows, shown)), fit)
        section.chart(f"singularity-{edge}-{lam_star}", {}, caption, draw)
    return accepted


def _predicted_alphas(stored: StoreData, fits: Rows) -> list[float]:
    """The theory's α at each fit's predicted edge; NaN where it expects no such singularity."""
    unbound = model_of(stored.results)

    def alpha(row: dict[str, Any]) -> float | None:
        model = model_at(unbound, row)
        if model is None or not row["ok"] or np.isnan(row["predicted"]):
            return None
        where = {"k": int(row["k"]), "c": row["c"], "temperature": temperature_of(row["estimator"])}
        return theory.singularity_amplitude(model, lam=row["predicted"], **where)

    return [alpha(row) or np.nan for row in fits.to_dict("records")]


def _fitted_points(rows: Rows, fits: Rows) -> Rows:
    """The rows within the range of λ that their curve's fit took."""
    keys = keys_of(rows, "lam")
    ranges = rows[keys].merge(fits, on=keys, how="left").set_index(rows.index)
    return rows[rows["lam"].between(ranges["lam_min"], ranges["lam_max"])]


def _order(row: dict[str, Any], lam_star: str) -> str:
    """What one fit of a singularity says."""
    order = "undecided in its order" if row["order"] == "undecided" else f"of {row['order']} order"
    symbol, name = (
        ("β", "beta") if row["order"] == "finite" or np.isnan(row["alpha"]) else ("α", "alpha")
    )
    edge = "fitted" if lam_star == "free" else "as predicted"
    return f"the transition is {order}, with {symbol} = {cell(row, spanned(name))} for λ* {edge}"


def collapses(stored: StoreData) -> Section | None:
    """Finite-size scaling, in both forms."""
    section = Section(
        "Data collapse",
        "The errors at several sizes are rescaled so as to fall on one curve: by powers of the "
        "size (the power form), or by its logarithm (the log form). The quality S is about 1 for "
        "a perfect collapse. Intervals are 95%.",
    )
    keys = keys_of(stored.rows, "lam", "n")
    curves = with_many(stored.rows, [*keys, "n"], "lam", collapse.MIN_POINTS)
    for edge in _EDGES:
        rows = _near(with_many(curves, keys, "n", collapse.MIN_SIZES), keys, edge)
        if not len(rows):
            continue
        rows = section.thin(rows, keys, MOST_CHARTS, "curves")
        for form in ("power", "log"):
            names = {"ν": "nu", "β": "beta"} if form == "power" else {"b": "offset"}
            fit = collapse.fit_collapse(
                stored.select(rows), form=form, edge=edge, instances=stored.instances
            )
            columns = {"λ*": spanned("lam_star"), "λ* predicted": "predicted"}
            columns |= {head: spanned(name) for head, name in names.items()} | {"S": "quality"}
            caption = f"{edge.capitalize()} edge, {form} form"
            accepted = section.fits(caption, rows_of(fit), keys, columns)
            for labels, _ in section.some(accepted, keys, 2, "collapses"):
                draw = partial(plot_collapse, stored.select(matching(rows, labels)), fit)
                section.chart(f"collapse-{edge}-{form}", labels, caption, draw)
    return section if section.listings or section.refusals else None


def _near(rows: Rows, keys: Sequence[str], edge: str) -> Rows:
    """The rows of the groups with three points within a factor of 2.5 of the predicted edge."""
    close = (rows["lam"] / rows[PREDICTED[edge]]).between(0.4, 2.5)
    return rows[grouped(rows.assign(close=close), keys)["close"].transform("sum") >= 3]
