"""The sections of a report that show what was measured."""

from functools import partial

from ..figures.errors import FRACTIONS, above_zero, plot_error, plot_fraction
from ..tables import CURVE, POINT, counts, model_of
from .contents import Contents
from .section import MOST_CHARTS, MOST_SERIES, Section

#: The most curves in a figure of errors.
_MOST_CURVES = 10


def errors(contents: Contents) -> Section | None:
    """The error curves, and the numbers behind them."""
    rows = contents.rows
    if not len(rows):
        return None
    section = Section("Errors", "The mean error E[ϱ]. Bars are one standard error.")
    x = next((key for key in ("lam", "c", "k") if rows[key].nunique() > 1), "lam")
    keys = [key for key in ("estimator", "k", "c") if key != x]
    # Colour can show c or the size, but not both.
    one_size = (rows.groupby(["solver", "c"])["n"].nunique() == 1).all()
    if "c" in keys and one_size and rows.groupby(["c", "solver"]).ngroups <= _MOST_CURVES:
        keys.remove("c")
    for labels, panel in section.some(rows, keys, MOST_CHARTS, "panels"):
        curves = section.thin(panel, [key for key in POINT if key != x], _MOST_CURVES, "curves")
        draw = partial(plot_error, contents.select(curves), x=x)
        section.chart("error", labels, "The error", draw)
        if len(above_zero(curves)):
            caption = "The errors that are clearly above 0, on a log scale"
            section.chart("log-error", labels, caption, partial(draw, log=True))
    columns = {"error": "error", "standard error": "error_stderr", "samples": "samples"}
    section.table(
        "Every point", rows.sort_values([*CURVE, "lam"]), POINT, columns | {"status": "status"}
    )
    return section


def instances(contents: Contents) -> Section | None:
    """How often an instance is solved without error."""
    rows = contents.rows[counts(contents.rows, "vertices")]
    if rows["lam"].nunique() < 2 or "recovered_fraction" not in rows:
        return None
    section = Section(
        "Single graphs",
        "Even in full recovery, a short cycle of alternately planted and noise edges can mislead "
        "an estimate. So some graphs are not recovered exactly, however large they are.",
    )
    model = model_of(contents.results)
    one_size = (rows.groupby(["solver", "c"])["n"].nunique() == 1).all()
    keys = ["estimator", "k"] if one_size else ["estimator", "k", "c"]
    for labels, panel in section.some(rows, keys, MOST_CHARTS // 2, "panels"):
        panel = section.thin(panel, CURVE, MOST_SERIES, "curves")
        shown = {"recovered": panel}
        if model and model.structure == "cycle":
            shown["cycle"] = panel
        # A solver that all but always converges has nothing to show here.
        stalled = panel["solver"][panel["converged_fraction"] < 0.98]
        shown["converged"] = panel[panel["solver"].isin(stalled)]
        for which, chosen in shown.items():
            if len(chosen):
                draw = partial(plot_fraction, contents.select(chosen), which)
                section.chart(which, labels, f"The {FRACTIONS[which]}", draw)
    return section


def failures(contents: Contents) -> Section | None:
    """The points that failed, and why."""
    rows = contents.all[contents.all["status"] == "failed"]
    if not len(rows):
        return None
    section = Section("Failed points", "They are in no figure or fit. The next run retries them.")
    section.table("Reasons", rows, POINT, {"reason": "reason"})
    return section
