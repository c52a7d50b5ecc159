"""One self-contained page of figures, fits and provenance."""

import base64
import contextlib
import io
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from ...store.merging import Source, as_sources
from ...tasks.errors import InputError
from ..figures.layout import legend_height
from . import bisected, crossings, fields, findings, fitted, maps, measured, temperatures
from .page import render
from .runs import Runs
from .section import Chart, Section
from .store_data import StoreData

#: The report's sections, in the order of the page.
_SECTIONS = (
    findings.findings,
    measured.errors,
    maps.maps,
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
#: The inches of a figure without its legend. Two stand side by side on the page.
_WIDTH, _HEIGHT = 5.4, 3.7
#: The inches more that a figure has while it is drawn. It keeps those that its legend takes.
_LEGEND = 1


def report(
    store: Source | Iterable[Source],
    output: str | os.PathLike[str],
    *,
    figures: str | os.PathLike[str] | None = None,
) -> Path:
    """Write one web page that sums up some runs, to read or to send to a co-author.

    It opens with a figure, and with each curve's edges, measured and predicted. The other figures
    and the fits that there are data for follow, and then the specs, the seeds and the code that
    ran. The page is a single file that needs no network. A sweep may still be writing.

    Parameters
    ----------
    store : str, path or xarray.Dataset, or a list of them
        The folder or URL of a store; or a table of results or thresholds, from a reader, `merge`
        or `evaluate`, whole or after `sel`. Several are merged, and must be of one model.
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
    with contextlib.ExitStack() as cleanup:
        stored = StoreData(Runs(as_sources(store), cleanup))
        sections = [section for build in _SECTIONS if (section := build(stored))]
    _lead_with_figures(sections)
    for message in {str(each.message): each.message for each in stored.warnings}.values():
        warnings.warn(message, stacklevel=2)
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


def _lead_with_figures(sections: list[Section]) -> None:
    """Move a figure of the first kind, and a map, to the opening section, above its table."""
    drawn = [section for section in sections if section.charts]
    donors = drawn[:1] + [section for section in drawn[1:] if section.title == maps.TITLE]
    for section in donors:
        fullest = max(section.charts, key=lambda chart: chart.points)
        section.charts.remove(fullest)
        sections[0].charts.append(fullest)
    if donors:
        sections[0].text = " ".join(section.text for section in donors)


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
    figure = Figure(figsize=(_WIDTH, _HEIGHT + _LEGEND), layout="constrained")
    ax = chart.draw(ax=figure.add_subplot())
    figure.set_figheight(_HEIGHT + legend_height(ax))
    image = io.BytesIO()
    # Journals refuse Type 3 fonts. The fixed salt and date make equal figures equal files.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "kfactor"}):
        figure.savefig(image, format="svg", metadata={"Date": None})
        if folder:
            figure.set_layout_engine("none")
            figure.savefig(folder / f"{chart.name}.pdf")
            figure.savefig(folder / f"{chart.name}.png", dpi=200)
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
