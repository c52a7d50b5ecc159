"""`kfactor predict`."""

from typing import Annotated, Any

import typer

from .options import AsJson, Assignments, print_json, read_assignments


def _cell(key: str, value: Any) -> str:
    if value is None:
        return "none" if key.startswith(("lam", "alpha")) else "inf"
    if isinstance(value, list):
        return ", ".join(_cell(key, each) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def command(
    k: Annotated[int, typer.Option("--k", "-k", help="The degree of the planted factor.")],
    c: Annotated[float, typer.Option("--c", "-c", help="The mean degree of the noise, or inf.")],
    lam: Annotated[
        float | None,
        typer.Option("--lam", "--lambda", help="The signal, for the figures that depend on it."),
    ] = None,
    family: Annotated[
        str | None,
        typer.Option(help="exponential (the default), gaussian, folded_gaussian or unweighted."),
    ] = None,
    spec: Annotated[
        str | None,
        typer.Option("--spec", metavar="SPEC", help="Take the weights from this spec's [model]."),
    ] = None,
    temperature: Annotated[
        float, typer.Option(help="The estimator's temperature: 0 is block, and 1 is symbol.")
    ] = 0.0,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Print the theory's thresholds and other figures.

    With --lam, also the hard-field fractions, the pruning bound, the Bhattacharyya coefficient,
    the Rényi divergence and the drift velocity.
    """
    from ...tasks.theory import LABELS
    from ..commands.predicting import predict

    figures = predict(
        k=k,
        c=c,
        lam=lam,
        family=family,
        spec=spec,
        temperature=temperature,
        parameters=read_assignments(assignments),
    )
    if as_json:
        print_json(figures)
        return
    cells = {key: _cell(key, value) for key, value in figures.items()}
    # None does not say which infinity, but the phase does.
    if cells.get("drift_velocity") == "inf" and figures["phase"] != "full recovery":
        cells["drift_velocity"] = "-inf"
    labels = LABELS | {"other_edges": "further thresholds"}
    # A combining hat takes no column.
    widths = {key: len(labels[key].replace("\N{COMBINING CIRCUMFLEX ACCENT}", "")) for key in cells}
    for key, cell in cells.items():
        print(labels[key] + " " * (max(widths.values()) + 2 - widths[key]) + cell)
    if "lam" not in figures:
        typer.echo("Add --lam for the figures that depend on the signal.", err=True)
