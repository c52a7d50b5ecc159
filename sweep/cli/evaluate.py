"""`kfactor evaluate`."""

from typing import Annotated, Any

import typer

from ...tasks.errors import InputError, KFactorError
from .options import AsJson, Assignments, PluginFiles, print_json, read_assignments, typed_value

#: Each solver has settings of its own, which are only known once it is.
CONTEXT = {"allow_extra_args": True, "ignore_unknown_options": True}


def _axis(*flags: str, meaning: str) -> Any:
    return typer.Option(*flags, metavar="VALUES", help=meaning, show_default=False)


def command(
    context: typer.Context,
    k: Annotated[list[str] | None, _axis("--k", "-k", meaning="The planted degree.")] = None,
    c: Annotated[list[str] | None, _axis("--c", "-c", meaning="The noise degree, or inf.")] = None,
    lam: Annotated[list[str] | None, _axis("--lam", "--lambda", meaning="The signal.")] = None,
    estimator: Annotated[
        list[str] | None, _axis("--estimator", meaning="block (the default) or symbol.")
    ] = None,
    temperature: Annotated[
        list[str] | None, _axis("--temperature", meaning="0 is block, and 1 is symbol.")
    ] = None,
    family: Annotated[
        str | None,
        typer.Option(help="exponential (the default), gaussian, folded_gaussian or unweighted."),
    ] = None,
    structure: Annotated[
        str | None, typer.Option(help="factor (the default), cycle or bipartite.")
    ] = None,
    spec: Annotated[
        str | None,
        typer.Option("--spec", metavar="SPEC", help="Take all that is not given from this spec."),
    ] = None,
    solver: Annotated[str, typer.Option(help="Any solver that a spec may name.")] = "density",
    n: Annotated[
        list[str] | None, _axis("--n", "-n", meaning="Vertices, or fields in a population.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Fixes every random number. Default: 1.")] = None,
    assignments: Assignments = None,
    observables: Annotated[
        list[str] | None, _axis("--observables", meaning="More to measure, such as mmse,entropy.")
    ] = None,
    plugins: PluginFiles = None,
    as_json: AsJson = False,
) -> None:
    """Compute the error at a few points, with no store.

    VALUES are one value or several, as in --lam 2,5,7 or --set a=1,2. Each key of the solver's
    table in a spec is an option too, as in --solver bp --n 500 --instances 100.
    """
    from ...tasks.solver import Point, Summary
    from ..commands.evaluating import evaluate
    from ..text import tables

    axes = {"k": k, "c": c, "lam": lam, "estimator": estimator, "temperature": temperature, "n": n}
    given: dict[str, Any] = _settings(context.args)
    for name, texts in (axes | {"observables": observables}).items():
        given[name] = texts and [typed_value(part) for text in texts for part in text.split(",")]
    given |= {"family": family, "structure": structure, "spec": spec, "seed": seed}
    given |= {"solver": solver, "parameters": read_assignments(assignments), "plugins": plugins}
    results = evaluate(**given)
    names = list(map(str, results.indexes["point"].names))
    rows: Any = results.reset_index("point").to_dataframe()
    rows = rows[[*names, *rows.columns.drop(names)]].to_dict("records")
    if as_json:
        print_json(rows)
    else:
        found = {
            Point.of(row, set(names) - {*Point._fields}): Summary(
                value=row["error"],
                stderr=row["error_stderr"],
                samples=row["samples"],
                status=row["status"],
                details=row,
            )
            for row in rows
        }
        print("\n".join(tables.results(found, most_rows=len(found))).rstrip())
    if failed := sum(row["status"] == "failed" for row in rows):
        raise KFactorError(f"{failed} of the {len(rows)} points failed")


def _settings(words: list[str]) -> dict[str, Any]:
    """The options that the command itself does not know, each as --key VALUE or --key=VALUE."""
    settings, rest = {}, iter(words)
    for word in rest:
        flag, joined, text = word.partition("=")
        if not flag.startswith("--"):
            raise InputError(f"{word!r} follows no option; join several values with commas")
        if (text := text if joined else next(rest, None)) is None:
            raise InputError(f"{flag} needs a value, or is not an option; see --help")
        settings[flag[2:].replace("-", "_")] = typed_value(text)
    return settings
