"""The sections of a report that show what was measured."""

from functools import partial

from ...store.reading.frames import (
    SIZE_UNIT,
    Rows,
    counts,
    groups,
    keys_of,
    model_of,
    name_of,
    solver_kind,
)
from ..figures.errors import FRACTIONS, above_zero, plot_error, plot_fraction
from ..wording import describe
from .cells import cell
from .panels import by_axis, panels
from .section import MOST_CHARTS, Section
from .store_data import StoreData

_PROGRESS = {"samples": "samples", "status": "status"}


def errors(stored: StoreData) -> Section | None:
    """The error curves, and the numbers behind them."""
    rows = stored.rows
    if not len(rows):
        return None
    section = Section("Errors", "The mean error E[ϱ]. Bars are one standard error.")
    for x, own in by_axis(rows, stored.searched):
        # The figures against the temperature have a section of their own.
        if x == "temperature":
            continue
        for labels, curves in panels(section, own, x, MOST_CHARTS):
            draw = partial(plot_error, stored.select(curves), x=name_of(x))
            section.chart("error", labels, "The error", draw, _points(curves, "error"))
            if len(above_zero(curves)):
                caption = "The errors that are clearly above 0, on a log scale"
                section.chart("log-error", labels, caption, partial(draw, log=True))
    columns = {"error": "error", "standard error": "error_stderr"}
    section.table("Every point", _by_curve(rows), keys_of(rows), columns | _PROGRESS)
    return section


def observables(stored: StoreData) -> Section | None:
    """What the solvers of k-factors measured beside the error."""
    rows = stored.rows.dropna(subset=list(stored.observables), how="all")
    if not len(rows):
        return None
    section = Section("Observables", "Each is a mean. Bars, and ±, are one standard error.")
    _show_means(section, stored, rows, list(stored.observables), "Every point")
    return section


def other_solvers(stored: StoreData) -> Section | None:
    """All that was measured by the solvers that work on some other problem."""
    if not len(stored.others):
        return None
    section = Section(
        "Solvers of other problems",
        "No law is known for these solvers, so no fit is made, and any dotted line is a solver's "
        "own prediction. Bars, and ±, are one standard error.",
    )
    for labels, rows in groups(stored.others, ["solver"]):
        names = [name for name in ("error", *stored.observables) if rows[name].notna().any()]
        title = solver_kind(stored.results, labels["solver"]).title
        _show_means(section, stored, rows, names, f"Every point of {title}", labels["solver"])
        section.findings += [_extremes(rows, name) for name in names]
    return section


def _show_means(
    section: Section, stored: StoreData, rows: Rows, names: list[str], caption: str, owner: str = ""
) -> None:
    """Add the figures of each of these variables, and one table of them all."""
    whose = {"solver": owner} if owner else {}
    for name in names:
        for x, own in by_axis(rows.dropna(subset=name), stored.searched):
            for labels, curves in panels(section, own, x, MOST_CHARTS // 2):
                draw = partial(plot_error, stored.select(curves), y=name, x=name_of(x))
                words = f"The mean of {name}"
                section.chart(f"mean-{name}", whose | labels, words, draw, _points(curves, name))
    columns = {f"mean {name}": (name, f"{name}_stderr") for name in names}
    section.table(caption, _by_curve(rows), keys_of(rows), columns | _PROGRESS)


def _points(rows: Rows, name: str) -> int:
    return int((rows[name].abs() > 0).sum())


def _extremes(rows: Rows, name: str) -> str:
    """A sentence on the range of one solver's figure."""
    varied, ends = [key for key in keys_of(rows) if rows[key].nunique() > 1], []
    for place in dict.fromkeys([rows[name].idxmin(), rows[name].idxmax()]):
        row = rows.loc[place]
        where = describe({key: row[key] for key in varied}, [row[SIZE_UNIT]])
        notes = [where] if row["status"] == "converged" else [where, row["status"]]
        value, note = cell(row, (name, f"{name}_stderr")), ", ".join(filter(None, notes))
        ends.append(f"{value} ({note})" if note else value)
    span = f"runs from {ends[0]} to {ends[1]}" if len(ends) > 1 else f"is {ends[0]}"
    return f"For {rows['solver'].iloc[0]}: the mean of {name} {span}."


def _by_curve(rows: Rows) -> Rows:
    order = keys_of(rows, "solver", "estimator", "lam")
    return rows.sort_values(["solver", "temperature", *order, "lam"])


def instances(stored: StoreData) -> Section | None:
    """How often an instance is solved without error."""
    rows = stored.rows[counts(stored.rows, "vertices")]
    # The figures run along λ, so the points of a search along another axis would make none.
    along = [own for x, own in by_axis(rows, stored.searched) if x == "lam"]
    if not along or along[0]["lam"].nunique() < 2 or "recovered_fraction" not in rows:
        return None
    section = Section(
        "Single graphs",
        "Even in full recovery, a short cycle of alternately planted and noise edges can mislead "
        "an estimate. So some graphs are not recovered exactly, however large they are.",
    )
    model = model_of(stored.results)
    for labels, panel in panels(section, along[0], "lam", MOST_CHARTS // 2):
        shown = {"recovered": panel}
        if model and model.structure == "cycle":
            shown["cycle"] = panel
        # A solver that all but always converges has nothing to show here.
        stalled = panel["solver"][panel["converged_fraction"] < 0.98]
        shown["converged"] = panel[panel["solver"].isin(stalled)]
        for which, chosen in shown.items():
            if len(chosen):
                draw = partial(plot_fraction, stored.select(chosen), which)
                section.chart(which, labels, f"The {FRACTIONS[which]}", draw)
    return section


def failures(stored: StoreData) -> Section | None:
    """The points that failed, and why."""
    rows = stored.all[stored.all["status"] == "failed"]
    if not len(rows):
        return None
    section = Section("Failed points", "They are in no figure or fit. The next run retries them.")
    section.table("Reasons", rows, keys_of(rows), {"reason": "reason"})
    return section
