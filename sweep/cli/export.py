"""`kfactor export`."""

import sys
from typing import Annotated

import typer

from ...tasks.common.formatting import counted
from .options import StorePaths


def command(
    stores: StorePaths,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The file to write; netCDF if it ends in .nc, LaTeX in .tex. Default: stdout.",
            show_default=False,
        ),
    ] = "-",
    table: Annotated[
        str,
        typer.Option(
            "--table", metavar="NAME", help="results, instances, traces, histograms or thresholds."
        ),
    ] = "results",
) -> None:
    """Write a store's results as CSV, as netCDF, or as a LaTeX table.

    Several stores are merged, and pooled if their seeds differ. They may still be being written.
    """
    from ...store.exporting import export

    rows = export(stores, sys.stdout if output == "-" else output, table=table)
    if output != "-":
        typer.echo(f"Wrote {counted(rows, 'row')} to {output}", err=True)
