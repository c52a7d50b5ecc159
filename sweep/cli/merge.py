"""`kfactor merge`."""

from typing import Annotated

import typer

from ...tasks.common.formatting import counted
from .options import StorePaths, read_assignments


def command(
    stores: StorePaths,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="STORE", help="The new store: a folder.")
    ],
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES", help="Keep only such rows, as in c=2,5. May be repeated."
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="Drop the rows that match every --without."),
    ] = None,
) -> None:
    """Join stores of one model and seed into a new one.

    It can be reported on, resumed and extended like any other. The inputs are not changed. Parts of
    a divided spec that are missing or unfinished are named.
    """
    from ...store.merging import merge

    filters = read_assignments(only, "--only"), read_assignments(without, "--without")
    merged = merge(*stores, output=output, only=filters[0], without=filters[1])
    typer.echo(f"Wrote {counted(merged.sizes['point'], 'point')} to {output}", err=True)
