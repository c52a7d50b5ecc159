"""One self-contained page of figures, fits and provenance."""

import base64
import io
import os
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from ...tasks.errors import InputError
from ..figures.style import only_axes
from . import bisected, crossings, fields, findings, fitted, measured, temperatures
from .page import render
from .section import Chart
from .store_data import StoreData

#: The report's sections, in the order of the page.
_SECTIONS = (
    findings.findings,
    measured.errors,
    measured.observables,
    measured.other_solvers,
    temperatures.temperatures,
    measured.instances,
    temperatures.sampling,
    bisected.thresholds,
    crossings.crossings,
    fitted.sizes,
    fitted.singularities,
    fitted.collapses,
    fields.fields,
    fields.drifts,
    measured.failures,
)


def report(
    store: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    figures: str | os.PathLike[str] | None = None,
) -> Path:
    """Write one web page that sums up a store, to read or to send to a co-author.

    It opens with each curve's edges, measured and predicted, and its largest error. The figures
    and fits that the store has data for follow, and then its specs, seed and versions. The page
    is a single file that needs no network. A sweep may still be writing to the store.

    Parameters
    ----------
    store : str or path
        The folder or URL of a store.
    output : str or path
        The page to write. Its name must end in ``.html``. An earlier one is replaced.
    figures : str or path, default None
        A folder in which to save each figure too, as PDF and PNG.

    Returns
    -------
    pathlib.Path
        The page.

    Examples
    --------
    >>> import kfactor
    >>> print(kfactor.report("sweep.zarr", "report.html"))
    report.html
    """
    page = Path(os.path.expanduser(output))
    folder = Path(os.path.expanduser(figures)) if figures else None
    _check(page, folder)
    stored = StoreData(store)
    sections = [section for build in _SECTIONS if (section := build(stored))]
    for each in stored.warnings:
        warnings.warn(each.message, stacklevel=2)
    for place in filter(None, (page.parent, folder)):
        place.mkdir(parents=True, exist_ok=True)
    images = {chart.name: _draw(chart, folder) for each in sections for chart in each.charts}
    # An earlier report survives a failure to write this one.
    draft = page.with_name(f".{page.name}.{os.getpid()}")
    try:
        draft.write_text(render(stored, sections, images), encoding="utf-8", errors="replace")
        draft.replace(page)
    finally:
        draft.unlink(missing_ok=True)
    return page


def _check(page: Path, folder: Path | None) -> None:
    if page.is_dir():
        raise InputError(f"{page} is a folder: give the report's own name, such as report.html")
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{page}: the report is a web page, so its name must end in .html")
    for place in filter(None, (page.parent, folder)):
        existing = next(path for path in (place, *place.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, where a folder is needed")


def _draw(chart: Chart, folder: Path | None) -> str:
    """The chart as a data URL."""
    figure = Figure(figsize=(5.4, 3.7), layout="constrained")
    chart.draw(ax=only_axes(figure))
    image = io.BytesIO()
    # Journals refuse Type 3 fonts. The fixed salt and date make equal figures equal files.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "kfactor"}):
        figure.savefig(image, format="svg", metadata={"Date": None})
        if folder:
            figure.set_layout_engine("none")
            figure.savefig(folder / f"{chart.name}.pdf")
            figure.savefig(folder / f"{chart.name}.png", dpi=200)
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
