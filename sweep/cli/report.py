"""`kfactor report`."""

from typing import Annotated

import typer

from .options import StorePath


def command(
    store: StorePath,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE.html", help="The page to write.")
    ] = "report.html",
    figures: Annotated[
        str | None,
        typer.Option(
            "--figures", metavar="DIR", help="Also save each figure here, as PDF and PNG."
        ),
    ] = None,
) -> None:
    """Put a store's figures, fits and provenance in one HTML page.

    The page needs no network. The store may still be being written.
    """
    from ...analysis.reporting import report

    print(report(store, output, figures=figures))
