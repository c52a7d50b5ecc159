"""`kfactor report`."""

from typing import Annotated

import typer

from .options import StorePaths


def command(
    stores: StorePaths,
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

    The page needs no network. Several stores of one model are merged for it, and they may still
    be being written.
    """
    from ...analysis.reporting import report

    print(report(stores, output, figures=figures))
